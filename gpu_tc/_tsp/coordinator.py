"""Leads one call from sweep to sweep: deals out regions, takes in their tours, and keeps progress
and the checkpoint up to date."""

from __future__ import annotations

import functools
import math
import time
from typing import Protocol

from gpu_tc._backends.local import Hardware
from gpu_tc._cycling.draws import Draws
from gpu_tc._cycling.monitor import Monitor, StopRules
from gpu_tc._native import Deadline, greedy_starts
from gpu_tc._tsp.assignment import RegionResult
from gpu_tc._tsp.checkpoints.contents import Position
from gpu_tc._tsp.checkpoints.file import Checkpoint
from gpu_tc._tsp.group import GroupRun, quenched
from gpu_tc._tsp.plan import FIRST_CYCLES, OPENING, Kind, Plan, Step, complete
from gpu_tc._tsp.problem import TourProblem
from gpu_tc._tsp.settings import WINDOW, Choices, Settings
from gpu_tc._tsp.sweep import Appetite, Region, Sweep

_SLACK = 1.4  # times its share of the time left, after which a group makes way
_TINY = 30  # cities, whose quench takes less time than their preparation
_TINY_GROUP = 1000  # problems, between which Ctrl-C is noticed


class Workforce(Protocol):
    """This machine, or a cluster."""

    hardware: Hardware
    name: str  # of what ran the last batch
    stitching_share: float  # of the work done, that stitching may take for progress alone

    def fitting_window(self, count: int) -> int:
        """The size of the regions with which this many cities keep it busy."""

    def work_through(self, coordinator: Coordinator, sweep: Sweep) -> None:
        """Runs the groups that the coordinator deals, records their outcomes and hands them in."""

    def close(self) -> None: ...


