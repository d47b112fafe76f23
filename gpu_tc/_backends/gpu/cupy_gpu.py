"""Drives a real GPU and its streams through CuPy. A run makes all its CuPy calls here."""

from __future__ import annotations

import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_tc._backends.gpu import kernel
from gpu_tc._backends.gpu.compiler import compiled_code
from gpu_tc._backends.gpu.cuda import create_context, load_cupy, named_errors
from gpu_tc._backends.gpu.interface import TimeSlice
from gpu_tc._backends.gpu.shutdown import keep_for_ever, stop_if_exiting
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError

# A job may have this many bytes of dynamic shared memory. With the kernel's static part, sixteen
# blocks then fit in 64 KB, which leaves the rest to the cache. A job that needs more keeps those
# arrays in global memory.
SHARED_BYTES = 2432
# A launch should take a tenth of a second. After this many seconds it counts as stuck.
STUCK_SECONDS = 30.0

# These are CUDA's numbers for some attributes of a device, and for two states of an event.
_SHARED_BYTES_PER_BLOCK, _MULTIPROCESSORS, _MAJOR_VERSION, _MINOR_VERSION = 8, 16, 75, 76
_DONE, _NOT_READY = 0, 600


@dataclass(frozen=True, eq=False)
class _Launch:
    """Holds a launch's stream and arrays, so that nothing else gets them while the kernel runs."""

    stream: CupyStream
    arguments: list[Any]
    began: float


class CupyGpu:
    """Implements `Gpu` with CuPy. It compiles the kernel, or loads it from the cache."""

    def __init__(self, number: int) -> None:
        self.cupy = cupy = load_cupy(number)
        self.number, self.time_slice = number, TimeSlice()
        # These launches have not been seen to end. A task that fails may leave one behind.
        self.launches: set[_Launch] = set()
        # Each is a CUDA stream with its event. They are used again and never destroyed, since
        # CuPy prints a traceback for each one that it destroys after a kernel has failed.
        self.idle_streams: list[tuple[Any, Any]] = []
        keep_for_ever(self)
        with named_errors(cupy):
            major, minor = self._attribute(_MAJOR_VERSION), self._attribute(_MINOR_VERSION)
        self.architecture = 10 * major + minor
        code = compiled_code(self.architecture)
        stop_if_exiting()
        create_context(number)
        with self.selected():
            self._module = cupy.cuda.Module()
            self._module.load(code)
            self.function = self._module.get_function(kernel.NAME)
            # Memory in CuPy's default pool could not be given back without the user's own.
            self._allocator = cupy.cuda.PythonFunctionAllocator(self._malloc, self._free)
            self.pool = cupy.cuda.MemoryPool(self._allocator.malloc)
            self.shared_bytes = min(SHARED_BYTES, self._attribute(_SHARED_BYTES_PER_BLOCK))
            warps = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                self.function.ptr, kernel.LANES, self.shared_bytes
            )
            self.slots = max(1, warps * self._attribute(_MULTIPROCESSORS))

    def description(self) -> dict[str, Any]:
        """Returns the GPU's model and the versions of its software."""
        runtime = self.cupy.cuda.runtime
        with self.selected():
            return {
                "card": runtime.getDeviceProperties(self.number)["name"].decode(errors="replace"),
                "architecture": f"sm_{self.architecture}",
                "multiprocessors": self._attribute(_MULTIPROCESSORS),
                "driver": runtime.driverGetVersion(),
                "cupy": self.cupy.__version__,
            }

    def new_stream(self) -> CupyStream:
        self._poll_launches()  # A GPU that is stuck gets no further work.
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
        self._poll_launches()
        if not self.launches:  # Freeing memory would wait for them, perhaps for ever.
            with self.selected():
                self.pool.free_all_blocks()

    def has_ended(self, launch: _Launch) -> bool:
        """Returns whether the launch has ended, or raises if it has failed or is stuck."""
        runtime = self.cupy.cuda.runtime
        with self.selected():
            # CuPy's `Event.done` reports a kernel that has failed as one that is still running.
            status = runtime.eventQuery(launch.stream.launch_ended.ptr)
            if status not in (_DONE, _NOT_READY):
                raise runtime.CUDARuntimeError(status)
        if status == _DONE:
            self.launches.discard(launch)
        elif time.monotonic() - launch.began > STUCK_SECONDS and launch in self.launches:
            raise BackendError(
                f"a launch has not ended after {STUCK_SECONDS:g} s, so the GPU seems to be stuck;"
                " check nvidia-smi, and try gpu-tc doctor"
            )
        return bool(status == _DONE)

    @contextmanager
    def selected(self) -> Iterator[None]:
        """Makes this the thread's current GPU, and turns CUDA's errors into `BackendError`.

        The GPU stays current afterwards, so a run calls this only in its own threads. Switching
        back to a thread's default, GPU 0, would create a context there and take some of its memory.
        """
        stop_if_exiting()
        with named_errors(self.cupy):
            self.cupy.cuda.runtime.setDevice(self.number)
            yield

    def _poll_launches(self) -> None:
        for launch in self.launches.copy():
            self.has_ended(launch)

    def _attribute(self, attribute: int) -> int:
        return int(self.cupy.cuda.runtime.deviceGetAttribute(attribute, self.number))

    def _malloc(self, size: int, _device: int) -> int:
        return int(self.cupy.cuda.runtime.malloc(size))

    def _free(self, address: int, _device: int) -> None:
        """Frees memory and ignores errors, since CuPy calls this from a destructor."""
        with suppress(self.cupy.cuda.runtime.CUDARuntimeError):
            self.cupy.cuda.runtime.free(address)


