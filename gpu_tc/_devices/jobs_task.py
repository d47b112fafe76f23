"""A task that runs some jobs of one batch, away from the archive that they belong to."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpu_tc._backends.batch import COPY, NO_ARCHIVES, Backend, Batch, Storage, jobs
from gpu_tc._base.arrays import Array
from gpu_tc._devices.device import Attempt, LocalDevice
from gpu_tc._native import MOST_WITNESSES, Deadline


class KeptRegions:
    """The arrays that jobs only read. A worker keeps them, and the back ends opened on them."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self._opened: dict[str, tuple[int, Backend]] = {}
        self._locks: dict[str, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return KeptRegions, (self.storage,)

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in self.storage.fixed)

    def lock_for(self, device: LocalDevice) -> threading.Lock:
        """A task that was cancelled may still be using the device's back end."""
        return self._locks.setdefault(device.name, threading.Lock())

    def backend_on(self, device: LocalDevice, slots: int) -> Backend:
        if self._opened.get(device.name, (0,))[0] < slots:
            aligned = [array.copy() for array in self.storage.fixed]
            slots += slots // 4  # Later tasks may read a few more tours.
            backend = device.open(replace(self.storage, fixed=aligned, slots=slots))
            self._opened[device.name] = slots, backend
        return self._opened[device.name][1]


class JobsResult(NamedTuple):
    outcomes: Array
    tours: Array
    seconds: float
    core_seconds: float


@dataclass(frozen=True)
class JobsTask:
    """Jobs of one region. Its slots hold the tours that they read, their results and any logs."""

    batch: Batch
    tours: Array
    table: Array | None
    regions: KeptRegions | None  # This is None while the task travels, since workers keep them.

    @classmethod
    def of(cls, batch: Batch, tours: Array, table: Array, regions: KeptRegions) -> JobsTask:
        """Takes from the region's `tours` only those that the jobs read."""
        work, region = batch.jobs.copy(), int(batch.jobs["region"][0])
        witnesses = batch.archives[:, : MOST_WITNESSES * bool(batch.method["entropy_weight"])]
        own = witnesses[region] if witnesses.size else np.empty(0, np.int32)
        slots = np.unique(np.concatenate([work["source"], work["guide"][work["guide"] >= 0], own]))
        work["source"] = np.searchsorted(slots, work["source"])
        work["target"] = len(slots) + np.arange(len(work))
        work["guide"] = np.where(work["guide"] < 0, -1, np.searchsorted(slots, work["guide"]))
        archives = np.tile(np.searchsorted(slots, own).astype(np.int32), (region + 1, 1))
        needs_table = bool(batch.method["heating_moves"]) and len(table) > 0
        logs, first_log = batch.logs, len(slots) + len(work)
        if logs is not None:
            logs = first_log + np.arange(logs.size).reshape(logs.shape)
        renumbered = Batch(batch.method, work, archives, logs)
        return cls(renumbered, tours[slots], table.copy() if needs_table else None, regions)

    def with_regions(self, regions: KeptRegions | None) -> JobsTask:
        return replace(self, regions=regions)

    def run(self, device: LocalDevice, attempt: Attempt) -> JobsResult:
        assert self.regions is not None
        work, given, storage = self.batch.jobs, len(self.tours), self.regions.storage
        region, watch = work["region"][0], Deadline(math.inf)
        rows, logs = self.tours, 0 if self.batch.logs is None else self.batch.logs.size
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
