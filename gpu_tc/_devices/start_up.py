"""Decides when `auto` begins to open the GPUs, and says why a run has ended without them.

The first opening in a process imports CuPy, starts the driver and may compile. All of that takes
time from the CPU, and a short run would end before it gained anything.
"""

import functools
import threading
from contextvars import ContextVar

from gpu_tc._backends.gpu.compiler import has_cached_code
from gpu_tc._devices import local

# The GPUs are opened once the runs of a process add up to this many seconds.
_LEAST_SECONDS = 2.0
# If the kernels must be compiled first, the runs must add up to this many.
_LEAST_SECONDS_IF_UNCOMPILED = 10.0

# This tells the summary why this thread's last run had no GPU: none was found, or none was ready.
absent_gpu_note: ContextVar[str | None] = ContextVar("absent_gpu_note", default=None)


class StartUp:
    """Remembers how long the earlier runs of a process have gone without a GPU."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._opening: threading.Thread | None = None

    def is_due(self, run_seconds: float) -> bool:
        """Returns whether a run that lasts at least this long should open the GPUs now."""
        if self._opening is not None and self._opening.is_alive():
            return False  # Otherwise each of many short runs would leave a waiting thread behind.
        seconds = self._seconds + run_seconds
        if local.has_loaded_gpu() or seconds >= _LEAST_SECONDS_IF_UNCOMPILED:
            return True
        return seconds >= _LEAST_SECONDS and self._has_cached_code

    def record_opening(self) -> None:
        """Notes that the calling thread is opening the GPUs."""
        self._opening = threading.current_thread()

    def record_run(self, seconds: float) -> None:
        self._seconds += seconds

    @functools.cached_property
    def _has_cached_code(self) -> bool:
        return has_cached_code()


def explain_absence(*, has_begun: bool) -> str:
    """Returns why no GPU was ready. `has_begun` says whether the run tried to open one."""
    if not has_cached_code():
        return "was not ready; run gpu-tc doctor once, which compiles the kernels into the cache"
    if has_begun:
        return "was not ready before the run ended"
    return "was not started, since so short a run would not gain from it"
