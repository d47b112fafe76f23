"""The kernels on an NVIDIA card, through CuPy, with a warp for each job."""

import functools
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpu_tc._backends.batch import UNFINISHED, Batch, Storage
from gpu_tc._backends.card import kernel
from gpu_tc._backends.card.cuda import advice_on, load_cupy
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError, first_line
from gpu_tc._native import OUTCOME, Deadline, seat_bytes

# With the kernel's static part, twelve blocks of this much fit in 64 KB. A job that needs more
# uses global scratch instead.
SHARED_BYTES = 4032
# A launch has at most this many jobs, each of which pauses after this much effort: about a tenth
# of a second for one core. The deadline is looked at, and a display served, between launches.
LAUNCH_JOBS = 4096
TURN_EFFORT = 3_000_000

_SHARED_PER_BLOCK = 8  # the device attribute: what a block may have without opting in
_LONGEST_WAIT = 0.002


class GpuBackend:
    name = "gpu"

    def __init__(self, storage: Storage, device: int | None) -> None:
        self.cupy = cupy = load_cupy(device)
        self.storage, self.device = storage, cupy.cuda.Device(device)
        with self._on_device():
            self.function = _compiled(cupy, self.device.id)
            offered = cupy.cuda.runtime.deviceGetAttribute(_SHARED_PER_BLOCK, self.device.id)
            self.shared_bytes = min(SHARED_BYTES, offered)
            self.fixed = [self._sent(array) for array in storage.fixed]
            self.written = [cupy.empty(shape, np.int32) for shape in storage.shapes()]

    def put(self, first_slot: int, rows: Array) -> None:
        with self._on_device():
            self.written[0][first_slot : first_slot + len(rows)].set(rows)

    def put_table(self, part: slice, table: Array) -> None:
        with self._on_device():
            self.written[2][part].set(table)

    def get(self, first_slot: int, count: int) -> Array:
        with self._on_device():
            return np.asarray(self.written[0][first_slot : first_slot + count].get())

    def copy_out(self, arrays: list[Array]) -> None:
        """Everything that jobs have written."""
        with self._on_device():
            for source, array in zip(self.written, arrays, strict=True):
                source.get(out=array)

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        """A job keeps its seat, which is its scratch, until it ends; then the next one takes it."""
        count = len(batch.jobs)
        outcomes = np.zeros(count, OUTCOME)
        outcomes["length"] = UNFINISHED
        with self._on_device():
            inputs = [self._sent(array) for array in batch.arrays()]
            shared, sizes = self._seat_sizes(batch)
            scratch, seats = self._seats(min(count, LAUNCH_JOBS), sum(sizes))
            seated, begun = np.full(seats, -1), 0
            while (begun < count or seated.max() >= 0) and not deadline.reached:
                resumes = seated >= 0
                free = np.flatnonzero(~resumes)[: count - begun]
                seated[free], begun = begun + np.arange(len(free)), begun + len(free)
                taken = np.flatnonzero(seated >= 0)
                turns = np.column_stack([seated[taken], taken, resumes[taken]]).astype(np.int32)
                outcomes[seated[taken]] = ended = self._take_turns(
                    turns, inputs, scratch, shared, sizes
                )
                seated[taken[ended["length"] != UNFINISHED]] = -1
        return outcomes

    def launch(self, blocks: int, shared_bytes: int, arguments: list[Any]) -> None:
        """The one place where a kernel starts."""
        parameters = kernel.ARRAY_PARAMETERS | kernel.SCALAR_PARAMETERS
        for (name, dtype), argument in zip(parameters.items(), arguments, strict=True):
            kind = self.cupy.ndarray if name in kernel.ARRAY_PARAMETERS else np.generic
            is_right = isinstance(argument, kind) and argument.dtype == dtype
            if not is_right or not argument.flags.c_contiguous:
                raise TypeError(f"the kernel's {name} must be contiguous {dtype.__name__}")
        self.function((blocks,), (kernel.LANES,), tuple(arguments), shared_mem=shared_bytes)

    def _take_turns(
        self, turns: Array, inputs: list[Any], scratch: Any, shared: int, sizes: list[int]
    ) -> Array:
        outcomes = self.cupy.empty(len(turns) * OUTCOME.itemsize, np.uint8)
        arrays = [*self.fixed, *self.written, *inputs, outcomes, self._sent(turns), scratch]
        scalars = map(np.int64, [self.storage.size, *sizes, TURN_EFFORT])
        self.launch(len(turns), shared, [*arrays, *scalars])
        # Python's signal handlers could not run while `get` waited.
        event = self.cupy.cuda.Event(disable_timing=True)
        event.record()
        began = time.monotonic()
        while not event.done:
            time.sleep(min(_LONGEST_WAIT, (time.monotonic() - began) / 16))
        return np.asarray(outcomes.get().view(OUTCOME))

    def _seat_sizes(self, batch: Batch) -> tuple[int, list[int]]:
        """The bytes of shared memory, and of a seat's near, far and parked parts."""
        layouts = self.storage.layouts
        near, far, parked = seat_bytes(
            batch.method.view(np.uint8), layouts["size"].max(), layouts["width"].max()
        )
        shared = near if near <= self.shared_bytes else 0
        return shared, [near - shared, far, parked]

    def _seats(self, wanted: int, seat_bytes: int) -> tuple[Any, int]:
        """As many as there is memory for now. Each batch asks anew."""
        pool = self.cupy.get_default_memory_pool()
        room = self.cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        if pool.get_limit():
            room = min(room, pool.get_limit() - pool.used_bytes())
        seats = max(1, min(wanted, int(0.8 * room) // seat_bytes))
        while True:
            try:
                return self.cupy.empty(seats * seat_bytes, np.uint8), seats
            except self.cupy.cuda.memory.OutOfMemoryError:
                if seats == 1:
                    raise
                seats //= 2

    def _sent(self, array: Array) -> Any:
        """`cupy.asarray` would keep a pinned copy of it on the host, up to twice as large."""
        sent = self.cupy.empty(array.shape, array.dtype)
        sent.set(array)
        return sent

    @contextmanager
    def _on_device(self) -> Iterator[None]:
        cuda = self.cupy.cuda
        try:
            with self.device:
                yield
        except cuda.memory.OutOfMemoryError as error:
            raise BackendError(
                "the card lacks the memory for this instance; free some, lower archive_size, or"
                " use the cpu back end"
            ) from error
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            raise BackendError(f"CUDA failed ({first_line(error)}); try gpu-tc doctor") from error


@functools.cache
def _compiled(cupy: Any, device: int) -> Any:
    """A function belongs to the device that was current when it was loaded."""
    try:
        module = cupy.RawModule(code=kernel.source(), options=kernel.options())
        return module.get_function(kernel.NAME)
    except (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError):
        raise
    except (cupy.cuda.compiler.CompileException, RuntimeError, OSError, ValueError) as error:
        architecture = cupy.cuda.Device(device).compute_capability
        raise BackendError(advice_on(error, architecture)) from error
