"""Deals errands to the workers of a dask.distributed cluster as they become free.

An errand gives the same result anywhere, so one whose worker dies, fails or is overdue simply goes
to another.
"""

from __future__ import annotations

import math
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any

from gpu_tc._backends.dask.errands import Errand, Parcel
from gpu_tc._backends.dask.link import Link, was_lost
from gpu_tc._backends.local import Hardware
from gpu_tc._base.errors import BackendError
from gpu_tc._base.version import __version__
from gpu_tc._native import Deadline

_POLL_SECONDS = 0.2  # for a signal
_NEWS_SECONDS = 1
_GREETING_SECONDS = 0.5  # the wait for workers that joined together, and for those yet to come
_ROSTER_SECONDS = 2  # between looks at who has joined and left, while some work
_RETURN_SECONDS = 0.1  # before the time limit, for what the workers have found to come back
_SIGNAL_SECONDS = 2  # the same, after any other stop
_WORKER_WAIT_SECONDS = 600  # also for a silent scheduler
_RECONNECT_SECONDS = 3  # Dask itself tries a dead scheduler for 30
_FIRST_PATIENCE = 5.0  # seconds for an errand, until one like it has been timed
_ATTEMPTS = 5


@dataclass(eq=False)
class Worker:
    address: str
    greeting: Future[Any]
    hardware: Hardware | None = None  # once it has answered
    fault: BackendError | None = None
    trip: Trip | None = None
    has_left_card: bool = False


@dataclass(eq=False)
class Order:
    """An errand, and what to do with its result and the seconds that it took."""

    errand: Errand
    effort: float  # in any unit that the orders of one call to `work` share
    receive: Callable[[Any, float], None]
    kept: Any = None  # what it needs besides, which is sent to each worker once
    hear: Callable[[Any], None] | None = None  # gets its news while it runs
    trips: list[Trip] = field(default_factory=list)
    losses: int = 0


@dataclass(eq=False)
class Trip:
    order: Order
    worker: Worker
    name: str
    future: Future[Any]
    seconds: float  # that it may take
    began: float = field(default_factory=time.monotonic)
    news: Future[Any] | None = None  # once asked for


