"""Checks the options that say where a call runs, and opens the devices that they name."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gpu_tc._backends.cpu import affordable_threads, available_cores
from gpu_tc._backends.gpu.cuda import current_gpu, gpu_count, load_cupy, require_cuda
from gpu_tc._base.arrays import whole_number
from gpu_tc._base.clock import Clock
from gpu_tc._base.errors import InputError
from gpu_tc._devices.device import LocalDevice
from gpu_tc._devices.local import CpuDevice, ReferenceDevice, open_gpu
from gpu_tc._devices.start_up import StartUp

BACKENDS = ("auto", "cpu", "gpu", "reference")

# The options `threads` and `device` take numbers up to this.
_LARGEST_OPTION = 4096
# More threads than this for each core only slow a run down, but any machine may use a few.
_MOST_THREADS_PER_CORE, _THREADS_ALWAYS_ALLOWED = 2, 8

GpuChoice = int | Sequence[int] | Literal["all"] | None


@dataclass(frozen=True)
class Hardware:
    """Holds the checked options `backend`, `threads` and `device`, and opens their devices.

    A model of another machine overrides the clock, the start-up and the methods that open GPUs.
    """

    backend: str
    threads: int | None  # This is the option as the user gave it.
    gpus: tuple[int, ...] | Literal["all"] | None
    thread_count: int  # This many threads are used on the machine that checked the options.

    clock = Clock()
    start_up = StartUp()

    @classmethod
    def checked(
        cls, backend: str = "auto", threads: int | None = None, device: GpuChoice = None
    ) -> Hardware:
        if not isinstance(backend, str) or backend not in BACKENDS:
            raise InputError(f"backend must be one of {', '.join(BACKENDS)}, not {backend!r}")
        if threads is not None:
            threads = whole_number(threads, "threads", 1, _LARGEST_OPTION)
        gpus = _checked_gpus(device)
        if gpus is not None and backend not in ("auto", "gpu"):
            raise InputError(f"device picks a GPU, which the {backend} back end does not use")
        useful = max(_THREADS_ALWAYS_ALLOWED, _MOST_THREADS_PER_CORE * available_cores())
        count = min(threads or available_cores(), useful, affordable_threads())
        return cls(backend, threads, gpus, count)

    @property
    def requires_gpus(self) -> bool:
        """Returns whether a missing GPU is an error."""
        return self.backend == "gpu" or isinstance(self.gpus, tuple)

    def open_cpu(self) -> LocalDevice:
        kind = ReferenceDevice if self.backend == "reference" else CpuDevice
        return kind(self.thread_count)

    def default_gpu(self) -> int:
        """Returns the calling thread's current GPU at once, or raises `NoGpu` if CUDA is absent."""
        require_cuda()
        return current_gpu()

    def find_gpus(self, default: int) -> list[int]:
        """Returns the numbers of the GPUs to use. This imports CuPy, which takes a while."""
        if self.gpus == "all":
            return list(range(gpu_count(load_cupy(None))))
        numbers = list(self.gpus or [default])
        load_cupy(max(numbers))
        return numbers

    def open_gpu(self, number: int) -> LocalDevice:
        return open_gpu(number, self.thread_count, is_checked=self.backend == "auto")

    def open_one_device(self) -> LocalDevice:
        """Returns the first GPU under the `gpu` back end, and otherwise the CPU."""
        if self.backend != "gpu":
            return self.open_cpu()
        return self.open_gpu(self.find_gpus(self.default_gpu())[0])


def _checked_gpus(device: Any) -> tuple[int, ...] | Literal["all"] | None:
    if device is None:
        return None
    if isinstance(device, str) and device == "all":
        return "all"
    if isinstance(device, numbers.Number):
        device = [device]
    if isinstance(device, str | bytes) or not isinstance(device, Iterable):
        raise InputError(f'device must be a number, a list of numbers or "all", not {device!r}')
    gpus = tuple(whole_number(number, "device", 0, _LARGEST_OPTION) for number in device)
    if not gpus:
        raise InputError('device lists no GPU; to use none, pass backend="cpu"')
    if len(set(gpus)) < len(gpus):
        raise InputError(f"device lists a GPU twice: {list(gpus)}")
    return gpus
