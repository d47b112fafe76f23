"""This module has the code that runs on a Dask worker."""

from __future__ import annotations

import copyreg
import traceback
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_tc._backends.gpu.cuda import NoGpu, as_backend_error
from gpu_tc._backends.probe import core_seconds
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError, InputError
from gpu_tc._devices.device import Attempt, LocalDevice, Speed
from gpu_tc._devices.hardware import Hardware
from gpu_tc._native import Deadline, Space, Tsp


@dataclass(frozen=True)
class DeviceDescription:
    """Describes one of a worker's devices to the caller."""

    name: str
    gpu: int | None  # This is the GPU's number, or None for the CPU.
    speed: Speed  # The slowdowns are relative to the worker's own cores.
    core_seconds: float  # One of those cores takes this long for the probe's job.


class Request:
    """Holds a task, and what the worker needs to run it.

    This is not a dataclass, since Dask would search one for tasks of its own.
    """

    def __init__(
        self, key: str, task: Any, options: dict[str, Any], gpu: int | None, seconds: float
    ) -> None:
        self.key, self.task, self.options, self.gpu, self.seconds = key, task, options, gpu, seconds

    def __call__(self, regions: Any) -> Any:
        """Returns the task's result or its error, so that whatever Dask raises is Dask's own."""
        from distributed import secede

        # Our scheduler limits the tasks of each device, so this one leaves Dask's thread pool.
        secede()
        _running[self.key] = running = _RunningTask(Deadline(self.seconds))
        try:
            if self.key in _cancelled:
                running.attempt.cancel()
            task = self.task if regions is None else self.task.with_regions(regions)
            return _open_device(_hardware(self.options), self.gpu).run(task, running.attempt)
        except BackendError as error:
            return BackendError(str(error))  # Its cause, from CuPy, could not be pickled.
        except (InputError, MemoryError) as error:
            return error
        except Exception:
            return RuntimeError(f"a task failed on its worker:\n{traceback.format_exc()}")
        finally:
            del _running[self.key]


class _RunningTask:
    """Holds a task's reports until the caller asks, and the caller's reply until the task asks."""

    def __init__(self, deadline: Deadline) -> None:
        self.attempt = Attempt(deadline, self._take_report)
        self.latest_report = self.requested_report = self.reply = None
        self._has_replied = False

    def _take_report(self, report: Any) -> Any:
        if self._has_replied:
            self.requested_report = report
        else:
            self.latest_report = report
        reply, self.reply = self.reply, None
        self._has_replied = reply is not None
        return reply


_running: dict[str, _RunningTask] = {}
_cancelled: deque[str] = deque(maxlen=256)  # A cancellation may arrive before its task does.
_gpus: dict[tuple[Hardware, int], LocalDevice] = {}


def cancel(key: str) -> None:
    _cancelled.append(key)
    if running := _running.get(key):
        running.attempt.cancel()


def take_report(key: str) -> Any:
    """Returns a report of this task that the caller has not seen, if there is one."""
    if (running := _running.get(key)) is None:
        return None
    report = running.requested_report or running.latest_report
    running.requested_report = running.latest_report = None
    return report


def give_reply(key: str, reply: Any) -> None:
    if running := _running.get(key):
        running.reply = reply


def describe_devices(
    options: dict[str, Any], wants_gpus: bool
) -> list[DeviceDescription] | BackendError:
    """Opens the worker's CPU or its GPUs, and returns their descriptions or the error."""
    from distributed import secede

    secede()  # Compiling must not keep tasks from the worker's CPU.
    hardware = _hardware(options)
    try:
        numbers = hardware.find_gpus(hardware.default_gpu()) if wants_gpus else [None]
    except Exception as error:
        if isinstance(error, NoGpu) and not hardware.requires_gpus:
            return []
        return BackendError(f"the gpu back end is not available: {as_backend_error(error)}")
    try:
        devices = {number: _open_device(hardware, number) for number in numbers}
    except Exception as error:
        return BackendError(str(as_backend_error(error)))
    return [
        DeviceDescription(device.name, number, device.speed, core_seconds())
        for number, device in devices.items()
    ]


def _hardware(options: dict[str, Any]) -> Hardware:
    from distributed import get_worker

    threads = options["threads"] or get_worker().state.nthreads
    return Hardware.checked(options["backend"], threads, options["device"])


def _open_device(hardware: Hardware, gpu: int | None) -> LocalDevice:
    if gpu is None:
        return hardware.open_cpu()
    if (hardware, gpu) not in _gpus:
        _gpus[hardware, gpu] = hardware.open_gpu(gpu)
    return _gpus[hardware, gpu]


# The next two functions return local functions, which are pickled by value. So Dask's scheduler
# needs no gpu-tc to pass them on, and a worker that lacks gpu-tc can still say so.


def request_runner() -> Callable[..., Any]:
    def gpu_tc_task(request: Any, regions: Any) -> Any:
        return request(regions)

    return gpu_tc_task


def handshake() -> Callable[..., Any]:
    """Returns a function that gives a worker's gpu-tc version, and its devices if that matches."""

    def gpu_tc_handshake(version: str, options: Any, wants_gpus: bool) -> Any:
        try:
            import gpu_tc
        except ImportError as error:
            return None, str(error)
        if gpu_tc.__version__ != version:
            return gpu_tc.__version__, None
        try:
            from gpu_tc._devices.dask.on_worker import describe_devices
        except ImportError:
            return f"{version} of another build", None
        return version, describe_devices(options, wants_gpus)

    return gpu_tc_handshake


def _unpickled(norm: int, placed: int, precision: int, *arrays: Array) -> Tsp:
    points, weights, fixed, tour = (np.require(array, requirements=["C", "A"]) for array in arrays)
    return Tsp(Space(norm, placed, points, weights, fixed, precision), tour)


def _pickled(tsp: Tsp) -> tuple[Any, ...]:
    space = tsp.space
    arrays = space.points, space.weights, space.fixed, tsp.tour
    return _unpickled, (space.norm, space.placed, space.precision, *arrays)


copyreg.pickle(Tsp, _pickled)
