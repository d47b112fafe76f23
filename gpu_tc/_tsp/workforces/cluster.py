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
_ALL_AT_ONCE = Appetite(jobs=2**62, cities=0, most_cities=2**27)  # as far as memory allows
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
        workers.close()
        if workers.was_missed and deadline.reached and not deadline.cancelled:
            loss = "lacks their latest work" if workers.has_delivered else "is only a first one"
            warnings.warn(
                f"no Dask worker answered as the time limit came, so the tour {loss}",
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
        workers, here = self.workers, Hardware("cpu", self.hardware.threads).find()
        dealer = _Dealer(coordinator, sweep, workers)
        if not workers.has_delivered:
            workers.wait_for_one(lambda: coordinator.is_stopped, dealer.show_progress)
        are_few = len(sweep.waiting) <= max(1, len(workers.ready) // _WORKERS_PER_REGION)
        if are_few and self.hardware.backend != "reference":
            spread = Machine(here, _ALL_AT_ONCE, lambda storage, _: SpreadBackend(storage, workers))
            spread.work_through(coordinator, sweep)
        else:
            workers.work(dealer.order_for, lambda: coordinator.is_stopped, dealer.show_progress)
            if workers.has_failed:
                sweep.line_up(sweep.max_batches)
                # One that made way or had its last batch looks unfinished, but has had its turn.
                sweep.waiting = deque(r for r in sweep.waiting if r not in dealer.handed_in)
                Machine(here).work_through(coordinator, sweep)
        if workers.has_failed:
            self.name = here.found


@dataclass(eq=False)
class _Stay:
    """A group's time on the workers. It has several *legs* if a checkpoint needs its archives."""

    group: list[Region]
    allowed: float  # seconds on one worker, after which it makes way
    taken: float = 0


class _Dealer:
    """Turns the groups of one sweep into orders, and brings the coordinator what comes of them."""

    def __init__(self, coordinator: Coordinator, sweep: Sweep, workers: Workers) -> None:
        self.coordinator, self.sweep, self.workers = coordinator, sweep, workers
        self.cities_at_work = 0
        self.paused: deque[_Stay] = deque()
        self.handed_in: set[Region] = set()
        self.tick = Deadline(_TICK_SECONDS)

    def show_progress(self) -> None:
        if self.tick.reached and not self.coordinator.is_stopped:
            self.tick = Deadline(_TICK_SECONDS)
            self.coordinator.show_progress()

    def order_for(self, worker: Worker) -> Order | None:
        assert worker.hardware is not None
        coordinator, share = self.coordinator, worker.hardware.width / self.workers.width
        stay = self.paused.popleft() if self.paused else self._new_stay(worker.hardware, share)
        if stay is None:
            return None
        regions = [region for region in stay.group if self.sweep.has_work(region)]

        def receive(answer: tuple[list[RegionResult], bool], seconds: float) -> None:
            outcomes, has_paused = answer
            coordinator.record(regions, outcomes, seconds)
            stay.taken += seconds
            if has_paused and any(map(self.sweep.has_work, regions)):
                self.paused.append(stay)
            else:
                self.cities_at_work -= sum(region.size for region in stay.group)
                self.handed_in.update(stay.group)
                coordinator.hand_in(stay.group, stay.taken * share)

        def hear(standing: tuple[int, float]) -> None:
            coordinator.note_standing(*standing)

        checkpoint = coordinator.checkpoint
        leg = _Leg(
            self.sweep.assignment(regions),
            stay.allowed - stay.taken,
            None if checkpoint is None else checkpoint.every,
        )
        effort = sum(region.size * region.settings.archive_size for region in regions)
        return Order(leg, effort, receive, hear=hear if coordinator.rules.callback else None)

    def _new_stay(self, hardware: Hardware, share: float) -> _Stay | None:
        # Groups shrink towards the end of a sweep, so that the workers finish together.
        most = math.ceil(share * len(self.sweep.waiting) / 2)
        appetite = replace(appetite_of(hardware), most_regions=most)
        # On average, half the work on those cities is done.
        dealt = self.coordinator.deal(appetite, self.cities_at_work // 2, share)
        if dealt is None:
            return None
        group, seconds = dealt
        self.cities_at_work += sum(region.size for region in group)
        return _Stay(group, seconds)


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
        allowed, every = Deadline(self.seconds), self.checkpoint_every
        run = GroupRun(self.assignment, hardware.thread_count, deadline)
        pause = Deadline(math.inf if every is None else max(every, _LEAST_LEG * allowed.elapsed))
        has_paused = False

        def pauses(run: GroupRun) -> bool:
            nonlocal has_paused
            has_cycled, self.news = self.news is not None, run.standing
            has_paused = (
                has_cycled and pause.reached and not allowed.reached and not deadline.reached
            )
            return has_paused

        outcomes, _ = cycled(run, hardware, hardware.open, allowed, pauses, every is not None)
        return outcomes, has_paused
