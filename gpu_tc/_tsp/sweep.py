"""Defines the sweep, which cuts each problem of a call into regions and queues those for tasks."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._native import Cut, Tsp
from gpu_tc._tsp.assignment import Assignment, RegionResult
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.settings import Settings
from gpu_tc._tsp.steps import FIRST_CYCLES, Kind, Step

# The first quench has regions of up to this many cities, so that their data stay in the cache.
_QUENCH_REGION_SIZE = 4000
# This fraction of all edges, the longest, makes the region of a sweep over long edges.
_LONG_EDGE_FRACTION = 1 / 20
# A seam holds the cities within this many steps of a border.
_SEAM_DEPTH = 7
# With at least this many regions, or on GPUs, the regions of seams are smaller by a factor.
_MANY_REGIONS = 16
_SEAM_SHRINKING = 4
# In a sweep that is fitted to the time left, a region with one state counts as this many regions.
# Its batches are long, and a task can yield only between them. So a large task would leave no time
# even to quench the regions after it. It might also reach the limit while choosing its candidates.
_LONE_STATE_WEIGHT = 4
# `Cut.stitch` leaves a region as it was if it gets this empty tour.
_UNCHANGED = np.empty(0, np.int32)


@dataclass(frozen=True)
class GroupLimits:
    """Limits the regions of one task. Cities are counted once for each state of their archive.

    A task takes regions until it has both `jobs` jobs in a batch and `cities` cities, or until it
    reaches `most_cities` or `most_regions`. A region that has time for only one state counts
    several times in the jobs and the cities.
    """

    jobs: float
    cities: float
    most_cities: float
    most_regions: float = np.inf


@dataclass(eq=False)
class Region:
    """Holds one region of a sweep and its result so far. Only that sweep changes it."""

    search: Search
    cut: Cut
    index: int  # This is its number within the cut.
    size: int
    settings: Settings
    keeps_start: bool  # If so, its tour is one of its first states.
    batches_before: int  # Its problem had had this many batches when the sweep began.
    result: RegionResult | None = None
    is_finished: bool = False  # If so, it gets no further task in this call.

    @property
    def has_converged(self) -> bool:
        return self.result is not None and self.result.has_converged


class Sweep:
    """Makes one pass over the problems of a call, and collects the results of their regions."""

    def __init__(
        self,
        step: Step,
        searches: Sequence[Search],
        random: RandomStreams,
        *,
        is_main: bool = True,
        regions: int | None = None,
    ) -> None:
        """Cuts each problem into regions, or into as many as `regions` says if that is given.

        Only the batches of a main sweep count towards `max_batches`, and only a main sweep goes
        into a checkpoint.
        """
        self.step, self.is_main, self._random = step, is_main, random[step.number]
        self.regions: dict[Search, list[Region]] = {}
        self.starts: dict[Search, Tsp] = {}
        self.seed = self._random.keys.item()
        self._earlier_seed = random[max(0, step.number - 1)].keys.item()
        # Many problems may have the same settings, which are then resized only once.
        resized: dict[int, Settings] = {}
        for search in searches:
            cut = self._cut(search, regions)
            if sizes := cut.sizes:
                own = search.settings
                if id(own) not in resized:
                    resized[id(own)] = own.resized(step.archive_size or own.archive_size)
                settings, keeps_start = resized[id(own)], self._keeps_start(search)
                self.regions[search] = [
                    Region(search, cut, index, size, settings, keeps_start, search.batches)
                    for index, size in enumerate(sizes)
                ]
                self.starts[search] = search.start
        self.waiting: deque[Region] = deque()
        self.cities_waiting = self._unfinished = 0
        self._max_batches = np.inf
        self.has_finished_region = False

    @property
    def is_finished(self) -> bool:
        return self._unfinished == 0

    @property
    def counts_batches(self) -> bool:
        return self.is_main and self.step.counts_batches

    def begin(self, max_batches: float) -> None:
        """Queues the regions that have work left."""
        self._max_batches = max_batches if self.counts_batches else np.inf
        ready = [region for own in self.regions.values() for region in own if self.has_work(region)]
        self._unfinished = len(ready)
        self.put_back(ready)

    def put_back(self, regions: list[Region]) -> None:
        """Queues these regions. Those that can share a task stand next to each other."""
        self.waiting = deque(sorted([*regions, *self.waiting], key=_group_key))
        self.cities_waiting += sum(region.size for region in regions)

    def take(self, limits: GroupLimits, archive_size: int | None = None) -> list[Region]:
        """Returns the regions of the next task. Those without an archive get `archive_size`."""
        first = self.waiting[0]
        settings = first.settings
        if archive_size is not None and not _group_key(first).has_archive:
            settings = settings.resized(archive_size)
        group = self.first_group(self.waiting, limits, settings)
        for region in group:
            self.waiting.popleft()
            region.settings = settings
            self.cities_waiting -= region.size
        return group

    def first_group(
        self, regions: Iterable[Region], limits: GroupLimits, settings: Settings
    ) -> list[Region]:
        """Returns as many of the first regions as make one task with these settings."""
        is_lone_state = self.step.is_fitted and settings.archive_size == 1
        weight = _LONE_STATE_WEIGHT if is_lone_state else 1
        group: list[Region] = []
        first_key, cities = None, 0
        for region in regions:
            key = _group_key(region)
            first_key = first_key or key
            if key != first_key:
                break
            group.append(region)
            cities += weight * settings.archive_size * region.size
            jobs = weight * settings.batch_size * len(group)
            is_enough = jobs >= limits.jobs and cities >= limits.cities
            if is_enough or cities >= limits.most_cities or len(group) >= limits.most_regions:
                break
        return group

    def assignment(self, group: list[Region], parts: int = 1, merging_parts: int = 0) -> Assignment:
        saved = [each.result.archive for each in group if each.result and each.result.archive]
        # A sweep of cycles has an archive size of its own only under a time limit.
        is_timed = self.step.kind == Kind.CYCLES and self.step.archive_size is not None
        return Assignment(
            [region.cut.region(region.index) for region in group],
            self._random[np.array([region.index for region in group])].keys,
            group[0].settings,
            self.step.kind,
            keeps_start=group[0].keeps_start,
            most_batches=self._max_batches - np.array([each.batches_before for each in group]),
            saved=saved or None,
            reuses_candidates=is_timed and all(len(self.regions[r.search]) == 1 for r in group),
            parts=parts,
            merging_parts=merging_parts,
            limits_effort=self.step.gpu_region_size is not None,
        )

    def record(self, group: list[Region], results: list[RegionResult], *, is_final: bool) -> None:
        """Records an attempt's results, except where another attempt has come further."""
        for region, result in zip(group, results, strict=True):
            held = -1 if region.result is None else region.result.batches
            if result.batches > held or (result.batches == held and not region.is_finished):
                region.result = result
                self._record_progress(region, result)
        if is_final:
            self.finish(group)

    def finish(self, regions: list[Region]) -> None:
        for region in regions:
            if not region.is_finished:
                self._unfinished -= 1
            region.is_finished = self.has_finished_region = True

    def restore(self, region: Region, result: RegionResult) -> None:
        """Puts a region where a checkpoint left it."""
        region.result = result
        if result.archive is not None:
            region.settings = region.settings.resized(result.archive.size)

    def stitched(self, search: Search, threads: int) -> Tsp:
        """Returns the problem's tour with the best tours that its regions have so far."""
        regions = self.regions[search]
        tours = [_UNCHANGED if each.result is None else each.result.tour for each in regions]
        if all(tour is _UNCHANGED for tour in tours):
            return self.starts[search]
        return regions[0].cut.stitch(tours, threads)

    def has_work(self, region: Region) -> bool:
        """Returns whether the region needs a further task."""
        result = region.result
        if region.is_finished:
            return False
        if result is None or result.archive is None:
            return not region.has_converged
        return region.batches_before + result.batches < self._max_batches

    def _record_progress(self, region: Region, result: RegionResult) -> None:
        search = region.search
        if self.counts_batches:
            search.record_progress(region.batches_before + result.batches, result.temperature)
        elif not search.temperature:
            search.record_progress(0, result.temperature)

    def _keeps_start(self, search: Search) -> bool:
        """Returns whether each region's own tour should be one of its first states.

        The opening leaves a tour that is worse than new first states. It is worth keeping only for
        its bridges between clusters, or because it avoids missing edges.
        """
        if search.problem.initial is not None:
            return True
        if self.step.number == FIRST_CYCLES:
            return search.bridges() > 0 or search.problem.form.integers.lacks_edges
        return search.settings.preset != "paper"

    def _cut(self, search: Search, regions: int | None) -> Cut:
        tsp, region_size, kind = search.start, search.settings.region_size, self.step.kind
        # Each edge brings up to two cities into a region of long edges. So bridges fill at most
        # half a region, and other long edges a whole one.
        if kind == Kind.BRIDGES:
            return Cut.long_edges(tsp, min(region_size // 4, search.bridges()))
        if kind == Kind.LONG_EDGES:
            return Cut.long_edges(
                tsp, min(region_size // 2, int(_LONG_EDGE_FRACTION * len(tsp)) + 2)
            )
        if kind == Kind.QUENCH and not search.problem.is_matrix:  # A matrix is slow to cut.
            region_size = _QUENCH_REGION_SIZE
        size = self.step.gpu_region_size
        tiles = search.regions(region_size) if size is None else search.regions_of(size)
        if kind != Kind.SEAMS:
            return Cut.tiles(tsp, regions or tiles, self.seed)
        # A seam has few edges across it, so it loses little by being cut finely.
        is_fine = size is not None or tiles >= _MANY_REGIONS
        most = (size or region_size) // _SEAM_SHRINKING if is_fine else region_size
        return Cut.seams(tsp, tiles, self._earlier_seed, _SEAM_DEPTH, most)


class _GroupKey(NamedTuple):
    """Holds what regions must have in common to share a task."""

    has_archive: bool
    keeps_start: bool
    archive_size: int
    batch_size: int


def _group_key(region: Region) -> _GroupKey:
    has_archive = region.result is not None and region.result.archive is not None
    settings = region.settings
    return _GroupKey(has_archive, region.keeps_start, settings.archive_size, settings.batch_size)
