"""Works through a sweep on a Dask cluster, whose workers take whole regions."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from gpu_tc._backends.dask import Order, Worker, Workers
from gpu_tc._backends.local import Hardware
from gpu_tc._backends.spread import SpreadBackend
from gpu_tc._native import Deadline
from gpu_tc._tsp.assignment import Assignment, RegionResult
from gpu_tc._tsp.group import GroupRun
from gpu_tc._tsp.machine import Machine, appetite_of, cycled
from gpu_tc._tsp.plan import region_count
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.settings import WINDOW
from gpu_tc._tsp.sweep import Appetite, Region, Sweep

_WORKERS_PER_REGION = 4  # from here on, dealing out single jobs repays sending their tours
_TICK_SECONDS = 1  # progress shows at least this often


class Cluster:
    name = "dask"
    stitching_share = 0.0005  # one coordinator must keep up with many workers

    def __init__(self, client: Any, hardware: Hardware, deadline: Deadline) -> None:
        # Each worker finds its own hardware. The plan fills a card only if cards were asked for.
        self.hardware = replace(hardware, found="gpu" if hardware.backend == "gpu" else "cpu")
        self.workers = Workers(client, self.hardware, deadline)

    def close(self) -> None:
        self.workers.close()

    def fitting_window(self, count: int) -> int:
        """Gives each worker a region, unless there are regions enough or so few that their single
        jobs are dealt out."""
        if count <= WINDOW:
            return WINDOW
        self.workers.wait_for_one(lambda: self.workers.deadline.reached)
        workers = len(self.workers.ready) // 2 * 2  # as regions come in pairs
        is_short = workers // _WORKERS_PER_REGION < region_count(count, WINDOW) < workers
        return math.ceil(count / workers) if is_short else WINDOW

    def work_through(self, search: Search, sweep: Sweep) -> None:
        self.workers.wait_for_one(lambda: search.is_stopped)
        are_few = len(sweep.waiting) <= max(1, len(self.workers.ready) // _WORKERS_PER_REGION)
        if are_few and self.hardware.backend != "reference":
            everything = Appetite(len(sweep.waiting) * 2**31, 0, 2**27)
            coordinator = Hardware("cpu", self.hardware.threads).find()
            Machine(
                coordinator, everything, lambda storage, _: SpreadBackend(storage, self.workers)
            ).work_through(search, sweep)
        else:
            self._deal_regions(search, sweep)

    def _deal_regions(self, search: Search, sweep: Sweep) -> None:
        at_work: set[Region] = set()
        tick = Deadline(_TICK_SECONDS)

        def is_stopped() -> bool:
            nonlocal tick
            if tick.reached and not search.is_stopped:
                tick = Deadline(_TICK_SECONDS)
                search.show_progress()
            return search.is_stopped

        def deal(worker: Worker) -> Order | None:
            assert worker.hardware is not None
            share = worker.hardware.width / sum(
                other.hardware.width for other in self.workers.ready if other.hardware
            )
            # Groups shrink towards the end of a sweep, so that the workers finish together.
            appetite = replace(
                appetite_of(worker.hardware), most_regions=math.ceil(share * len(sweep.waiting) / 2)
            )
            dealt = search.deal(appetite, sum(region.size for region in at_work) // 2)
            if dealt is None:
                return None
            group, seconds = dealt
            at_work.update(group)

            def receive(outcomes: list[RegionResult], took: float) -> None:
                at_work.difference_update(group)
                search.hand_in(group, outcomes, took * share, took)

            errand = _Regions(
                sweep.assignment(group), seconds / share, search.checkpoint is not None
            )
            return Order(
                errand, sum(region.size * region.settings.archive_size for region in group), receive
            )

        self.workers.work(deal, is_stopped)


@dataclass(frozen=True)
class _Regions:
    """An errand: their archives stay on the worker, unless a checkpoint needs them."""

    assignment: Assignment
    seconds: float
    keeps_archives: bool

    def run(self, hardware: Hardware, deadline: Deadline, kept: None) -> list[RegionResult]:
        share = Deadline(self.seconds)
        run = GroupRun(self.assignment, hardware.thread_count, deadline)
        return cycled(run, hardware, hardware.open, share, lambda _: False, self.keeps_archives)[0]
