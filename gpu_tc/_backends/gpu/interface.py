"""What the GPU back end needs of a GPU. CuPy provides it, and so can a model."""

from __future__ import annotations

import math
from typing import Any, Protocol

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError


class OutOfGpuMemory(BackendError):
    """An array did not fit on the GPU."""


class Stream(Protocol):
    """A CUDA stream. Its work runs in order, and beside the work of other streams."""

    def empty(self, shape: tuple[int, ...], dtype: Any) -> Any: ...

    def upload(self, source: Array, target: Any) -> None: ...

    def download(self, source: Any) -> Array: ...

    def finish_uploads(self) -> None:
        """Waits for this stream's uploads. Until then no other stream may read their arrays, and
        the arrays must not be freed, since a late upload would overwrite their next owner's data.
        """

    def launch(self, blocks: int, shared_bytes: int, arguments: list[Any]) -> None:
        """Starts the kernel, and returns without waiting for it."""

    def is_done(self) -> bool:
        """Returns whether the last launch has ended, or raises if it has failed or is stuck."""


class Gpu(Protocol):
    """A GPU on which the kernel has been loaded."""

    slots: int  # It runs this many warps at once.
    shared_bytes: int  # A job may have this much shared memory.
    time_slice: TimeSlice

    def new_stream(self) -> Stream: ...

    def free_bytes(self) -> int: ...

    def release_memory(self) -> None:
        """Gives the memory of arrays that no longer exist back to the driver."""


class TimeSlice:
    """The effort after which a job pauses until the next launch.

    It follows the measured length of launches, so that the time limit, Ctrl-C and a display wait
    for about a tenth of a second on any GPU.
    """

    SECONDS = 0.1
    FIRST_EFFORT, LEAST_EFFORT = 200_000, 20_000

    def __init__(self) -> None:
        self.effort = self.FIRST_EFFORT

    def record(self, effort: int, seconds: float) -> None:
        """Takes note of a launch in which some job used all of this effort."""
        factor = min(max(self.SECONDS / seconds, 0.25), 2)
        self.effort = max(self.LEAST_EFFORT, round(math.sqrt(self.effort * effort * factor)))
