"""Works through a sweep on a Dask cluster, whose workers take whole regions."""

from __future__ import annotations

import math
import warnings
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

from gpu_tc._backends.dask.spread import SpreadBackend
from gpu_tc._backends.dask.workers import Order, Worker, Workers
from gpu_tc._backends.local import Hardware
from gpu_tc._native import Deadline
from gpu_tc._tsp.assignment import Assignment, RegionResult
from gpu_tc._tsp.coordinator import Coordinator
from gpu_tc._tsp.group import GroupRun
from gpu_tc._tsp.plan import region_count
from gpu_tc._tsp.settings import WINDOW
from gpu_tc._tsp.sweep import Appetite, Region, Sweep
from gpu_tc._tsp.workforces.machine import Machine, appetite_of, cycled

_WORKERS_PER_REGION = 4  # from here on, dealing out single jobs repays sending their tours
_TICK_SECONDS = 1  # progress shows at least this often
_LEAST_LEG = 10  # times what it takes to prepare a group, which each leg does anew


class Cluster:
    name = "dask"
    stitching_share = 0.0005  # one coordinator must keep up with many workers

    def __init__(self, client: Any, hardware: Hardware, deadline: Deadline) -> None:
        # Each worker finds its own hardware. The plan fills a card only if cards were asked for.
        self.hardware = replace(hardware, found="gpu" if hardware.backend == "gpu" else "cpu")
        self.workers = Workers(client, self.hardware, deadline)

    def close(self) -> None:
        workers, deadline = self.workers, self.workers.deadline
        is_deserted = not workers.has_delivered and not workers.ready
        workers.close()
        if is_deserted and deadline.reached and not deadline.cancelled:
            warnings.warn(
                "no Dask worker answered within the time limit, so the tour is only a first one",
                RuntimeWarning,
                stacklevel=5,
            )

    def fitting_window(self, count: int) -> int:
        """Gives each worker a region, unless there are regions enough or so few that their single
        jobs are dealt out."""
        if count <= WINDOW:
            return WINDOW
        self.workers.wait_for_one(lambda: self.workers.deadline.reached)
        workers = len(self.workers.ready) // 2 * 2  # as regions come in pairs
        is_short = workers // _WORKERS_PER_REGION < region_count(count, WINDOW) < workers
        return math.ceil(count / workers) if is_short else WINDOW

    def work_through(self, coordinator: Coordinator, sweep: Sweep) -> None:
        self.workers.wait_for_one(lambda: coordinator.is_stopped)
        are_few = len(sweep.waiting) <= max(1, len(self.workers.ready) // _WORKERS_PER_REGION)
        if are_few and self.hardware.backend != "reference":
            everything = Appetite(len(sweep.waiting) * 2**31, 0, 2**27)
            here = Hardware("cpu", self.hardware.threads).find()
            Machine(
                here, everything, lambda storage, _: SpreadBackend(storage, self.workers)
            ).work_through(coordinator, sweep)
        else:
            dealer = _Dealer(coordinator, sweep, self.workers)
            self.workers.work(dealer.order_for, dealer.is_stopped)


@dataclass(eq=False)
class _Turn:
    """A group's time on the workers. It has several *legs* if a checkpoint needs its archives."""

    group: list[Region]
    allowed: float  # seconds on one worker, after which it makes way
    taken: float = 0


class _Dealer:
    """Turns the groups of one sweep into orders, and brings the coordinator what comes of them."""

    def __init__(self, coordinator: Coordinator, sweep: Sweep, workers: Workers) -> None:
        self.coordinator, self.sweep, self.workers = coordinator, sweep, workers
        self.cities_at_work = 0
        self.paused: deque[_Turn] = deque()
        self.tick = Deadline(_TICK_SECONDS)

    def is_stopped(self) -> bool:
        if self.tick.reached and not self.coordinator.is_stopped:
            self.tick = Deadline(_TICK_SECONDS)
            self.coordinator.show_progress()
        return self.coordinator.is_stopped

    def order_for(self, worker: Worker) -> Order | None:
        assert worker.hardware is not None
        coordinator, share = self.coordinator, worker.hardware.width / self.workers.width
        turn = self.paused.popleft() if self.paused else self._new_turn(worker.hardware, share)
        if turn is None:
            return None
        regions = [region for region in turn.group if self.sweep.has_work(region)]

        def receive(answer: tuple[list[RegionResult], bool], seconds: float) -> None:
            outcomes, has_paused = answer
            coordinator.record(regions, outcomes, seconds)
            turn.taken += seconds
            if has_paused and any(map(self.sweep.has_work, regions)):
                self.paused.append(turn)
            else:
                self.cities_at_work -= sum(region.size for region in turn.group)
                coordinator.hand_in(turn.group, turn.taken * share)

        def hear(standing: tuple[int, float]) -> None:
            coordinator.note_standing(*standing)

        checkpoint = coordinator.checkpoint
        leg = _Leg(
            self.sweep.assignment(regions),
            turn.allowed - turn.taken,
            None if checkpoint is None else checkpoint.every,
        )
        effort = sum(region.size * region.settings.archive_size for region in regions)
        return Order(leg, effort, receive, hear=hear if coordinator.rules.callback else None)

    def _new_turn(self, hardware: Hardware, share: float) -> _Turn | None:
        # Groups shrink towards the end of a sweep, so that the workers finish together.
        most = math.ceil(share * len(self.sweep.waiting) / 2)
        appetite = replace(appetite_of(hardware), most_regions=most)
        dealt = self.coordinator.deal(appetite, self.cities_at_work // 2)
        if dealt is None:
            return None
        group, seconds = dealt
        self.cities_at_work += sum(region.size for region in group)
        return _Turn(group, seconds / share)


@dataclass
class _Leg:
    """An errand. The archives stay on the worker, unless there is a checkpoint to save them in."""

    assignment: Assignment
    seconds: float
    checkpoint_every: float | None
    news: tuple[int, float] | None = None

    def run(
        self, hardware: Hardware, deadline: Deadline, kept: None
    ) -> tuple[list[RegionResult], bool]:
        """Also says whether it has only paused, to bring the archives home."""
        share, every = Deadline(self.seconds), self.checkpoint_every
        run = GroupRun(self.assignment, hardware.thread_count, deadline)
        pause = Deadline(math.inf if every is None else max(every, _LEAST_LEG * share.elapsed))
        has_paused = False

        def pauses(run: GroupRun) -> bool:
            nonlocal has_paused
            has_cycled, self.news = self.news is not None, run.standing
            has_paused = has_cycled and pause.reached and not share.reached and not deadline.reached
            return has_paused

        outcomes, _ = cycled(run, hardware, hardware.open, share, pauses, every is not None)
        return outcomes, has_paused
