"""Checks what a tour must satisfy: required edges, and the ends of an open path."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from gpu_tc._base.arrays import Array, city_numbers
from gpu_tc._base.errors import InputError
from gpu_tc._model.data import InstanceData

# An error names at most this many cities of a loop.
_SHOWN_CITIES = 10


class Constraints(NamedTuple):
    # Each row is a pair of cities, in the order of travel if the instance is directed.
    required: Array
    path: bool
    start: int | None
    end: int | None
    is_directed: bool

    @classmethod
    def checked(
        cls,
        instance: InstanceData,
        is_directed: bool,
        required: Any,
        path: bool,
        start: Any,
        end: Any,
    ) -> "Constraints":
        """Returns the user's constraints, or raises `InputError` if they contradict each other."""
        count = len(instance)
        start, end = _city(start, count, "start"), _city(end, count, "end")
        if end is not None and not path:
            raise InputError("a closed tour has no end; for an open path, add path=True (--path)")
        if start is not None and start == end and count > 1:
            raise InputError("a path cannot start and end at one city; that is a closed tour")
        pairs = instance.required
        if required is not None and (given := city_numbers(required, count, "required_edges")).size:
            if given.ndim != 2 or given.shape[1] != 2:
                raise InputError("required_edges must be pairs of cities, such as [(0, 5), (2, 3)]")
            pairs = np.concatenate([pairs, given])
        if len(pairs):
            pairs = np.unique(pairs if is_directed else np.sort(pairs), axis=0)
        constraints = cls(pairs, bool(path), start, end, is_directed)
        if len(pairs) or path:
            constraints._check_degrees(instance)
            constraints._check_loops(instance)
        return constraints

    def closed_edges(self, count: int) -> Array:
        """Returns the edges that the equivalent closed tour requires.

        A path gets one more city, numbered `count`, which lies between its end and its start.
        """
        extra = [(count, self.start), (self.end, count)] if self.path and count > 1 else []
        given = [edge for edge in extra if None not in edge]
        return np.concatenate([self.required, given]) if given else self.required

    def oriented(self, tour: Array) -> Array:
        """Returns the same tour or path, rotated or reversed so that it begins where it should."""
        if not self.path:
            first = int((tour == self.start).argmax() if self.start else tour.argmin())
            return np.concatenate([tour[first:], tour[:first]])
        is_backwards = self.start not in (None, tour[0]) or self.end not in (None, tour[-1])
        return tour[::-1] if is_backwards and not self.is_directed else tour

    def checked_tour(self, instance: InstanceData, given: Any, what: str) -> Array:
        """Returns the given tour, oriented, or raises `InputError` if it breaks a constraint."""
        tour = self.oriented(instance.checked_tour(given, what))
        for verb, wanted, found in (("start", self.start, tour[0]), ("end", self.end, tour[-1])):
            if wanted not in (None, found):
                raise InputError(
                    f"{what} does not {verb} at city {instance.city_in_words(wanted or 0)}"
                )
        if len(self.required):
            following = np.empty(len(tour), np.int64)
            following[tour] = np.append(tour[1:], -1 if self.path else tour[0])
            first, second = self.required.T
            held = following[first] == second
            if not self.is_directed:
                held |= following[second] == first
            if not held.all():
                a, b = map(instance.city_in_words, self.required[np.argmin(held)])
                raise InputError(f"{what} lacks the required edge from city {a} to city {b}")
        return tour

    def _check_degrees(self, instance: InstanceData) -> None:
        """Refuses a required edge that is missing, and a city with too many required edges."""
        count = len(instance)
        # The key is a city, and whether the edges arrive there, which only directed ones do.
        partners: dict[tuple[int, bool], list[int]] = defaultdict(list)
        for a, b in self.closed_edges(count).tolist():
            if a == b:
                raise InputError(
                    f"a required edge joins city {instance.city_in_words(a)} to itself"
                )
            if count not in (a, b) and np.isinf(instance.distances(np.array([a]), np.array([b]))):
                a, b = instance.city_in_words(a), instance.city_in_words(b)
                raise InputError(f"the edge from city {a} to city {b} is required, but missing")
            partners[a, False].append(b)
            partners[b, self.is_directed].append(a)
        for (city, is_arrival), others in partners.items():
            if len(others) > (1 if self.is_directed else 2):
                names = ", ".join(
                    instance.city_in_words(other) for other in others if other < count
                )
                at_end = ", and is an end of the path" if count in others else ""
                raise InputError(
                    f"city {instance.city_in_words(city)} has too many required edges:"
                    f" {'from' if is_arrival else 'to'} {names}{at_end}"
                )

    def _check_loops(self, instance: InstanceData) -> None:
        """Refuses required edges that close a loop before it has passed all cities."""
        count = len(instance)
        neighbours = defaultdict(list)
        for a, b in self.closed_edges(count).tolist():
            neighbours[a].append(b)
            neighbours[b].append(a)
        while neighbours:
            city, waiting = neighbours.popitem()
            chain, is_loop = [city], len(waiting) == 2
            while waiting:
                if others := neighbours.pop(city := waiting.pop(), None):
                    chain.append(city)
                    waiting += others
                    is_loop &= len(others) == 2
            closed_count = count + 1 if self.path else count
            if is_loop and len(chain) < closed_count:
                shown = sorted(chain)[:_SHOWN_CITIES]
                names = ", ".join(instance.city_in_words(city) for city in shown if city < count)
                fault = "join the path's start to its end" if count in chain else "close a loop"
                more = ", ..." if len(chain) > _SHOWN_CITIES else ""
                raise InputError(f"the required edges {fault} through cities {names}{more}")


def missing_edge_error(instance: InstanceData, tour: Array, what: str) -> InputError:
    """Returns an error that names the first missing edge of a tour of infinite length."""
    first = int(np.argmax(instance.distances(tour, np.roll(tour, -1))))
    a, b = map(instance.city_in_words, np.roll(tour, -first)[:2])
    return InputError(f"{what} needs the missing edge from city {a} to city {b}")


def _city(value: Any, count: int, what: str) -> int | None:
    if value is None:
        return None
    city = city_numbers(value, count, what)
    if city.ndim:
        raise InputError(f"{what} must be one city; a start tour goes in initial_tour")
    return int(city)
