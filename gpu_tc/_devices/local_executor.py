"""Defines the executors for this machine, whose GPUs join a run as they become ready."""

from __future__ import annotations

import math
import queue
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from gpu_tc._backends.gpu.cuda import NoGpu, as_backend_error
from gpu_tc._base.errors import BackendError
from gpu_tc._devices.device import Attempt, Device, Task
from gpu_tc._devices.executor import Executor
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local import GpuDevice
from gpu_tc._devices.spread import SpreadDevice
from gpu_tc._devices.start_up import absent_gpu_note, explain_absence
from gpu_tc._native import Deadline

# A thread that is opening a GPU stops after its present step when the process exits. The exit waits
# at most this long for that, since a driver that is still starting could crash it.
_SECONDS_TO_STOP_OPENING = 15
# A call waits this long for the GPUs to give their memory back.
_SECONDS_TO_RELEASE = 0.5


def local_executor(hardware: Hardware, deadline: Deadline) -> Executor:
    """Returns an executor with GPUs if the options and the machine allow it, or else without."""
    absent_gpu_note.set(None)
    if hardware.backend in ("auto", "gpu"):
        try:
            return GpuExecutor(hardware, deadline, hardware.default_gpu())
        except NoGpu as absence:
            if hardware.requires_gpus:
                raise _not_available(absence) from absence
            _note_absence(hardware, absence)
    return CpuExecutor(hardware, deadline)


class CpuExecutor(Executor):
    """Runs each task in the caller's own thread, since there is no other device to wait for."""

    is_starting = False

    def __init__(self, hardware: Hardware, deadline: Deadline) -> None:
        cpu = hardware.open_cpu()
        super().__init__(hardware, deadline, cpu.backend)
        self.devices.append(cpu)

    def _start(
        self, device: Device, task: Task, attempt: Attempt, on_report: Callable[[Any], Any] | None
    ) -> None:
        def run() -> None:
            on_end = self._submissions.pop(attempt).on_end
            if on_end is not None:
                # Signal handlers run in this thread too, and cancel the call's own deadline.
                on_end(device.run(task, Attempt(self.deadline, on_report)))

        self.post(run)

    def _handle_failure(self, device: Device, error: BackendError) -> None:
        raise error


