"""What the scheduler knows of a device, and what a device knows of a task."""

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
    """How many jobs a device runs at once, and how many times longer a job takes there than on one
    of the caller's cores."""

    slots: int
    slowdown: float = 1  # This holds while all slots are busy.
    lone_slowdown: float = 1  # This holds for a job that runs alone.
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
        """The number of the caller's cores that would do as much work as the full device."""
        return self.slots / self.slowdown

    def slowdown_with(self, jobs: float) -> float:
        """Returns the slowdown of each job while the device runs this many."""
        load = min(jobs / self.slots, 1)
        return self.lone_slowdown + load * (self.slowdown - self.lone_slowdown)


class Attempt:
    """One run of a task on one device. A task gives the same result anywhere, so it may have
    several attempts, one after another or at once."""

    def __init__(self, deadline: Deadline, report: Callable[[Any], Any] | None = None) -> None:
        """`report` tells the scheduler how far the task has come, and returns its reply."""
        self.deadline, self.report = deadline, report
        self.wake = threading.Event()  # A thread that waits for a Dask worker waits on this.

    def cancel(self) -> None:
        """Asks the task to return what it has as soon as it can."""
        self.deadline.cancel()
        self.wake.set()


class Task(Protocol):
    """Work that can be pickled, and that runs from start to end on one device."""

    def run(self, device: LocalDevice, attempt: Attempt) -> Any: ...


class Device(Protocol):
    """The CPU's threads, a GPU, or either of those on a Dask worker."""

    name: str  # The result lists the device's work under this name.
    backend: str  # The result names this as its back end if the device ran the last batch.
    is_gpu: bool
    is_remote: bool

    @property
    def speed(self) -> Speed: ...

    @property
    def return_seconds(self) -> float:
        """Its tasks must stop this long before the time limit."""

    def run(self, task: Task, attempt: Attempt) -> Any:
        """Returns the task's result. Several threads may call this at once."""


class LocalDevice(Device, Protocol):
    """A device of the process in which a task runs."""

    threads: int  # A task may use this many for its work on the host.

    def open(self, storage: Storage) -> Backend:
        """Returns a back end that holds these regions, and runs their jobs on this device."""
