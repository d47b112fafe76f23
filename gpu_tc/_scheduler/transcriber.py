"""Transcribes the states that a GPU reports into the best tour, while its sweep goes on."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from gpu_tc._base.arrays import Array
from gpu_tc._devices.executor import Executor
from gpu_tc._native import Tsp
from gpu_tc._scheduler.observer import Observer
from gpu_tc._tsp.search import Search

# A process that exits waits at most this long for the state that is being transcribed.
_SECONDS_TO_END = 2.0


class Transcriber:
    """Improves the best tour by partial transcription, in a thread so that no task waits for it.

    A sweep of the GPUs may take half of the run, and its gains should not have to wait for its end.
    Each state is the shortest in some places, so a few of them together gain far more than the
    shortest alone. They are combined with each other first. The best tour comes from other
    archives, and often differs from a single state in components that are too large to gain.
    """

    def __init__(self, executor: Executor, observer: Observer) -> None:
        self._executor, self._observer = executor, observer
        self._is_busy = self._has_stopped = False

    def offer(self, search: Search, states: Array) -> None:
        """Begins to transcribe these states, unless it is still busy with earlier ones."""
        if self._is_busy:
            return
        with suppress(RuntimeError):  # The system may have no room for another thread.
            work = partial(self._transcribe, search, states)
            self._executor.clock.start_thread(work, exit_seconds=_SECONDS_TO_END)
            self._is_busy = True

    def stop(self) -> None:
        """Leaves the best tour as it is from now on."""
        self._has_stopped = True

    def _transcribe(self, search: Search, states: Array) -> None:
        tour = search.best
        with suppress(MemoryError):  # The run can do without these gains.
            tour = tour.with_tour(states[0])
            for state in states[1:]:
                if self._has_stopped:
                    return
                tour = tour.merged(tour.with_tour(state))
        self._executor.post(partial(self._take, search, tour))

    def _take(self, search: Search, tour: Tsp) -> None:
        self._is_busy = False
        if self._has_stopped or self._observer.is_stopped:
            return
        before = search.best.length
        search.merge_into_best(tour)
        if search.best.length < before:
            self._observer.tour_improved(search)