class Coordinator:
    def __init__(
        self,
        problems: list[TourProblem],
        choices: Choices,
        seed: int,
        rules: StopRules,
        workforce: Workforce,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.problems, self.choices, self.seed, self.rules = problems, choices, seed, rules
        self.workforce, self.checkpoint, self.deadline = workforce, checkpoint, rules.deadline
        self.threads = workforce.hardware.thread_count
        # Only a lone problem is watched from batch to batch.
        self.watched = problems[0] if len(problems) == 1 else None
        self.step: Step | None = None  # the latest
        self.sweep: Sweep | None = None  # while it is under way
        self.told_batches = -1
        self.unstitched_seconds = self.stitching_seconds = 0.0
        self._begin()
        if rules.has_time_limit and not self.watched and choices.preset != "paper":
            self._quench_tiny_problems()

    def run(self) -> None:
        try:
            for problem in self.problems:
                if problem.came_quenched:
                    problem.note(tells=False)  # only now, since a bound may have come
            while sweep := self.sweep or self._next_sweep():
                self.sweep = sweep
                sweep.line_up(self.rules.batches_after(0))
                self.workforce.work_through(self, sweep)
                self._end_sweep(sweep)
                if self.sweep is not None:
                    break
            for problem in self.problems:
                if not problem.monitor.history or (
                    problem is self.watched and self.told_batches < 0
                ):
                    problem.note()
        finally:
            self._save()

    @property
    def is_stopped(self) -> bool:
        return self.deadline.reached or (
            self.watched is not None and self.watched.monitor.is_stopped
        )

    def deal(
        self, appetite: Appetite, cities_at_work: int = 0, workforce_share: float = 1
    ) -> tuple[list[Region], float] | None:
        """The next group, and the seconds after which it should make way; None if there is none."""
        sweep = self.sweep
        assert sweep is not None
        if self.is_stopped or not sweep.waiting:
            return None
        if not (self.rules.has_time_limit and sweep.step.counts_batches):
            return sweep.deal(appetite), math.inf
        cities = sweep.cities_waiting + cities_at_work
        size = self.plan.affordable(sweep.step, cities) if sweep.step.is_fitted else None
        group = sweep.deal(appetite, size)
        share = sum(region.size for region in group) / cities
        slack = _SLACK if size != 1 else 1  # one state alone takes all the time that it gets
        seconds = slack * share / workforce_share * self.plan.seconds_for(sweep.step.kind)
        return group, min(seconds, self.plan.most_seconds_for(sweep.step.kind))

    def note_batch(self, group: list[Region], run: GroupRun) -> None:
        """After the first archives of a group that runs here, and after each of its batches."""
        problem = self.watched
        if (
            problem is None
            or self.step is None
            or not self.step.counts_batches
            or not run.is_unbroken
        ):
            return
        self.note_standing(*run.standing)
        must_save = True  # if the callback raises, which must not cost the archives
        try:
            if problem.most_batches > self.told_batches or run.standing[0] > 0:
                if group[0].size == problem.count:
                    self.told_batches = problem.most_batches
                    problem.note_state(int(run.run.energies.min()), run.shortest_tour)
                    run.ends_as_shown = problem.monitor.is_called_off
                else:
                    self._tell_in_mid_sweep(problem)
            must_save = self.checkpoint is not None and self.checkpoint.is_due
        finally:
            if must_save and self.checkpoint is not None:
                self.record(group, run.outcomes(keeps_archives=True))
                self._save()

    def note_standing(self, batches: int, temperature: float) -> None:
        """Of a group that is at work."""
        if (problem := self.watched) and self.step is not None and self.step.counts_batches:
            problem.most_batches = max(problem.most_batches, problem.batches + batches)
            problem.temperature = temperature

    def show_progress(self) -> None:
        """Within a sweep of several regions."""
        problem = self.watched
        if problem is None or self.sweep is None or not self.sweep.step.counts_batches:
            return
        if self.stitching_seconds < self.workforce.stitching_share * self.unstitched_seconds:
            self._stitch(self.sweep, problem)
        self._tell_in_mid_sweep(problem)
        if self.checkpoint is not None and self.checkpoint.is_due:
            self._save()

    def record(self, group: list[Region], outcomes: list[RegionResult], work: float = 0) -> None:
        """How far these regions have come, in `work` seconds more."""
        self.unstitched_seconds += work
        counts = self.step is not None and self.step.counts_batches
        for region, outcome in zip(group, outcomes, strict=True):
            region.outcome, problem = outcome, region.problem
            problem.most_batches = max(
                problem.most_batches, problem.batches + counts * outcome.batches
            )
            if counts or not problem.temperature:
                problem.temperature = outcome.temperature

    def hand_in(self, group: list[Region], seconds: float) -> None:
        """A recorded group has ended or made way, after this share of the wall time."""
        assert self.sweep is not None and self.step is not None
        done = sum(region.is_done for region in group) / len(group)
        cities = sum(region.size for region in group)
        self.plan.measure(self.step, group[0].settings.archive_size, cities, seconds, done)
        if self.sweep.waiting and not self.is_stopped:
            self.show_progress()

    def _begin(self) -> None:
        """Gives each problem its settings and a first tour, or those of the checkpoint."""
        hardware, cities = self.workforce.hardware, sum(problem.count for problem in self.problems)
        spaces = [problem.form.space for problem in self.problems]
        # A saved sweep was cut with the whole of what `greedy_starts` finds.
        resumes = self.checkpoint is not None and self.checkpoint.path.exists()
        begun = greedy_starts(
            spaces, self.threads, Deadline(math.inf) if resumes else self.deadline
        )
        # Only under a time limit may the workers have a say in the tour.
        may_fit = self.rules.has_time_limit and self.watched and not self.choices.window_size
        window = self.workforce.fitting_window(cities) if may_fit else WINDOW

        @functools.cache
        def settings_for(count: int, is_cut: bool) -> Settings:
            return complete(self.choices, count, hardware.has_card * count / cities, window, is_cut)

        for problem, tsp in zip(self.problems, begun, strict=True):
            problem.settings = settings_for(problem.count, not problem.form.is_directed)
            problem.monitor = Monitor(self.rules)
            problem.begin_with(tsp, self.deadline)
        if self.checkpoint is not None:
            self._resume(self.checkpoint, self.problems[0])
        self.largest = largest = max(self.problems, key=lambda problem: problem.count)
        self.plan = Plan(
            self.choices, largest.settings, largest.regions(), cities, hardware.has_card,
            self.deadline,
        )  # fmt: skip
        self.draws = Draws.seeded(self.seed)

    def _quench_tiny_problems(self) -> None:
        """Preparing thousands of them can use up a limit, and leave no time for the first sweep."""
        tiny = [problem for problem in self.problems if 3 < problem.count <= _TINY]
        while tiny and not self.deadline.cancelled:
            group, tiny, watch = tiny[:_TINY_GROUP], tiny[_TINY_GROUP:], Deadline(math.inf)
            outcomes = quenched([problem.tsp for problem in group], group[0].settings, self.threads)
            for problem, outcome in zip(group, outcomes, strict=True):
                problem.tsp = problem.best = problem.tsp.with_tour(outcome.tour)
                problem.temperature = outcome.temperature
                problem.came_quenched, problem.has_converged = True, False
            cities = sum(problem.count for problem in group)
            self.plan.measure(OPENING[0], 1, cities, watch.elapsed, done=1)

    def _resume(self, checkpoint: Checkpoint, problem: TourProblem) -> None:
        fresh_settings = problem.settings
        if (saved := checkpoint.load(problem)) is None:
            return
        self.seed, self.step, self.sweep = saved.seed, saved.step, saved.sweep
        has_cycled = saved.step is not None and saved.step.number >= FIRST_CYCLES
        if saved.was_timed and has_cycled and not self.rules.has_time_limit:
            # Archives that the clock sized would converge too soon, so the cycles begin anew.
            if saved.sweep is not None:
                earlier = problem.best
                self._stitch(saved.sweep, problem)
                problem.best = min(earlier, problem.best, key=lambda tsp: tsp.length)
            problem.settings, problem.tsp = fresh_settings, problem.best
            problem.batches = problem.most_batches
            self.step, self.sweep = OPENING[-1], None

    def _next_sweep(self) -> Sweep | None:
        """None if the run ends instead."""
        # Three cities have only one tour.
        problems = [p for p in self.problems if p.count > 3 and not p.monitor.is_optimal]
        if self.step is not None and self.step.number == FIRST_CYCLES - 1:
            self.plan.examine(self.largest.tsp)
        while problems and (step := self.plan.after(self.step)):
            is_for_all = self.plan.is_for_all(step)
            taking_part = [each for each in problems if is_for_all or each.regions() > 1]
            if step.kind == Kind.QUENCH:
                taking_part = [each for each in taking_part if not each.came_quenched]
            elif step.kind == Kind.BRIDGES:
                taking_part = [each for each in taking_part if each.bridges()]
            if not taking_part:
                self.step = step
                continue
            for problem in taking_part:
                problem.has_converged = False
            if step.counts_batches and self.step is not None:
                if self.watched and self.told_batches < 0:
                    self._tell(self.watched)
                taking_part = [each for each in taking_part if self._has_batches_left(each.batches)]
            if self.is_stopped or not taking_part:
                break
            self.step = step
            if step.number == FIRST_CYCLES and step.archive_size:
                for problem in taking_part:
                    problem.settings = problem.settings.resized(
                        step.archive_size, self.choices.batch_size
                    )
            return Sweep(step, taking_part, self.draws)
        return None

    def _has_batches_left(self, done: int) -> bool:
        return self.rules.batches_after(done) > 0

    def _end_sweep(self, sweep: Sweep) -> None:
        has_ended, was_stopped = True, self.is_stopped
        for problem, regions in sweep.regions.items():
            earlier = problem.best
            self._stitch(sweep, problem)
            has_converged = all(region.is_done for region in regions)
            has_made_way = not self.is_stopped and self._has_batches_left(problem.most_batches)
            is_over = has_converged or (self.plan.is_endless and has_made_way)
            # Of many problems, one that has had its last batch must not hold up the others.
            if is_over or self.watched is None:
                problem.tsp, problem.batches = problem.best, problem.most_batches
                problem.has_converged = has_converged and not self.plan.is_endless
            else:
                has_ended = False
            # What progress has shown must not be taken back.
            if (was_stopped or self.deadline.reached) and earlier.length < problem.best.length:
                problem.best = earlier
        self.sweep = None if has_ended else sweep
        for problem, regions in sweep.regions.items():
            is_news = len(regions) > 1 or problem.most_batches > self.told_batches
            if problem is self.watched and is_news:
                self._tell(problem)
            else:
                problem.note(tells=False)
        if self.checkpoint is not None and self.checkpoint.is_due:
            self._save()

    def _stitch(self, sweep: Sweep, problem: TourProblem) -> None:
        began = time.perf_counter()
        problem.best = sweep.stitched(problem, self.threads)
        self.unstitched_seconds, self.stitching_seconds = 0, time.perf_counter() - began

    def _tell(self, problem: TourProblem) -> None:
        self.told_batches = problem.most_batches
        problem.note()

    def _tell_in_mid_sweep(self, problem: TourProblem) -> None:
        self._tell(problem)
        # When the regions were stitched depends on the clock, which may decide only a timed run.
        problem.monitor.is_on_target &= self.rules.has_time_limit

    def _save(self) -> None:
        if self.checkpoint is not None:
            self.checkpoint.save(
                self.problems[0], Position(self.seed, self.step, self.sweep, self.plan.is_endless)
            )