class GpuExecutor(Executor):
    """Opens the GPUs in the background. Under `auto` the CPU begins without them."""

    def __init__(self, hardware: Hardware, deadline: Deadline, default_gpu: int) -> None:
        uses_cpu = hardware.backend == "auto"
        super().__init__(hardware, deadline, "cpu" if uses_cpu else "gpu")
        # This becomes None once the opening has begun.
        self._default_gpu: int | None = default_gpu
        # Opening first lists the GPUs, and then makes each of them ready.
        self._is_listing = self._is_opening = False
        self._opened: list[Device] = []  # These include the GPUs that have failed since.
        if uses_cpu:
            self.devices.append(hardware.open_cpu())
        if hardware.requires_gpus:
            self.open_gpus()

    def open_gpus(self) -> None:
        if self._default_gpu is None or not self._is_due():
            return
        opening, self._default_gpu = partial(self._open_gpus, self._default_gpu), None
        self._is_listing = self._is_opening = True
        try:
            self.clock.start_thread(opening, exit_seconds=_SECONDS_TO_STOP_OPENING)
        except RuntimeError as error:
            self._end_listing(BackendError(f"the system has no room for another thread ({error})"))

    @property
    def is_starting(self) -> bool:
        return self._is_opening and self.hardware.backend == "gpu"

    def collect(self) -> None:
        super().collect()
        # A run that ends at once must still say that a GPU which the user named is missing.
        while self._is_listing and self.hardware.requires_gpus and not self.deadline.reached:
            self.wait()
        has_begun = self._default_gpu is None
        if self._opened or (has_begun and not self._is_opening):
            return
        absent_gpu_note.set(note := explain_absence(has_begun=has_begun))
        if self.is_starting and self.deadline.reached:
            self.last_backend = "cpu"  # The first tour is the host's work.
            if not self.deadline.cancelled:
                _warn(f"the time limit of this run passed with no search, since the GPU {note}")

    def close(self) -> None:
        try:
            super().close()
        finally:
            self.hardware.start_up.record_run(self.deadline.elapsed)
            self._release_memory()

    def _is_due(self) -> bool:
        limit = self.deadline.limit
        seconds = limit if limit < math.inf else self.deadline.elapsed
        return self.hardware.requires_gpus or self.hardware.start_up.is_due(seconds)

    def _release_memory(self) -> None:
        """Frees the memory that spread tasks have kept on the GPUs.

        Freeing waits for every kernel, even for those of other libraries. So it runs in a thread
        that the call need not wait for.
        """
        gpus = [gpu for gpu in self._opened if isinstance(gpu, GpuDevice)]
        released = self.clock.new_queue()

        def release() -> None:
            for gpu in gpus:
                gpu.release_memory()
            released.put(None)

        if gpus:
            with suppress(queue.Empty, RuntimeError):
                self.clock.start_thread(release, exit_seconds=_SECONDS_TO_RELEASE)
                released.get(timeout=self._grace_period(_SECONDS_TO_RELEASE).limit)

    def _open_gpus(self, default: int) -> None:
        """Opens each GPU and posts the outcome. This runs in a thread of its own."""
        self.hardware.start_up.record_opening()
        try:
            numbers = self.hardware.find_gpus(default)
        except Exception as error:
            self.post(partial(self._end_listing, as_backend_error(error)))
            return
        self.post(partial(self._end_listing, None))
        for number in numbers:
            is_last = number == numbers[-1]
            name = f"gpu {number}"
            try:
                event = partial(self._add, self.hardware.open_gpu(number), is_last)
            except Exception as error:
                event = partial(self._go_on_without, name, as_backend_error(error), is_last)
            self.post(event)

    def _end_listing(self, error: BackendError | None) -> None:
        self._is_listing = False
        if error is None:
            return
        self._is_opening = False
        if self.hardware.requires_gpus:
            raise _not_available(error) from error
        if isinstance(error, NoGpu):
            _note_absence(self.hardware, error)
        else:
            _warn(f"carrying on with the CPU: {error}")

    def _add(self, gpu: Device, is_last: bool) -> None:
        self._is_opening = not is_last
        self.devices.append(gpu)
        self._opened.append(gpu)

    def _go_on_without(self, name: str, error: BackendError, is_last: bool) -> None:
        """Warns that a GPU has failed, or raises its error if no other device is left."""
        if is_last:
            self._is_opening = False
        if self.gpus or self._is_opening:
            _warn(f"carrying on without {name}: {error}")
        elif self.devices:
            _warn(f"carrying on with the CPU: {error}")
        else:
            raise error

    def _handle_failure(self, device: Device, error: BackendError) -> None:
        if not device.is_gpu:
            raise error
        for gpu in device.members if isinstance(device, SpreadDevice) else [device]:
            self._remove(gpu)
            self._go_on_without(gpu.name, error, is_last=False)

    def _fail(self, attempt: Attempt, error: BaseException) -> None:
        is_optional = self.hardware.backend == "auto" and self._submissions[attempt].device.is_gpu
        if is_optional and isinstance(error, MemoryError):
            # A GPU's archives are larger than the CPU's, which may still fit.
            error = BackendError("the host has too little memory for the work of a GPU")
        super()._fail(attempt, error)


def _note_absence(hardware: Hardware, absence: NoGpu) -> None:
    """Lets the summary say why there is no GPU, if the user has asked for all of them."""
    if hardware.gpus == "all":
        absent_gpu_note.set(f"was not found: {absence}")


def _not_available(cause: BackendError) -> BackendError:
    return BackendError(f"the gpu back end is not available: {cause}")


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)
