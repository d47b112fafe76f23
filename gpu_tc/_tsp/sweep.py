"""One pass over the problems of a call: each is cut into regions, which are dealt out in groups."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_tc._cycling.draws import Draws
from gpu_tc._native import Cut, Tsp
from gpu_tc._tsp.assignment import Assignment, RegionResult
from gpu_tc._tsp.plan import FIRST_CYCLES, Kind, Step
from gpu_tc._tsp.problem import TourProblem
from gpu_tc._tsp.settings import Settings

_OPENING_WINDOW = 4000  # its borders matter little, and small regions stay in the cache
_LONG_EDGE_SHARE = 1 / 20
_SEAM_DEPTH = 7  # in steps from a border
_MANY_REGIONS = 16
# When time is short, a lone state counts as several. Its batches are long, and a group can make way
# only between them, so a large group would leave no time even to quench the regions after it.
_LONE_STATE_WEIGHT = 4
_UNCHANGED = np.empty(0, np.int32)


@dataclass(frozen=True)
class Appetite:
    """A group grows until it has both this many jobs and this many cities in all its states, or
    until it reaches either limit."""

    jobs: int
    cities: int
    most_cities: int
    most_regions: int = 2**31


@dataclass(eq=False)
class Region:
    problem: TourProblem
    cut: Cut
    index: int  # in the cut
    size: int
    settings: Settings
    keeps_start: bool  # whether its tour is to be one of its first states
    outcome: RegionResult | None = None

    @property
    def is_done(self) -> bool:
        return self.outcome is not None and self.outcome.has_converged


class Sweep:
    def __init__(
        self, step: Step, problems: Sequence[TourProblem], draws: Draws, regions: int | None = None
    ) -> None:
        """`regions` overrides the number into which each problem is cut."""
        self.step, self.draws = step, draws[step.number]
        self.regions: dict[TourProblem, list[Region]] = {}
        resized = {
            own: own.resized(step.archive_size or own.archive_size)
            for own in {p.settings for p in problems}
        }
        for problem in problems:
            cut = self._cut(problem, draws, regions)
            if sizes := cut.sizes:
                settings, keeps_start = resized[problem.settings], self._keeps_start(problem)
                self.regions[problem] = [
                    Region(problem, cut, *each, settings, keeps_start) for each in enumerate(sizes)
                ]
        self.waiting: deque[Region] = deque()
        self.max_batches = np.inf

    def line_up(self, max_batches: float) -> None:
        """Queues the regions that have work left, with those that can share a group in a row."""
        self.max_batches = max_batches if self.step.counts_batches else np.inf
        ready = [region for own in self.regions.values() for region in own if self.has_work(region)]
        self.waiting = deque(sorted(ready, key=_company))

    @property
    def cities_waiting(self) -> int:
        return sum(region.size for region in self.waiting)

    def deal(self, appetite: Appetite, archive_size: int | None = None) -> list[Region]:
        """The next group. `archive_size` overrides that of regions that have not begun."""
        company, group, jobs, cities = _company(self.waiting[0]), [], 0, 0
        settings = self.waiting[0].settings
        if archive_size is not None and not company.has_archive:
            settings = settings.resized(archive_size)
        is_hurried = self.step.is_fitted and settings.archive_size == 1
        states = _LONE_STATE_WEIGHT if is_hurried else settings.archive_size
        while self.waiting and _company(self.waiting[0]) == company:
            group.append(region := self.waiting.popleft())
            region.settings = settings
            jobs, cities = jobs + settings.batch_size, cities + states * region.size
            is_enough = jobs >= appetite.jobs and cities >= appetite.cities
            if is_enough or cities >= appetite.most_cities or len(group) >= appetite.most_regions:
                break
        return group

    def assignment(self, group: list[Region]) -> Assignment:
        saved = [
            region.outcome.archive for region in group if region.outcome and region.outcome.archive
        ]
        return Assignment(
            [region.cut.region(region.index) for region in group],
            self.draws[np.array([region.index for region in group])].keys,
            group[0].settings,
            self.step.kind,
            keeps_start=group[0].keeps_start,
            most_batches=self.max_batches - np.array([region.problem.batches for region in group]),
            saved=saved or None,
        )

    def stitched(self, problem: TourProblem, threads: int) -> Tsp:
        """The problem with the best tours of its regions."""
        regions = self.regions[problem]
        tours = [
            _UNCHANGED if region.outcome is None else region.outcome.tour for region in regions
        ]
        return regions[0].cut.stitch(tours, threads)

    def has_work(self, region: Region) -> bool:
        outcome = region.outcome
        if outcome is None or outcome.archive is None:
            return not region.is_done
        return region.problem.batches + outcome.batches < self.max_batches

    def _keeps_start(self, problem: TourProblem) -> bool:
        """What comes before the first cycles leaves a tour that is worse than new ones, but for its
        bridges."""
        if self.step.number == FIRST_CYCLES:
            return problem.initial is not None or problem.bridges() > 0
        return problem.initial is not None or problem.settings.preset != "paper"

    def _cut(self, problem: TourProblem, draws: Draws, regions: int | None) -> Cut:
        tsp, window, kind = problem.tsp, problem.settings.window_size, self.step.kind
        if kind == Kind.BRIDGES:
            return Cut.long_edges(tsp, min(window // 4, problem.bridges()))
        if kind == Kind.LONG_EDGES:
            return Cut.long_edges(tsp, min(window // 2, int(_LONG_EDGE_SHARE * len(tsp)) + 2))
        if kind == Kind.SEAMS:
            seed = draws[self.step.number - 1].keys.item()
            # A band has few edges across it, so a long one can be cut finely, for many workers.
            most = window // 4 if problem.regions() >= _MANY_REGIONS else window
            return Cut.seams(tsp, problem.regions(), seed, _SEAM_DEPTH, most)
        if kind == Kind.QUENCH and not tsp.space.weights.size:  # a matrix is slow to cut
            window = _OPENING_WINDOW
        return Cut.tiles(tsp, regions or problem.regions(window), self.draws.keys.item())


class _Company(NamedTuple):
    """Regions share a group only if they agree in this."""

    has_archive: bool
    keeps_start: bool
    archive_size: int
    batch_size: int


def _company(region: Region) -> _Company:
    has_archive = region.outcome is not None and region.outcome.archive is not None
    settings = region.settings
    return _Company(has_archive, region.keeps_start, settings.archive_size, settings.batch_size)