class Workers:
    def __init__(self, client: Any, hardware: Hardware, deadline: Deadline) -> None:
        self.link, self.hardware, self.deadline = Link(client), hardware, deadline
        self.known: dict[str, Worker] = {}
        self.greeted = 0.0  # when the latest worker joined
        self.heard = time.monotonic()  # when the latest roster was seen
        self.listened = 0.0  # when news was last asked for
        self.pace = 0.0  # the most seconds for a unit of effort, in this call to `work`
        self.has_delivered = False
        self.was_missed = False  # whether a wait for any worker's answer ended without one
        self.has_failed = False  # in mid-run, so that the caller must do the rest
        self._ask_for_roster()

    @property
    def ready(self) -> list[Worker]:
        return [worker for worker in self.known.values() if worker.hardware and not worker.fault]

    @property
    def width(self) -> int:
        """The jobs in a batch that keep all of them busy."""
        return sum(worker.hardware.width for worker in self.ready if worker.hardware)

    def wait_for_one(
        self, is_stopped: Callable[[], bool], on_waking: Callable[[], None] = lambda: None
    ) -> None:
        """A cluster's queue may start them late."""
        patience = Deadline(_WORKER_WAIT_SECONDS)
        while self._refresh() or not self.ready:
            if is_stopped():
                self.was_missed = not self.ready
                return
            if patience.reached:
                raise BackendError(f"the Dask cluster had no worker for {_WORKER_WAIT_SECONDS} s")
            self._sleep()
            on_waking()

    def work(
        self,
        deal: Callable[[Worker], Order | None],
        is_stopped: Callable[[], bool],
        on_waking: Callable[[], None] = lambda: None,
    ) -> None:
        """Until all orders are done, the cluster `has_failed`, or soon after a stop."""
        orders: deque[Order] = deque()
        self.pace = 0.0
        try:
            while not self.has_failed and not is_stopped():
                self._refresh()
                if not self.ready:
                    self.wait_for_one(is_stopped, on_waking)
                self._collect(orders)
                self._listen(orders)
                if self._send_out(orders, deal, is_stopped) and not orders:
                    return
                self._sleep()
                on_waking()
            self._wind_down(orders)
        except BackendError as error:
            if not self._can_go_on_here:
                raise
            self._collect(orders, _has_succeeded)
            self.has_failed = True
            warnings.warn(f"carrying on without the cluster: {error}", RuntimeWarning, stacklevel=2)
        finally:
            for order in orders:
                self._abandon(order)

    def close(self) -> None:
        self.roster.cancel()
        for worker in self.known.values():
            worker.greeting.cancel()
        self.known.clear()
        self.link.kept.clear()

    @property
    def _can_go_on_here(self) -> bool:
        """As with a failed card, a run that need not have one keeps what it has gained."""
        return self.has_delivered and self.hardware.backend in ("auto", "cpu")

    @property
    def _seconds_left(self) -> float:
        return self.deadline.limit - self.deadline.elapsed

    def _sleep(self) -> None:
        self.link.wait(min(_POLL_SECONDS, max(self._seconds_left, _RETURN_SECONDS / 10)))

    def _ask_for_roster(self) -> None:
        self.roster, self.asked = self.link.roster(), time.monotonic()

    def _refresh(self) -> bool:
        """Notes who has joined and left. Returns whether some are about to answer."""
        self.link.check(_RECONNECT_SECONDS if self._can_go_on_here else math.inf)
        if _has_succeeded(self.roster):
            addresses, self.heard = self.roster.result(), time.monotonic()
            for address in self.known.keys() - addresses.keys():
                worker = self.known.pop(address)
                worker.greeting.cancel()
                if worker.trip:
                    worker.trip.future.cancel()
            for address in addresses.keys() - self.known.keys():
                self.known[address] = Worker(address, self.link.greet(address, self.hardware))
                self.greeted = time.monotonic()
        elif time.monotonic() > self.heard + _WORKER_WAIT_SECONDS:
            raise BackendError(f"the Dask scheduler gave no answer for {_WORKER_WAIT_SECONDS} s")
        pause = _ROSTER_SECONDS if self.ready else _GREETING_SECONDS
        if self.roster.done() and time.monotonic() > self.asked + pause:
            self._ask_for_roster()
        for worker in self.known.values():
            if worker.greeting.done() and not (worker.hardware or worker.fault):
                self._admit(worker)
        if self.known and all(worker.fault for worker in self.known.values()):
            fault = next(worker.fault for worker in self.known.values())
            raise BackendError(f"no Dask worker can take the work; {fault}")
        is_silent = any(not worker.greeting.done() for worker in self.known.values())
        return is_silent and time.monotonic() < self.greeted + _GREETING_SECONDS

    def _admit(self, worker: Worker) -> None:
        if was_lost(worker.greeting):
            worker.greeting = self.link.greet(worker.address, self.hardware, _GREETING_SECONDS)
            return
        version, answer = worker.greeting.result()
        if version != __version__:
            has = f"gpu-tc {version}" if version else f"no gpu-tc ({answer})"
            answer = BackendError(
                f"the Dask worker {worker.address} has {has}; it needs gpu-tc {__version__}"
            )
            if not self.has_delivered:  # one that joins late must not end a sound run
                raise answer
        if isinstance(answer, BackendError):
            self._dismiss(worker, answer)
        else:
            worker.hardware = replace(answer, found="cpu") if worker.has_left_card else answer

    def _note_hardware(self, worker: Worker, hardware: Hardware) -> None:
        if worker.hardware and worker.hardware.has_card and not hardware.has_card:
            worker.has_left_card = True
            message = (
                f"the card of the Dask worker {worker.address} failed; it goes on with its CPU"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        worker.hardware = hardware

    def _dismiss(self, worker: Worker, error: BackendError) -> None:
        worker.fault = BackendError(f"on {worker.address}, {error}")
        if not all(other.fault for other in self.known.values()):
            warnings.warn(
                f"carrying on without a worker: {worker.fault}", RuntimeWarning, stacklevel=2
            )

    def _collect(
        self, orders: deque[Order], has_ended: Callable[[Future[Any]], bool] = Future.done
    ) -> None:
        """Takes in the trips that have ended."""
        for trip in [trip for order in orders for trip in order.trips if has_ended(trip.future)]:
            order, worker = trip.order, trip.worker
            if trip not in order.trips:
                continue  # its twin has just succeeded
            order.trips.remove(trip)
            worker.trip = None
            if was_lost(trip.future) or (trip.future.exception() and not self.link.is_open):
                self.link.kept.pop(worker.address, None)
                self._doubt(worker)
                order.losses += 1
                if order.losses >= _ATTEMPTS:
                    raise BackendError(
                        f"Dask lost a task {_ATTEMPTS} times; do its workers lack memory?"
                    )
            elif isinstance(answer := trip.future.result(), BackendError):
                self._dismiss(worker, answer)
            else:
                result, hardware = answer
                self._note_hardware(worker, hardware)
                self.has_delivered = True
                seconds = time.monotonic() - trip.began
                orders.remove(order)
                self._abandon(order)
                order.receive(result, seconds)
                self.pace = max(self.pace, seconds / order.effort)

    def _listen(self, orders: deque[Order]) -> None:
        """Asks only the oldest trip that owes no answer, however many workers there are."""
        for trip in (trip for order in orders for trip in order.trips):
            if trip.order.hear is None:
                continue
            if trip.news is not None and trip.news.done():
                answer, trip.news = trip.news, None
                if not was_lost(answer) and answer.result() is not None:
                    trip.order.hear(answer.result())
            if trip.news is None and time.monotonic() > self.listened + _NEWS_SECONDS:
                trip.news = self.link.news(trip.worker.address, trip.name)
                self.listened = time.monotonic()

    def _send_out(
        self,
        orders: deque[Order],
        deal: Callable[[Worker], Order | None],
        is_stopped: Callable[[], bool],
    ) -> bool:
        """Each free worker gets a lost order, a new one or an overdue one. Returns whether there
        are no new ones left."""
        is_exhausted = False
        for worker in self.ready:
            if worker.trip is None and not is_stopped():
                order = next((order for order in orders if not order.trips), None)
                if order is None and (order := deal(worker)) is not None:
                    orders.append(order)
                is_exhausted |= order is None
                if order := order or _overdue(orders, self.pace):
                    self._send(order, worker)
        return is_exhausted

    def _send(self, order: Order, worker: Worker) -> None:
        assert worker.hardware is not None
        seconds = max(0.0, self._seconds_left - _RETURN_SECONDS)
        parcel = Parcel(order.errand, uuid.uuid4().hex, worker.hardware, seconds)
        future = self.link.send(worker.address, parcel, order.kept)
        worker.trip = Trip(order, worker, parcel.name, future, seconds)
        order.trips.append(worker.trip)

    def _abandon(self, order: Order) -> None:
        for trip in order.trips:
            trip.future.cancel()
            self.link.call_off(trip.worker.address, trip.name)
            self._doubt(trip.worker)
        order.trips.clear()

    def _doubt(self, worker: Worker) -> None:
        """It may be dead or frozen, so it must answer again before it gets more."""
        worker.trip = worker.hardware = None
        if self.known.get(worker.address) is worker:
            worker.greeting = self.link.greet(worker.address, self.hardware)

    def _wind_down(self, orders: deque[Order]) -> None:
        patience = Deadline(min(_SIGNAL_SECONDS, self._seconds_left + _RETURN_SECONDS))
        awaited = [order for order in orders if order.trips]
        # A trip that left with no time to take may be late on a sound worker.
        is_owed = any(trip.seconds for order in awaited for trip in order.trips)
        for trip in (trip for order in awaited for trip in order.trips):
            self.link.call_off(trip.worker.address, trip.name)
        self._collect(orders)
        while any(order.trips for order in orders) and not patience.reached:
            self._sleep()
            self._collect(orders)
        self.was_missed |= is_owed and all(order in orders for order in awaited)


def _has_succeeded(future: Future[Any]) -> bool:
    has_result = future.done() and not future.cancelled() and not future.exception()
    return has_result and not isinstance(future.result(), BackendError)


def _overdue(orders: deque[Order], pace: float) -> Order | None:
    """The order whose latest trip is longest overdue. Each further trip gets twice the time."""

    def lateness(order: Order) -> float:
        expected = max(1.0, 2 * pace * order.effort) if pace else _FIRST_PATIENCE
        return float(
            time.monotonic() - order.trips[-1].began - expected * 2 ** (len(order.trips) - 1)
        )

    latest = max((order for order in orders if order.trips), key=lateness, default=None)
    return latest if latest is not None and lateness(latest) > 0 else None
