"""Hears of all progress in a run, and keeps the history, the callback and the checkpoint."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gpu_tc._cycling.monitor import Monitor, StopRules
from gpu_tc._native import UNFINISHED, Deadline
from gpu_tc._result import Progress, Result
from gpu_tc._tsp.bound import Bound
from gpu_tc._tsp.checkpoints.contents import Position
from gpu_tc._tsp.checkpoints.file import Checkpoint
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.settings import as_stored
from gpu_tc._tsp.task import Report

# Where batches are reported late or not at all, the callback is still called this often.
_TICK_SECONDS = 1.0


class Observer:
    """Receives the events of a run, and turns them into history, callbacks and checkpoints.

    Only a call with one problem has a callback, a target and a checkpoint. That problem is
    *watched*, which means that its tasks report each batch.
    """

    def __init__(
        self,
        searches: list[Search],
        rules: StopRules,
        checkpoint: Checkpoint | None = None,
        history: Sequence[Progress] = (),
    ) -> None:
        """`history` is that of the earlier calls which a checkpoint continues."""
        self.rules, self.watched = rules, searches[0] if len(searches) == 1 else None
        self.saves = 0  # The checkpoint has been written this many times.
        self._checkpoint = checkpoint
        self._monitors = {search: Monitor(rules, history) for search in searches}
        self._bounds: dict[Search, float] = {}
        self._told_batches = -1  # The callback last heard of this many.
        self._tick = Deadline(_TICK_SECONDS)
        self._callback_error: BaseException | None = None

    @property
    def is_stopped(self) -> bool:
        """Says whether all work must end now. Each archive keeps to `max_batches` by itself."""
        if self.rules.deadline.reached or self._callback_error is not None:
            return True
        return self.watched is not None and self._monitors[self.watched].is_stopped

    @property
    def was_stopped_by_callback(self) -> bool:
        return self.watched is not None and self._monitors[self.watched].callback_has_stopped

    @property
    def saves_archives(self) -> bool:
        return self._checkpoint is not None

    def is_optimal(self, search: Search) -> bool:
        return self._monitors[search].is_optimal

    def wants_archives(self, saves_seen: int) -> bool:
        """Returns whether a task that last sent its archives at this count should send them now."""
        return self._checkpoint is not None and (self._checkpoint.is_due or saves_seen < self.saves)

    # Events

    def bound_proved(self, search: Search, bound: Bound) -> None:
        self._bounds[search] = bound.length
        self._monitors[search].stop_at_optimum(bound.optimal_length)

    def run_began(self) -> None:
        for search in self._monitors:
            if search.is_quenched:
                self._note(search, self._best_length(search), calls_back=False)

    def cycling_began(self) -> None:
        """Calls the callback for the first time, now that the first tour has been made."""
        if self.watched is not None and self._told_batches < 0:
            self._note(self.watched, self._best_length(self.watched))

    def batch_ended(self, search: Search, report: Report, *, is_whole_problem: bool) -> None:
        is_new = search.batches > self._told_batches
        if is_whole_problem and is_new:
            self._note(search, self._reported_length(search, report))
        elif not is_whole_problem and (is_new or report.batches > 0):
            self.tour_improved(search)

    def tour_improved(self, search: Search) -> None:
        """Takes note of the best tour while a sweep is under way."""
        # The clock decides when regions are stitched, so only a timed run may stop at such a tour.
        self._note(search, self._best_length(search), may_stop=self.rules.has_time_limit)

    def sweep_ended(self, search: Search, *, is_news: bool) -> None:
        """Records the problem's best tour after a sweep.

        If `is_news` is true, the callback hears of it even if it has already heard of this batch.
        """
        calls_back = search is self.watched and (is_news or search.batches > self._told_batches)
        self._note(search, self._best_length(search), calls_back=calls_back)

    def time_passed(self) -> None:
        """Repeats the last entry if the callback has heard nothing for a while."""
        if (search := self.watched) is None or not self._tick.reached:
            return
        if self._told_batches >= 0:
            length = self._monitors[search].history[-1].length
            self._note(search, length, may_stop=self.rules.has_time_limit)
        elif search.batches:  # The run has resumed a checkpoint, and waits for its first worker.
            self.tour_improved(search)

    def position_reached(self, position: Position) -> None:
        if self._checkpoint is not None and self._checkpoint.is_due:
            self.save(position)

    def run_ended(self) -> None:
        """Completes the histories, and raises what the callback has raised."""
        for search, monitor in self._monitors.items():
            if not monitor.history or (search is self.watched and self._told_batches < 0):
                self._note(search, self._best_length(search))
        if self._callback_error is not None:
            raise self._callback_error

    # Output

    def save(self, position: Position) -> None:
        if self._checkpoint is not None and self.watched is not None:
            self._checkpoint.save(self.watched, self._monitors[self.watched].history, position)
            self.saves += 1

    def result(self, search: Search, seed: int, backend: str, work: dict[str, float]) -> Result:
        problem, monitor = search.problem, self._monitors[search]
        tour, length = problem.final_tour(search.users_tour(), has_no_tour=search.is_settled)
        *history, last = monitor.history
        return Result(
            tour, length, self.rules.deadline.elapsed, seed, backend,
            monitor.stop_reason(has_converged=search.has_converged), problem.is_path,
            as_stored(search.settings),
            [*history, Progress(last.seconds, last.batches, last.temperature, length)],
            problem.names_along(tour), self._bounds.get(search), dict(work),
        )  # fmt: skip

    def _note(
        self, search: Search, length: float, *, calls_back: bool = True, may_stop: bool = True
    ) -> None:
        monitor, temperature = self._monitors[search], search.temperature * search.problem.unit
        if calls_back:
            self._told_batches, self._tick = search.batches, Deadline(_TICK_SECONDS)
        if self.rules.has_time_limit and monitor.history and search.settings.preset != "paper":
            # Another device may hold a shorter state, which was shown and will be returned.
            length = min(length, monitor.history[-1].length)
        try:
            calls_back &= self._callback_error is None
            monitor.note(
                search.batches, temperature, length, calls_back=calls_back, may_stop=may_stop
            )
        except BaseException as error:
            # The run first stops in good order, so that the checkpoint gets the archives.
            self._callback_error = error

    def _best_length(self, search: Search) -> float:
        problem, length = search.problem, search.problem.users_length(search.best.length)
        is_optimal = length is not None and length <= self._monitors[search].optimal_energy
        if length is None or (is_optimal and not problem.has_exact_lengths):
            return problem.length_of(search.users_tour())
        return length

    def _reported_length(self, search: Search, report: Report) -> float:
        """Returns the length of the tour with which the run would end now."""
        problem, optimum = search.problem, self._monitors[search].optimal_energy
        # The paper's run owes nothing to the greedy tour that it comes with.
        keeps_best = search.settings.preset != "paper" or problem.initial is not None
        if report.shortest_length >= (search.best.length if keeps_best else UNFINISHED):
            return self._best_length(search)
        if (length := problem.users_length(report.shortest_length)) is None:
            assert report.states is not None
            state = search.best.with_tour(report.states[0])
            length = problem.length_of(problem.form.users_tour(state.tour))
        if length <= optimum and not problem.has_exact_lengths:
            # Only the very tour that is returned can count as optimal, for its rounding is its own.
            return math.nextafter(optimum, math.inf)
        return length
