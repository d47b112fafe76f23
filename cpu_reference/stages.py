"""Implements the quench, with the paper's four stages of ever deeper moves.

Each search returns a shorter tour, or None. The searches of stages (a) to (c) try every move of
their class, so None proves that the tour is stable. Edge i leads from city a[i] to city b[i].
"""

from collections.abc import Callable, Sequence

import numpy as np

from .lin_kernighan import lin_kernighan
from .tours import Costs, Fixed, Tour, edges, reverse, shift

_NEVER = -(2**60)  # Cutting a fixed edge has this gain, so no search ever chooses it.


def quench(
    costs: Costs,
    tour: Sequence[int],
    stage: str = "d",
    fixed: Fixed = frozenset(),
    should_stop: Callable[[], bool] = lambda: False,
) -> Tour:
    """Returns a local minimum, which it reaches by always making the simplest move that gains.

    Args:
        costs: The symmetric matrix of distances.
        tour: The cities in visiting order. It is not changed.
        stage: The deepest moves to try. "a" reverses subchains and shifts cities, "b" adds all
            exchanges of three edges, "c" also splits the tour and rejoins it, and "d" adds a
            Lin-Kernighan search.
        fixed: The edges that no move may remove.
        should_stop: A function that is called before each move, and ends the quench early by
            returning True.

    Example:
        >>> import numpy as np
        >>> from cpu_reference import length, quench
        >>> costs = np.array([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])
        >>> length(costs, quench(costs, [0, 2, 1, 3], stage="a"))
        14
    """
    tour = list(tour)
    while not should_stop() and (shorter := shorter_neighbour(costs, tour, stage, fixed)):
        tour = shorter
    return tour


def is_stable(costs: Costs, tour: Sequence[int], stage: str, fixed: Fixed = frozenset()) -> bool:
    """Returns whether no move of this stage shortens the tour.

    Args:
        costs: The symmetric matrix of distances.
        tour: The cities in visiting order.
        stage: "a", "b", "c" or "d", as in `quench`.
        fixed: The edges that no move may remove.

    Example:
        >>> import numpy as np
        >>> from cpu_reference import is_stable
        >>> costs = np.array([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])
        >>> is_stable(costs, [0, 1, 2, 3], "c"), is_stable(costs, [0, 2, 1, 3], "a")
        (True, False)
    """
    return shorter_neighbour(costs, list(tour), stage, fixed) is None


def shorter_neighbour(costs: Costs, tour: Tour, stage: str, fixed: Fixed) -> Tour | None:
    """Returns a shorter tour from the simplest search of the stage that finds one, or None."""
    searches = {
        "a": [_reversal, _shift],
        "b": [_reversal, _shift, _three_exchange],
        "c": [_reversal, _shift, _three_exchange, _split_and_rejoin],
        "d": [_reversal, _shift, _three_exchange, _split_and_rejoin, lin_kernighan],
    }
    for search in searches[stage] if len(tour) > 3 else []:
        if shorter := search(costs, tour, fixed):
            return shorter
    return None


def _cuts(costs: Costs, tour: Tour, fixed: Fixed) -> tuple[Costs, Costs, Costs]:
    """Returns each edge's first city, its second city, and the gain of cutting it."""
    a, b = np.array(tour), np.roll(tour, -1)
    return a, b, np.where([edge in fixed for edge in edges(tour)], _NEVER, costs[a, b])


def _best(gains: Costs, costs: Costs) -> tuple[int, ...] | None:
    """Returns the index of the highest gain, or None if no move gains."""
    # Sums of floats can show a gain where there is none, and so make a quench endless.
    noise = 1e-14 * float(np.abs(costs).max()) if costs.dtype.kind == "f" else 0
    index = np.unravel_index(np.argmax(gains), gains.shape)
    return tuple(map(int, index)) if gains[index] > noise else None


def _reversal(costs: Costs, tour: Tour, fixed: Fixed) -> Tour | None:
    """Replaces edges i and j with (a[i], a[j]) and (b[i], b[j])."""
    a, b, cut = _cuts(costs, tour, fixed)
    gains = cut[:, None] + cut - costs[np.ix_(a, a)] - costs[np.ix_(b, b)]
    found = _best(np.triu(gains, 1), costs)
    return None if found is None else reverse(tour, tour[found[0]], tour[found[1]])


def _shift(costs: Costs, tour: Tour, fixed: Fixed) -> Tour | None:
    """Moves city a[i] into edge j."""
    a, b, cut = _cuts(costs, tour, fixed)
    lifting = np.roll(cut, 1) + cut - costs[np.roll(a, 1), b]
    gains = lifting[:, None] + cut - costs[np.ix_(a, a)] - costs[np.ix_(a, b)]
    found = _best(np.where((a[:, None] == a) | (a[:, None] == b), 0, gains), costs)
    return None if found is None else shift(tour, tour[found[0]], tour[found[1]])


def _three_exchange(costs: Costs, tour: Tour, fixed: Fixed) -> Tour | None:
    """Cuts edges i < j < k, and concatenates the subchains in each way that renews all three."""
    a, b, cut = _cuts(costs, tour, fixed)
    for i in range(len(tour) - 2):
        j, k = (index + i + 1 for index in np.triu_indices(len(tour) - i - 1, 1))
        joined = [
            costs[a[i], a[j]] + costs[b[i], a[k]] + costs[b[j], b[k]],
            costs[a[i], b[j]] + costs[a[k], b[i]] + costs[a[j], b[k]],
            costs[a[i], b[j]] + costs[a[k], a[j]] + costs[b[i], b[k]],
            costs[a[i], a[k]] + costs[b[j], b[i]] + costs[a[j], b[k]],
        ]
        if found := _best(cut[i] + cut[j] + cut[k] - np.array(joined), costs):
            way, pair = found
            one, two = tour[i + 1 : j[pair] + 1], tour[j[pair] + 1 : k[pair] + 1]
            middle = [one[::-1] + two[::-1], two + one, two + one[::-1], two[::-1] + one][way]
            return tour[: i + 1] + middle + tour[k[pair] + 1 :]
    return None


def _split_and_rejoin(costs: Costs, tour: Tour, fixed: Fixed) -> Tour | None:
    """Splits the tour into two subtours, and rejoins them elsewhere.

    It cuts edges i < j and closes both subchains. If the subtours are together shorter than the
    tour, it connects them by cutting one other edge of each.
    """
    a, b, cut = _cuts(costs, tour, fixed)
    splitting = cut[:, None] + cut - costs[np.ix_(a, b)] - costs[np.ix_(b, a)]
    for i, j in np.argwhere(np.triu(splitting, 2) > 0).tolist():
        inner, outer = np.arange(i + 1, j), np.arange(j + 1, len(tour) + i) % len(tour)
        if len(outer) == 0:
            continue
        joined = [
            costs[np.ix_(a[inner], b[outer])] + costs[np.ix_(b[inner], a[outer])],
            costs[np.ix_(a[inner], a[outer])] + costs[np.ix_(b[inner], b[outer])],
        ]
        gains = splitting[i, j] + cut[inner, None] + cut[outer] - np.array(joined)
        if found := _best(gains, costs):
            way, p, q = found
            one, two = tour[i + 1 : j + 1], tour[j + 1 :] + tour[: i + 1]
            one, two = one[p + 1 :] + one[: p + 1], two[q + 1 :] + two[: q + 1]
            return one + (two[::-1] if way else two)
    return None
