"""The kernels on an NVIDIA card, through CuPy, with a warp for each job."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpu_tc import _native
from gpu_tc._backends import kernel
from gpu_tc._backends.batch import OUTCOME, Answer, Batch, Instances
from gpu_tc._backends.cuda import first_line, load_cupy
from gpu_tc._errors import BackendError

# Jobs that need more use global scratch, since shared memory would then limit the resident warps.
SHARED_BYTES = 12 * 1024
# A few waves of warps. The deadline is looked at, and a display served, between launches.
LAUNCH_JOBS = 4096


class GpuBackend:
    name = "gpu"

    def __init__(self, instances: Instances, device: int | None) -> None:
        self.cupy = cupy = load_cupy(device)
        self.device = cupy.cuda.Device(device)
        self.launch_jobs = LAUNCH_JOBS
        with self._on_device():
            self.function = _compiled(cupy, self.device.id)
            offered = cupy.cuda.runtime.deviceGetAttribute(8, self.device.id)  # without opting in
            self.shared_bytes = min(SHARED_BYTES, offered)
            self.instances = [cupy.asarray(array) for array in instances.arrays()]

    def run(self, batch: Batch, deadline: _native.Deadline) -> Answer:
        answers, done = [], 0
        with self._on_device():
            while done < len(batch.jobs):
                part = batch.part(done, done + self.launch_jobs)
                try:
                    answers.append(Answer.unchanged(part) if deadline.reached else self._run(part))
                    done += len(part.jobs)
                except self.cupy.cuda.memory.OutOfMemoryError:
                    if len(part.jobs) == 1:
                        raise
                    self.launch_jobs = len(part.jobs) // 2
        return Answer.joined(answers)

    def launch(self, blocks: int, shared_bytes: int, arguments: list[Any]) -> None:
        """The one place where a kernel starts."""
        parameters = kernel.ARRAY_PARAMETERS | kernel.SCALAR_PARAMETERS
        for (name, dtype), argument in zip(parameters.items(), arguments, strict=True):
            kind = self.cupy.ndarray if name in kernel.ARRAY_PARAMETERS else np.generic
            is_right = isinstance(argument, kind) and argument.dtype == dtype
            if not is_right or not argument.flags.c_contiguous:
                raise TypeError(f"the kernel's {name} must be contiguous {dtype.__name__}")
        self.function((blocks,), (kernel.LANES,), tuple(arguments), shared_mem=shared_bytes)

    def _run(self, batch: Batch) -> Answer:
        cupy, count = self.cupy, len(batch.jobs)
        near, far = _native.scratch_bytes(batch.jobs.view(np.uint8))
        shared = near if near <= self.shared_bytes else 0
        scratch = cupy.empty(count * (near - shared + far), np.uint8)
        inputs = [cupy.asarray(array) for array in batch.arrays()]
        stops = cupy.empty(len(batch.stops), np.int32)
        outcomes = cupy.empty(count * OUTCOME.itemsize, np.uint8)
        sizes = np.int64(near - shared), np.int64(far)
        self.launch(count, shared, [*self.instances, *inputs, stops, outcomes, scratch, *sizes])
        return Answer(stops.get(), outcomes.get().view(OUTCOME))

    @contextmanager
    def _on_device(self) -> Iterator[None]:
        cuda = self.cupy.cuda
        try:
            with self.device:
                yield
        except cuda.memory.OutOfMemoryError as error:
            raise BackendError(
                "the card lacks the memory for this instance; free some, or use the cpu back end"
            ) from error
        except (
            cuda.runtime.CUDARuntimeError,
            cuda.driver.CUDADriverError,
            cuda.compiler.CompileException,
            cuda.nvrtc.NVRTCError,
        ) as error:
            raise BackendError(f"CUDA failed ({first_line(error)}); try gpu-tc doctor") from error


@functools.cache
def _compiled(cupy: Any, device: int) -> Any:
    """A function belongs to the device that was current when it was loaded."""
    return cupy.RawModule(code=kernel.source(), options=kernel.options()).get_function(kernel.NAME)
