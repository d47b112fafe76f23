"""A travelling salesman problem in the user's own terms."""

from __future__ import annotations

import math
import os
from functools import cached_property
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, city_numbers, on_host
from gpu_tc._base.errors import InputError
from gpu_tc._model.distances import DISTANCES, WHOLE_METRICS
from gpu_tc._tables import objects
from gpu_tc._tables.columns import is_frame
from gpu_tc._tables.hints import ARGUMENTS, Hints
from gpu_tc._tables.points import checked_points, point_reading
from gpu_tc._tables.reading import Reading

_NO_EDGES = np.empty((0, 2), np.int64)


class Instance:
    """Cities and the distances between them.

    `Instance(points)` takes an (n, 2) or (n, 3) array, with Euclidean distances.
    See also `from_latlon`, `from_matrix`, `from_edges` and `gpu_tc.read`.
    """

    def __init__(self, points: Any) -> None:
        if is_frame(points):
            reading = objects.read_points(points, latlon=False)
            reading.metric = "euclidean"
        else:
            reading = Reading("euclidean", checked_points(points))
        self._take(reading)

    @classmethod
    def from_latlon(cls, latitude: Any, longitude: Any = None) -> Instance:
        """Places on the Earth, in degrees, at great-circle distances in kilometres.

        Takes two sequences, or one (n, 2) array or frame of latitude and longitude.
        """
        if longitude is not None:
            return cls._from(point_reading(_side_by_side(latitude, longitude), True))
        if is_frame(latitude):
            return cls._from(objects.read_points(latitude, latlon=True))
        return cls._from(point_reading(latitude, True))

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        missing: float | str | None = None,
        mirror: bool = False,
        shortest_paths: bool = False,
    ) -> Instance:
        """Cities at the distances `matrix[i, j]` from i to j.

        It need not be symmetric or positive, and the diagonal is ignored. `inf` and `None` are
        missing edges, as is what a sparse array does not store. A frame's columns are matched to
        its index by label, and a vector is read as SciPy's `pdist` writes it.

        Args:
            missing: Another value that stands for a missing edge.
            mirror: One triangle holds the distances for both directions.
            shortest_paths: A route may pass through other cities on its way.
        """
        hints = Hints(
            matrix=True, missing=missing, mirror=mirror, shortest_paths=shortest_paths,
            advice=ARGUMENTS,
        )  # fmt: skip
        return cls._from(objects.read_matrix(matrix, hints))

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        *,
        directed: bool = False,
        missing: float | str | None = None,
        shortest_paths: bool = False,
    ) -> Instance:
        """Cities from rows of (from, to, weight), or from a mapping to the weights.

        That may be `{(from, to): weight}` or `{from: {to: weight}}`.
        Numbered cities are indexed in the order of their numbers, and others as they first appear.
        A pair that is given once goes both ways, unless `directed`. Absent pairs are missing
        edges. The other options are those of `from_matrix`.
        """
        hints = Hints(
            edges=True, directed=directed, missing=missing, shortest_paths=shortest_paths,
            advice=ARGUMENTS,
        )  # fmt: skip
        return cls._from(objects.read_edges(edges, hints))

    @property
    def names(self) -> list[Any] | None:
        """What the input calls each city, or None if it has no names or numbers for them."""
        return self._names_of(slice(None))

    @property
    def coordinates(self) -> Array | None:
        """A read-only row for each city, or None if the instance is a matrix."""
        return None if self._metric == "matrix" else self._values

    def length(self, tour: Any, *, path: bool = False) -> float:
        """The length of a tour, or of an open path, that visits every city once."""
        return self._length_of(self._checked_tour(tour, "the tour"), path)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<Instance {self.name or 'of'} {len(self):,} cities, {self._metric}>"

    @classmethod
    def _of(cls, metric: str, values: Array) -> Instance:
        return cls._from(Reading(metric, values))

    @classmethod
    def _from(cls, reading: Reading) -> Instance:
        instance = cls.__new__(cls)
        instance._take(reading)
        return instance

    def _take(self, reading: Reading) -> None:
        reading.values.flags.writeable = False
        self.name, self._reading = reading.name, reading
        self._metric, self._values = reading.metric, reading.values
        self._required = _NO_EDGES if reading.required is None else reading.required

    @property
    def _labels(self) -> Array | None:
        return self._reading.labels

    @cached_property
    def _is_directed(self) -> bool:
        return self._metric == "matrix" and not np.array_equal(self._values, self._values.T)

    def _length_of(self, cities: Array, path: bool) -> float:
        visits = cities if path or len(cities) == 1 else np.concatenate([cities, cities[:1]])
        legs = self._distances(visits[:-1], visits[1:])
        if legs.dtype.kind == "i":
            return int(sum(legs.tolist()))
        total = math.fsum(legs.tolist())
        return int(total) if self._metric in WHOLE_METRICS else total

    def _names_of(self, cities: Array | slice) -> list[Any] | None:
        return None if self._labels is None else list(self._labels[cities].tolist())

    def _distances(self, origins: Array, destinations: Array) -> Array:
        if self._metric == "matrix":
            return np.asarray(self._values[origins, destinations])
        return DISTANCES[self._metric](
            self._values.take(origins, 0), self._values.take(destinations, 0)
        )

    def _called(self, city: int) -> str:
        """A city as messages name it: by index, and by the file's word for it."""
        if self._labels is None or str(self._labels[city]) == str(city):
            return str(city)
        return f"{city} ({self._labels[city]}{' in the file' * self._reading.is_file})"

    def _check_reachable(self, *, path: bool) -> None:
        """An open path needs no way into its first city, and none out of its last."""
        if self._metric != "matrix" or self._values.max() < np.inf:
            return
        is_edge = self._values < np.inf  # with the diagonal
        no_entry, no_exit = is_edge.sum(axis=0) == 1, is_edge.sum(axis=1) == 1
        for stuck, way, allowed in (
            (no_entry & no_exit, "in or out", 0), (no_entry, "in", path), (no_exit, "out", path),
        ):  # fmt: skip
            if stuck.sum() > allowed:
                city = self._called(int(np.flatnonzero(stuck)[-1]))
                raise InputError(f"city {city} is unreachable: each way {way} is a missing edge")

    def _checked_tour(self, tour: Any, what: str) -> Array:
        cities = city_numbers(tour, len(self), what)
        if cities.ndim != 1:
            raise InputError(f"{what} must be a flat sequence of cities")
        if len(cities) == len(self) + 1 and cities[0] == cities[-1]:
            cities = cities[:-1]
        visits = np.bincount(cities, minlength=len(self))
        faults = [
            f"{verb} city {self._called(int(np.argmax(wrong)))}"
            for verb, wrong in (("repeats", visits > 1), ("misses", visits == 0))
            if wrong.any()
        ]
        if faults:
            raise InputError(f"{what} {' and '.join(faults)}")
        return cities


