"""A real GPU and its streams. Every call to CuPy during a run is made here."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpu_tc._backends.gpu import kernel
from gpu_tc._backends.gpu.cuda import advice_on, load_cupy
from gpu_tc._backends.gpu.interface import OutOfGpuMemory, TimeSlice
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError, first_line

# With the kernel's static part, sixteen blocks with this much shared memory fit in 64 KB, which
# leaves the rest to the cache. A job that needs more keeps those arrays in global memory.
SHARED_BYTES = 2400

# These are CUDA's numbers for two attributes of a device, and for two states of an event.
_SHARED_BYTES_PER_BLOCK, _MULTIPROCESSORS = 8, 16
_DONE, _NOT_READY = 0, 600


class CupyGpu:
    """Making one compiles the kernel, or takes it from CuPy's cache."""

    def __init__(self, number: int) -> None:
        self.cupy = cupy = load_cupy(number)
        self.number, self.time_slice = number, TimeSlice()
        attribute = cupy.cuda.runtime.deviceGetAttribute
        with self.selected():
            self.function = self._compiled()
            # Memory in CuPy's default pool could not be given back without the user's own.
            self.pool = cupy.cuda.MemoryPool()
            self.shared_bytes = min(SHARED_BYTES, attribute(_SHARED_BYTES_PER_BLOCK, number))
            warps = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                self.function.kernel.ptr, kernel.LANES, self.shared_bytes
            )
            self.slots = max(1, warps * attribute(_MULTIPROCESSORS, number))

    def new_stream(self) -> CupyStream:
        with self.selected():
            # A limit that the user has set for CuPy holds for our memory too.
            self.pool.set_limit(size=self.cupy.get_default_memory_pool().get_limit())
            return CupyStream(self)

    def free_bytes(self) -> int:
        with self.selected():
            free = self.cupy.cuda.runtime.memGetInfo()[0] + self.pool.free_bytes()
            limit = self.pool.get_limit()
            return int(min(free, limit - self.pool.used_bytes()) if limit else free)

    def release_memory(self) -> None:
        with self.selected():
            self.pool.free_all_blocks()

    @contextmanager
    def selected(self) -> Iterator[None]:
        """Makes this the thread's current GPU, and turns CUDA's errors into ours."""
        cuda = self.cupy.cuda
        try:
            with cuda.Device(self.number):
                yield
        except cuda.memory.OutOfMemoryError as error:
            raise OutOfGpuMemory(
                "the GPU lacks the memory for this instance; free some, lower archive_size, or"
                " use the cpu back end"
            ) from error
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            raise BackendError(f"CUDA failed ({first_line(error)}); try gpu-tc doctor") from error

    def _compiled(self) -> Any:
        cuda = self.cupy.cuda
        try:
            module = self.cupy.RawModule(code=kernel.source(), options=kernel.options())
            return module.get_function(kernel.NAME)
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError):
            raise
        except (cuda.compiler.CompileException, RuntimeError, OSError, ValueError) as error:
            architecture = cuda.Device(self.number).compute_capability
            raise BackendError(advice_on(error, architecture)) from error


class CupyStream:
    """A stream that does not wait for the default one, which the user's own work may fill."""

    def __init__(self, gpu: CupyGpu) -> None:
        self.gpu, self.cupy = gpu, gpu.cupy
        self.stream = self.cupy.cuda.Stream(non_blocking=True)
        self.launch_ended = self.cupy.cuda.Event(disable_timing=True)

    def empty(self, shape: tuple[int, ...], dtype: Any) -> Any:
        with self.gpu.selected(), self.cupy.cuda.using_allocator(self.gpu.pool.malloc):
            return self.cupy.empty(shape, dtype)

    def upload(self, source: Array, target: Any) -> None:
        # `cupy.asarray` would keep a pinned copy on the host, up to twice as large.
        with self.gpu.selected():
            target.set(source, stream=self.stream)

    def download(self, source: Any) -> Array:
        with self.gpu.selected():
            return np.asarray(source.get(stream=self.stream))

    def finish_uploads(self) -> None:
        with self.gpu.selected():
            self.stream.synchronize()

    def launch(self, blocks: int, shared_bytes: int, arguments: list[Any]) -> None:
        # CuPy passes on whatever it is given, so a wrong type would corrupt memory.
        parameters = kernel.ARRAY_PARAMETERS | kernel.SCALAR_PARAMETERS
        for (name, dtype), argument in zip(parameters.items(), arguments, strict=True):
            kind = self.cupy.ndarray if name in kernel.ARRAY_PARAMETERS else np.generic
            is_right = isinstance(argument, kind) and argument.dtype == dtype
            if not is_right or not argument.flags.c_contiguous:
                raise TypeError(f"the kernel's {name} must be contiguous {dtype.__name__}")
        with self.gpu.selected(), self.stream:
            self.gpu.function((blocks,), (kernel.LANES,), tuple(arguments), shared_mem=shared_bytes)
            self.launch_ended.record()

    def is_done(self) -> bool:
        # CuPy's `Event.done` reports a kernel that has failed as one that is still running.
        runtime = self.cupy.cuda.runtime
        status = runtime.eventQuery(self.launch_ended.ptr)
        if status not in (_DONE, _NOT_READY):
            with self.gpu.selected():
                raise runtime.CUDARuntimeError(status)
        return bool(status == _DONE)
