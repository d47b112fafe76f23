"""For a run with few regions: the archives stay on the coordinator, and the jobs of
each batch go to the workers with the tours that they read."""

from __future__ import annotations

import math
import threading
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpu_tc._backends.batch import (
    COPY,
    NO_ARCHIVES,
    UNFINISHED,
    Backend,
    Batch,
    Storage,
    Task,
    jobs,
)
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.dask.workers import Order, Worker, Workers
from gpu_tc._backends.local import Hardware
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError
from gpu_tc._native import MOST_WITNESSES, OUTCOME, Deadline

_TRIP_SECONDS = 0.01  # of the coordinator and the scheduler, which serve one share after another
_SHARE_SECONDS = 1  # from here on, several for each worker let a fast one take over from a slow one
_SECONDS_PER_CITY = 1e-6  # of a job, until the workers have measured it

_Answer = tuple[Array, Array, float]  # a share's outcomes and tours, and the seconds that they took


def share_count(seconds: float, workers: int) -> float:
    """For a batch of this much work. With n shares it lasts about seconds / n and n trips, so a
    short one ends sooner on a few workers than on all."""
    quickest = max(2, math.sqrt(seconds / _TRIP_SECONDS))
    return min(quickest, workers * min(4, 1 + seconds / workers // _SHARE_SECONDS))


class SpreadBackend(CpuBackend):
    """Copies, tables and lone jobs are not worth a trip, and run here."""

    name = "dask"

    def __init__(self, storage: Storage, workers: Workers) -> None:
        super().__init__(storage, workers.hardware.thread_count)
        self.workers, self.kept = workers, _Kept(replace(storage, regions=[]))
        self.seconds_per_job = _SECONDS_PER_CITY * storage.size / len(storage.layouts)

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        how = batch.method[0]
        if (
            how["task"] != Task.CYCLE
            or not (how["is_raw"] or how["heating_moves"])
            or len(batch.jobs) == 1
        ):
            return super().run(batch, deadline)
        outcomes = np.zeros(len(batch.jobs), OUTCOME)
        outcomes["length"] = UNFINISHED
        expected, spent = self.seconds_per_job * len(outcomes), []
        borders = 1 + np.flatnonzero(np.diff(batch.jobs["region"]))
        waiting = deque(np.split(np.arange(len(outcomes)), borders))

        def deal(worker: Worker) -> Order | None:
            if not waiting:
                return None
            width = worker.hardware.width if worker.hardware else 1
            ready = len(self.workers.ready)
            part = width / self.workers.width * ready / share_count(expected, ready)
            count = math.ceil(len(outcomes) * part)
            taken, waiting[0] = waiting[0][:count], waiting[0][count:]
            if not len(waiting[0]):
                waiting.popleft()

            def receive(answer: _Answer, _with_trip: float) -> None:
                outcomes[taken], tours, own_seconds = answer
                spent.append(own_seconds)
                has_ended = outcomes["length"][taken] != UNFINISHED
                self._take_in(batch.jobs[taken][has_ended], tours[has_ended])

            return Order(self._share(batch, batch.jobs[taken]), len(taken), receive, self.kept)

        self.workers.work(deal, lambda: deadline.reached)
        self.seconds_per_job = sum(spent) / len(outcomes)
        # Workers stop a little early, but no job may stay unfinished before the deadline.
        left = outcomes["length"] == UNFINISHED
        outcomes[left] = super().run(replace(batch, jobs=batch.jobs[left]), deadline)
        return outcomes

    def _share(self, batch: Batch, work: Array) -> _Share:
        """Jobs of one region. Its slots are the tours that they read, and then their results."""
        region = int(work["region"][0])
        witnesses = batch.archives[:, : MOST_WITNESSES * bool(batch.method["entropy_weight"])]
        own = witnesses[region] if witnesses.size else np.empty(0, np.int32)
        slots = np.unique(np.concatenate([work["source"], work["guide"][work["guide"] >= 0], own]))
        work["source"] = np.searchsorted(slots, work["source"])
        work["target"] = len(slots) + np.arange(len(work))
        work["guide"] = np.where(work["guide"] < 0, -1, np.searchsorted(slots, work["guide"]))
        archives = np.tile(np.searchsorted(slots, own).astype(np.int32), (region + 1, 1))
        table = (
            self.written[2][self.storage.table_of(region)]
            if batch.method["heating_moves"]
            else None
        )
        tours = self.orders[slots, self.storage.cities_of(region)]
        return _Share(Batch(batch.method, work, archives), tours, table)

    def _take_in(self, work: Array, tours: Array) -> None:
        if len(work):
            self.orders[work["target"], self.storage.cities_of(work["region"][0])] = tours
            super().run(
                Batch(COPY, jobs(work["region"], work["target"], work["target"]), NO_ARCHIVES),
                Deadline(math.inf),
            )


class _Kept:
    """The read-only arrays, and the back end that a worker has opened on them."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self.lock = threading.Lock()  # a share that was called off may still be running
        self.opened: tuple[int, Backend] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Kept, (self.storage,)

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in self.storage.fixed)

    def backend(self, hardware: Hardware, slots: int, width: int) -> Backend:
        if self.opened is None or self.opened[0] < slots:
            fixed = [array.copy() for array in self.storage.fixed]  # which aligns them
            self.opened = (
                2 * slots,
                hardware.open(replace(self.storage, fixed=fixed, slots=2 * slots), width),
            )
        return self.opened[1]


@dataclass(frozen=True)
class _Share:
    batch: Batch
    tours: Array
    table: Array | None
    news = None

    def run(self, hardware: Hardware, deadline: Deadline, kept: _Kept) -> _Answer:
        with kept.lock:
            try:
                return self._run(hardware, deadline, kept)
            except BackendError as error:
                hardware.leave_card(error)
                kept.opened = None
                return self._run(hardware, deadline, kept)

    def _run(self, hardware: Hardware, deadline: Deadline, kept: _Kept) -> _Answer:
        work, given = self.batch.jobs, len(self.tours)
        region, storage = work["region"][0], kept.storage
        rows = np.zeros((given, storage.size), np.int32)
        rows[:, storage.cities_of(region)] = self.tours
        backend = kept.backend(hardware, given + len(work), len(work))
        backend.put(0, rows)
        if self.table is not None and len(self.table):
            backend.put_table(storage.table_of(region), self.table)
        backend.run(
            Batch(COPY, jobs(region, np.arange(given), np.arange(given)), NO_ARCHIVES),
            Deadline(math.inf),
        )
        outcomes = backend.run(self.batch, deadline)
        tours = backend.get(given, len(work))[:, storage.cities_of(region)].copy()
        return outcomes, tours, deadline.elapsed
