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
    Even a long state is the shortest in some places. So the best tour gains far sooner from a few
    different states after each batch than from the shortest alone.
    """

    def __init__(self, executor: Executor, observer: Observer) -> None:
        self._executor, self._observer = executor, observer
        self._is_busy = self._has_stopped = False

    def offer(self, search: Search, states: Array) -> None:
        """Begins to transcribe these states, unless it is still busy with earlier ones."""
        if self._is_busy:
            return
        with suppress(RuntimeError):  # The system may have no room for another thread.
            work = partial(self._transcribe, search, search.best, states)
            self._executor.clock.start_thread(work, exit_seconds=_SECONDS_TO_END)
            self._is_busy = True

    def stop(self) -> None:
        """Leaves the best tour as it is from now on."""
        self._has_stopped = True

    def _transcribe(self, search: Search, tour: Tsp, states: Array) -> None:
        with suppress(MemoryError):  # The run can do without these gains.
            for state in states:
                if self._has_stopped:
                    return
                tour = tour.merged(tour.with_tour(state))
        self._executor.post(partial(self._take, search, tour))

    def _take(self, search: Search, tour: Tsp) -> None:
        self._is_busy = False
        if self._has_stopped or self._observer.is_stopped:
            return
        before = search.best.length
        search.merge_into_best(tour)  # The best tour may have changed in the meantime.
        if search.best.length < before:
            self._observer.tour_improved(search)
