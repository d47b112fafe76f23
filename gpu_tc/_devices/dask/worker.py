"""Represents a Dask worker and its devices on the caller's side.

Each method that talks to the worker blocks, and may do so for ever if the worker is frozen. So they
run in threads of their own, which the run need not wait for.
"""

from __future__ import annotations

import math
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from gpu_tc._backends.probe import core_seconds
from gpu_tc._base.errors import BackendError, first_line
from gpu_tc._base.version import __version__
from gpu_tc._devices.dask import on_worker
from gpu_tc._devices.dask.on_worker import DeviceDescription, Request
from gpu_tc._devices.device import Attempt, Task

# A task is polled for its progress at this interval in seconds.
_REPORT_SECONDS = 1.0
# On a large cluster the interval grows, to keep to about this many polls a second in all.
_MOST_REQUESTS = 8
# Data goes through Dask's scheduler once this many direct transfers to a worker have failed in a
# row, as they do behind a firewall.
_DIRECT_FAILURES = 2
# A task on a worker's CPU or GPU needs this many seconds to stop and send its result back.
_CPU_RETURN_SECONDS, _GPU_RETURN_SECONDS = 0.1, 0.35


class TaskLost(BackendError):
    """The worker or the connection failed, and not the task itself."""

    def __init__(self, cause: BaseException, began: float) -> None:
        super().__init__(first_line(cause))
        self.began = began


class Worker:
    """Talks to one Dask worker.

    `options` are the arguments of `Hardware.checked`, which the worker applies to its own machine.
    """

    def __init__(
        self, client: Any, address: str, options: dict[str, Any], cluster_size: Callable[[], int]
    ) -> None:
        self.client, self.address, self.options = client, address, options
        self.last_answer = -math.inf
        self._cluster_size = cluster_size
        self._pending_calls: dict[object, float] = {}
        self._direct_failures, self._has_scattered = 0, False
        # These are the regions that the worker has cached, and Dask's future for them.
        self._regions: tuple[Any, Any] = None, None
        self._is_forgotten = False

    @property
    def unanswered_since(self) -> float:
        """Returns when the oldest unanswered call began. A healthy worker answers those at once."""
        return min(list(self._pending_calls.values()), default=math.inf)

    def forget(self) -> None:
        """Ends the wait for its tasks, and lets Dask free what it holds for this run."""
        self._is_forgotten, self._regions = True, (None, None)

    def handshake(self, *, wants_gpus: bool) -> tuple[str | None, Any]:
        """Returns the worker's version of gpu-tc, and its devices or why it has none."""
        arguments = __version__, self.options, wants_gpus
        # Compiling for GPUs takes long even on a healthy worker, so that call is not tracked.
        with self._raising_task_lost(), nullcontext() if wants_gpus else self._tracking_call():
            future = self._submit(on_worker.handshake(), *arguments)
            return self._result(future, threading.Event(), lambda: None)  # type: ignore[no-any-return]

    def run(self, task: Task, gpu: int | None, attempt: Attempt) -> Any:
        """Returns the task's result, or None if the attempt was cancelled before it began."""
        key, is_cancelled = uuid.uuid4().hex, False

        def poll() -> None:
            nonlocal is_cancelled
            if attempt.deadline.cancelled and not is_cancelled:
                is_cancelled = True
                self._call(on_worker.cancel, key)
            elif (report := self._call(on_worker.take_report, key)) and attempt.report:
                reply = attempt.report(report)
                if reply is not None:
                    self._call(on_worker.give_reply, key, reply)

        with self._raising_task_lost():
            regions = self._scatter_once(getattr(task, "regions", None))
            if regions is not None:
                task = task.with_regions(None)  # type: ignore[attr-defined]
            seconds = attempt.deadline.limit - attempt.deadline.elapsed
            request = self._scatter(Request(key, task, self.options, gpu, seconds))
            try:
                if attempt.deadline.cancelled:
                    return None
                future = self._submit(on_worker.request_runner(), request, regions)
                result = self._result(future, attempt.wake, poll)
            finally:
                request.release()  # An error's traceback would keep it, and its data on the worker.
        if isinstance(result, Exception):
            raise result
        return result

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # Dask could not move the task anyway, since its data lies on this worker alone.
        return self.client.submit(function, *arguments, workers=[self.address], pure=False)

    def _result(self, future: Any, wake: threading.Event, meanwhile: Callable[[], None]) -> Any:
        """Waits for the future's result, and calls `meanwhile` at intervals."""
        future.add_done_callback(lambda _: wake.set())
        try:
            while True:
                wake.wait(max(_REPORT_SECONDS, self._cluster_size() / _MOST_REQUESTS))
                wake.clear()
                if future.done():
                    is_direct = self._direct_failures == 0 and self._has_scattered
                    return self.client.gather(future, direct=is_direct)
                meanwhile()
                if self._is_forgotten:
                    raise CancelledError("the worker has left the run")
        finally:
            future.release()

    def _scatter_once(self, regions: Any) -> Any:
        """Returns a future for the regions, which are sent only if the worker lacks them."""
        if regions is None:
            return None
        held, future = self._regions
        if held is not regions:
            future = self._scatter(regions)
            self._regions = (None, None) if self._is_forgotten else (regions, future)
        return future

    def _scatter(self, data: Any) -> Any:
        """Sends data to the worker, directly if that works and otherwise through the scheduler."""
        options = {"workers": [self.address], "hash": False}
        with self._tracking_call():
            if self._direct_failures < _DIRECT_FAILURES:
                try:
                    future = self.client.scatter(data, direct=True, **options)
                except OSError:
                    self._direct_failures += 1
                else:
                    self._direct_failures, self._has_scattered = 0, True
                    return future
            return self.client.scatter(data, direct=False, **options)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Calls a quick function on the worker, even while all its threads are busy."""
        with self._tracking_call():
            return self.client.run(function, *arguments, workers=[self.address]).get(self.address)

    @contextmanager
    def _tracking_call(self) -> Iterator[None]:
        """Records when a call to the worker begins, and when it is answered."""
        self._pending_calls[call := object()] = time.monotonic()
        try:
            yield
            self.last_answer = time.monotonic()
        finally:
            del self._pending_calls[call]

    @contextmanager
    def _raising_task_lost(self) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        except (Exception, CancelledError) as error:
            raise TaskLost(error, began) from None


class WorkerDevice:
    """Runs tasks on the CPU or on one GPU of a worker."""

    backend = "dask"
    is_remote = True

    def __init__(self, worker: Worker, description: DeviceDescription) -> None:
        self.worker, self._gpu = worker, description.gpu
        self.name, self.is_gpu = f"{worker.address} {description.name}", self._gpu is not None
        self.return_seconds = _GPU_RETURN_SECONDS if self.is_gpu else _CPU_RETURN_SECONDS
        # The worker measured against its own cores, which are this many times slower than ours.
        ratio = description.core_seconds / core_seconds()
        own = description.speed
        self.speed = replace(
            own, slowdown=own.slowdown * ratio, lone_slowdown=own.lone_slowdown * ratio
        )

    def run(self, task: Task, attempt: Attempt) -> Any:
        return self.worker.run(task, self._gpu, attempt)
