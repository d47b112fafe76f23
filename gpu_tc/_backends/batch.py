"""What goes to a back end and what comes back. `kernels/job.h` defines the records."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._native import JOB, LAYOUT, METHOD, Deadline, JobKind, RegionGroup, Tsp

STAGES = ("a", "b", "c", "d")
NO_QUENCH = -1  # as a stage


def method(base: Array | None = None, /, **fields: float) -> Array:
    """A `Method` with these fields; the others are those of `base`, or 0."""
    record = np.zeros(1, METHOD) if base is None else base.copy()
    for name, value in fields.items():
        record[name] = value
    return record


def jobs(
    region: Array | int, source: Array | int, target: Array | int, **fields: Array | float
) -> Array:
    """A `Job` for each element of the fields, which are broadcast. By default it has no guide."""
    records = np.zeros(np.broadcast(region, source, target).shape, JOB)
    records["region"], records["source"], records["target"] = region, source, target
    records["guide"], records["parts"] = -1, 1
    for name, value in fields.items():
        records[name] = value
    return records.ravel()


# Such a job copies a tour, measures it, and notes each city's neighbours on it.
COPY = method(kind=JobKind.COPY)
NO_ARCHIVES = np.empty((0, 0), np.int32)


@dataclass(frozen=True)
class Batch:
    method: Array
    jobs: Array
    archives: Array  # the slots of each region's states, for jobs that look at all of them
    # If the jobs are to be split, this has a row for each, with a spare slot for each part.
    logs: Array | None = None

    @property
    def is_search(self) -> bool:
        """Whether its jobs quench or cycle tours, and do not only copy them or make tables."""
        how = self.method[0]
        return bool(
            how["kind"] == JobKind.CYCLE and (how["quenches_first"] or how["heating_moves"])
        )

    def only(self, chosen: Array) -> Batch:
        """Returns a batch of some of these jobs."""
        logs = None if self.logs is None else self.logs[chosen]
        return Batch(self.method, self.jobs[chosen], self.archives, logs)

    def arrays(self) -> list[Array]:
        sized = method(self.method, archive_size=self.archives.shape[1])
        return [sized.view(np.uint8), self.jobs.view(np.uint8), self.archives.ravel()]


@dataclass(frozen=True)
class Storage:
    """What a back end is to hold: a group of regions, and room for tours in numbered slots."""

    regions: list[Tsp]
    fixed: list[Array]  # the arrays that jobs only read, in the order of the kernel's parameters
    slots: int
    table_ints: int

    @classmethod
    def of(cls, group: RegionGroup, slots: int, *, has_tables: bool = False) -> Storage:
        fixed = [
            group.layouts,
            group.points,
            group.float_points,
            group.city_data,
            group.candidates,
            group.weights,
        ]
        return cls(group.regions, fixed, slots, group.table_ints * has_tables)

    @property
    def layouts(self) -> Array:
        return self.fixed[0].view(LAYOUT)

    @property
    def size(self) -> int:
        """The cities of all regions."""
        return int(self.layouts["first_city"][-1] + self.layouts["size"][-1])

    def cities_of(self, region: int) -> slice:
        return self._part("first_city", region)

    def table_of(self, region: int) -> slice:
        return self._part("first_table", region)

    def shapes(self) -> list[tuple[int, ...]]:
        """Of the 32-bit arrays that jobs write: the orders, the neighbours and the tables."""
        return [(self.slots, self.size), (self.slots, 2 * self.size), (self.table_ints,)]

    def _part(self, field: str, region: int) -> slice:
        first, *following = self.layouts[field][region : region + 2].tolist()
        return slice(first, following[0] if following else None)


class Backend(Protocol):
    """Holds a `Storage`. Tours cross as rows, each with a tour of every region."""

    # Its jobs have taken this much processor time in all, if they ran on a CPU.
    core_seconds: float

    @property
    def name(self) -> str: ...

    def put(self, first_slot: int, rows: Array) -> None:
        """A job must have copied such a tour before it can guide another."""

    def put_table(self, part: slice, table: Array) -> None: ...

    def get(self, first_slot: int, count: int) -> Array: ...

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        """Returns an `Outcome` for each job. Once the deadline is reached, jobs may end half done,
        or stay `UNFINISHED` and leave their target as it was."""
