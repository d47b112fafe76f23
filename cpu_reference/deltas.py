"""Computes the deltas of reversals and shifts over neighbour lists, for tours of any size.

A *delta* is the change in length that a move would make. Here a tour is an array, and `cost` is a
function that takes two arrays of cities and returns the symmetric costs between them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tours import Costs, Fixed

Cities = NDArray[Any]
Cost = Callable[[Cities, Cities], Costs]

# These four moves put a city next to another, in the order of `heating.excitations`.
MOVES = ("reversal", "reversal", "shift", "shift")


class Gain(NamedTuple):
    """Describes a move that puts `city` next to `other` and shortens the tour by `amount`."""

    amount: float
    move: str
    city: int
    other: int


def is_tour(tour: Cities, count: int) -> bool:
    """Returns whether `tour` visits each of the cities from 0 to `count` - 1 exactly once.

    Example:
        >>> from cpu_reference import is_tour
        >>> is_tour([2, 0, 1], 3), is_tour([2, 0, 0], 3)
        (True, False)
    """
    return np.array_equal(np.sort(tour), np.arange(count))


def deltas(cost: Cost, tour: Cities, neighbours: Cities, fixed: Fixed = frozenset()) -> Costs:
    """Returns the delta of each move that puts a city next to one of its neighbours.

    `neighbours` has a row for each city, which may be filled up with the city itself. The result
    is indexed by the move, the city and the place in its row. It is 0 for a move that would change
    nothing or remove a fixed edge.
    """
    city, before, after = np.arange(len(tour)), np.empty_like(tour), np.empty_like(tour)
    before[tour], after[tour] = np.roll(tour, 1), np.roll(tour, -1)
    # A shift first lifts the city out, and joins the two cities that were beside it.
    lifting = cost(before, after) - cost(before, city) - cost(city, after)
    can_lift = ~_is_fixed(before, fixed) & ~_is_fixed(after, fixed)
    result = np.zeros((len(MOVES), *neighbours.shape), lifting.dtype)
    for way, following in enumerate((after, before)):
        # Each city's edge to the one that follows it has this cost, and may or may not be cut.
        cut, can_cut = cost(city, following), ~_is_fixed(following, fixed)
        for place, other in enumerate(neighbours.T):
            beyond = following[other]
            # Both moves bring in (city, other), and take out (other, beyond).
            joining = cost(city, other) - cut[other]
            can_join = can_cut[other] & (other != city) & (beyond != city)
            # A reversal also takes out (city, following), and brings in (following, beyond).
            reversal = joining - cut + cost(following, beyond)
            result[way, :, place] = np.where(can_join & can_cut & (other != following), reversal, 0)
            # A shift also brings in (city, beyond).
            shift = joining + lifting + cost(city, beyond)
            result[2 + way, :, place] = np.where(can_join & can_lift, shift, 0)
    return result


def best_gain(
    cost: Cost, tour: Cities, neighbours: Cities, fixed: Fixed = frozenset(), slack: float = 0
) -> Gain | None:
    """Returns the best reversal or shift over the neighbour lists, or None if no move gains.

    Args:
        cost: A function that takes two arrays of cities and returns the costs between them.
        tour: An array of the cities in visiting order.
        neighbours: A row for each city, with the cities that a move may put it next to.
        fixed: The edges that no move may remove.
        slack: A gain of this size or less counts as a rounding error.

    Example:
        >>> import numpy as np
        >>> from cpu_reference import best_gain
        >>> everyone = np.tile(np.arange(4), (4, 1))
        >>> best_gain(lambda a, b: abs(a - b), np.array([0, 2, 1, 3]), everyone).amount
        2
    """
    changes = deltas(cost, tour, neighbours, fixed)
    if changes.min(initial=0) >= -slack:
        return None
    move, city, place = map(int, np.unravel_index(changes.argmin(), changes.shape))
    return Gain(-changes.min().item(), MOVES[move], city, int(neighbours[city, place]))


def _is_fixed(partners: Cities, fixed: Fixed) -> NDArray[np.bool_]:
    """Returns for each city whether its edge to its partner is fixed."""
    is_fixed = np.zeros(len(partners), bool)
    for a, b in fixed:
        is_fixed[a] |= partners[a] == b
        is_fixed[b] |= partners[b] == a
    return is_fixed
