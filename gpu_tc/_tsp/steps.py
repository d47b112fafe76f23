"""Defines the kinds of sweep, and the step that describes one sweep."""

import enum
from dataclasses import dataclass


class Kind(str, enum.Enum):
    QUENCH = "quench"  # The sweep quenches the first tour, and makes no cycles.
    BRIDGES = "bridges"  # It cycles one region, made of the ends of the edges between clusters.
    LONG_EDGES = "long edges"  # It cycles one region, made of the ends of the longest edges.
    POLISH = "polish"  # It gives one state a few batches, for a good tour early.
    CYCLES = "cycles"  # It cycles an archive for each region until that converges.
    SEAMS = "seams"  # It cycles archives for the cities along the borders of the sweep before.


@dataclass(frozen=True)
class Step:
    """Says what a sweep is to do. With the seed, its number decides the sweep's random numbers."""

    number: int
    kind: Kind
    archive_size: int | None = None  # None leaves this to each problem's settings.
    is_fitted: bool = False  # If so, each task's archives are sized to the time that is left.
    # Only a sweep that GPUs make under a time limit has these two. They are the most cities in a
    # region, and the most parts into which a job is split.
    gpu_region_size: int | None = None
    parts: int = 1

    @property
    def counts_batches(self) -> bool:
        """Returns whether `max_batches` applies. It does not while the first tour is being made."""
        return self.kind not in (Kind.QUENCH, Kind.BRIDGES, Kind.LONG_EDGES)


# These sweeps are the *opening*, which makes the first tour.
OPENING = [
    Step(0, Kind.QUENCH, archive_size=1),
    Step(1, Kind.BRIDGES, archive_size=12),
    Step(2, Kind.LONG_EDGES, archive_size=4),
]
# This is the number of the sweep that follows them.
FIRST_CYCLES = len(OPENING)