def as_instance(problem: Any) -> Instance:
    """Whatever `solve` takes."""
    if not isinstance(problem, np.ndarray):
        if isinstance(problem, str | os.PathLike):
            raise InputError(f"to solve a file, read it first: gpu_tc.read({str(problem)!r})")
        if is_frame(problem):
            problem = Instance._from(objects.read_frame(problem))
        if isinstance(problem, Instance):
            problem._check_reachable(path=True)
            return problem
    instance = Instance(problem)
    if instance._values.shape == (3, 3):
        objects.warn_if_matrix(instance._values)
    return instance


def stacked_instances(problems: Any) -> list[Instance] | None:
    """Checks an array of many problems as one table, which is far faster. None for other input,
    and for any that `as_instance` may have something to say about."""
    is_stack = type(problems) is np.ndarray and problems.ndim == 3 and problems.dtype == np.float64
    if not is_stack or problems.shape[1] <= 3 or not problems.size:
        return None
    try:
        points = checked_points(problems.reshape(-1, problems.shape[2]))
    except InputError:
        return None
    return [Instance._of("euclidean", each) for each in points.reshape(problems.shape)]


def _side_by_side(latitude: Any, longitude: Any) -> Array:
    first, second = np.ravel(on_host(latitude)), np.ravel(on_host(longitude))
    if len(first) != len(second):
        raise InputError(f"there are {len(first)} latitudes but {len(second)} longitudes")
    return np.column_stack([first, second])
