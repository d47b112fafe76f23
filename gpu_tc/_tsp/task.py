"""Defines the task that a device gets, which cycles a group of regions and reports its progress."""

from __future__ import annotations

import enum
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._devices.device import Attempt, LocalDevice
from gpu_tc._devices.local import CpuDevice
from gpu_tc._native import Deadline, Tsp
from gpu_tc._tsp.assignment import Assignment, RegionResult
from gpu_tc._tsp.group import GroupRun
from gpu_tc._tsp.presets.default import batches_for_merging
from gpu_tc._tsp.settings import Settings
from gpu_tc._tsp.steps import Kind


class Report(NamedTuple):
    """Says how far a task has come. One is sent after the first archives and after each batch."""

    batches: int  # No region of the task has had more.
    temperature: float  # This is the mean over the regions.
    shortest_length: int  # This is the length of the shortest state in any archive.
    states: Array | None = None  # These are the task's `reported_states`, the shortest first.
    results: list[RegionResult] | None = None  # These are given if the last reply asked for them.


class Reply(enum.Enum):
    """Holds the scheduler's answer to a report. An answer of None lets the task go on."""

    SEND_ARCHIVES = enum.auto()
    STOP = enum.auto()
    # The task returns its shortest state as it is, so that the tour is the one that was reported.
    STOP_AS_REPORTED = enum.auto()


class TaskResult(NamedTuple):
    regions: list[RegionResult]
    effort: int  # This is the sum over its jobs, which is the same on every device.
    core_seconds: float  # Its jobs took this much processor time, or 0 if they ran on a GPU.
    has_yielded_to_deadline: bool  # If so, it has stopped in time for the call's time limit.


@dataclass(frozen=True)
class RegionTask:
    """Cycles the regions of an assignment until they converge, time is up, or it is stopped."""

    assignment: Assignment
    seconds: float = math.inf  # After this time it yields, which means that it ends unconverged.
    keeps_archives: bool = False  # If so, it returns the archives that have not converged.
    reported_states: int = 0  # Each report has this many of the shortest states of its one region.

    def run(self, device: LocalDevice, attempt: Attempt) -> TaskResult:
        allowed = Deadline(self.seconds)
        group = GroupRun(self.assignment, device.threads, attempt.deadline)
        group.start(device.open, allowed)
        batch_began = allowed.elapsed
        reply, has_yielded, has_own_time = None, False, True
        closing_batches = self._closing_batches(device.speed.slots)
        # The first pass reports the first archives, before any batch has run.
        for _ in itertools.chain([None], group.batches()):
            batch_seconds = allowed.elapsed - batch_began
            batch_began = allowed.elapsed
            reply = self._report(group, attempt)
            # A task yields only between batches, so it must look ahead.
            needed_seconds = batch_seconds * (1 + closing_batches)
            has_yielded = needed_seconds >= self._seconds_left(allowed, attempt.deadline)
            has_own_time = needed_seconds < allowed.limit - allowed.elapsed
            if reply is not None or has_yielded:
                break
        if reply is None and (has_yielded or group.run.schedule.converged.all()):
            group.merge_states()
        results = group.results(self.keeps_archives, as_reported=reply is Reply.STOP_AS_REPORTED)
        effort, core_seconds = group.system.effort, group.system.backend.core_seconds
        return TaskResult(results, effort, core_seconds, has_yielded and has_own_time)

    def _closing_batches(self, slots: int) -> float:
        """Returns the time, in batches, that it takes to make one tour of each archive's states."""
        own = self.assignment
        if not own.merging_parts:
            return 1 if own.ends_early else 0
        return batches_for_merging(own.settings, len(own.regions) * own.merging_parts, slots)

    def _seconds_left(self, allowed: Deadline, deadline: Deadline) -> float:
        """Returns the time until the task must yield.

        A task that ends early also stops in time for the call's deadline, unless a checkpoint wants
        its archives as they are at that deadline.
        """
        left = allowed.limit - allowed.elapsed
        if self.assignment.ends_early and not self.keeps_archives:
            return min(left, deadline.limit - deadline.elapsed)
        return left

    def _report(self, group: GroupRun, attempt: Attempt) -> Reply | None:
        """Sends a report to the scheduler, and returns the reply if that stops the task."""
        if attempt.report is None or not group.has_complete_archives:
            return None
        schedule = group.run.schedule
        report = Report(
            int(schedule.batches.max()),
            float(schedule.temperatures.mean()),
            int(group.run.energies.min()),
            group.shortest_states(self.reported_states) if self.reported_states else None,
        )
        reply: Reply | None = attempt.report(report)
        # A task that has no work left is about to return its results anyway.
        has_work = ~schedule.converged & (schedule.batches < self.assignment.most_batches)
        if reply is Reply.SEND_ARCHIVES and has_work.any():
            reply = attempt.report(report._replace(results=group.results(keeps_archives=True)))
        return None if reply is Reply.SEND_ARCHIVES else reply


def quench_at_once(tours: list[Tsp], settings: Settings, threads: int) -> list[RegionResult]:
    """Quenches the tours as the first sweep would, but on the CPU and whatever the clock says."""
    keys = np.zeros(len(tours), np.uint64)
    assignment = Assignment(tours, keys, settings.resized(1), Kind.QUENCH, keeps_start=True)
    return RegionTask(assignment).run(CpuDevice(threads), Attempt(Deadline(math.inf))).regions
