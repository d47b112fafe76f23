"""Spreads the jobs of each batch over several devices, for a sweep with too few regions.

The archives stay with the caller, and each job is sent together with the tours that it reads.
"""

from __future__ import annotations

import math
import queue
from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpu_tc._backends.batch import COPY, NO_ARCHIVES, Batch, Storage, jobs
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._base.arrays import Array
from gpu_tc._devices.device import Attempt, Device, Speed, Task
from gpu_tc._devices.executor import Executor
from gpu_tc._devices.jobs_task import CachedRegions, JobsResult, JobsTask
from gpu_tc._native import OUTCOME, UNFINISHED, Deadline

# Sending a task through Dask takes this long, and tasks are sent one after another.
_SENDING_SECONDS = 0.01
# A worker gets one task, and one more for every `_LONG_TASK_SECONDS` of its work, up to this limit.
# Several tasks let a fast worker take more of the batch.
_MOST_TASKS_PER_WORKER = 4
_LONG_TASK_SECONDS = 1.0
# A job is taken to need this long for each city, until the workers have measured it.
_FIRST_SECONDS_PER_CITY = 1e-6
# A task is overdue after this many seconds plus this multiple of its expected time. It then goes to
# an idle worker.
_TIMEOUT_SECONDS, _TIMEOUT_FACTOR = 1.0, 5
# A batch waits this long for a result before it checks the deadline and the devices again.
_POLL_SECONDS = 0.05


