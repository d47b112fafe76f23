"""Defines the devices of this machine, and opens each GPU once for the whole process."""

from __future__ import annotations

import functools
import os
import threading
import traceback
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gpu_tc._backends.batch import Backend, Storage
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.gpu.backend import GpuBackend
from gpu_tc._backends.gpu.cupy_gpu import CupyGpu
from gpu_tc._backends.gpu.interface import Gpu
from gpu_tc._backends.gpu.self_check import check_against_cpu
from gpu_tc._backends.probe import core_seconds, probe_seconds
from gpu_tc._backends.reference import ReferenceBackend
from gpu_tc._base.clock import Clock
from gpu_tc._base.errors import BackendError
from gpu_tc._devices.device import Attempt, Speed, Task


class CpuDevice:
    """Runs tasks on the CPU, whose threads share the jobs of each batch."""

    name = backend = "cpu"
    is_gpu = is_remote = False
    return_seconds = 0.0

    def __init__(self, threads: int) -> None:
        self.threads, self.speed = threads, Speed(threads)

    def open(self, storage: Storage) -> Backend:
        return CpuBackend(storage, self.threads)

    def run(self, task: Task, attempt: Attempt) -> Any:
        return task.run(self, attempt)


class ReferenceDevice(CpuDevice):
    """Runs tasks on the CPU, with the moves of `cpu_reference` in place of the kernels."""

    name = backend = "reference"

    def open(self, storage: Storage) -> Backend:
        return ReferenceBackend(storage)


class GpuDevice:
    """Runs tasks on one GPU.

    Each task has its own streams. While one task waits for the slowest job of its batch or works on
    the host, the jobs of the other tasks fill the GPU.
    """

    backend = "gpu"
    is_gpu, is_remote = True, False
    return_seconds = 0.25  # A task needs this long to finish its launch and fetch its tours.

    def __init__(self, number: int, gpu: Gpu, speed: Speed, threads: int, clock: Clock) -> None:
        self.name, self.speed, self.threads = f"gpu {number}", speed, threads
        self._gpu, self._clock = gpu, clock
        self._backends: weakref.WeakSet[GpuBackend] = weakref.WeakSet()

    def open(self, storage: Storage) -> Backend:
        self._backends.add(backend := GpuBackend(storage, self._gpu, self._clock))
        return backend

    def run(self, task: Task, attempt: Attempt) -> Any:
        with _releasing_memory(self):
            return task.run(self, attempt)

    def release_memory(self) -> None:
        """Frees unused memory, unless a back end is open, since freeing waits for every stream."""
        if not self._backends:
            with suppress(BackendError):
                self._gpu.release_memory()


@contextmanager
def _releasing_memory(gpu: Gpu | GpuDevice) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Whoever keeps the error would otherwise keep the arrays of the failed work too.
        traceback.clear_frames(error.__traceback__)
        raise
    finally:
        with suppress(BackendError):
            gpu.release_memory()


def measure_speed(gpu: Gpu, clock: Clock) -> Speed:
    """Times the same job on a core, on one warp, and on all warps at once."""

    def open_backend(storage: Storage) -> Backend:
        return GpuBackend(storage, gpu, clock)

    # The first launch also loads the code, so the lone job runs twice.
    with _releasing_memory(gpu):
        alone = probe_seconds(open_backend, copies=1, repeats=2)
        full = probe_seconds(open_backend, copies=gpu.slots, repeats=1)
    return Speed(
        gpu.slots, max(full, alone) / core_seconds(), alone / core_seconds(), gpu.free_bytes()
    )


_opening = threading.RLock()


def _unlock_after_fork() -> None:
    """Replaces the lock in a forked child, where the thread that held it does not exist."""
    global _opening
    _opening = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_after_fork)


def open_gpu(number: int, threads: int, *, is_checked: bool) -> GpuDevice:
    """Returns a GPU that is ready for tasks. This takes long only the first time in a process.

    Raises:
        BackendError: The GPU cannot be used, or it `is_checked` and differs from the CPU.
    """
    with _opening:
        if is_checked:
            check_gpu(number)
        return GpuDevice(number, _loaded(number), _speed_of(number), threads, Clock())


@functools.cache
def check_gpu(number: int) -> None:
    """Raises a `BackendError` unless the GPU gives the CPU's answers to some small jobs."""
    with _opening:
        gpu = _loaded(number)
        with _releasing_memory(gpu):
            check_against_cpu(lambda storage: GpuBackend(storage, gpu, Clock()))


def describe_gpu(number: int) -> dict[str, Any]:
    """Returns the GPU's model and the versions of its software."""
    with _opening:
        return _loaded(number).description()


def has_loaded_gpu() -> bool:
    """Returns whether this process has already done the slow part of opening a GPU."""
    return _loaded.cache_info().currsize > 0


@functools.cache
def _loaded(number: int) -> CupyGpu:
    return CupyGpu(number)


@functools.cache
def _speed_of(number: int) -> Speed:
    return measure_speed(_loaded(number), Clock())
