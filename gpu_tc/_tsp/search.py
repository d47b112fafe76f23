"""Records how far the search on one problem has come."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.limits import MAX_CITIES
from gpu_tc._native import Tsp
from gpu_tc._tsp.problem import TourProblem
from gpu_tc._tsp.settings import Settings, region_count

# With fewer cities than this, each city's candidates reach into the other clusters.
_FEWEST_WITH_BRIDGES = 50


@dataclass(eq=False)
class Search:
    """Holds the tours and the progress of one problem. Only its own methods change its fields."""

    problem: TourProblem
    settings: Settings
    start: Tsp  # The next sweep begins with this tour.
    best: Tsp  # The run would return this tour if it stopped now.
    batches: int = 0  # No region has had more than this many, counted over all sweeps.
    temperature: float = 0.0
    has_converged: bool = True  # This is false from the time that a sweep takes the problem up.
    is_quenched: bool = False  # If so, the first sweep leaves the problem out.
    is_settled: bool = False  # If so, an exact search has left nothing for sweeps to find.
    # This is a checkpoint's best tour, in the standard form and in the user's numbers.
    saved_tour: tuple[Tsp, Array] | None = None
    # This remembers the last tour whose bridges were counted, and their number.
    _bridges: tuple[Tsp | None, int] = None, 0

    def regions(self, most_cities: int = MAX_CITIES) -> int:
        """Returns the number of regions into which an ordinary sweep cuts the problem."""
        if not self.problem.can_be_cut:
            return 1
        return region_count(self.problem.count, min(self.settings.region_size, most_cities))

    def regions_of(self, size: int) -> int:
        """Returns the fewest regions of at most this size, which need not be an even number."""
        return math.ceil(self.problem.count / size) if self.problem.can_be_cut else 1

    def bridges(self) -> int:
        """Returns the number of edges between clusters, which candidate lists seldom reach."""
        if self._bridges[0] is not self.start:
            problem = self.problem
            may_have_any = not problem.form.is_directed and problem.count >= _FEWEST_WITH_BRIDGES
            self._bridges = self.start, (self.start.bridge_count() if may_have_any else 0)
        count = self._bridges[1]
        return count if count > 2 else 0  # Two bridges leave no choice in the order of clusters.

    def users_tour(self) -> Array:
        """Returns the best tour in the user's numbers. A saved tour keeps its direction."""
        if self.saved_tour is not None and np.array_equal(self.saved_tour[0].tour, self.best.tour):
            return self.saved_tour[1]
        return self.problem.form.users_tour(self.best.tour)

    def resize_archive(self, archive_size: int, batch_size: int | None) -> None:
        self.settings = self.settings.resized(archive_size, batch_size)

    def take_quenched(self, tour: Array, temperature: float) -> None:
        """Takes the result of a quench that was made in place of the first sweep."""
        self.start = self.best = self.start.with_tour(tour)
        self.temperature = temperature
        self.is_quenched, self.has_converged = True, False

    def take_tour(self, tour: Tsp) -> None:
        """Takes a better tour that was found between two sweeps."""
        self.start = self.best = tour

    def settle(self) -> None:
        """Ends the search, since the tour is proved optimal or no tour can exist."""
        self.is_settled = self.has_converged = True

    def begin_sweep(self) -> None:
        self.has_converged = False

    def record_progress(self, batches: int, temperature: float) -> None:
        self.batches, self.temperature = max(self.batches, batches), temperature

    def replace_best(self, tour: Tsp) -> None:
        """Takes the tour of a sweep that is under way, even if an earlier one was shorter."""
        self.best = tour

    def merge_into_best(self, tour: Tsp) -> None:
        """Keeps the gains of both this tour and the best one, and lets the next sweep have them."""
        self.start = self.best = self.best.merged(tour)

    def end_sweep(self, tour: Tsp, *, has_converged: bool, keeps_shorter: bool) -> None:
        """Takes the sweep's tour. With `keeps_shorter`, an earlier, shorter one stays the best."""
        self.start, self.has_converged = tour, has_converged
        if not (keeps_shorter and self.best.length < tour.length):
            self.best = tour