class CupyStream:
    """Implements `Stream`. It never waits for the default stream, which the user may be using."""

    def __init__(self, gpu: CupyGpu) -> None:
        self.gpu, self.cupy = gpu, gpu.cupy
        self._launch: weakref.ref[_Launch] | None = None
        try:
            self.stream, self.launch_ended = gpu.idle_streams.pop()
        except IndexError:
            self.stream = self.cupy.cuda.Stream(non_blocking=True)
            self.launch_ended = self.cupy.cuda.Event(disable_timing=True)
        weakref.finalize(self, gpu.idle_streams.append, (self.stream, self.launch_ended))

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
        self._check(blocks, arguments)
        gpu, launch = self.gpu, _Launch(self, arguments, time.monotonic())
        with gpu.selected():
            gpu.function(
                (blocks,), (kernel.LANES,), arguments, shared_mem=shared_bytes, stream=self.stream
            )
            try:
                self.launch_ended.record(self.stream)
            except self.cupy.cuda.runtime.CUDARuntimeError:
                self.stream.synchronize()  # Nothing else can tell when the arrays are free again.
                raise
        gpu.launches.add(launch)
        self._launch = weakref.ref(launch)

    def is_done(self) -> bool:
        launch = None if self._launch is None else self._launch()
        return launch is None or self.gpu.has_ended(launch)

    def _check(self, blocks: int, arguments: list[Any]) -> None:
        """Refuses a launch that would corrupt memory.

        CuPy passes on arguments of any type, and launches one block if it is asked for none.
        """
        if blocks < 1:
            raise ValueError("a launch needs at least one block")
        parameters = kernel.ARRAY_PARAMETERS | kernel.SCALAR_PARAMETERS
        for (name, dtype), argument in zip(parameters.items(), arguments, strict=True):
            kind = self.cupy.ndarray if name in kernel.ARRAY_PARAMETERS else np.generic
            is_right = isinstance(argument, kind) and argument.dtype == dtype
            if not is_right or not argument.flags.c_contiguous:
                raise TypeError(f"the kernel's {name} must be contiguous {dtype.__name__}")
