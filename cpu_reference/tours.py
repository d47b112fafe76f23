"""Measures tours, and makes the paper's two elementary moves."""

from collections.abc import Sequence, Set
from typing import Any

from numpy.typing import NDArray

Costs = NDArray[Any]
Tour = list[int]
Edge = frozenset[int]
Fixed = Set[Edge]


def edges(tour: Sequence[int]) -> list[Edge]:
    """Returns the edges of the closed `tour`. Edge i leads from position i to the next.

    Example:
        >>> from cpu_reference import edges
        >>> [sorted(edge) for edge in edges([0, 2, 1])]
        [[0, 2], [1, 2], [0, 1]]
    """
    return [frozenset((tour[i], tour[(i + 1) % len(tour)])) for i in range(len(tour))]


def length(costs: Costs, tour: Sequence[int]) -> Any:
    """Returns the length of the closed `tour` under the matrix `costs`.

    Integer costs give a Python int, so the sum cannot overflow.

    Example:
        >>> import numpy as np
        >>> from cpu_reference import length
        >>> length(np.array([[0, 3, 5], [3, 0, 4], [5, 4, 0]]), [0, 1, 2])
        12
    """
    return sum(costs[tour, [*tour[1:], tour[0]]].tolist())


def starting_at(tour: Tour, city: int) -> Tour:
    return tour[tour.index(city) :] + tour[: tour.index(city)]


def reverse(tour: Tour, city: int, other: int) -> Tour:
    """Reverses the subchain after `city` up to `other`, which makes the two adjacent."""
    tour = starting_at(tour, city)
    end = tour.index(other) + 1
    return [city, *reversed(tour[1:end]), *tour[end:]]


def shift(tour: Tour, city: int, other: int) -> Tour:
    """Takes `city` out, and puts it back just after `other`."""
    rest = [each for each in tour if each != city]
    after = rest.index(other) + 1
    return [*rest[:after], city, *rest[after:]]
