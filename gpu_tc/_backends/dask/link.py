"""Every exchange with a dask.distributed cluster.

None waits for its answer, since a worker may never give one: each is a coroutine on the client's
loop, whose future is only looked at.
"""

from __future__ import annotations

import asyncio
import math
import threading
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import CancelledError, Future
from typing import Any

from gpu_tc._backends.dask.errands import Parcel, by_value_call, call_off, greeting, news_of
from gpu_tc._backends.local import Hardware
from gpu_tc._base.errors import BackendError
from gpu_tc._base.version import __version__


class Link:
    def __init__(self, client: Any) -> None:
        self.client = client
        self.answered = threading.Event()
        self.is_direct = True  # whether data can go past the scheduler
        # By address: what a worker keeps between errands, and Dask's handle on that. Dask frees it
        # once nothing refers to the handle.
        self.kept: dict[str, tuple[Any, Any]] = {}
        self.dropped = math.inf  # when the client was first seen to be connecting again
        self.check()

    @property
    def is_open(self) -> bool:
        return self.client.status in ("running", "connecting")

    def check(self, patience: float = math.inf) -> None:
        """`patience` is the seconds that the client gets to connect again."""
        now = time.monotonic()
        self.dropped = min(self.dropped, now) if self.client.status == "connecting" else math.inf
        if not self.is_open or now > self.dropped + patience:
            raise BackendError("the Dask cluster failed: the connection to its scheduler is closed")

    def wait(self, seconds: float) -> None:
        """Any answer ends the wait at once."""
        self.answered.wait(seconds)
        self.answered.clear()

    def roster(self) -> Future[Any]:
        """Its keys are the workers' addresses."""

        async def exchange() -> Any:
            return await self.client.scheduler.ncores()

        return self._start(exchange())

    def greet(self, address: str, hardware: Hardware, after: float = 0) -> Future[Any]:
        async def exchange() -> Any:
            await asyncio.sleep(after)
            asked = {name: getattr(hardware, name) for name in ("backend", "threads", "device")}
            return await self._result_of(address, greeting(), __version__, asked)

        return self._start(exchange())

    def send(self, address: str, parcel: Parcel, kept: Any) -> Future[Any]:
        async def exchange() -> Any:
            if kept is not None and self.kept.get(address, [None])[0] is not kept:
                self.kept[address] = kept, await self._scatter(kept, address)
            handle = None if kept is None else self.kept[address][1]
            sent = await self._scatter(parcel, address)
            return await self._result_of(address, by_value_call(), sent, handle)

        return self._start(exchange())

    def call_off(self, address: str, name: str) -> None:
        self._start(self._at_once(address, call_off, name))

    def news(self, address: str, name: str) -> Future[Any]:
        return self._start(self._at_once(address, news_of, name))

    def _start(self, coroutine: Coroutine[Any, Any, Any]) -> Future[Any]:
        try:
            future = asyncio.run_coroutine_threadsafe(coroutine, self.client.loop.asyncio_loop)
        except RuntimeError:  # the client has just closed its loop, as the next `check` will say
            coroutine.close()
            (future := Future()).cancel()
        future.add_done_callback(lambda _: self.answered.set())
        return future

    async def _at_once(self, address: str, function: Callable[[str], Any], name: str) -> Any:
        """Even while all the worker's threads are busy."""
        answers = await _uncut(
            self.client.run, function, name, workers=[address], on_error="ignore"
        )
        return answers.get(address)

    async def _scatter(self, data: Any, address: str) -> Any:
        try:
            return await _uncut(
                self.client.scatter, data, workers=[address], direct=self.is_direct, hash=False
            )
        except OSError:
            self.is_direct = False  # the worker has died, or lies behind a firewall
            raise

    async def _result_of(self, address: str, function: Callable[..., Any], *arguments: Any) -> Any:
        task = self.client.submit(function, *arguments, workers=[address], pure=False, retries=0)
        try:
            return await _uncut(self.client.gather, task, direct=self.is_direct)
        finally:
            task.release()


async def _uncut(method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """A client's method runs to its end even if no one waits for it any more. Cancelled halfway, it
    would leave a worker with data that nobody owns, and asyncio with errors to log."""
    call = asyncio.ensure_future(method(*arguments, asynchronous=True, **options))
    call.add_done_callback(lambda _: call.cancelled() or call.exception())
    await asyncio.wait([call])
    return call.result()


def was_lost(future: Future[Any]) -> bool:
    """Whether its worker or the connection failed, and not the work itself."""
    from distributed import KilledWorker

    losses = CancelledError | KilledWorker | OSError | KeyError | asyncio.TimeoutError
    return future.cancelled() or isinstance(future.exception(), losses)
