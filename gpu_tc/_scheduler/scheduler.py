"""Leads a run from sweep to sweep: gives tasks to the devices, and takes in their results."""

from __future__ import annotations

import math
from functools import partial

from gpu_tc._devices.device import Device
from gpu_tc._devices.executor import Executor
from gpu_tc._devices.spread import SpreadDevice
from gpu_tc._native import Deadline
from gpu_tc._scheduler.budget import Budget
from gpu_tc._scheduler.observer import Observer
from gpu_tc._scheduler.placement import Placement, RunningTask
from gpu_tc._scheduler.series import Series
from gpu_tc._scheduler.transcriber import Transcriber
from gpu_tc._tsp.checkpoints.contents import Position
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.steps import Kind
from gpu_tc._tsp.sweep import Sweep
from gpu_tc._tsp.task import RegionTask, Reply, Report, TaskResult
from gpu_tc._tsp.whole_tour import quench_last, seek_any_tour


class Scheduler:
    """Runs the sweeps of one call, until the search converges or must stop.

    The budget plans the sweeps, the series begins them, the placement divides their regions into
    tasks, the executor runs those, and the observer hears of every result.
    """

    def __init__(
        self,
        searches: list[Search],
        position: Position,
        budget: Budget,
        executor: Executor,
        observer: Observer,
    ) -> None:
        self._budget, self._executor, self._observer = budget, executor, observer
        self._searches = searches
        self._seed, self._threads = position.seed, executor.hardware.thread_count
        self._placement = Placement(executor, budget)
        self._transcriber = Transcriber(executor, observer)
        self._series = Series(
            searches, budget, observer, position.seed, position.step,
            uses_only_gpus=executor.hardware.backend == "gpu",
        )  # fmt: skip
        self._sweep = position.sweep  # This is the main sweep that is under way.
        # This holds a main sweep and whether it is spread, which is decided once for each sweep.
        self._spread: tuple[Sweep | None, bool] = None, False
        self._spread_gpus = SpreadDevice(executor, of_gpus=True)
        self._spread_main = SpreadDevice(executor, of_gpus=executor.hardware.backend == "gpu")
        self._gpu_sweeps: list[Sweep] = []  # The oldest comes first.
        # The run ended during this sweep, which a checkpoint can resume.
        self._unfinished: Sweep | None = None
        self._out_of_time: set[Sweep] = set()  # These sweeps have run into the time limit.
        self._unstitched_seconds = self._stitching_seconds = 0.0

    def run(self) -> None:
        observer = self._observer
        try:
            observer.run_began()
            if self._sweep is not None:
                self._sweep.begin(observer.rules.batches_after(0))
            while self._advance():
                self._submit_tasks()
                self._executor.wait()
                if self._executor.is_remote:
                    observer.time_passed()
            self._executor.collect()
            for sweep in self._sweeps():
                self._end_sweep(sweep)
            self._quench_last()
            observer.run_ended()
        finally:
            self._transcriber.stop()
            observer.save(self._position())

    # Sweeps

    def _advance(self) -> bool:
        """Ends the finished sweeps, and begins the next main one. Returns whether to go on."""
        while not self._observer.is_stopped and self._unfinished is None:
            if finished := next((sweep for sweep in self._sweeps() if sweep.is_finished), None):
                self._end_sweep(finished)
            elif self._sweep is not None or self._executor.is_starting:
                return True
            elif self._series.is_led_by_gpus:
                return bool(self._gpu_sweeps) or self._begin_gpu_sweep()
            else:
                self._sweep = self._series.next_main_sweep(self._cores())
                if self._sweep is None and not self._series.is_led_by_gpus:
                    break
        return False

    def _begin_gpu_sweep(self) -> bool:
        """Begins a sweep for the GPUs if one is worth making, and returns whether it did."""
        gpus = [gpu for gpu in self._gpus() if self._executor.seconds_left_for(gpu) > 0]
        count = len(self._executor.gpus)  # One spread device may stand for several.
        sweep = self._series.next_gpu_sweep(gpus, count, self._cores()) if gpus else None
        self._gpu_sweeps += [] if sweep is None else [sweep]
        return sweep is not None

    def _end_sweep(self, sweep: Sweep) -> None:
        observer, watched = self._observer, self._observer.watched
        has_converged = all(each.has_converged for own in sweep.regions.values() for each in own)
        has_batches_left = watched is None or observer.rules.batches_after(watched.batches) > 0
        is_cut_short = observer.is_stopped or sweep in self._out_of_time or not has_batches_left
        # Under a time limit a region that has yielded is left as it is, and the next sweep begins.
        has_ended = has_converged or (self._budget.uses_all_time and not is_cut_short)
        for search, regions in sweep.regions.items():
            self._stitch(sweep, search, has_converged=all(each.has_converged for each in regions))
        if sweep.is_main and has_ended and not observer.is_stopped:
            self._seek_any_tours(sweep)
        if sweep is self._sweep:
            self._sweep = None
        else:
            self._gpu_sweeps.remove(sweep)
        if watched is not None and sweep.is_main and not has_ended and _can_be_saved(sweep):
            self._unfinished = self._unfinished or sweep
        for search, regions in sweep.regions.items():
            observer.sweep_ended(search, is_news=len(regions) > 1 or self._series.has_gpu_sweeps)
        observer.position_reached(self._position())
        if not is_cut_short and (seams := self._series.seams_after(sweep, self._executor.gpus)):
            self._gpu_sweeps.insert(0, seams)

    def _seek_any_tours(self, sweep: Sweep) -> None:
        """Looks for any tour of the problems whose best tour needs a missing edge.

        Under a time limit, backtracking gets as much time as the run has had, but leaves half of
        what is left.
        """
        step, deadline = sweep.step, self._observer.rules.deadline
        if step.kind not in (Kind.QUENCH, Kind.CYCLES):
            return
        seconds = min(deadline.elapsed, (deadline.limit - deadline.elapsed) / 2)
        each = seconds / len(sweep.regions) if self._budget.uses_all_time else math.inf
        for search in sweep.regions:
            seek_any_tour(search, sweep.seed, deadline, each if step.kind == Kind.CYCLES else None)

    def _quench_last(self) -> None:
        """Gives the last quench to each tour that has had its first. Others would take too long."""
        is_past = self._series.is_past_first_quench
        quenched = [
            each for each in self._searches if is_past or each.has_converged or each.is_quenched
        ]
        quench_last(quenched, self._threads, self._observer.rules.deadline)

    def _stitch(self, sweep: Sweep, search: Search, has_converged: bool | None = None) -> None:
        """Puts the regions' tours into the best tour. `has_converged` is given as a sweep ends."""
        watch = Deadline(math.inf)
        tour, uses_all_time = sweep.stitched(search, self._threads), self._budget.uses_all_time
        if uses_all_time and (self._series.has_gpu_sweeps or search.best.length < tour.length):
            search.merge_into_best(tour)
        elif has_converged is None:
            search.replace_best(tour)
        else:
            # A run that has stopped must not take back a length that its progress has shown.
            search.end_sweep(
                tour,
                has_converged=has_converged and not uses_all_time,
                keeps_shorter=self._observer.is_stopped,
            )
        self._unstitched_seconds, self._stitching_seconds = 0.0, watch.elapsed

    def _sweeps(self) -> list[Sweep]:
        return [*self._gpu_sweeps] if self._sweep is None else [self._sweep, *self._gpu_sweeps]

    def _position(self) -> Position:
        under_way = (sweep for sweep in self._sweeps() if sweep.is_main and _can_be_saved(sweep))
        sweep = self._unfinished or next(under_way, None)
        step = self._series.step if sweep is None else sweep.step
        return Position(self._seed, step, sweep, self._budget.uses_all_time)

    def _cores(self) -> float:
        return sum(device.speed.cores for device in self._executor.main_devices)

    # Tasks

    def _submit_tasks(self) -> None:
        """Gives one task to each device with room in turn, until no device takes another."""
        if self._executor.is_starting:
            return
        is_cycling = self._sweep is not None and self._sweep.counts_batches
        if is_cycling:
            # Opening them sooner would slow the first quench, whose time sizes the archives.
            self._executor.open_gpus()
        if self._executor.hardware.backend == "gpu":
            gpus_have_own_work = self._sweep is None and self._series.is_led_by_gpus
        else:
            gpus_have_own_work = is_cycling
        peers = self._main_peers()
        devices = [*peers, *(self._gpus() if gpus_have_own_work else [])]
        while devices := [device for device in devices if self._submit_one(device, peers)]:
            pass

    def _main_peers(self) -> list[Device]:
        """Returns the devices among which the main sweep is divided."""
        if self._sweep is None:
            return []
        if self._spread[0] is not self._sweep:
            self._spread = self._sweep, self._executor.should_spread(len(self._sweep.waiting))
        return [self._spread_main] if self._spread[1] else self._executor.main_devices

    def _gpus(self) -> list[Device]:
        """Returns the GPUs, or one device for all if their own sweeps have too few regions."""
        gpus, budget = self._executor.gpus, self._budget
        are_too_many = budget.uses_all_time and len(gpus) > budget.gpu_regions
        return [self._spread_gpus] if are_too_many else gpus

    def _submit_one(self, device: Device, peers: list[Device]) -> bool:
        """Gives the device a task if it has room and there is work. Returns whether it did."""
        if self._observer.is_stopped or not self._placement.has_room(device):
            return False
        if (running := self._choose_task(device, peers)) is None:
            return False
        sweep, regions, watched = running.sweep, running.regions, self._observer.watched
        on_report, reported_states = None, 0
        if watched is not None and sweep.counts_batches:
            on_report = partial(self._take_report, running)
            reported_states = 1 if watched.problem.needs_tours else 0
        elif watched is not None and not sweep.is_main:
            on_report = partial(self._take_gpu_report, running)
            reported_states = self._budget.reported_states(running.archive_size)
        task = RegionTask(
            sweep.assignment(regions, running.parts, running.merging_parts),
            running.seconds,
            keeps_archives=sweep.is_main and self._observer.saves_archives,
            reported_states=reported_states if _is_whole(running) else 0,
        )
        running.saves_seen = self._observer.saves
        self._placement.add(running)
        running.attempt = self._executor.submit(
            device, task, partial(self._take_result, running), on_report
        )
        return True

    def _choose_task(self, device: Device, peers: list[Device]) -> RunningTask | None:
        placement, sweep = self._placement, self._sweep
        if sweep is not None and device in peers:
            return placement.next_task(device, sweep, peers)
        if sweep is not None and not self._budget.uses_all_time:
            return placement.helping_task(device, sweep, self._cores())
        if self._is_gpu_sweep_due(device):
            self._begin_gpu_sweep()
        waiting = next((each for each in self._gpu_sweeps if each.waiting), None)
        gpus = self._gpus()  # The new sweep may have enough regions that it need not be spread.
        if waiting is None or device not in gpus or not placement.is_least_busy(device, gpus):
            return None
        return placement.next_task(device, waiting, gpus)

    def _is_gpu_sweep_due(self, gpu: Device) -> bool:
        """Returns whether the GPUs should begin another sweep of their own now.

        Two archives for the same cities gain far less than one of twice the size. So sweeps overlap
        only while the older one is ending, which hides the newer one's work on the host.
        """
        placement = self._placement
        return not placement.is_full(gpu) and all(
            not sweep.waiting and (sweep.step.kind == Kind.SEAMS or placement.is_ending(sweep))
            for sweep in self._gpu_sweeps
        )

    def _take_report(self, running: RunningTask, report: Report) -> Reply | None:
        observer, first = self._observer, running.regions[0]
        if report.results is not None:
            running.sweep.record(running.regions, report.results, is_final=False)
            observer.position_reached(self._position())
            running.saves_seen = observer.saves
            return None
        first.search.record_progress(first.batches_before + report.batches, report.temperature)
        observer.batch_ended(first.search, report, is_whole_problem=_is_whole(running))
        if observer.is_stopped:
            is_shown = observer.was_stopped_by_callback and _is_whole(running)
            return Reply.STOP_AS_REPORTED if is_shown else Reply.STOP
        return Reply.SEND_ARCHIVES if observer.wants_archives(running.saves_seen) else None

    def _take_gpu_report(self, running: RunningTask, report: Report) -> Reply | None:
        """Takes a report from a GPU's own sweep. Only a sweep of one region reports states."""
        self._placement.record_temperature(running, report.temperature)
        if report.states is not None:
            self._transcriber.offer(running.regions[0].search, report.states)
        return Reply.STOP if self._observer.is_stopped else None

    def _take_result(self, running: RunningTask, result: TaskResult | None) -> None:
        sweep, placement, watched = running.sweep, self._placement, self._observer.watched
        if result is None:
            orphans = placement.remove(running)
            sweep.finish([region for region in orphans if not sweep.has_work(region)])
            sweep.put_back([region for region in orphans if not region.is_finished])
            return
        # A result that the time limit has cut short must not end another attempt at its regions,
        # which may have come much further.
        is_out_of_time = self._executor.seconds_left_for(running.device) <= 0
        is_cut_short = is_out_of_time or result.has_yielded_to_deadline
        sweep.record(running.regions, result.regions, is_final=not is_cut_short)
        # The members of a spread device have been credited with their own jobs.
        if not isinstance(running.device, SpreadDevice):
            self._executor.credit(running.device, result.effort)
        self._record_speed(running, result)
        if is_out_of_time:
            self._out_of_time.add(sweep)
        sweep.finish(placement.remove(running))
        if self._observer.is_stopped:
            return  # Another attempt at these regions may yet return more than this one has.
        self._abandon_needless_tasks(sweep)
        self._unstitched_seconds += running.watch.elapsed
        if watched is not None and sweep.step.counts_batches and not sweep.is_finished:
            allowed = self._executor.progress_fraction * self._unstitched_seconds
            if self._stitching_seconds < allowed:
                self._stitch(sweep, watched)
            self._observer.tour_improved(watched)
            self._observer.position_reached(self._position())

    def _abandon_needless_tasks(self, sweep: Sweep) -> None:
        """Abandons the tasks that have no region with work left."""
        for task in [task for task in self._placement.running if task.sweep is sweep]:
            if task.attempt is not None and not any(map(sweep.has_work, task.regions)):
                self._executor.abandon(task.attempt)
                self._placement.remove(task)
                sweep.finish(task.regions)

    def _record_speed(self, running: RunningTask, result: TaskResult) -> None:
        budget, step, device = self._budget, running.sweep.step, running.device
        seconds, count = running.watch.elapsed, len(running.regions)
        converged = sum(each.has_converged for each in result.regions) / count
        self._placement.record_time(running)
        if step.gpu_region_size is not None:
            size, jobs = running.cities // count, self._placement.jobs_on(device)
            budget.record_gpu_task(step, size, seconds, converged, device.speed, jobs)
        else:
            work = step, running.archive_size, running.cities
            budget.record_task(*work, seconds * device.speed.cores, converged)
            budget.record_jobs(*work, result.core_seconds, converged)


def _is_whole(running: RunningTask) -> bool:
    """Returns whether the task's one region is its whole problem."""
    first = running.regions[0]
    return first.size == first.search.problem.count


def _can_be_saved(sweep: Sweep) -> bool:
    """Returns whether a checkpoint can hold this sweep.

    A checkpoint does not say how the regions before a GPU's seams were cut.
    """
    return sweep.step.gpu_region_size is None or sweep.step.kind != Kind.SEAMS
