"""Defines the interfaces between the scheduler, its devices and their tasks."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from gpu_tc._backends.batch import Backend, Storage
from gpu_tc._native import Deadline


@dataclass(frozen=True)
class Speed:
    """Describes how fast a device is.

    The device runs `slots` jobs at once. Its *slowdown* is how many times longer a job takes there
    than on one core of the *caller*, the process that called `solve`.
    """

    slots: int
    slowdown: float = 1  # This is the slowdown while all slots are busy.
    lone_slowdown: float = 1  # This is the slowdown of a job that runs alone.
    free_bytes: float = math.inf  # A GPU had this much memory free when it was measured.

    @classmethod
    def together(cls, speeds: list[Speed]) -> Speed:
        """Returns the speed of several devices as if they were one."""
        slots = sum(speed.slots for speed in speeds)
        slowdown = slots / sum(speed.cores for speed in speeds)
        lone_slowdown = min(speed.lone_slowdown for speed in speeds)
        return cls(slots, slowdown, lone_slowdown, sum(speed.free_bytes for speed in speeds))

    @property
    def cores(self) -> float:
        """Returns how many of the caller's cores would do as much work as the full device."""
        return self.slots / self.slowdown

    def slowdown_with(self, jobs: float) -> float:
        """Returns the slowdown of each job while the device runs this many."""
        load = min(jobs / self.slots, 1)
        return self.lone_slowdown + load * (self.slowdown - self.lone_slowdown)


class Attempt:
    """An attempt is one run of a task on one device.

    A task gives the same result on any device, so it may have several attempts, one after another
    or at once.
    """

    def __init__(self, deadline: Deadline, report: Callable[[Any], Any] | None = None) -> None:
        """The task calls `report` with its progress, and gets the scheduler's reply from it."""
        self.deadline, self.report = deadline, report
        self.wake = threading.Event()  # A thread that waits for a Dask worker waits on this.

    def cancel(self) -> None:
        """Asks the task to return what it has as soon as it can."""
        self.deadline.cancel()
        self.wake.set()


class Task(Protocol):
    """A task is work that can be pickled, and that runs from start to end on one device."""

    def run(self, device: LocalDevice, attempt: Attempt) -> Any: ...


class Device(Protocol):
    """A device is the CPU's threads, one GPU, or either of those on a Dask worker."""

    name: str  # The result lists the device's work under this name.
    backend: str  # The result names this as its back end if the device ran the last batch.
    is_gpu: bool
    is_remote: bool

    @property
    def speed(self) -> Speed: ...

    @property
    def return_seconds(self) -> float:
        """Returns how long before the time limit its tasks must stop, to deliver in time."""

    def run(self, task: Task, attempt: Attempt) -> Any:
        """Returns the task's result. Several threads may call this at once."""


class LocalDevice(Device, Protocol):
    """A local device is in the same process as the task that runs on it."""

    threads: int  # A task may use this many threads for its work on the host.

    def open(self, storage: Storage) -> Backend:
        """Returns a back end that holds these regions, and runs their jobs on this device."""
