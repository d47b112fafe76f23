"""Runs batches on a GPU, with one warp for each job."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from gpu_tc._backends.batch import Batch, Storage
from gpu_tc._backends.gpu.interface import Gpu, OutOfGpuMemory, Stream
from gpu_tc._backends.parts import run_in_parts
from gpu_tc._base.arrays import Array
from gpu_tc._base.clock import Clock
from gpu_tc._native import OUTCOME, UNFINISHED, Deadline, scratch_bytes

# One batch takes at most this fraction of the free memory, since other tasks need some too.
_SCRATCH_FRACTION = 0.7
# The host polls its launches. Between two polls it sleeps for this fraction of the time that the
# latest launch has run, within these limits in seconds.
_SLEEP_FRACTION, _SHORTEST_SLEEP, _LONGEST_SLEEP = 1 / 12, 1e-4, 2e-3


class GpuBackend:
    """Holds a group of regions on a GPU, and runs their batches.

    A batch with more jobs than the GPU runs at once is launched on two streams. While the last
    blocks of one launch end, the blocks of the other fill the GPU.
    """

    name = "gpu"
    core_seconds = 0.0

    def __init__(self, storage: Storage, gpu: Gpu, clock: Clock) -> None:
        self.storage, self.gpu, self.clock = storage, gpu, clock
        self.stream, self._second_stream = gpu.new_stream(), gpu.new_stream()
        self.read_only = [_uploaded(array, self.stream) for array in storage.read_only]
        self.stream.finish_uploads()
        self.written = [self.stream.empty(shape, np.int32) for shape in storage.shapes()]
        self._orders, _, self._tables = self.written

    def put(self, first_slot: int, rows: Array) -> None:
        self.stream.upload(rows, self._orders[first_slot : first_slot + len(rows)])
        self.stream.finish_uploads()

    def put_table(self, part: slice, table: Array) -> None:
        self.stream.upload(table, self._tables[part])
        self.stream.finish_uploads()

    def get(self, first_slot: int, count: int) -> Array:
        return self.stream.download(self._orders[first_slot : first_slot + count])

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        return run_in_parts(self._run_jobs, batch, deadline)

    def _run_jobs(self, batch: Batch, deadline: Deadline) -> Array:
        outcomes = np.zeros(len(batch.jobs), OUTCOME)
        outcomes["length"] = UNFINISHED
        waiting, launchers = deque(range(len(outcomes))), self._launchers(batch)
        while True:
            launchers = [each for each in launchers if each.advance(waiting, outcomes, deadline)]
            if not launchers:
                return outcomes
            # CUDA's own wait would keep a core busy, and could watch only one stream.
            pause = _SLEEP_FRACTION * min(launcher.watch.elapsed for launcher in launchers)
            self.clock.sleep(min(max(pause, _SHORTEST_SLEEP), _LONGEST_SLEEP))

    def _launchers(self, batch: Batch) -> list[_Launcher]:
        """Uploads the batch, allocates scratch memory, and returns a launcher for each stream."""
        arrays = [*self.read_only, *self.written]
        arrays += [_uploaded(array, self.stream) for array in batch.arrays()]
        self.stream.finish_uploads()
        layouts = self.storage.layouts
        fast, bulk, saved = scratch_bytes(
            batch.method.view(np.uint8), layouts["size"].max(), layouts["width"].max()
        )
        shared = fast if fast <= self.gpu.shared_bytes else 0
        sizes = [fast - shared, bulk, saved]
        scratch, count = self._scratch(min(len(batch.jobs), 2 * self.gpu.slots), sum(sizes))
        streams = [self.stream, self._second_stream] if count > self.gpu.slots else [self.stream]
        arguments = arrays, scratch, [self.storage.size, *sizes], shared
        return [
            _Launcher(self.gpu, stream, slots, *arguments)
            for stream, slots in zip(
                streams, np.array_split(np.arange(count), len(streams)), strict=True
            )
        ]

    def _scratch(self, wanted: int, slot_bytes: int) -> tuple[Any, int]:
        """Returns as many scratch slots as there is memory for now, and their number."""
        room = int(_SCRATCH_FRACTION * self.gpu.free_bytes())
        slots = max(1, min(wanted, room // max(1, slot_bytes)))
        while True:
            try:
                return self.stream.empty((slots * slot_bytes,), np.uint8), slots
            except OutOfGpuMemory:
                if slots == 1:
                    raise
                slots //= 2


class _Launcher:
    """Launches the time slices of jobs on one stream.

    A job keeps its scratch slot until it ends, and then the next waiting job takes that slot.
    """

    def __init__(
        self,
        gpu: Gpu,
        stream: Stream,
        slots: Array,
        arrays: list[Any],
        scratch: Any,
        sizes: list[int],
        shared_bytes: int,
    ) -> None:
        """Takes the kernel's `arrays` and `sizes` in the order that `kernel.py` lists them."""
        self._gpu, self._stream, self._slots = gpu, stream, slots
        self._arrays, self._scratch, self._sizes = arrays, scratch, sizes
        self._shared_bytes = shared_bytes
        self._job_in_slot = np.full(len(slots), -1)
        self._launched: list[Any] = []  # The launch that is under way uses these two arrays.
        self._effort = 0
        self.watch = Deadline(math.inf)  # This measures the time since the last launch.

    def advance(self, waiting: deque[int], outcomes: Array, deadline: Deadline) -> bool:
        """Collects a launch that has ended, and starts the next. Returns whether one is running."""
        if self._launched:
            if not self._stream.is_done():
                return True
            self._collect(outcomes)
        if not deadline.reached:
            self._launch(waiting)
        return bool(self._launched)

    def _launch(self, waiting: deque[int]) -> None:
        resumes = self._job_in_slot >= 0
        free = np.flatnonzero(~resumes)[: len(waiting)]
        self._job_in_slot[free] = [waiting.popleft() for _ in free]
        if not len(taken := np.flatnonzero(self._job_in_slot >= 0)):
            return
        slices = np.column_stack([self._job_in_slot, self._slots, resumes])[taken].astype(np.int32)
        outcomes = self._stream.empty((len(taken) * OUTCOME.itemsize,), np.uint8)
        self._launched = [outcomes, _uploaded(slices, self._stream)]
        self._effort, self.watch = self._gpu.time_slice.effort, Deadline(math.inf)
        scalars = map(np.int64, [*self._sizes, self._effort])
        arguments = [*self._arrays, *self._launched, self._scratch, *scalars]
        self._stream.launch(len(taken), self._shared_bytes, arguments)

    def _collect(self, outcomes: Array) -> None:
        seconds, taken = self.watch.elapsed, np.flatnonzero(self._job_in_slot >= 0)
        ended = self._stream.download(self._launched[0]).view(OUTCOME)
        outcomes[self._job_in_slot[taken]] = ended
        self._launched = []
        has_ended = ended["length"] != UNFINISHED
        self._job_in_slot[taken[has_ended]] = -1
        if not has_ended.all():
            self._gpu.time_slice.record(self._effort, seconds)


def _uploaded(array: Array, stream: Stream) -> Any:
    on_gpu = stream.empty(array.shape, array.dtype)
    stream.upload(array, on_gpu)
    return on_gpu
