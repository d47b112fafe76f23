"""Pairs an instance with the user's constraints, in the user's terms and in the kernels'."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import NoTourFound
from gpu_tc._model.data import InstanceData
from gpu_tc._native import MISSING, Deadline, Norm, Tsp, greedy_starts
from gpu_tc._tsp.form.constraints import Constraints, missing_edge_error
from gpu_tc._tsp.form.integers import integer_distances
from gpu_tc._tsp.form.standard_form import StandardForm


@dataclass(frozen=True)
class GivenConstraints:
    """Holds the arguments of `solve` that say what to find, before they are checked."""

    path: bool = False
    start: Any = None
    end: Any = None
    required_edges: Any = None
    initial_tour: Any = None


class TourProblem:
    """Holds an instance with its checked constraints and its standard form. It never changes."""

    def __init__(
        self,
        instance: InstanceData,
        given: GivenConstraints,
        threads: int,
        deadline: Deadline,
        *,
        has_checkpoint: bool = False,
        is_portable: bool = True,
    ) -> None:
        instance.check_reachable(path=bool(given.path))
        integers = integer_distances(instance, is_portable=is_portable)
        constraints = Constraints.checked(
            instance, integers.norm == Norm.DIRECTED, given.required_edges, given.path,
            given.start, given.end,
        )  # fmt: skip
        self.instance = instance
        self.form = StandardForm(
            instance, integers, constraints, threads, deadline, has_checkpoint=has_checkpoint
        )
        self.count, self.is_path = self.form.count, constraints.path
        self.is_matrix = integers.norm >= Norm.MATRIX
        # A directed tour has no reversals, so even short edges need long chains of exchanges.
        # Cutting it into regions would cost several per cent.
        self.can_be_cut = not self.form.is_directed
        self.unit = integers.unit  # One of the kernels' units is this long in the user's.
        self.has_exact_lengths = integers.is_exact
        # If this is true, the user's length cannot always be told from the kernels' length alone.
        self.needs_tours = integers.lacks_edges or not integers.is_faithful
        self.initial: Array | None = None
        if given.initial_tour is not None:
            self.initial = constraints.checked_tour(instance, given.initial_tour, "the start tour")

        if self.form.obstacle:
            [greedy] = greedy_starts([self.form.space], threads, deadline)
            raise self._no_tour(self.form.users_tour(greedy.tour), self.form.obstacle)

    def first_tour(self, greedy: Tsp) -> Tsp:
        """Returns the user's start tour, or else the greedy one."""
        if self.initial is None:
            return greedy
        return greedy.with_tour(self.form.kernel_tour(self.initial))

    def lacks_an_edge(self, tour: Tsp) -> bool:
        if not self.form.integers.lacks_edges:
            return False
        return bool(tour.space.distances(tour.tour, np.roll(tour.tour, 1)).max() >= MISSING)

    def users_length(self, kernel_length: int) -> float | None:
        """Converts a length to the user's units, or returns None if that needs the tour itself."""
        integers = self.form.integers
        may_lack_an_edge = integers.lacks_edges and kernel_length >= MISSING - 1
        if may_lack_an_edge or not integers.is_faithful:
            return None
        return self.form.users_length(kernel_length)

    def length_of(self, users_tour: Array) -> float:
        return self.instance.length_of(users_tour, self.is_path)

    def names_along(self, users_tour: Array) -> list[Any] | None:
        return self.instance.names_of(users_tour)

    def final_tour(self, users_tour: Array, *, has_no_tour: bool) -> tuple[Array, float]:
        """Returns the result's tour and its length, or raises `NoTourFound` if it lacks an edge.

        `has_no_tour` says that the search has proved that every tour lacks one.
        """
        tour, length = users_tour, self.length_of(users_tour)
        # Rounding, or merging a place's copies, can leave the result longer than the start tour in
        # its last digit.
        if self.initial is not None and (at_start := self.length_of(self.initial)) < length:
            tour, length = self.initial, at_start
        if length == np.inf:
            raise self._no_tour(tour, "a complete search found no other" if has_no_tour else None)
        return np.ascontiguousarray(tour), length

    def _no_tour(self, tour: Array, obstacle: str | None) -> NoTourFound:
        verdict = "a tour may still exist, and a longer time limit may find it"
        if obstacle:
            verdict = f"it is proved that every tour needs one, since {obstacle}"
        return NoTourFound(
            f"{missing_edge_error(self.instance, tour, 'the best tour found')}; {verdict}"
        )
