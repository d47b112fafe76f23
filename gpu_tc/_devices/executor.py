"""Runs tasks on devices, and passes their reports and results to the thread that called `solve`."""

from __future__ import annotations

import queue
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from gpu_tc._base.errors import BackendError
from gpu_tc._devices.device import Attempt, Device, Task
from gpu_tc._devices.hardware import Hardware
from gpu_tc._native import Deadline

# The caller checks for a signal or for the deadline at least this often.
_POLL_SECONDS = 0.1
# Once the run is ending, it checks this often.
_FINAL_POLL_SECONDS = 0.01
# After a stop, tasks have this many seconds to return what they have.
_SECONDS_AFTER_STOP = 2.0
# That wait ends this long after the time limit, unless a task on the caller's CPU is still running.
_SECONDS_AFTER_LIMIT = 0.1
# A task whose result is no longer needed has this long to give its memory back.
_SECONDS_TO_CLEAN_UP = 0.5
# A device stops early by at most this fraction of the time limit, however slowly it delivers.
_MOST_RETURN_FRACTION = 0.1


@dataclass(frozen=True)
class _Submission:
    device: Device
    on_end: Callable[[Any], None] | None  # This is None once the attempt has been abandoned.


class Executor(ABC):
    """Runs each attempt in a thread of its own. Devices may join and leave at any time.

    Other threads change the executor only through `post` and `call`. All its other methods, and the
    callbacks given to `submit`, run in the caller's thread. So the scheduler needs no locks.
    """

    # A task on a remote device reports only some of its batches, and late.
    is_remote = False
    # Stitching the tour only to show progress may take this fraction of the time of the tasks.
    progress_fraction = 0.005

    def __init__(self, hardware: Hardware, deadline: Deadline, backend: str) -> None:
        self.hardware, self.deadline, self.clock = hardware, deadline, hardware.clock
        self.devices: list[Device] = []
        self.last_backend = backend
        self._effort: Counter[str] = Counter()
        self._submissions: dict[Attempt, _Submission] = {}
        self._events = self.clock.new_queue()
        self._is_closed = False

    @property
    def main_devices(self) -> list[Device]:
        """Returns the devices of the main sweeps: GPUs under the `gpu` back end, or else CPUs."""
        wants_gpus = self.hardware.backend == "gpu"
        return [device for device in self.devices if device.is_gpu == wants_gpus]

    @property
    def gpus(self) -> list[Device]:
        return [device for device in self.devices if device.is_gpu]

    @property
    @abstractmethod
    def is_starting(self) -> bool:
        """Returns whether the run is still waiting for its first main devices."""

    def open_gpus(self) -> None:  # noqa: B027
        """Starts to open the optional GPUs, unless that has begun or the run is too short."""

    def wait_until_started(self) -> None:
        while self.is_starting and not self.deadline.reached:
            self.wait()

    def fitting_region_size(self, cities: int, usual: int) -> int:
        """Returns the size of the regions with which this many cities keep the devices busy."""
        return usual

    def should_spread(self, regions: int) -> bool:
        """Returns whether so few regions should have their jobs spread over the main devices."""
        return regions < len(self.main_devices)

    def work_by_device(self) -> dict[str, float]:
        """Returns each device's fraction of the effort of all jobs whose results were used."""
        names = {*self._effort, *(device.name for device in self.devices)}
        total = max(1, sum(self._effort.values()))
        return {name: self._effort[name] / total for name in sorted(names)}

    def credit(self, device: Device, effort: int) -> None:
        """Records that the result of an attempt was used."""
        self._effort[device.name] += effort
        self.last_backend = device.backend

    def is_idle(self, device: Device) -> bool:
        return all(each.device is not device for each in self._submissions.values())

    def seconds_left_for(self, device: Device) -> float:
        margin = min(device.return_seconds, _MOST_RETURN_FRACTION * self.deadline.limit)
        return self.deadline.limit - self.deadline.elapsed - margin

    def submit(
        self,
        device: Device,
        task: Task,
        on_end: Callable[[Any], None],
        on_report: Callable[[Any], Any] | None = None,
    ) -> Attempt:
        """Starts an attempt. `on_end` later gets its result, or None if the device failed."""
        attempt = Attempt(Deadline(self.seconds_left_for(device)))
        self._submissions[attempt] = _Submission(device, on_end)
        self._start(device, task, attempt, on_report)
        return attempt

    def abandon(self, attempt: Attempt) -> None:
        """Cancels an attempt whose result is not needed. Its device is busy until it returns."""
        attempt.cancel()
        if submission := self._submissions.get(attempt):
            self._submissions[attempt] = _Submission(submission.device, None)

    def post(self, event: Callable[[], None]) -> None:
        """Queues the function, for the caller's thread to run in its next `wait`."""
        self._events.put(event)

    def call(self, function: Callable[[], Any]) -> Any:
        """Runs the function in the caller's thread. Returns its result, or None once closed."""
        answer = self.clock.new_queue()
        self.post(lambda: answer.put(function()))
        while not self._is_closed:
            with suppress(queue.Empty):
                return answer.get(timeout=_POLL_SECONDS)
        return None

    def wait(self) -> None:
        """Handles the next event, or returns after a short while without one."""
        self._check_devices()
        left = self.deadline.limit - self.deadline.elapsed
        self._handle_event(min(_POLL_SECONDS, left) if left > 0 else _FINAL_POLL_SECONDS)

    def collect(self) -> None:
        """Stops all attempts, and waits a short while for what they have so far."""
        for attempt in self._submissions:
            # An attempt that reaches its own deadline keeps the gains of its last batch.
            if self.deadline.cancelled or not attempt.deadline.reached:
                attempt.cancel()
        grace = self._grace_period(_SECONDS_AFTER_STOP)
        while awaited := [each.device for each in self._submissions.values() if each.on_end]:
            # A task with no return time runs on the caller's CPU, and is always waited for.
            if grace.reached and all(device.return_seconds for device in awaited):
                break
            self._handle_event(_FINAL_POLL_SECONDS)

    def close(self) -> None:
        for attempt in list(self._submissions):
            self.abandon(attempt)
        grace = self._grace_period(_SECONDS_TO_CLEAN_UP)
        submissions = self._submissions.values()
        try:
            while not grace.reached and not all(each.device.is_remote for each in submissions):
                self._handle_event(_FINAL_POLL_SECONDS)
        finally:
            self._is_closed = True

    @abstractmethod
    def _handle_failure(self, device: Device, error: BackendError) -> None:
        """Decides whether the run goes on after a task has failed on this device."""

    def _check_devices(self) -> None:  # noqa: B027
        """Checks for faults that cause no event, such as a scheduler that has stopped answering."""

    def _remove(self, device: Device) -> None:
        """Takes a device out of the run, and reports each of its attempts as failed."""
        if device in self.devices:
            self.devices.remove(device)
        for attempt, submission in list(self._submissions.items()):
            if submission.device is device:
                self.abandon(attempt)
                if submission.on_end:
                    submission.on_end(None)

    def _is_awaited(self, attempt: Attempt) -> bool:
        return attempt in self._submissions and self._submissions[attempt].on_end is not None

    def _grace_period(self, seconds: float) -> Deadline:
        """Returns a deadline this far ahead, but no more than just past the run's time limit."""
        left = max(0.0, self.deadline.limit - self.deadline.elapsed)
        return Deadline(min(seconds, left + _SECONDS_AFTER_LIMIT))

    def _handle_event(self, timeout: float) -> bool:
        """Handles the next event, and returns whether one came within the timeout."""
        try:
            event = self._events.get(timeout=timeout)
        except queue.Empty:
            return False
        event()
        return True

    def _handle_waiting_events(self) -> None:
        while self._handle_event(0):
            pass

    def _start(
        self, device: Device, task: Task, attempt: Attempt, on_report: Callable[[Any], Any] | None
    ) -> None:
        if on_report is not None:
            attempt.report = lambda progress: self.call(
                lambda: on_report(progress) if self._is_awaited(attempt) else None
            )
        run = partial(self._run, device, task, attempt)
        try:
            exit_seconds = 0 if device.is_remote else _SECONDS_AFTER_STOP
            self.clock.start_thread(run, exit_seconds=exit_seconds)
        except RuntimeError as error:
            refusal = BackendError(f"the system has no room for another thread ({error})")
            self.post(partial(self._fail, attempt, refusal))

    def _run(self, device: Device, task: Task, attempt: Attempt) -> None:
        try:
            self.post(partial(self._end, attempt, device.run(task, attempt)))
        except BaseException as error:
            self.post(partial(self._fail, attempt, error))

    def _end(self, attempt: Attempt, result: Any) -> None:
        if on_end := self._submissions.pop(attempt).on_end:
            on_end(result)

    def _fail(self, attempt: Attempt, error: BaseException) -> None:
        submission = self._submissions.pop(attempt)
        if submission.on_end is None:
            return
        submission.on_end(None)
        if not isinstance(error, BackendError):
            raise error
        self._handle_failure(submission.device, error)
