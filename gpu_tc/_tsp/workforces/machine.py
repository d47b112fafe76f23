"""Works through a sweep on this machine, one group of regions after another."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from gpu_tc._backends.local import Hardware
from gpu_tc._base.errors import BackendError
from gpu_tc._native import Deadline
from gpu_tc._tsp.assignment import RegionResult
from gpu_tc._tsp.coordinator import Coordinator
from gpu_tc._tsp.group import GroupRun
from gpu_tc._tsp.presets.resident import Opener
from gpu_tc._tsp.settings import WINDOW
from gpu_tc._tsp.sweep import Appetite, Region, Sweep


def appetite_of(hardware: Hardware) -> Appetite:
    """Small groups improve the tour steadily, and wide ones keep the hardware busy."""
    if hardware.has_card:
        return Appetite(hardware.width, 2**21, 2**26)
    threads = hardware.thread_count
    return Appetite(hardware.width if threads > 1 else 1, 50_000 * threads, 2**22 * threads)


class Machine:
    stitching_share = 0.005

    def __init__(
        self, hardware: Hardware, appetite: Appetite | None = None, opener: Opener | None = None
    ) -> None:
        self.hardware, self.name = hardware, hardware.found
        self.appetite, self.opener = appetite, opener or hardware.open

    def close(self) -> None:
        """It holds nothing between sweeps."""

    def fitting_window(self, count: int) -> int:
        """Its threads share the jobs of any region."""
        return WINDOW

    def work_through(self, coordinator: Coordinator, sweep: Sweep) -> None:
        def deal(cities_at_work: int = 0) -> tuple[list[Region], float] | None:
            return coordinator.deal(self.appetite or appetite_of(self.hardware), cities_at_work)

        def prepare(group: list[Region]) -> GroupRun:
            return GroupRun(
                sweep.assignment(group), self.hardware.thread_count, coordinator.deadline
            )

        def stops(group: list[Region], run: GroupRun) -> bool:
            coordinator.note_batch(group, run)
            return coordinator.is_stopped

        dealt = deal()
        ahead: Future[GroupRun] | None = None
        with ThreadPoolExecutor(1) as host:
            while dealt is not None and not coordinator.is_stopped:
                group, seconds = dealt
                # A group that was dealt ahead may find less time left than was thought.
                share = Deadline(min(seconds, coordinator.plan.most_seconds_for(sweep.step.kind)))
                run = ahead.result() if ahead else prepare(group)
                # The host's threads would idle while a card works, so they prepare the next group.
                dealt = (
                    deal(sum(region.size for region in group)) if self.hardware.has_card else None
                )
                ahead = host.submit(prepare, dealt[0]) if dealt else None
                outcomes, self.name = cycled(
                    run, self.hardware, self.opener, share, functools.partial(stops, group),
                    coordinator.checkpoint is not None,
                )  # fmt: skip
                coordinator.record(group, outcomes, share.elapsed)
                coordinator.hand_in(group, share.elapsed)
                dealt = dealt or deal()


def cycled(
    run: GroupRun,
    hardware: Hardware,
    opener: Opener,
    share: Deadline,
    stops: Callable[[GroupRun], bool],
    keeps_archives: bool,
) -> tuple[list[RegionResult], str]:
    """Asks `stops` after the first archives and after each batch. Also names the back end."""
    try:
        run.start(opener, share)
        before = share.elapsed
        for _ in itertools.chain([None], run.batches()):
            # The share cannot cut a batch short, so it needs room for one as long as the last.
            last_batch, before = share.elapsed - before, share.elapsed
            if stops(run) or share.elapsed + last_batch >= share.limit:
                break
        return run.outcomes(keeps_archives=keeps_archives), run.system.backend.name
    except BackendError as error:
        hardware.leave_card(error)
    # The CPU goes on from the archives if the card still gives them up, or else begins anew.
    assignment = run.assignment
    with suppress(BackendError):
        assignment = dataclasses.replace(assignment, saved=run.saved_archives() or assignment.saved)
    again = GroupRun(assignment, hardware.thread_count, run.deadline)
    return cycled(again, hardware, opener, share, stops, keeps_archives)
