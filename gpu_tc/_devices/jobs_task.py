"""Defines the task that runs some jobs of a batch on a device that does not hold their archive."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpu_tc._backends.batch import COPY, NO_ARCHIVES, Backend, Batch, Storage, jobs
from gpu_tc._base.arrays import Array
from gpu_tc._devices.device import Attempt, LocalDevice
from gpu_tc._native import MOST_SAMPLED_STATES, Deadline


class CachedRegions:
    """Holds the arrays that jobs only read, and the back ends that were opened on them.

    A worker keeps this object from task to task, so that the arrays are sent only once.
    """

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self._opened: dict[str, tuple[int, Backend]] = {}
        self._locks: dict[str, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return CachedRegions, (self.storage,)

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in self.storage.read_only)

    def lock_for(self, device: LocalDevice) -> threading.Lock:
        """Returns the lock of the device's back end, which a cancelled task may still be using."""
        return self._locks.setdefault(device.name, threading.Lock())

    def backend_on(self, device: LocalDevice, slots: int) -> Backend:
        """Returns a back end with at least this many slots, and opens one only if it must."""
        opened_slots = self._opened[device.name][0] if device.name in self._opened else 0
        if opened_slots < slots:
            # Unpickled arrays may not be aligned as the kernels need, but their copies are.
            aligned = [array.copy() for array in self.storage.read_only]
            slots += slots // 4  # A quarter more leaves room for later tasks that read more tours.
            backend = device.open(replace(self.storage, read_only=aligned, slots=slots))
            self._opened[device.name] = slots, backend
        return self._opened[device.name][1]


class JobsResult(NamedTuple):
    outcomes: Array
    tours: Array
    seconds: float
    core_seconds: float


@dataclass(frozen=True)
class JobsTask:
    """Runs some jobs of one region.

    Its slots hold the tours that the jobs read, then their results, and then any logs of parts.
    """

    batch: Batch
    tours: Array
    table: Array | None
    regions: CachedRegions | None  # This is None while the task is sent, since workers cache it.

    @classmethod
    def of(cls, batch: Batch, tours: Array, table: Array, regions: CachedRegions) -> JobsTask:
        """Returns a task with only those of the region's `tours` that the jobs read."""
        work, region = batch.jobs.copy(), int(batch.jobs["region"][0])
        sampled = np.empty(0, np.int32)  # The jobs estimate the entropy from these states.
        if batch.method["entropy_weight"] and batch.archives.size:
            sampled = batch.archives[region, :MOST_SAMPLED_STATES]
        guides = work["guide"][work["guide"] >= 0]
        if (part_guides := batch.part_guides) is not None:
            guides = np.append(guides, part_guides)
        slots = np.unique(np.concatenate([work["source"], guides, sampled]))
        if part_guides is not None:
            part_guides = np.searchsorted(slots, part_guides)
        work["source"] = np.searchsorted(slots, work["source"])
        work["target"] = len(slots) + np.arange(len(work))
        work["guide"] = np.where(work["guide"] < 0, -1, np.searchsorted(slots, work["guide"]))
        archives = np.tile(np.searchsorted(slots, sampled).astype(np.int32), (region + 1, 1))
        needs_table = bool(batch.method["heating_moves"]) and len(table) > 0
        logs, first_log = batch.logs, len(slots) + len(work)
        if logs is not None:
            logs = first_log + np.arange(logs.size).reshape(logs.shape)
        renumbered = Batch(batch.method, work, archives, logs, part_guides)
        return cls(renumbered, tours[slots], table.copy() if needs_table else None, regions)

    def with_regions(self, regions: CachedRegions | None) -> JobsTask:
        return replace(self, regions=regions)

    def run(self, device: LocalDevice, attempt: Attempt) -> JobsResult:
        assert self.regions is not None
        watch = Deadline(math.inf)
        work, storage = self.batch.jobs, self.regions.storage
        region = work["region"][0]
        given = len(self.tours)
        logs = 0 if self.batch.logs is None else self.batch.logs.size
        rows = self.tours
        if len(storage.layouts) > 1:
            rows = np.zeros((given, storage.size), np.int32)
            rows[:, storage.cities_of(region)] = self.tours
        with self.regions.lock_for(device):
            backend = self.regions.backend_on(device, given + len(work) + logs)
            backend.put(0, rows)
            if self.table is not None:
                backend.put_table(storage.table_of(region), self.table)
            copies = jobs(region, np.arange(given), np.arange(given))
            backend.run(Batch(COPY, copies, NO_ARCHIVES), Deadline(math.inf))
            before = backend.core_seconds
            outcomes = backend.run(self.batch, attempt.deadline)
            tours = backend.get(given, len(work))[:, storage.cities_of(region)]
        return JobsResult(outcomes, tours, watch.elapsed, backend.core_seconds - before)
