"""Begins the sweeps that the budget plans, each for the problems that it applies to."""

from __future__ import annotations

from dataclasses import replace

from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._devices.device import Device, Speed
from gpu_tc._scheduler.budget import Budget
from gpu_tc._scheduler.observer import Observer
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.steps import FIRST_CYCLES, Kind, Step
from gpu_tc._tsp.sweep import Sweep

# The steps of the GPUs are numbered from a multiple of this, apart from the main steps.
_GPU_NUMBERS = 2**20


class Series:
    """Begins the sweeps of a run, of which there are up to two series.

    The *main* sweeps follow one another. They follow the same rules with and without GPUs, and
    never wait for one. Under a time limit, the GPUs make further sweeps beside them. Those overlap,
    so that the GPUs stay full while the last regions of a sweep converge. Under the `gpu` back end
    they take the place of the main sweeps once the first tour has been made.
    """

    def __init__(
        self,
        searches: list[Search],
        budget: Budget,
        observer: Observer,
        seed: int,
        step: Step | None,
        *,
        uses_only_gpus: bool,
    ) -> None:
        """`step` is the last main step that an earlier call began."""
        self._searches, self._budget, self._observer = searches, budget, observer
        self._random, self.step = RandomStreams.seeded(seed), step
        self._gpus_take_over = uses_only_gpus and budget.uses_all_time
        self._gpu_step: Step | None = None
        if step is None or budget.uses_all_time:
            for search in self._open_searches():
                search.begin_sweep()  # The run may stop before it gets to the sweep.

    @property
    def is_past_first_quench(self) -> bool:
        return self.step is not None and self.step.number > 0

    @property
    def is_past_opening(self) -> bool:
        return self.step is not None and self.step.number >= FIRST_CYCLES - 1

    @property
    def is_led_by_gpus(self) -> bool:
        return self._gpus_take_over and self.is_past_opening

    @property
    def has_gpu_sweeps(self) -> bool:
        return self._gpu_step is not None

    def next_main_sweep(self, cores: float) -> Sweep | None:
        """Begins the next main sweep and returns it, or None if there is no further one."""
        budget, searches = self._budget, self._open_searches()
        while searches and not self.is_led_by_gpus:
            if self.step is not None and self.step.number == FIRST_CYCLES - 1:
                self._examine_first_tour()
            if (step := budget.next_step(self.step, cores)) is None:
                break
            if taking_part := [search for search in searches if self._applies(step, search)]:
                return self._begin_main(step, taking_part)
            self.step = step
        return None

    def next_gpu_sweep(self, gpus: list[Device], gpu_count: int, cores: float) -> Sweep | None:
        """Begins a sweep for the GPUs and returns it, or None if none is worth making now.

        `cores` is the speed of the CPUs.
        """
        last, is_main = self._gpu_step, self.is_led_by_gpus
        if last is not None:
            number = last.number + 2
        else:
            # A call that resumes a checkpoint must not repeat the random numbers of the last call.
            batches = max(search.batches for search in self._searches)
            number = (self.step.number if self.step else 0) + _GPU_NUMBERS * (1 + batches)
        before, cores = last.archive_size if last else None, 0 if is_main else cores
        step = self._budget.next_gpu_step(number, before, _together(gpus), cores, gpu_count)
        if step is None or not (searches := self._open_searches()):
            return None
        given = self._budget.workload.choices.archive_size
        if is_main and given and self._is_first_cycling():
            step = replace(step, archive_size=given)
        sweep = self._begin_main(step, searches) if is_main else self._begin(step, searches, False)
        self._gpu_step = step
        return sweep

    def seams_after(self, sweep: Sweep, gpus: list[Device]) -> Sweep | None:
        """Returns a sweep over the seams of one that GPUs have just ended, if one is due."""
        step = self._budget.gpu_seams_after(sweep.step, _together(gpus)) if gpus else None
        if step is None or step.gpu_region_size is None:
            return None
        cut = [search for search in sweep.regions if search.regions_of(step.gpu_region_size) > 1]
        return self._begin(step, self._with_batches_left(cut), sweep.is_main)

    def _begin_main(self, step: Step, searches: list[Search]) -> Sweep | None:
        for search in searches:
            search.begin_sweep()
        if step.counts_batches and self.step is not None:
            self._observer.cycling_began()
            searches = self._with_batches_left(searches)
        if self._observer.is_stopped or not searches:
            return None
        if step.counts_batches and step.archive_size and self._is_first_cycling():
            for search in searches:
                search.resize_archive(step.archive_size, self._budget.workload.choices.batch_size)
        self.step = step
        return self._begin(step, searches, True)

    def _begin(self, step: Step, searches: list[Search], is_main: bool) -> Sweep:
        sweep = Sweep(step, searches, self._random, is_main=is_main)
        sweep.begin(self._observer.rules.batches_after(0))
        return sweep

    def _is_first_cycling(self) -> bool:
        return self.step is not None and self.step.number < FIRST_CYCLES

    def _open_searches(self) -> list[Search]:
        """Returns the searches that a sweep could improve. Three cities have only one tour."""
        return [
            search
            for search in self._searches
            if search.problem.count > 3
            and not (search.is_settled or self._observer.is_optimal(search))
        ]

    def _with_batches_left(self, searches: list[Search]) -> list[Search]:
        rules = self._observer.rules
        return [search for search in searches if rules.batches_after(search.batches) > 0]

    def _applies(self, step: Step, search: Search) -> bool:
        if step.kind == Kind.QUENCH:
            return not search.is_quenched
        if step.kind == Kind.BRIDGES:
            return search.bridges() > 0
        if self._budget.is_for_uncut_problems(step):
            return True
        return self._budget.has_seams and search.regions() > 1

    def _examine_first_tour(self) -> None:
        if self._budget.uses_all_time and self._budget.has_seams:
            largest = max(self._searches, key=lambda search: search.problem.count)
            self._budget.record_edge_excess(largest.start.edge_excess())


def _together(devices: list[Device]) -> Speed:
    return Speed.together([device.speed for device in devices])
