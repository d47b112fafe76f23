"""Defines the data behind an `Instance`, which the rest of the package works with."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, city_numbers
from gpu_tc._base.errors import InputError
from gpu_tc._model.distances import DISTANCES, WHOLE_METRICS
from gpu_tc._tables.reading import Reading

_NO_EDGES = np.empty((0, 2), np.int64)


class InstanceData:
    """Holds the cities and their distances. Users see only its wrapper, `Instance`."""

    def __init__(self, reading: Reading) -> None:
        reading.values.flags.writeable = False
        self.reading, self.name, self.labels = reading, reading.name, reading.labels
        self.metric = reading.metric
        self.values = reading.values  # The values are the coordinates or the matrix.
        self.required = _NO_EDGES if reading.required is None else reading.required

    @classmethod
    def of(cls, metric: str, values: Array) -> InstanceData:
        """Makes cities without names from values that have been checked."""
        return cls(Reading(metric, values))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> list[Any] | None:
        return self.names_of(slice(None))

    @property
    def coordinates(self) -> Array | None:
        return None if self.metric == "matrix" else self.values

    @cached_property
    def is_directed(self) -> bool:
        return self.metric == "matrix" and not np.array_equal(self.values, self.values.T)

    def distances(self, origins: Array, destinations: Array) -> Array:
        """Returns the distance from each origin to the destination at the same index."""
        if self.metric == "matrix":
            return np.asarray(self.values[origins, destinations])
        return DISTANCES[self.metric](
            self.values.take(origins, 0), self.values.take(destinations, 0)
        )

    def length_of(self, cities: Array, path: bool) -> float:
        """Returns the length of a checked tour, summed without rounding errors."""
        visits = _visits(cities, path)
        edges = self.distances(visits[:-1], visits[1:])
        if edges.dtype.kind == "i":
            return int(sum(edges.tolist()))
        total = math.fsum(edges.tolist())
        return int(total) if self.metric in WHOLE_METRICS else total

    def route(self, cities: Array, path: bool) -> list[Any]:
        """Returns the name of every node along a tour, with the junctions between its cities."""
        visits = _visits(cities, path)
        if self.reading.network is None:
            return self.names_of(visits) or list(visits.tolist())
        edges = self.distances(visits[:-1], visits[1:])
        if np.isinf(edges).any():
            origin, destination = map(self.city_in_words, visits[np.argmax(edges) :][:2])
            raise InputError(f"no road leads from city {origin} to city {destination}")
        return self.reading.network.route(visits, edges)

    def names_of(self, cities: Array | slice) -> list[Any] | None:
        return None if self.labels is None else list(self.labels[cities].tolist())

    def city_in_words(self, city: int) -> str:
        """Returns a city as messages name it, with its index and its name in the input."""
        if self.labels is None or str(self.labels[city]) == str(city):
            return str(city)
        return f"{city} ({self.labels[city]}{' in the file' * self.reading.is_file})"

    def check_reachable(self, *, path: bool) -> None:
        """Refuses a city with no way in or out, unless it can begin or end an open path."""
        if self.metric != "matrix" or self.values.max() < np.inf:
            return
        is_edge = self.values < np.inf  # The diagonal counts as one edge of each city.
        no_entry, no_exit = is_edge.sum(axis=0) == 1, is_edge.sum(axis=1) == 1
        for stuck, way, allowed in (
            (no_entry & no_exit, "in or out", 0), (no_entry, "in", path), (no_exit, "out", path),
        ):  # fmt: skip
            if stuck.sum() > allowed:
                city = self.city_in_words(int(np.flatnonzero(stuck)[-1]))
                raise InputError(f"city {city} is unreachable: each way {way} is a missing edge")

    def checked_tour(self, tour: Any, what: str) -> Array:
        """Returns the tour as an array. Error messages call the tour `what`."""
        cities = city_numbers(tour, len(self), what)
        if cities.ndim != 1:
            raise InputError(f"{what} must be a flat sequence of cities")
        if len(cities) == len(self) + 1 and cities[0] == cities[-1]:
            cities = cities[:-1]
        visits = np.bincount(cities, minlength=len(self))
        faults = [
            f"{verb} city {self.city_in_words(int(np.argmax(wrong)))}"
            for verb, wrong in (("repeats", visits > 1), ("misses", visits == 0))
            if wrong.any()
        ]
        if faults:
            raise InputError(f"{what} {' and '.join(faults)}")
        return cities


def _visits(cities: Array, path: bool) -> Array:
    """Returns the cities in order, with the first again at the end if the tour is closed."""
    return cities if path or len(cities) == 1 else np.concatenate([cities, cities[:1]])
