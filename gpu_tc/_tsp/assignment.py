"""Describes the work on a group of regions, and its results. Both can be sent to a Dask worker."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from gpu_tc._base.arrays import Array
from gpu_tc._native import Tsp
from gpu_tc._tsp.settings import Settings
from gpu_tc._tsp.steps import Kind


@dataclass(frozen=True)
class SavedArchive:
    """Holds what it takes to resume the archive of one region."""

    size: int  # The archive has this many states.
    schedule_record: Array  # This is one record of the type SCHEDULE_RECORD.
    tours: Array  # These are the states. The paper preset adds those that its table was built from.


class RegionResult(NamedTuple):
    """Says how far a region has come."""

    tour: Array  # This is the region's best tour.
    batches: int
    temperature: float
    has_converged: bool
    archive: SavedArchive | None = None  # This is given if the region can be resumed.


@dataclass(frozen=True)
class Assignment:
    """Asks for some regions to be cycled with the same settings.

    Unless a deadline cuts the work short, an assignment gives the same tours on every device.
    """

    regions: list[Tsp]
    keys: Array  # Each region has a key for its random streams.
    settings: Settings
    kind: Kind = Kind.CYCLES
    keeps_start: bool = False  # If so, each region's own tour is one of its first states.
    most_batches: Array | float = math.inf
    saved: list[SavedArchive] | None = None  # If given, each region resumes its saved archive.
    reuses_candidates: bool = False  # This is set if later sweeps may have the same regions.
    parts: int = 1  # The cycles of each state are split among this many jobs.
    # Unless this is 0, the states are merged at the end, in jobs that have this many parts.
    merging_parts: int = 0
    limits_effort: bool = False  # If so, a long job leaves the rest of its work to later batches.

    @property
    def ends_early(self) -> bool:
        """Says whether the archives stop while their states still differ, which pays if the states
        are then merged, or are so many that their transcription gains as much."""
        return self.merging_parts > 0 or self.limits_effort
