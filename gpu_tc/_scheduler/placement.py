"""Chooses the regions that a device cycles next, and knows which tasks are running."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

from gpu_tc._devices.device import Attempt, Device
from gpu_tc._devices.executor import Executor
from gpu_tc._devices.spread import SpreadDevice
from gpu_tc._native import Deadline
from gpu_tc._scheduler.budget import Budget
from gpu_tc._tsp.sweep import GroupLimits, Region, Sweep


@dataclass(eq=False)
class RunningTask:
    """Describes a task that has been given to a device, with some regions of a sweep."""

    device: Device
    sweep: Sweep
    regions: list[Region]
    seconds: float  # It yields after this time.
    parts: int = 1  # Each of its jobs is split into this many.
    merging_parts: int = 0  # Unless this is 0, it merges its states in jobs of this many parts.
    attempt_number: int = 1  # This is higher if other devices were given its regions first.
    watch: Deadline = field(default_factory=lambda: Deadline(math.inf))
    attempt: Attempt | None = None
    saves_seen: int = 0  # The checkpoint had this count when the task last sent its archives.
    first_temperature: float = 0  # This is 0 until the task has reported one.
    is_ending: bool = False  # This is true once its archives are cold, and its jobs short.

    def __post_init__(self) -> None:
        self.cities = sum(region.size for region in self.regions)
        self.archive_size = self.regions[0].settings.archive_size
        self.batch_size = self.regions[0].settings.batch_size
        self.jobs = len(self.regions) * self.batch_size * self.parts

    @property
    def batch_cities(self) -> int:
        """Returns the cities in all jobs of a batch. A batch's time is in proportion to them."""
        return self.cities * self.batch_size


