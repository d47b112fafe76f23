"""The executor for this machine: its CPU, and the GPUs that join as they become ready."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from gpu_tc._backends.gpu.cuda import NoGpu
from gpu_tc._base.errors import BackendError, first_line
from gpu_tc._devices.device import Attempt, Device, Task
from gpu_tc._devices.executor import Executor
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local import GpuDevice
from gpu_tc._native import Deadline

# The process waits this long at exit for a compiler that is still running.
_COMPILER_SECONDS = 60


def local_executor(hardware: Hardware, deadline: Deadline) -> Executor:
    if hardware.backend in ("auto", "gpu"):
        try:
            return GpuExecutor(hardware, deadline, hardware.default_gpu())
        except NoGpu as absence:
            if hardware.requires_gpus:
                raise _not_available(absence) from absence
    return CpuExecutor(hardware, deadline)


class CpuExecutor(Executor):
    """Runs each task in the caller's own thread, since there is no other device to attend to."""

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
        self._default_gpu: int | None = default_gpu
        self._is_searching = self._is_opening = False
        if uses_cpu:
            self.devices.append(hardware.open_cpu())
        if hardware.requires_gpus:
            self.open_gpus()

    def open_gpus(self) -> None:
        if self._default_gpu is not None:
            opening, self._default_gpu = partial(self._open_gpus, self._default_gpu), None
            self._is_searching = self._is_opening = True
            self.clock.start_thread(opening, exit_seconds=_COMPILER_SECONDS)

    @property
    def is_starting(self) -> bool:
        return self._is_opening and self.hardware.backend == "gpu"

    def collect(self) -> None:
        super().collect()
        # A run that ends at once must still say that a GPU which the user named is missing.
        while self._is_searching and self.hardware.requires_gpus and not self.deadline.reached:
            self.wait()

    def close(self) -> None:
        super().close()
        for gpu in self.gpus:
            if isinstance(gpu, GpuDevice):
                gpu.release_memory()  # Spread tasks keep their regions on it until they end.

    def _open_gpus(self, default: int) -> None:
        """Runs in a thread of its own."""
        try:
            numbers = self.hardware.find_gpus(default)
        except BackendError as error:
            self.post(partial(self._end_search, error))
            return
        except Exception as error:  # A broken installation of CuPy can raise anything.
            fault = BackendError(f"CuPy failed ({first_line(error)}); try gpu-tc doctor")
            self.post(partial(self._end_search, fault))
            return
        self.post(partial(self._end_search, None))
        for number in numbers:
            try:
                event = partial(self._add, self.hardware.open_gpu(number), number == numbers[-1])
            except Exception as error:
                event = partial(self._do_without, f"gpu {number}", error, number == numbers[-1])
            self.post(event)

    def _end_search(self, error: BackendError | None) -> None:
        self._is_searching = False
        if error is None:
            return
        self._is_opening = False
        if self.hardware.requires_gpus:
            raise _not_available(error) from error
        if not isinstance(error, NoGpu):
            _warn(f"carrying on with the CPU: {error}")

    def _add(self, gpu: Device, is_last: bool) -> None:
        self._is_opening = not is_last
        self.devices.append(gpu)

    def _do_without(self, name: str, error: Exception, is_last: bool) -> None:
        self._is_opening &= not is_last
        if not isinstance(error, BackendError):
            raise error
        if self.gpus or self._is_opening:
            _warn(f"carrying on without {name}: {error}")
        elif self.devices:
            _warn(f"carrying on with the CPU: {error}")
        else:
            raise error

    def _handle_failure(self, device: Device, error: BackendError) -> None:
        if not device.is_gpu:
            raise error
        self._remove(device)
        self._do_without(device.name, error, is_last=False)


def _not_available(cause: BackendError) -> BackendError:
    return BackendError(f"the gpu back end is not available: {cause}")


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)
