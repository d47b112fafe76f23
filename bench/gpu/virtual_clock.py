"""A clock on which a run takes the time that it would take on a machine with more cores.

The run's threads are real, but only one runs at a time. The processor time that a thread has used
is charged whenever it waits or talks to another. All threads share the model's cores, and their
Python code shares the interpreter's lock.
"""

from __future__ import annotations

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from gpu_tc._base.clock import Clock
from gpu_tc._native import set_virtual_time, virtual_time

# Starting a thread, or waking one that waits, takes this long.
WAKING_SECONDS = 50e-6


class _RunEnded(BaseException):
    """Ends the threads that a run has left behind."""


@dataclass
class _Work:
    seconds: float  # It would take this much longer if it had the machine to itself.
    cores: float  # It keeps this many cores busy on average.
    is_python: bool = False


@dataclass(eq=False)
class _Thread:
    wakes_at: float
    work: deque[_Work] = field(default_factory=deque)
    may_run: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(0))
    resumed_at: float = 0.0
    processor_seconds: float = 0.0  # It had used this much when it resumed.


class VirtualClock(Clock):
    def __init__(self, cores: int) -> None:
        self.cores, self.now = cores, 0.0
        self._threads = [_Thread(0)]
        self._current, self._has_ended = self._threads[0], False

    @contextmanager
    def running(self) -> Iterator[None]:
        """Puts the calling thread, and all that it starts, on this clock."""
        self._resume()
        try:
            yield
        finally:
            set_virtual_time(None)
            self._has_ended = True
            for thread in self._threads:
                thread.may_run.release()

    @contextmanager
    def uncharged(self) -> Iterator[None]:
        """Stops the clock for work that is the model's own, or a GPU's."""
        self.charge()
        set_virtual_time(None)
        try:
            yield
        finally:
            self._resume()

    def charge(self, python_seconds: float = 0, native_seconds: float = 0) -> None:
        """Lets the time pass that this thread has used since it resumed, and these seconds."""
        if self._has_ended:
            raise _RunEnded
        thread, (now, native) = self._current, virtual_time()
        used = time.thread_time() - thread.processor_seconds
        python = max(0.0, now - thread.resumed_at - native)
        thread.work.append(_Work(python + python_seconds, 1, is_python=True))
        if native + native_seconds > 0:
            cores = (used - python + native_seconds) / (native + native_seconds)
            thread.work.append(_Work(native + native_seconds, max(1.0, cores)))
        self._wait_until(self.now)

    def sleep(self, seconds: float) -> None:
        self.charge()
        self._wait_until(self.now + seconds + WAKING_SECONDS)

    def new_queue(self) -> _Queue:
        return _Queue(self)

    def start_thread(self, function: Callable[[], None], *, exit_seconds: float = 0) -> None:
        def run() -> None:
            with suppress(_RunEnded):
                self._wait_for_turn(thread)
                function()
                self.charge()
                self._threads.remove(thread)
                self._next_thread().may_run.release()

        self.charge(python_seconds=WAKING_SECONDS)
        self._threads.append(thread := _Thread(self.now + WAKING_SECONDS))
        threading.Thread(target=run, daemon=True).start()
        self._resume()

    def _wait_until(self, moment: float) -> None:
        thread = self._current
        thread.wakes_at = moment
        self._next_thread().may_run.release()
        self._wait_for_turn(thread)

    def _wait_for_turn(self, thread: _Thread) -> None:
        thread.may_run.acquire()
        if self._has_ended:
            raise _RunEnded
        self._resume()

    def _resume(self) -> None:
        self._current.resumed_at, self._current.processor_seconds = self.now, time.thread_time()
        set_virtual_time(self.now)

    def _next_thread(self) -> _Thread:
        """Advances the time until some thread has done its work and has nothing to wait for."""
        while True:
            waiting = [thread for thread in self._threads if not thread.work]
            first = min(waiting, key=lambda thread: thread.wakes_at, default=None)
            if first is not None and first.wakes_at <= self.now:
                self._current = first
                return first
            self._advance(math.inf if first is None else first.wakes_at)

    def _advance(self, latest: float) -> None:
        """Advances the time until some work is done, but no further than `latest`."""
        busy = [thread for thread in self._threads if thread.work]
        works = [thread.work[0] for thread in busy]
        in_python = sum(work.is_python for work in works)
        demand = min(in_python, 1) + sum(work.cores for work in works if not work.is_python)
        speed = min(1, self.cores / max(demand, 1))
        speeds = [speed / in_python if work.is_python else speed for work in works]
        times = [work.seconds / own for work, own in zip(works, speeds, strict=True)]
        step = min([latest - self.now, *times])
        if step == math.inf:
            raise RuntimeError("every thread of the run waits for ever")
        self.now = min(latest, self.now + step) if step in times else latest
        for thread, own, needed in zip(busy, speeds, times, strict=True):
            thread.work[0].seconds -= step * own
            if needed <= step:
                thread.work.popleft()


class _Queue:
    def __init__(self, clock: VirtualClock) -> None:
        self._clock, self._items = clock, deque[Any]()
        self._reader: _Thread | None = None

    def put(self, item: Any) -> None:
        self._clock.charge()
        self._items.append(item)
        if self._reader is not None:
            self._reader.wakes_at = min(self._reader.wakes_at, self._clock.now + WAKING_SECONDS)

    def get(self, *, timeout: float | None = None) -> Any:
        clock = self._clock
        clock.charge()
        if not self._items and timeout != 0:
            self._reader = clock._current
            clock._wait_until(math.inf if timeout is None else clock.now + timeout)
            self._reader = None
        if not self._items:
            raise queue.Empty
        return self._items.popleft()
