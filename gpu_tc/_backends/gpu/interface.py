"""Defines what the GPU back end needs of a GPU. CuPy provides it, and so can a model."""

from __future__ import annotations

import math
from typing import Any, Protocol

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError


class OutOfGpuMemory(BackendError):
    """An array did not fit on the GPU."""


class Stream(Protocol):
    """The work of a CUDA stream runs in order, and may overlap with that of other streams."""

    def empty(self, shape: tuple[int, ...], dtype: Any) -> Any: ...

    def upload(self, source: Array, target: Any) -> None: ...

    def download(self, source: Any) -> Array: ...

    def finish_uploads(self) -> None:
        """Waits for this stream's uploads.

        Until then no other stream may read their arrays. The arrays must not be freed either, since
        a late upload would overwrite the data of their next owner.
        """

    def launch(self, blocks: int, shared_bytes: int, arguments: list[Any]) -> None:
        """Starts the kernel, and returns without waiting for it."""

    def is_done(self) -> bool:
        """Returns whether the last launch has ended, or raises if it has failed or is stuck."""


class Gpu(Protocol):
    """This is a GPU on which the kernel has been loaded."""

    slots: int  # It runs this many warps at once.
    shared_bytes: int  # A job may have this much shared memory.
    time_slice: TimeSlice

    def new_stream(self) -> Stream: ...

    def free_bytes(self) -> int: ...

    def release_memory(self) -> None:
        """Gives the memory of arrays that no longer exist back to the driver."""


class TimeSlice:
    """Chooses the effort after which a job pauses until the next launch.

    The effort adapts to the measured launches, so that the time limit, Ctrl-C and a display wait
    for about a tenth of a second on any GPU.
    """

    SECONDS = 0.1  # A launch should take this long.
    # Effort is counted in evaluations of a move. It starts at the first number, and never falls
    # below the second.
    FIRST_EFFORT, LEAST_EFFORT = 200_000, 20_000
    # One launch can suggest a change of effort by a factor within these limits.
    LEAST_FACTOR, MOST_FACTOR = 0.25, 2

    def __init__(self) -> None:
        self.effort = self.FIRST_EFFORT

    def record(self, effort: int, seconds: float) -> None:
        """Adapts the effort to the time of a launch in which some job used all of `effort`."""
        factor = min(max(self.SECONDS / seconds, self.LEAST_FACTOR), self.MOST_FACTOR)
        # The geometric mean of the present effort and the suggested one damps noisy timings.
        self.effort = max(self.LEAST_EFFORT, round(math.sqrt(self.effort * effort * factor)))
