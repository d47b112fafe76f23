"""The kinds of sweep, and the description of one sweep."""

import enum
from dataclasses import dataclass


class Kind(str, enum.Enum):
    QUENCH = "quench"  # Quenches the first tour, and makes no cycles.
    BRIDGES = "bridges"  # Cycles one region, made of the ends of the edges between clusters.
    LONG_EDGES = "long edges"  # Cycles one region, made of the ends of the longest edges.
    POLISH = "polish"  # Gives one state a few batches, for a good tour early.
    CYCLES = "cycles"  # Brings an archive for each region to convergence.
    SEAMS = "seams"  # Does the same for the cities along the borders of the sweep before.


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
        """Whether `max_batches` applies. It does not while the first tour is being made."""
        return self.kind not in (Kind.QUENCH, Kind.BRIDGES, Kind.LONG_EDGES)


# These sweeps make the first tour.
OPENING = [Step(0, Kind.QUENCH, 1), Step(1, Kind.BRIDGES, 12), Step(2, Kind.LONG_EDGES, 4)]
# This is the number of the sweep that follows them.
FIRST_CYCLES = len(OPENING)