def task_count(seconds: float, workers: int) -> float:
    """Returns into how many tasks to divide a batch of this much work.

    With n tasks it lasts about seconds / n plus the time to send n tasks, so a short batch ends
    sooner on a few workers than on all.
    """
    quickest = max(2, math.sqrt(seconds / _SENDING_SECONDS))
    per_worker = min(_MOST_TASKS_PER_WORKER, 1 + seconds / workers // _LONG_TASK_SECONDS)
    return min(quickest, workers * per_worker)


class SpreadDevice:
    """Presents all GPUs or all CPUs of an executor as one device, with one task at a time."""

    name = backend = "spread"
    is_remote = False

    def __init__(self, executor: Executor, *, of_gpus: bool) -> None:
        self.executor, self.threads = executor, executor.hardware.thread_count
        self.is_gpu = of_gpus

    @property
    def members(self) -> list[Device]:
        return [device for device in self.executor.devices if device.is_gpu == self.is_gpu]

    @property
    def speed(self) -> Speed:
        return Speed.together([member.speed for member in self.members] or [Speed(1)])

    @property
    def return_seconds(self) -> float:
        """Returns the slowest GPU's time, or 0, since the caller finishes what CPUs leave."""
        return max((each.return_seconds for each in self.members if each.is_gpu), default=0)

    def open(self, storage: Storage) -> SpreadBackend:
        return SpreadBackend(storage, self)

    def run(self, task: Task, attempt: Attempt) -> Any:
        return task.run(self, attempt)


class SpreadBackend(CpuBackend):
    """Holds the archives on the caller, and sends their jobs to the members of a `SpreadDevice`.

    Jobs that copy tours or build tables are not worth sending, so they run here. So does a batch of
    a single job, unless the members are GPUs.
    """

    name = "spread"

    def __init__(self, storage: Storage, device: SpreadDevice) -> None:
        super().__init__(storage, device.threads)
        self.device, self.executor = device, device.executor
        self.regions = CachedRegions(replace(storage, regions=[]))
        self.seconds_per_job = _FIRST_SECONDS_PER_CITY * storage.size / len(storage.layouts)
        self.effort_per_second: dict[Device, float] = {}
        # Each region has a row, which says for each slot whether it has only the order of its tour.
        self._lacks_neighbours = np.zeros((len(storage.layouts), storage.slots), bool)

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        if not batch.is_search or (len(batch.jobs) == 1 and not self.device.is_gpu):
            return self._run_here(batch, deadline)
        outcomes, seconds = np.zeros(len(batch.jobs), OUTCOME), 0.0
        outcomes["length"] = UNFINISHED
        spread = _SpreadBatch(self, batch)
        try:
            while spread.submit_tasks() and not deadline.reached:
                if (ended := spread.next_result()) is not None:
                    indices, result = ended
                    outcomes[indices] = result.outcomes
                    seconds += result.seconds
                    self.core_seconds += result.core_seconds
                    self._store_results(batch.jobs[indices], result)
        finally:
            self.executor.post(spread.abandon_tasks)
        self.seconds_per_job = seconds / len(outcomes)
        # Workers stop a little early, but no job may stay unfinished before the deadline.
        left = outcomes["length"] == UNFINISHED
        if left.any() and not deadline.reached:
            outcomes[left] = self._run_here(batch.only(left), deadline)
        return outcomes

    def speeds_of(self, devices: list[Device]) -> list[float]:
        """Returns their speeds on these regions if all are known, or else those of the probe."""
        if all(device in self.effort_per_second for device in devices):
            return [self.effort_per_second[device] for device in devices]
        return [device.speed.cores for device in devices]

    def record_speed(self, device: Device, speed: float) -> None:
        self.effort_per_second[device] = (self.effort_per_second.get(device, speed) + speed) / 2

    def task_for(self, batch: Batch, indices: Array) -> JobsTask:
        region = batch.jobs["region"][indices[0]]
        tours = self.orders[:, self.storage.cities_of(region)]
        table = self.tables[self.storage.table_of(region)]
        return JobsTask.of(batch.only(indices), tours, table, self.regions)

    def _store_results(self, work: Array, result: JobsResult) -> None:
        """Puts the tours of the jobs that have ended in their target slots."""
        region, has_ended = work["region"][0], result.outcomes["length"] != UNFINISHED
        targets = work["target"][has_ended]
        tours = result.tours if has_ended.all() else result.tours[has_ended]
        self.orders[targets, self.storage.cities_of(region)] = tours
        self._lacks_neighbours[region, targets] = True

    def _run_here(self, batch: Batch, deadline: Deadline) -> Array:
        """Runs the jobs on the caller, and first fills in the neighbours that they will read.

        Doing that for every result would keep the members waiting, and few are ever read here.
        """
        is_read = np.zeros_like(self._lacks_neighbours)
        # A job reads the neighbours only of its archive's states, which include its guides.
        is_read[np.arange(len(batch.archives))[:, None], batch.archives] = True
        regions, slots = np.nonzero(is_read & self._lacks_neighbours)
        if len(slots):
            super().run(Batch(COPY, jobs(regions, slots, slots), NO_ARCHIVES), Deadline(math.inf))
            self._lacks_neighbours[regions, slots] = False
        return super().run(batch, deadline)


@dataclass(eq=False)
class _SentJobs:
    indices: Array
    timeout: Deadline
    attempt: Attempt | None = None


class _SpreadBatch:
    """Tracks the tasks of one batch.

    The task that is spread calls `submit_tasks` and `next_result`. All other methods run in the
    caller's thread.
    """

    def __init__(self, backend: SpreadBackend, batch: Batch) -> None:
        self._backend, self._executor, self._batch = backend, backend.executor, batch
        borders = 1 + np.flatnonzero(np.diff(batch.jobs["region"]))
        self._waiting = deque(np.split(np.arange(len(batch.jobs)), borders))
        self._running: list[_SentJobs] = []
        self._results = self._executor.clock.new_queue()
        self._unread = 0
        self._backoff = 1  # Each overdue task doubles the timeout of the later ones.

    def submit_tasks(self) -> bool:
        """Gives each idle device some jobs. Returns whether any result is still to come."""
        answer = self._executor.call(self._submit_to_idle_devices)
        if isinstance(answer, MemoryError):
            raise answer
        return bool(answer)

    def next_result(self) -> tuple[Array, JobsResult] | None:
        """Returns the indices of some jobs and their result, or None after a short wait."""
        try:
            ended: tuple[Array, JobsResult] = self._results.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        self._executor.post(self._count_as_read)
        return ended

    def abandon_tasks(self) -> None:
        for sent in self._running:
            assert sent.attempt is not None
            self._executor.abandon(sent.attempt)

    def _submit_to_idle_devices(self) -> bool | MemoryError:
        """Returns a lack of memory, since raising it in the caller's thread would end the run."""
        executor, devices = self._executor, self._backend.device.members
        in_time = [device for device in devices if executor.seconds_left_for(device) > 0]
        try:
            for device in filter(executor.is_idle, in_time):
                if not self._waiting:
                    self._requeue_overdue()
                if self._waiting:
                    self._submit(device, devices)
        except MemoryError as error:
            return error
        can_go_on = bool(self._waiting) and (bool(in_time) or not devices)
        return can_go_on or bool(self._running) or self._unread > 0

    def _submit(self, device: Device, devices: list[Device]) -> None:
        total, seconds_per_job = len(self._batch.jobs), self._backend.seconds_per_job
        speeds = self._backend.speeds_of(devices)
        weight = speeds[devices.index(device)] * len(devices) / sum(speeds)
        # A GPU needs all its jobs at once to be full.
        tasks = len(devices) if device.is_gpu else task_count(seconds_per_job * total, len(devices))
        count = math.ceil(total * weight / tasks)
        indices = self._waiting[0][:count]
        self._waiting[0] = self._waiting[0][count:]
        if not len(self._waiting[0]):
            self._waiting.popleft()
        seconds = _TIMEOUT_SECONDS + _TIMEOUT_FACTOR * seconds_per_job * len(indices)
        task = self._backend.task_for(self._batch, indices)
        self._running.append(sent := _SentJobs(indices, Deadline(self._backoff * seconds)))
        sent.attempt = self._executor.submit(device, task, partial(self._end, sent, device))

    def _requeue_overdue(self) -> None:
        if overdue := next((sent for sent in self._running if sent.timeout.reached), None):
            assert overdue.attempt is not None
            self._executor.abandon(overdue.attempt)
            self._running.remove(overdue)
            self._waiting.append(overdue.indices)
            self._backoff *= 2

    def _end(self, sent: _SentJobs, device: Device, result: JobsResult | None) -> None:
        self._running.remove(sent)
        if result is None:
            self._waiting.append(sent.indices)
            return
        effort = int(result.outcomes["effort"].sum())
        self._executor.credit(device, effort)
        # A GPU's speed depends on the kind of job much more than a CPU's does.
        if device.is_gpu and effort:
            self._backend.record_speed(device, effort / result.seconds)
        self._unread += 1
        self._results.put((sent.indices, result))

    def _count_as_read(self) -> None:
        self._unread -= 1
