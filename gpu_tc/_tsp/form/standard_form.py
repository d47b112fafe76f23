"""Restates the user's problem in the standard form, which is all that the kernels solve.

That form is a closed, symmetric tour with fixed edges. Its cities are distinct, and points that are
close together get numbers that are close together.
"""

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._model.data import InstanceData
from gpu_tc._native import MISSING, Deadline, Norm, Space, find_places, subtract_duals
from gpu_tc._tsp.form import sparse
from gpu_tc._tsp.form.constraints import Constraints
from gpu_tc._tsp.form.integers import IntegerDistances

_AUCTION_FRACTION = 0.5  # The auction takes at most this fraction of the time left.
# A matrix has hubs if its cities' nearest neighbours number less than this fraction of them. For
# points in a plane, the fraction is about 0.72.
_LEAST_DISTINCT_FRACTION = 0.5
# The test for hubs looks at no more than this many rows.
_HUB_SAMPLE = 2000
# With fewer cities than this, all are each other's neighbours, so hubs do no harm.
_FEWEST_WITH_HUBS = 18
_NO_POINTS, _NO_WEIGHTS, _NO_CITIES = np.empty(0), np.empty(0, np.int64), np.empty(0, np.int32)


class StandardForm:
    """Holds a problem in the standard form, and converts tours and lengths to and from it.

    A *place* is one of the user's cities together with all its copies. Each place is one city for
    the kernels, with two exceptions. A path has one more place, at distance 0 from all others. And
    in a directed problem each place is two cities, joined by a fixed edge.
    """

    def __init__(
        self,
        instance: InstanceData,
        integers: IntegerDistances,
        constraints: Constraints,
        threads: int,
        deadline: Deadline,
        *,
        merges: bool = True,
        has_checkpoint: bool = False,
    ) -> None:
        """Builds the form. If `merges` is false, each copy of a point is a place of its own."""
        self.instance, self.integers, self.constraints = instance, integers, constraints
        self.is_directed = integers.norm == Norm.DIRECTED
        self.obstacle: str | None = None  # If it is proved that there is no tour, this says why.
        self.duals = 0  # Subtracting the assignment problem's duals took this much off every tour.
        # This is false if the weights may depend on the clock, and with them the regions.
        self.gives_usual_regions = True
        required = constraints.closed_edges(len(instance))
        points, weights = _NO_POINTS, _NO_WEIGHTS
        if integers.norm < Norm.MATRIX:
            pinned = _NO_CITIES if merges else np.arange(len(instance), dtype=np.int32)
            if merges and len(required):
                pinned = required[required < len(instance)].astype(np.int32)
            originals, self.place_of = find_places(integers.values, pinned, threads)
            self.originals = originals.astype(np.int64)
            points = integers.values.take(originals, axis=0)
        else:
            self.originals = self.place_of = np.arange(len(instance))
            if self.is_directed:
                weights = self._directed_weights(required, threads, deadline)
            else:
                weights = self._symmetric_weights(threads, deadline, has_checkpoint)
        self.places = len(self.originals)
        closed_places = self.places + 1 if constraints.path else self.places
        self.count = 2 * closed_places if self.is_directed else closed_places
        fixed = np.append(self.place_of, self.places)[required] if len(required) else required
        if self.is_directed:
            fixed = np.concatenate([2 * fixed + [1, 0], np.arange(self.count).reshape(-1, 2)])
        placed = self.count if self.is_directed else max(self.places, len(weights))
        self.space = Space(
            integers.norm, placed, points, weights, _partners(fixed, self.count), integers.precision
        )

    @property
    def edge_count(self) -> int:
        """Returns the number of edges in the user's tour or path."""
        count = len(self.instance)
        return count - 1 if self.constraints.path or count == 1 else count

    def users_tour(self, tour: Array) -> Array:
        """Converts one of the kernels' tours, in its normal form, to the user's tour or path."""
        places = tour[::2] // 2 if self.is_directed else tour
        if self.constraints.path:
            places = np.roll(places, -int(np.argmax(places)))[1:]
        if self.places == len(self.instance):
            return self.constraints.oriented(self.originals.take(places))
        rank = np.empty(self.places, np.int64)
        rank[places] = np.arange(self.places)
        return self.constraints.oriented(np.argsort(rank[self.place_of], kind="stable"))

    def kernel_tour(self, tour: Array) -> Array:
        """Converts a checked tour or path of the user's to a tour for the kernels."""
        places = self.place_of[tour]
        places = places[self.originals[places] == tour]
        if self.constraints.path:
            places = np.append(places, self.places)
        cities = (2 * places[:, None] + [0, 1]).ravel() if self.is_directed else places
        return cities.astype(np.int32)

    def users_length(self, length: int) -> float:
        """Converts one of the kernels' lengths to the user's units.

        The integers must be faithful.
        """
        integers, edges = self.integers, self.edge_count
        length += self.duals
        # Under these two norms, the copies of a point are 1 apart.
        has_copies_apart = integers.norm in (Norm.GEO, Norm.GEOM)
        copies = len(self.instance) - self.places if has_copies_apart else 0
        if integers.is_exact:
            return length // round(1 / integers.unit) + edges * int(integers.shift) + copies
        return length * integers.unit + edges * integers.shift

    def _symmetric_weights(self, threads: int, deadline: Deadline, has_checkpoint: bool) -> Array:
        """Returns the weights for the search, and notes any proof that there is no tour."""
        weights, path = self.integers.values, self.constraints.path
        if self.integers.lacks_edges:
            is_arc = np.pad(sparse.arcs_of(weights), (0, int(path)), constant_values=True)
            np.fill_diagonal(is_arc, False)
            self.obstacle = sparse.obstacle(is_arc, deadline, is_directed=False)
        elif _has_hubs(weights):
            weights = np.pad(weights, (0, 1)) if path else weights
            # The weights decide the regions, which a resumed run must find again. If the auction
            # takes all the time of a run that saves, that run cuts no regions.
            fraction = 1 if has_checkpoint else _AUCTION_FRACTION
            self.duals = subtract_duals(weights, True, threads, deadline, fraction)
            self.gives_usual_regions = has_checkpoint and not deadline.reached
        return weights

    def _directed_weights(self, required: Array, threads: int, deadline: Deadline) -> Array:
        """Returns the weights for the search, less the duals of the assignment problem.

        Cheap arcs are a poor guide when all cities want the same few successors. Once the duals are
        subtracted, they are a good one.
        """
        weights = (
            np.pad(self.integers.values, (0, 1)) if self.constraints.path else self.integers.values
        )
        origins, destinations = required.T
        kept = weights[origins, destinations]
        weights[origins] = weights[:, destinations] = MISSING
        weights[origins, destinations] = kept
        np.fill_diagonal(weights, 0)  # The diagonal is the edge between a place's two cities.
        if self.integers.lacks_edges or len(required):
            self.obstacle = sparse.obstacle(sparse.arcs_of(weights), deadline, is_directed=True)
            if self.obstacle:
                return weights
            sparse.drop_unusable_arcs(weights, deadline)
        self.duals = subtract_duals(weights, False, threads, deadline, _AUCTION_FRACTION)
        return weights


def _has_hubs(weights: Array) -> bool:
    """Returns whether most cities are nearest to the same few, as when each adds a cost."""
    if len(weights) < _FEWEST_WITH_HUBS:
        return False
    rows = range(0, len(weights), 1 + len(weights) // _HUB_SAMPLE)
    # Ties go to the next city after the row's own, or they would all point at the first city.
    nearest = {_first_least(weights[row], row) for row in rows}
    return len(nearest) < _LEAST_DISTINCT_FRACTION * len(rows)


def _first_least(row: Array, start: int) -> int:
    """Returns the index of the first minimum, searching from `start` and wrapping around."""
    later, earlier = start + row[start:].argmin(), row[: start + 1].argmin()
    return int(later if row[later] <= row[earlier] else earlier)


def _partners(edges: Array, count: int) -> Array:
    """Returns each city's two partners on the fixed edges, with -1 where it has fewer."""
    partners = np.full((count, 2), -1, np.int32)
    if not len(edges):
        return partners
    ends = np.concatenate([edges, edges[:, ::-1]])
    city, partner = ends[np.argsort(ends[:, 0], kind="stable")].T
    partners[city, (np.diff(city, prepend=-1) == 0).astype(int)] = partner
    return partners