class Placement:
    """Divides the regions of a sweep into tasks for the devices.

    A task gives the same result on any device. So a device that has nothing else to do runs regions
    that another device is slow with, and the first result counts. Only if the time limit has cut
    that result short does the other attempt go on.
    """

    def __init__(self, executor: Executor, budget: Budget) -> None:
        self._executor, self._budget, self._tuned = executor, budget, budget.parameters
        self._by_device: dict[Device, list[RunningTask]] = defaultdict(list)
        self._by_region: dict[Region, list[RunningTask]] = defaultdict(list)
        self.running: list[RunningTask] = []
        # No task of this sweep has taken more than these seconds for each city of a batch.
        self._slowest_pace: tuple[Sweep | None, float] = None, 0.0

    def add(self, task: RunningTask) -> None:
        self.running.append(task)
        self._by_device[task.device].append(task)
        for region in task.regions:
            self._by_region[region].append(task)

    def remove(self, task: RunningTask) -> list[Region]:
        """Forgets the task, and returns its unfinished regions that no other task has."""
        self.running.remove(task)
        self._by_device[task.device].remove(task)
        orphans = []
        for region in task.regions:
            self._by_region[region].remove(task)
            if not self._by_region[region]:
                del self._by_region[region]
                orphans += [] if region.is_finished else [region]
        return orphans

    def record_time(self, task: RunningTask) -> None:
        sweep, pace = self._slowest_pace
        own = task.watch.elapsed / task.batch_cities
        self._slowest_pace = task.sweep, max(own, pace) if sweep is task.sweep else own

    def record_temperature(self, task: RunningTask, temperature: float) -> None:
        task.first_temperature = task.first_temperature or temperature
        cold = self._tuned.ending_temperature_fraction * task.first_temperature
        task.is_ending = temperature < cold

    def is_ending(self, sweep: Sweep) -> bool:
        """Returns whether some region of the sweep has converged, or soon will."""
        return sweep.has_finished_region or any(task.is_ending for task in self._tasks_of(sweep))

    def jobs_on(self, device: Device) -> int:
        return sum(task.jobs for task in self._by_device[device])

    def is_full(self, gpu: Device) -> bool:
        """Returns whether a GPU has enough long jobs to refill each slot as soon as it is free."""
        return self._long_jobs_on(gpu) >= self._tuned.full_jobs_per_slot * gpu.speed.slots

    def is_least_busy(self, gpu: Device, gpus: list[Device]) -> bool:
        """Returns whether no other of these GPUs that has room has less work for its speed."""
        load = self._long_jobs_on(gpu) / gpu.speed.cores
        others = filter(self.has_room, gpus)
        return all(load <= self._long_jobs_on(other) / other.speed.cores for other in others)

    def _long_jobs_on(self, gpu: Device) -> int:
        return sum(task.jobs for task in self._by_device[gpu] if not task.is_ending)

    def has_room(self, device: Device) -> bool:
        """Returns whether the device can start another task."""
        if self._executor.seconds_left_for(device) <= 0:
            return False
        tasks = self._by_device[device]
        if not device.is_gpu or not tasks or isinstance(device, SpreadDevice):
            return not tasks and self._executor.is_idle(device)
        # However large a task is, the GPU needs others to run while that one works on the host.
        tuned, wanted = self._tuned, self._tuned.jobs_per_slot * device.speed.slots
        jobs = sum(min(task.jobs, wanted / tuned.least_streams) for task in tasks)
        return jobs < 0.99 * wanted and len(tasks) < tuned.most_streams

    def next_task(self, device: Device, sweep: Sweep, peers: list[Device]) -> RunningTask | None:
        """Returns a task for one of the `peers`, among which this sweep is divided."""
        if not sweep.waiting:
            return self._second_attempt(device, sweep)
        limits, step, budget = self._limits(device, sweep, peers), sweep.step, self._budget
        if step.gpu_region_size is not None:
            regions, seconds = sweep.take(replace(limits, jobs=limits.jobs / step.parts)), math.inf
        else:
            cores = sum(peer.speed.cores for peer in peers)
            # On average, the tasks that are running have done half of their work.
            cities = sweep.cities_waiting + sum(task.cities for task in self._tasks_of(sweep)) // 2
            archive = budget.fitted_archive(step, cities, cores) if step.is_fitted else None
            regions = sweep.take(limits, archive)
            fraction = sum(region.size for region in regions) / cities * cores / device.speed.cores
            seconds = budget.task_seconds(step, archive == 1, fraction)
        # A spread device sends whole jobs, each to one of its members.
        threads = 1 if isinstance(device, SpreadDevice) else device.speed.slots
        settings, size = regions[0].settings, min(region.size for region in regions)
        parts = budget.parts_for(step, size, len(regions) * settings.batch_size, threads)
        merging_parts = budget.merging_parts_for(step, settings, size, len(regions), device.speed)
        return RunningTask(device, sweep, regions, seconds, parts, merging_parts)

    def helping_task(self, gpu: Device, sweep: Sweep, cpu_cores: float) -> RunningTask | None:
        """Returns a task with which a GPU would make the CPU's sweep end sooner, if there is one.

        Times here are in units of the time that a core takes for one city of a job.
        """
        on_cpu = [task for task in self._tasks_of(sweep) if not task.device.is_gpu]
        if not sweep.waiting:
            return self._overtaking_task(gpu, on_cpu)
        first = sweep.waiting[0]
        jobs, region_time = first.settings.batch_size, first.size * first.settings.batch_size
        cpu_time = (sweep.cities_waiting * jobs + sum(t.batch_cities for t in on_cpu)) / cpu_cores
        gpu_time = sum(task.batch_cities for task in self._by_device[gpu]) / gpu.speed.cores
        # Each region that the GPU takes makes it end later, and the CPU sooner.
        on_gpu, off_cpu = region_time / gpu.speed.cores, region_time / cpu_cores
        until_level = (cpu_time + off_cpu - gpu_time) / (on_gpu + off_cpu)
        latency = self._latency(gpu, first.size, self.jobs_on(gpu) + jobs)
        count = math.floor(min(until_level, 1 + (cpu_time - latency) / off_cpu))
        if count < 1:
            return None
        limits = replace(self._limits(gpu, sweep, self._executor.gpus), most_regions=count)
        return RunningTask(gpu, sweep, sweep.take(limits), math.inf)

    def _latency(self, gpu: Device, size: int, jobs: int) -> float:
        """Returns the least time that a batch of regions of this size takes on a GPU."""
        return size * self._tuned.imbalance * gpu.speed.slowdown_with(jobs)

    def _overtaking_task(self, gpu: Device, on_cpu: list[RunningTask]) -> RunningTask | None:
        """Returns a copy of a CPU's task that the GPU should finish well before it."""
        for task in [] if self._by_device[gpu] else on_cpu:
            latency = self._latency(gpu, task.cities // len(task.regions), task.jobs)
            gpu_time = max(latency, task.batch_cities / gpu.speed.cores)
            cpu_time = task.batch_cities / min(task.device.speed.cores, task.jobs)
            is_faster = self._tuned.gpu_lead * gpu_time < cpu_time
            if is_faster and (regions := self._latest_in(task)):
                return self._copy_of(task, gpu, regions)
        return None

    def _second_attempt(self, device: Device, sweep: Sweep) -> RunningTask | None:
        """Returns a copy of a running task, if this idle device should run it too.

        A CPU never waits for a GPU, and no device waits long for another of its kind.
        """
        for task in [] if self._by_device[device] else reversed(self._tasks_of(sweep)):
            is_wanted = (task.device.is_gpu and not device.is_gpu) or self._is_overdue(task)
            if is_wanted and (regions := self._latest_in(task, unless_on_cpu=task.device.is_gpu)):
                return self._copy_of(task, device, regions)
        return None

    def _is_overdue(self, task: RunningTask) -> bool:
        tuned, (sweep, pace) = self._tuned, self._slowest_pace
        expected = max(tuned.least_overdue_seconds, tuned.overdue_factor * pace * task.batch_cities)
        patience = expected if sweep is task.sweep else tuned.first_overdue_seconds
        return bool(task.watch.elapsed > patience * 2 ** (task.attempt_number - 1))

    def _latest_in(self, task: RunningTask, *, unless_on_cpu: bool = False) -> list[Region]:
        """Returns the unfinished regions of which this task is the latest attempt."""
        return [
            region
            for region in task.regions
            if task.sweep.has_work(region)
            and self._by_region[region][-1] is task
            and not (unless_on_cpu and not all(t.device.is_gpu for t in self._by_region[region]))
        ]

    def _copy_of(self, task: RunningTask, device: Device, regions: list[Region]) -> RunningTask:
        limits = self._own_limits(device)
        regions = task.sweep.first_group(regions, limits, regions[0].settings)
        return RunningTask(
            device,
            task.sweep,
            regions,
            task.seconds,
            task.parts,
            task.merging_parts,
            task.attempt_number + 1,
        )

    def _tasks_of(self, sweep: Sweep) -> list[RunningTask]:
        return [task for task in self.running if task.sweep is sweep]

    def _limits(self, device: Device, sweep: Sweep, peers: list[Device]) -> GroupLimits:
        """Returns the limits on the size of the device's next task.

        Tasks shrink towards the end of a sweep, so that the devices finish together.
        """
        limits, cores = self._own_limits(device), device.speed.cores
        if len(peers) > 1:
            fraction = cores / sum(peer.speed.cores for peer in peers)
            most = math.ceil(fraction * len(sweep.waiting) / 2)
            limits = replace(limits, most_regions=min(most, limits.most_regions))
        if self._executor.gpus and not self._budget.uses_all_time and sweep.counts_batches:
            fraction = cores / sum(each.speed.cores for each in self._executor.devices)
            states = sweep.cities_waiting * sweep.waiting[0].settings.archive_size
            cities, tuned = limits.cities, self._tuned
            if device.is_gpu:
                # Tasks that begin together differ in size, so that they do not all need the host
                # at the same time.
                cities *= min(1, (1 + len(self._by_device[device])) / tuned.least_streams)
                fraction /= tuned.least_streams
            least = tuned.least_task_fraction * limits.cities
            limits = replace(limits, cities=min(cities, max(least, fraction * states)))
        return limits

    def _own_limits(self, device: Device) -> GroupLimits:
        """Returns the limits on the size of a task that the device alone sets.

        Small tasks improve the tour steadily, and large ones keep a device busy.
        """
        tuned, slots = self._tuned, device.speed.slots
        most_regions = tuned.most_regions_per_remote_task if device.is_remote else math.inf
        if isinstance(device, SpreadDevice):
            return GroupLimits(math.inf, 0, tuned.most_spread_cities)
        if device.is_gpu:
            jobs = tuned.jobs_per_slot * slots / tuned.most_streams
            return GroupLimits(
                jobs, tuned.cities_per_gpu_task, tuned.most_cities_per_gpu_task, most_regions
            )
        jobs = tuned.jobs_per_thread * slots if slots > 1 else 1
        return GroupLimits(
            jobs,
            tuned.cities_per_thread * slots,
            tuned.most_cities_per_thread * slots,
            most_regions,
        )
