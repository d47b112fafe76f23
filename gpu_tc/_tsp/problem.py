"""One instance's way from the user's arguments to a `Result`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_tc._backends.batch import MISSING, UNFINISHED, Norm
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import NoTourFound
from gpu_tc._base.limits import MAX_CITIES
from gpu_tc._cycling.monitor import Monitor
from gpu_tc._model.instance import Instance
from gpu_tc._native import Deadline, Tsp, greedy_starts
from gpu_tc._result import Progress, Result
from gpu_tc._tsp.bound import Bound
from gpu_tc._tsp.form import sparse
from gpu_tc._tsp.form.constraints import Constraints, missing_edge_error
from gpu_tc._tsp.form.integers import integer_distances
from gpu_tc._tsp.form.standard_form import StandardForm
from gpu_tc._tsp.plan import region_count
from gpu_tc._tsp.settings import Settings

_FEWEST_WITH_BRIDGES = 50  # fewer cities are near enough to all others
_MOST_STEPS = 20_000  # of the search for any tour at all, in a run with no time limit


@dataclass(frozen=True)
class Demands:
    """The arguments of `solve` that say what to find, as the user gave them."""

    path: bool = False
    start: Any = None
    end: Any = None
    required_edges: Any = None
    initial_tour: Any = None


class TourProblem:
    """Making one checks the demands. The coordinator then sets the attributes below."""

    settings: Settings
    monitor: Monitor
    tsp: Tsp  # as the last whole sweep left it
    best: Tsp  # with what the regions of this sweep have gained
    batches = 0  # before this sweep
    most_batches = 0  # that any of its regions has had, in all
    temperature = 0.0
    lower_bound: float | None = None
    came_quenched = False  # so that the first sweep passes it by
    has_converged = True  # until a sweep takes it up
    opened: tuple[Tsp, Array] | None = None  # a checkpoint's best tour, and how the file has it

    def __init__(
        self, instance: Instance, demands: Demands, threads: int, deadline: Deadline
    ) -> None:
        instance._check_reachable(path=bool(demands.path))
        integers = integer_distances(instance)
        constraints = Constraints.checked(
            instance, integers.norm == Norm.DIRECTED, demands.required_edges, demands.path,
            demands.start, demands.end,
        )  # fmt: skip
        self.instance = instance
        self.form = StandardForm(instance, integers, constraints, threads, deadline)
        self.count = self.form.count
        self.initial: Array | None = None
        if demands.initial_tour is not None:
            self.initial = constraints.checked_tour(
                instance, demands.initial_tour, "the start tour"
            )

        if self.form.obstacle:
            [greedy] = greedy_starts([self.form.space], threads, deadline)
            raise self._no_tour(self.form.users_tour(greedy.tour))

    def begin_with(self, greedy: Tsp, deadline: Deadline) -> None:
        """The user's start tour takes its place, and so does one that needs no missing edge."""
        self.tsp, form = greedy, self.form
        if self.initial is not None:
            self.tsp = greedy.with_tour(form.kernel_tour(self.initial))
        elif form.is_directed and form.integers.lacks_edges and self._length_of(greedy) == np.inf:
            half = Deadline((deadline.limit - deadline.elapsed) / 2)
            steps = min(10 * self.count, _MOST_STEPS) if half.limit == np.inf else np.inf
            cycle = sparse.single_cycle(
                greedy.space.weights.reshape(self.count // 2, -1),
                lambda made: made < steps and not half.reached and not deadline.reached,
            )
            if cycle is not None:
                self.tsp = greedy.with_tour((2 * cycle[:, None] + [0, 1]).astype(np.int32))
        self.best = self.tsp

    def take_bound(self, bound: Bound) -> None:
        self.lower_bound, self.monitor.optimal_energy = bound.length, bound.optimal_length

    def regions(self, most_cities: int = MAX_CITIES) -> int:
        """Into how many it is cut."""
        window_size = min(self.settings.window_size, most_cities)
        # Without reversals even short edges take long chains, and cutting costs several per cent.
        return 1 if self.form.is_directed else region_count(self.count, window_size)

    def bridges(self) -> int:
        """Edges between clusters, whose ends have their candidates inside the clusters."""
        is_plain = self.form.is_directed or self.count < _FEWEST_WITH_BRIDGES
        count = 0 if is_plain else self.tsp.bridge_count()
        return count if count > 2 else 0  # two can lie in only one way

    def note(self, *, tells: bool = True) -> None:
        """Adds the best tour to the history."""
        length = self._converted(self.best.length)
        if length is None or (length <= self.monitor.optimal_energy and not self._is_exact):
            length = self._tour_and_length()[1]
        self._note(length, tells)

    def note_state(self, kernel_length: int, fetch: Callable[[], Array]) -> None:
        """Adds an archive's shortest state instead, if the run would end with no longer a tour."""
        # The paper's run owes nothing to the greedy tour that it comes with.
        keeps_best = self.settings.preset != "paper" or self.initial is not None
        if kernel_length >= (self.best.length if keeps_best else UNFINISHED):
            return self.note()
        if (length := self._converted(kernel_length)) is None:
            length = self._length_of(self.best.with_tour(fetch()))
        if length <= self.monitor.optimal_energy and not self._is_exact:
            # Only the very tour that is returned can count as optimal, for its rounding is its own.
            length = math.nextafter(self.monitor.optimal_energy, math.inf)
        return self._note(length, tells=True)

    def result(self, seed: int, backend: str) -> Result:
        instance, path, monitor = self.instance, self.form.constraints.path, self.monitor
        tour, length = self._tour_and_length()
        # Rounding, or merging a place's copies, can cost a start tour its last digit.
        if (
            self.initial is not None
            and (given := instance.length(self.initial, path=path)) < length
        ):
            tour, length = self.initial, given
        if length == np.inf:
            raise self._no_tour(tour)
        *history, last = monitor.history
        return Result(
            np.ascontiguousarray(tour), length, monitor.rules.deadline.elapsed, seed, backend,
            monitor.stop_reason(has_converged=self.has_converged), path, dict(vars(self.settings)),
            [*history, Progress(last.seconds, last.batches, last.temperature, length)],
            instance._names_of(tour), self.lower_bound,
        )  # fmt: skip

    def best_tour(self) -> Array:
        """In the user's numbers. A tour that was saved keeps its direction."""
        if self.opened is not None and np.array_equal(self.opened[0].tour, self.best.tour):
            return self.opened[1]
        return self.form.users_tour(self.best.tour)

    @property
    def _is_exact(self) -> bool:
        return self.form.integers.is_exact

    def _note(self, length: float, tells: bool) -> None:
        temperature = self.temperature * self.form.integers.unit
        self.monitor.note(self.most_batches, temperature, length, tells=tells)

    def _converted(self, kernel_length: int) -> float | None:
        """The user's length, or None if it takes the tour to tell."""
        integers = self.form.integers
        may_lack_an_edge = integers.lacks_edges and kernel_length >= MISSING - 1
        if may_lack_an_edge or not integers.is_faithful:
            return None
        return self.form.users_length(kernel_length)

    def _length_of(self, tsp: Tsp) -> float:
        return self.instance._length_of(self.form.users_tour(tsp.tour), self.form.constraints.path)

    def _no_tour(self, tour: Array) -> NoTourFound:
        verdict = "a tour may still exist, and a longer time limit may find it"
        if self.form.obstacle:
            verdict = f"it is proved that every tour needs one, since {self.form.obstacle}"
        return NoTourFound(
            f"{missing_edge_error(self.instance, tour, 'the best tour found')}; {verdict}"
        )

    def _tour_and_length(self) -> tuple[Array, float]:
        tour = self.best_tour()
        return tour, self.instance._length_of(tour, self.form.constraints.path)
