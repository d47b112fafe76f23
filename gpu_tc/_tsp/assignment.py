"""What is asked for a group of regions, and what comes of it. Both can travel to a worker."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from gpu_tc._base.arrays import Array
from gpu_tc._native import Tsp
from gpu_tc._tsp.settings import Settings
from gpu_tc._tsp.steps import Kind


@dataclass(frozen=True)
class SavedArchive:
    size: int
    schedule_record: Array  # one record of the type SCHEDULE_RECORD
    tours: Array  # the states, and for the paper preset the tabulated states too


class RegionResult(NamedTuple):
    """How far a region has come."""

    tour: Array  # its best
    batches: int
    temperature: float
    has_converged: bool
    archive: SavedArchive | None = None  # if it can go on from here


@dataclass(frozen=True)
class Assignment:
    """Regions to cycle with the same settings. It decides their tours, wherever it runs."""

    regions: list[Tsp]
    keys: Array  # of each region's random numbers
    settings: Settings
    kind: Kind = Kind.CYCLES
    keeps_start: bool = False  # whether each region's tour is to be one of its first states
    most_batches: Array | float = math.inf
    saved: list[SavedArchive] | None = None  # for each region, if they go on
    reuses_candidates: bool = False  # This is set if later sweeps may have the same regions.
    parts: int = 1  # The cycles of each state are split among this many jobs.
    # Unless this is 0, the states are merged at the end, in jobs that have this many parts.
    merging_parts: int = 0
    evens_jobs: bool = False  # If so, a long job leaves the rest of its work to later batches.
