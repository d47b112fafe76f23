"""Restates the user's problem as the one that the kernels solve: a closed, symmetric tour with
fixed edges, through distinct cities that are numbered for locality."""

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._backends.batch import Norm
from gpu_tc._instance import Instance
from gpu_tc._native import Deadline, Space, spatial_order
from gpu_tc._tsp.constraints import Constraints
from gpu_tc._tsp.integers import Image

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)


class Reduction:
    """The kernels' *cities* are the user's distinct *places*, with two differences: a path has one
    more place, at distance 0 from all; and a directed place is two cities on a fixed edge."""

    def __init__(
        self,
        instance: Instance,
        image: Image,
        constraints: Constraints,
        threads: int,
        deadline: Deadline,
    ) -> None:
        self.instance, self.image, self.constraints = instance, image, constraints
        self.is_directed = image.norm == Norm.DIRECTED
        edges = constraints.closed_edges(len(instance))
        if image.norm < Norm.MATRIX:
            self.originals, self.place_of = _distinct_places(image.values, edges.ravel(), deadline)
        else:
            self.originals = self.place_of = np.arange(len(instance))
        self.places = len(self.originals)
        edges = np.append(self.place_of, self.places)[edges]

        self.count = (self.places + constraints.path) * (1 + self.is_directed)
        self.size = self.count if self.is_directed else self.places
        self.points = np.zeros((self.count, 3))
        self.weights = np.empty(0, np.int64)
        if image.norm < Norm.MATRIX:
            self.points[: self.places] = image.values[self.originals]
        elif self.is_directed:
            self.weights = np.pad(image.values, (0, 1)) if constraints.path else image.values
            edges = np.concatenate([2 * edges + [1, 0], np.arange(self.count).reshape(-1, 2)])
        else:
            self.weights = image.values
        self.partners = _partners(edges, self.count)
        self.space = Space(
            image.norm, self.size, self.count, self.points, self.weights, self.partners,
            image.precision, threads, deadline,
        )  # fmt: skip

    @property
    def has_loose_end(self) -> bool:
        """Whether the search may join the path's extra city to any other."""
        return self.count > self.size and None in (self.constraints.start, self.constraints.end)

    def expand(self, tour: Array) -> Array:
        """The user's tour or path, from one of the kernels' in normal form."""
        places = tour[::2] // 2 if self.is_directed else tour
        if self.constraints.path:
            places = np.roll(places, -int(np.argmax(places)))[1:]
        if self.places == len(self.instance):
            return self.constraints.oriented(self.originals[places])
        rank = np.empty(self.places, np.int64)
        rank[places] = np.arange(self.places)
        return self.constraints.oriented(np.argsort(rank[self.place_of], kind="stable"))

    def reduce(self, tours: Array) -> tuple[Array, Array]:
        """The kernels' tours and their lengths, from a checked tour of the user's in each row."""
        places = self.place_of[tours]
        places = places[self.originals[places] == tours].reshape(len(tours), -1)
        if self.constraints.path:
            places = np.column_stack([places, np.full(len(tours), self.places)])
        if self.is_directed:
            places = (2 * places[:, :, None] + [0, 1]).reshape(len(tours), -1)
        return self.space.measured(np.ascontiguousarray(places, np.int32))

    def users_length(self, length: int) -> float:
        """For a faithful image. It is exact if the image is."""
        image, count = self.image, len(self.instance)
        edges = count - (self.constraints.path or count == 1)
        copies = (count - self.places) * (image.norm == Norm.GEO)  # GEO's least distance is 1
        if image.is_exact:
            return length // round(1 / image.unit) + edges * int(image.shift) + copies
        return length * image.unit + edges * image.shift


def _distinct_places(points: Array, pinned: Array, deadline: Deadline) -> tuple[Array, Array]:
    """A city for each place, and the place of each city. Pinned cities are places of their own."""
    bits = (points + 0.0).view(np.uint64)  # adding zero removes the sign of -0.0
    keys = (bits ^ bits >> np.uint64(32)) @ _MIXERS
    cities = np.arange(len(points))
    twin = cities
    if np.any(np.diff(np.sort(keys)) == 0):
        pinned = pinned[pinned < len(points)]
        keys[pinned] += pinned.astype(np.uint64) + np.uint64(1)
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        is_copy = np.all(points[first[inverse]] == points, axis=1)  # the keys could collide
        is_copy[pinned] = False
        twin = np.where(is_copy, first[inverse], cities)
    originals = np.flatnonzero(twin == cities)
    originals = originals[spatial_order(points[originals], deadline)]
    place_of = np.empty(len(points), np.int64)
    place_of[originals] = np.arange(len(originals))
    return originals, place_of[twin]


def _partners(edges: Array, count: int) -> Array:
    """Each city's partners on the fixed edges, filled up with -1; empty if there are none."""
    partners = np.full((count if len(edges) else 0, 2), -1, np.int32)
    ends = np.concatenate([edges, edges[:, ::-1]])
    city, partner = ends[np.argsort(ends[:, 0], kind="stable")].T
    partners[city, (np.diff(city, prepend=-1) == 0).astype(int)] = partner
    return partners
