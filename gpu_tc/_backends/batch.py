"""Defines what goes to a back end and what comes back. `kernels/job.h` has the records."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._native import JOB, LAYOUT, METHOD, Deadline, JobKind, RegionGroup, Tsp

STAGES = ("a", "b", "c", "d")
NO_QUENCH = -1  # A method with this stage does not quench.


def method(base: Array | None = None, /, **fields: float) -> Array:
    """Returns a `Method` record with these fields. The others come from `base`, or are 0."""
    record = np.zeros(1, METHOD) if base is None else base.copy()
    for name, value in fields.items():
        record[name] = value
    return record


def jobs(
    region: Array | int, source: Array | int, target: Array | int, **fields: Array | float
) -> Array:
    """Returns `Job` records from the broadcast fields. By default a job has no guide."""
    records = np.zeros(np.broadcast(region, source, target).shape, JOB)
    records["region"], records["source"], records["target"] = region, source, target
    records["guide"], records["parts"] = -1, 1
    for name, value in fields.items():
        records[name] = value
    return records.ravel()


# A job with this method copies a tour, measures it, and notes each city's neighbours on it.
COPY = method(kind=JobKind.COPY)
NO_ARCHIVES = np.empty((0, 0), np.int32)


@dataclass(frozen=True)
class Batch:
    """A batch is a set of jobs that have the same method and may run at once."""

    method: Array
    jobs: Array
    archives: Array  # Each row lists the slots of one region's states.
    # If the jobs are to be split, this has a row for each, with a spare slot for each part.
    logs: Array | None = None
    # If the parts are to have guides of their own, this has the slot of each, in the same shape.
    part_guides: Array | None = None

    @property
    def is_search(self) -> bool:
        """Returns whether the jobs quench or cycle tours, rather than copy them or build tables."""
        how = self.method[0]
        return bool(
            how["kind"] == JobKind.CYCLE and (how["quenches_first"] or how["heating_moves"])
        )

    def only(self, chosen: Array) -> Batch:
        """Returns a batch of some of these jobs."""
        logs = None if self.logs is None else self.logs[chosen]
        part_guides = None if self.part_guides is None else self.part_guides[chosen]
        return Batch(self.method, self.jobs[chosen], self.archives, logs, part_guides)

    def arrays(self) -> list[Array]:
        """Returns the method, the jobs and the archives as the kernel takes them."""
        sized = method(self.method, archive_size=self.archives.shape[1])
        return [sized.view(np.uint8), self.jobs.view(np.uint8), self.archives.ravel()]


@dataclass(frozen=True)
class Storage:
    """Describes what a back end holds: a group of regions, and numbered slots for tours."""

    regions: list[Tsp]
    # Jobs only read these arrays, which are in the order of the kernel's parameters.
    read_only: list[Array]
    slots: int
    table_ints: int

    @classmethod
    def of(cls, group: RegionGroup, slots: int, *, has_tables: bool = False) -> Storage:
        read_only = [
            group.layouts,
            group.points,
            group.float_points,
            group.city_data,
            group.candidates,
            group.weights,
        ]
        return cls(group.regions, read_only, slots, group.table_ints if has_tables else 0)

    @property
    def layouts(self) -> Array:
        return self.read_only[0].view(LAYOUT)

    @property
    def size(self) -> int:
        """Returns the number of cities in all regions together."""
        return int(self.layouts["first_city"][-1] + self.layouts["size"][-1])

    def cities_of(self, region: int) -> slice:
        return self._range_of("first_city", region)

    def table_of(self, region: int) -> slice:
        return self._range_of("first_table", region)

    def shapes(self) -> list[tuple[int, ...]]:
        """Returns the shapes of the int32 arrays that jobs write: orders, neighbours and tables."""
        return [(self.slots, self.size), (self.slots, 2 * self.size), (self.table_ints,)]

    def _range_of(self, field: str, region: int) -> slice:
        first, *following = self.layouts[field][region : region + 2].tolist()
        return slice(first, following[0] if following else None)


class Backend(Protocol):
    """A back end holds a `Storage`, and runs jobs on it.

    Tours go in and out as rows. A row fills one slot, and has one tour of every region.
    """

    # Its jobs have taken this much processor time in all, if they ran on a CPU.
    core_seconds: float

    @property
    def name(self) -> str: ...

    def put(self, first_slot: int, rows: Array) -> None:
        """Stores tours in consecutive slots.

        This fills in only their order. A tour can be a guide only after a job has written its
        neighbours, as a `COPY` job does.
        """

    def put_table(self, part: slice, table: Array) -> None:
        """Stores a table of excitations in this range of the array of tables."""

    def get(self, first_slot: int, count: int) -> Array:
        """Returns the tours in consecutive slots."""

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        """Returns an `Outcome` for each job.

        Once the deadline is reached, a job may end early, or stay `UNFINISHED` and leave its target
        slot as it was.
        """
