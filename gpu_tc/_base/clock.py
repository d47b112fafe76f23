"""Holds every way in which a run waits, so that a model of a machine can use virtual time."""

import atexit
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, Protocol


class Queue(Protocol):
    """Carries messages between threads, as `queue.SimpleQueue` does."""

    def put(self, item: Any) -> None: ...

    def get(self, *, timeout: float | None = None) -> Any:
        """Returns the oldest item, or raises `queue.Empty` if none comes in time."""


class Clock:
    """Sleeps, starts threads and makes queues in real time. A `Deadline` tells the time."""

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def new_queue(self) -> Queue:
        return queue.SimpleQueue()

    def start_thread(self, function: Callable[[], None], *, exit_seconds: float = 0) -> None:
        """Runs the function in a thread, for which the process waits up to `exit_seconds` at exit.

        It is a daemon thread, since a GPU or a worker that never answers must not keep the process
        alive. But native code that is still running as Python shuts down can crash it.
        """
        thread = threading.Thread(target=function, name="gpu-tc", daemon=True)
        thread.start()
        if exit_seconds:
            for ended in [other for other in list(_awaited) if not other.is_alive()]:
                _awaited.pop(ended, None)
            _awaited[thread] = exit_seconds


# This maps each thread that the process waits for at exit to the seconds that it may take.
_awaited: dict[threading.Thread, float] = {}


@atexit.register
def _wait_for_threads() -> None:
    began = time.monotonic()
    for thread, seconds in list(_awaited.items()):
        thread.join(max(0.0, began + seconds - time.monotonic()))
