"""Restates the user's problem as the one that the kernels solve: a closed, symmetric tour with
fixed edges, through distinct cities that are numbered for locality."""

import enum

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._model.data import InstanceData
from gpu_tc._native import MISSING, Deadline, Norm, Space, find_places, subtract_duals
from gpu_tc._tsp.form import sparse
from gpu_tc._tsp.form.constraints import Constraints
from gpu_tc._tsp.form.integers import IntegerDistances

_AUCTION_FRACTION = 0.5  # The auction takes at most this fraction of the time left.
_HUB_SAMPLE, _LEAST_DISTINCT = 2000, 0.5  # in a plane, 0.72 of the nearest neighbours differ
_FEWEST_WITH_HUBS = 18  # fewer cities are all in each other's neighbour graph
_NO_POINTS, _NO_WEIGHTS, _NO_CITIES = np.empty(0), np.empty(0, np.int64), np.empty(0, np.int32)


class Repeat(enum.Enum):
    """Says when the form must come out as in another call, because of a checkpoint."""

    NEVER = enum.auto()
    LATER = enum.auto()
    NOW = enum.auto()


class StandardForm:
    """The kernels' *cities* are the user's distinct *places*, with two differences: a path has one
    more place, at distance 0 from all; and a directed place is two cities on a fixed edge."""

    def __init__(
        self,
        instance: InstanceData,
        integers: IntegerDistances,
        constraints: Constraints,
        threads: int,
        deadline: Deadline,
        *,
        merges: bool = True,
        repeat: Repeat = Repeat.NEVER,
    ) -> None:
        """Unless it `merges`, each copy of a point is a place of its own."""
        self.instance, self.integers, self.constraints = instance, integers, constraints
        self.is_directed = integers.norm == Norm.DIRECTED
        self.obstacle: str | None = None  # why there is no tour, if that is proved
        self.duals = 0  # what has been taken off every tour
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
                weights = self._symmetric_weights(threads, deadline, repeat)
        self.places = len(self.originals)
        self.count = (self.places + constraints.path) * (1 + self.is_directed)
        fixed = np.append(self.place_of, self.places)[required] if len(required) else required
        if self.is_directed:
            fixed = np.concatenate([2 * fixed + [1, 0], np.arange(self.count).reshape(-1, 2)])
        placed = self.count if self.is_directed else max(self.places, len(weights))
        self.space = Space(
            integers.norm, placed, points, weights, _partners(fixed, self.count), integers.precision
        )

    @property
    def edge_count(self) -> int:
        """Of the user's tour or path."""
        count = len(self.instance)
        return count - (self.constraints.path or count == 1)

    def users_tour(self, tour: Array) -> Array:
        """The user's tour or path, from one of the kernels' in normal form."""
        places = tour[::2] // 2 if self.is_directed else tour
        if self.constraints.path:
            places = np.roll(places, -int(np.argmax(places)))[1:]
        if self.places == len(self.instance):
            return self.constraints.oriented(self.originals.take(places))
        rank = np.empty(self.places, np.int64)
        rank[places] = np.arange(self.places)
        return self.constraints.oriented(np.argsort(rank[self.place_of], kind="stable"))

    def kernel_tour(self, tour: Array) -> Array:
        """The kernels' tour, from a checked one of the user's."""
        places = self.place_of[tour]
        places = places[self.originals[places] == tour]
        if self.constraints.path:
            places = np.append(places, self.places)
        cities = (2 * places[:, None] + [0, 1]).ravel() if self.is_directed else places
        return cities.astype(np.int32)

    def users_length(self, length: int) -> float:
        """Where the integers are faithful. It is exact if they are."""
        integers, edges = self.integers, self.edge_count
        length += self.duals
        # Under these two norms, the copies of a point are 1 apart.
        copies = (len(self.instance) - self.places) * (integers.norm in (Norm.GEO, Norm.GEOM))
        if integers.is_exact:
            return length // round(1 / integers.unit) + edges * int(integers.shift) + copies
        return length * integers.unit + edges * integers.shift

    def _symmetric_weights(self, threads: int, deadline: Deadline, repeat: Repeat) -> Array:
        weights, path = self.integers.values, self.constraints.path
        if self.integers.lacks_edges:
            is_arc = np.pad(sparse.arcs_of(weights), (0, int(path)), constant_values=True)
            np.fill_diagonal(is_arc, False)
            self.obstacle = sparse.obstacle(is_arc, deadline, is_directed=False)
        elif _has_hubs(weights):
            weights = np.pad(weights, (0, 1)) if path else weights
            # The weights decide the regions, which a resumed run must find again. If the auction
            # takes all the time of a run that saves, that run cuts no regions.
            fraction = _AUCTION_FRACTION if repeat == Repeat.NEVER else 1
            deadline = Deadline(np.inf) if repeat == Repeat.NOW else deadline
            self.duals = subtract_duals(weights, True, threads, deadline, fraction)
        return weights

    def _directed_weights(self, required: Array, threads: int, deadline: Deadline) -> Array:
        """Cheap arcs are a poor guide when all cities want the same few. Less the duals of the
        assignment problem, they are a good one."""
        weights = (
            np.pad(self.integers.values, (0, 1)) if self.constraints.path else self.integers.values
        )
        origins, destinations = required.T
        kept = weights[origins, destinations]
        weights[origins] = weights[:, destinations] = MISSING
        weights[origins, destinations] = kept
        np.fill_diagonal(weights, 0)  # between a place's two cities
        if self.integers.lacks_edges or len(required):
            self.obstacle = sparse.obstacle(sparse.arcs_of(weights), deadline, is_directed=True)
            if self.obstacle:
                return weights
            sparse.drop_unusable_arcs(weights, deadline)
        self.duals = subtract_duals(weights, False, threads, deadline, _AUCTION_FRACTION)
        return weights


def _has_hubs(weights: Array) -> bool:
    """Whether most cities are nearest to the same few, as when each adds a cost of its own."""
    if len(weights) < _FEWEST_WITH_HUBS:
        return False
    rows = range(0, len(weights), 1 + len(weights) // _HUB_SAMPLE)
    # Among equals each takes the next after itself, or ties would all point at the first city.
    nearest = {_first_least(weights[row], row) for row in rows}
    return len(nearest) < _LEAST_DISTINCT * len(rows)


def _first_least(row: Array, start: int) -> int:
    """From `start` on, and then from the beginning."""
    later, earlier = start + row[start:].argmin(), row[: start + 1].argmin()
    return int(later if row[later] <= row[earlier] else earlier)


def _partners(edges: Array, count: int) -> Array:
    """Each city's partners on the fixed edges, filled up with -1."""
    partners = np.full((count, 2), -1, np.int32)
    if not len(edges):
        return partners
    ends = np.concatenate([edges, edges[:, ::-1]])
    city, partner = ends[np.argsort(ends[:, 0], kind="stable")].T
    partners[city, (np.diff(city, prepend=-1) == 0).astype(int)] = partner
    return partners
