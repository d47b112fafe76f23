"""Runs tasks on devices, and brings all that happens to them to the thread that called `solve`."""

from __future__ import annotations

import math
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

# The caller looks for a signal or for the deadline at least this often.
_POLL_SECONDS = 0.1
# After a stop, tasks have this long to return what they have. They may take the second number of
# seconds past the time limit, of which a task on the caller's CPU needs none.
_SECONDS_AFTER_STOP, _SECONDS_AFTER_LIMIT = 2.0, 0.1
# A task whose result is no longer needed has this long to give its memory back.
_SECONDS_TO_CLEAN_UP = 0.5
# No device stops earlier than this fraction of the time limit, however slow it is to return.
_MOST_RETURN_FRACTION = 0.1


@dataclass(frozen=True)
class _Submission:
    device: Device
    on_end: Callable[[Any], None] | None  # This is None once the attempt has been abandoned.


class Executor(ABC):
    """Each attempt runs in a thread of its own. Devices may join and leave at any time.

    Other threads change it only through `post` and `call`. Everything else, and every function
    that was given to `submit`, runs in the caller's thread, so the scheduler needs no locks.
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
        """The devices that would do the whole run: GPUs under the `gpu` back end, else CPUs."""
        wants_gpus = self.hardware.backend == "gpu"
        return [device for device in self.devices if device.is_gpu == wants_gpus]

    @property
    def gpus(self) -> list[Device]:
        return [device for device in self.devices if device.is_gpu]

    @property
    @abstractmethod
    def is_starting(self) -> bool:
        """Whether the first main devices are still on their way."""

    def open_gpus(self) -> None:  # noqa: B027
        """Lets GPUs that the run can do without begin to get ready, if they have not yet."""

    def wait_until_started(self) -> None:
        while self.is_starting and not self.deadline.reached:
            self.wait()

    def fitting_region_size(self, cities: int, usual: int) -> int:
        """Returns the size of the regions with which this many cities keep the devices busy."""
        return usual

    def should_spread(self, regions: int) -> bool:
        """Returns whether the main devices should share the jobs of this many regions, because
        there are too few regions to go round."""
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
        """Lets the caller's thread run the function in its next `wait`."""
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
        self._handle_event(min(_POLL_SECONDS, left) if left > 0 else _POLL_SECONDS / 10)

    def collect(self) -> None:
        """Stops all attempts, and waits a short while for what they have so far."""
        for attempt in self._submissions:
            # An attempt that reaches its own deadline keeps the gains of its last batch.
            if self.deadline.cancelled or not attempt.deadline.reached:
                attempt.cancel()
        patience = self._patience(_SECONDS_AFTER_STOP)
        while awaited := [each.device for each in self._submissions.values() if each.on_end]:
            if patience.reached and all(device.return_seconds for device in awaited):
                break
            self._handle_event(_POLL_SECONDS / 10)

    def close(self) -> None:
        for attempt in list(self._submissions):
            self.abandon(attempt)
        patience = self._patience(_SECONDS_TO_CLEAN_UP)
        submissions = self._submissions.values()
        try:
            while not patience.reached and not all(each.device.is_remote for each in submissions):
                self._handle_event(_POLL_SECONDS / 10)
        finally:
            self._is_closed = True

    @abstractmethod
    def _handle_failure(self, device: Device, error: BackendError) -> None:
        """Decides whether the run goes on after a task has failed on this device."""

    def _check_devices(self) -> None:  # noqa: B027
        """Looks for faults that cause no event, such as a silence that has lasted too long."""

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

    def _patience(self, seconds: float) -> Deadline:
        left = max(0.0, self.deadline.limit - self.deadline.elapsed)
        return Deadline(min(seconds, left + _SECONDS_AFTER_LIMIT) if left < math.inf else seconds)

    def _handle_event(self, timeout: float) -> bool:
        """Returns whether there was one."""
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
            exit_seconds = _SECONDS_AFTER_STOP * (not device.is_remote)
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
