"""Which sweeps a run makes. Without a time limit the settings decide; with one, the archives grow
from sweep to sweep, and the last is fitted to the time that is left at the speed measured."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass

from gpu_tc._backends.local import CARD_JOBS
from gpu_tc._base.limits import MAX_BATCH_CITIES
from gpu_tc._native import Deadline, Tsp
from gpu_tc._tsp.settings import Choices, Settings

_FIRST_ARCHIVE, _GROWTH = 4, 2
# A smaller archive gains less than one state that is heated locally. That holds for longer where
# nearly every city can have its nearest neighbours, as on a lattice, since all defects are local.
_LEAST_ARCHIVE, _LEAST_IF_REGULAR, _REGULAR_FRUSTRATION = 3, 12, 0.38  # random points have 0.46
_LARGEST_ARCHIVE = 4096
# Each sweep builds on the last, and crosses its borders. So the time left goes to one archive only
# if that is at most this many times the one before.
_LONGEST_LEAP = 3.5
_LONE_ARCHIVE = 9  # or at most this, where a wrong guess of the speed is mended region by region
_LAST_BUT_ONE = 0.42  # of the archive that all the time left would afford
_AIM = 0.98  # the share of the time left that the last sweep plans to use
_FIRST_SEAM_SHARE, _SEAM_SHARE = 0.14, 0.08  # left for its seams, which are worst in a rough tour
_OVERRUN = 0.45  # of that, which a slow group may take from them
_EXPONENT = 1.35  # of its size in an archive's effort, since a larger one takes more batches
_QUENCH_EFFORT = 0.3  # for each city; see `_effort`
_UNDERESTIMATE = 1.5  # by the time of a region that had to make way
_SECONDS_PER_EFFORT = 1e-5  # until the run has measured its own


class Kind(str, enum.Enum):
    QUENCH = "quench"  # of the first tour, and no cycles
    BRIDGES = "bridges"  # cycles one region: the ends of the edges between clusters
    LONG_EDGES = "long edges"  # likewise, those of the tour's longest edges
    POLISH = "polish"  # a few batches on one state: a good tour early
    CYCLES = "cycles"
    SEAMS = "seams"  # cycles the cities along the borders of the sweep before


@dataclass(frozen=True)
class Step:
    number: int
    kind: Kind
    archive_size: int | None = None  # None for that of each problem's settings
    is_fitted: bool = False  # to the time left, group by group

    @property
    def counts_batches(self) -> bool:
        """The others belong to the making of the first tour."""
        return self.kind not in (Kind.QUENCH, Kind.BRIDGES, Kind.LONG_EDGES)


OPENING = [Step(0, Kind.QUENCH, 1), Step(1, Kind.BRIDGES, 12), Step(2, Kind.LONG_EDGES, 4)]
FIRST_CYCLES = len(OPENING)  # the number of that step


def complete(
    choices: Choices, count: int, card_share: float, window: int, is_cut: bool = True
) -> Settings:
    """`card_share` is how much of a card this problem has to fill; 0 on the CPU."""
    size = 6 if count <= 30 else 8 if count <= 150 else 16
    regions = region_count(count, choices.window_size or window) if is_cut else 1
    # A tiny problem does not have that many local minima.
    filling = min(CARD_JOBS * card_share / regions, count**2 / 256)
    if filling > size:
        step = 2 ** max(0, int(math.log2(filling)) - 3)  # few sizes, so that problems share batches
        size = min(step * math.ceil(filling / step), MAX_BATCH_CITIES // count)
    return choices.settings(count, size, window)


def region_count(count: int, window_size: int) -> int:
    """Even where it is more than one, so that two threads finish together."""
    return 1 if count <= window_size else 2 * math.ceil(count / window_size / 2)


class Plan:
    def __init__(
        self,
        choices: Choices,
        settings: Settings,
        regions: int,
        cities: int,
        has_card: bool,
        deadline: Deadline,
    ) -> None:
        """`settings` and `regions` are those of the largest problem, and `cities` those of all."""
        self.choices, self.cities, self.deadline = choices, cities, deadline
        self.is_paper, self.is_timed = choices.preset == "paper", math.isfinite(deadline.limit)
        self.is_endless = self.is_timed and not self.is_paper
        self.first_size = (
            settings.archive_size if has_card or choices.archive_size else _FIRST_ARCHIVE
        )
        per_state = math.ceil((choices.batch_size or 1) / self.first_size)
        room = MAX_BATCH_CITIES // 8 // min(settings.window_size, cities) // per_state
        self.largest = max(settings.archive_size, min(_LARGEST_ARCHIVE, room))
        self.has_seams = regions > 1 and not self.is_paper
        self._keep_for_seams(_FIRST_SEAM_SHARE)
        self.least = _LEAST_ARCHIVE
        self.effort, self.seconds = 1.0, _SECONDS_PER_EFFORT

    def after(self, step: Step | None) -> Step | None:
        number = 0 if step is None else step.number + 1
        if self.is_paper:
            return Step(0, Kind.CYCLES) if step is None else None
        if step is None or number < FIRST_CYCLES:
            return OPENING[number]
        # The first borders hold edges of a rough tour, and no other sweep crosses the last.
        if step.kind != Kind.SEAMS and (step.number == FIRST_CYCLES or step.is_fitted):
            size = _FIRST_ARCHIVE if step.kind == Kind.POLISH else step.archive_size
            return Step(number, Kind.SEAMS, size, step.is_fitted)
        if not self.is_timed:
            return Step(number, Kind.CYCLES) if number <= FIRST_CYCLES + 2 else None
        if number == FIRST_CYCLES and self.choices.archive_size:
            return Step(number, Kind.CYCLES, self.first_size)
        return self._next_in_time(step)

    def _next_in_time(self, step: Step) -> Step:
        """The next sweep of a run with a time limit, other than seams."""
        number = step.number + 1
        is_first = number == FIRST_CYCLES
        self._keep_for_seams(_FIRST_SEAM_SHARE if is_first else _SEAM_SHARE)
        most = self._most_states(Kind.CYCLES, self.cities)
        before = self.first_size // _GROWTH if is_first else step.archive_size or self.first_size
        reach = max(_LONGEST_LEAP * before, _LONE_ARCHIVE * self.has_seams)
        is_last = most <= reach and most < self.largest
        # One state alone gains more from two cuts than from a long sweep.
        has_time_to_polish = not is_last or _LEAST_ARCHIVE <= most < self.least
        if is_first and has_time_to_polish and self.has_seams and not self.choices.batch_size:
            return Step(number, Kind.POLISH, 1)
        if is_last:
            return Step(number, Kind.CYCLES, most if most >= self.least else 1, is_fitted=True)
        due = min(_GROWTH * before, self.largest)
        if most < self.largest:
            due = min(due, round(_LAST_BUT_ONE * most))
        return Step(number, Kind.CYCLES, self.first_size if is_first else max(_FIRST_ARCHIVE, due))

    def examine(self, quenched: Tsp) -> None:
        """Takes note of the kind of the largest problem."""
        is_regular = (
            self.is_timed and self.has_seams and quenched.frustration() < _REGULAR_FRUSTRATION
        )
        self.least = _LEAST_IF_REGULAR if is_regular else _LEAST_ARCHIVE

    def is_for_all(self, step: Step) -> bool:
        """Or only for problems of several regions."""
        is_again = step.number > FIRST_CYCLES and not self.is_timed
        return not (is_again or step.kind in (Kind.LONG_EDGES, Kind.SEAMS))

    def measure(
        self, step: Step, archive_size: int, cities: int, seconds: float, done: float
    ) -> None:
        """Notes how long some regions took, of which a share has converged. What is recent counts
        most."""
        seconds *= done + (1 - done) * _UNDERESTIMATE
        if step.kind == Kind.QUENCH or (step.kind == Kind.CYCLES and archive_size > 1):
            effort = cities * (
                _QUENCH_EFFORT if step.kind == Kind.QUENCH else _effort(archive_size)
            )
            self.effort, self.seconds = 0.7 * self.effort + effort, 0.7 * self.seconds + seconds

    def seconds_for(self, kind: Kind) -> float:
        """What is left for a sweep, if it is to be the last."""
        kept = self.for_seams if kind == Kind.CYCLES else 0
        return max(0.0, _AIM * (self.deadline.limit - self.deadline.elapsed) - kept)

    def most_seconds_for(self, kind: Kind) -> float:
        """What a group that begins now may take, and still leave the seams some time."""
        is_before_seams = self.has_seams and kind == Kind.CYCLES
        return self.seconds_for(kind) + _OVERRUN * self.for_seams if is_before_seams else math.inf

    def affordable(self, step: Step, cities: int) -> int:
        """The archive with which this many cities would converge in the time left."""
        size = self._most_states(step.kind, cities)
        if step.kind == Kind.SEAMS:  # a narrow band has no use for many more states than its tiles
            size = min(size, max(self.least, _GROWTH * (step.archive_size or size)))
        return size if size >= self.least else 1

    def _keep_for_seams(self, share: float) -> None:
        left = self.deadline.limit - self.deadline.elapsed
        self.for_seams = share * left if self.has_seams and self.is_timed else 0

    def _most_states(self, kind: Kind, cities: int) -> int:
        effort = self.seconds_for(kind) / cities * self.effort / self.seconds
        return round(min(max(effort - 1, 0) ** (1 / _EXPONENT), self.largest))


def _effort(archive_size: int) -> float:
    """For each city, with its candidates."""
    return float(1 + archive_size**_EXPONENT)
