"""Builds the paper's table of excitations, and finds the edges that an archive freezes."""

from collections.abc import Sequence

import numpy as np

from .tours import Costs, Edge, Fixed, Tour, edges


def frozen_edges(tours: Sequence[Tour]) -> set[Edge]:
    """Returns the edges that all `tours` have in common, which heating leaves alone.

    If the tours are all the same, it returns no edges, since otherwise nothing could be heated.

    Example:
        >>> from cpu_reference import frozen_edges
        >>> sorted(map(sorted, frozen_edges([[0, 1, 2, 3], [0, 1, 3, 2]])))
        [[0, 1], [2, 3]]
    """
    shapes = {frozenset(edges(tour)) for tour in tours}
    return set(frozenset.intersection(*shapes)) if len(shapes) > 1 else set()


def excitation_table(
    costs: Costs, tours: Sequence[Tour], temperature: float, fixed: Fixed
) -> list[list[int]]:
    """Returns the pairs of cities that heating may join at this temperature.

    A pair [a, b] is listed if a reversal, or a shift of a, makes the two adjacent and lengthens one
    of the tours by at most the temperature.

    Args:
        costs: The symmetric matrix of distances.
        tours: The tours of the archive.
        temperature: The temperature, in the units of `costs`.
        fixed: The edges that no move may remove.

    Example:
        >>> import numpy as np
        >>> from cpu_reference import excitation_table
        >>> costs = np.array([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])
        >>> excitation_table(costs, [[0, 1, 2, 3]], 2.0, set())
        [[0, 2], [1, 3], [2, 0], [3, 1]]
    """
    listed, costs = np.zeros(costs.shape, bool), costs.astype(float)
    for way in (*tours, *(tour[::-1] for tour in tours)):
        before, city, after = np.roll(way, 1), np.array(way), np.roll(way, -1)
        cut = np.where([edge in fixed for edge in edges(way)], -np.inf, costs[city, after])
        lifting = costs[before, after] - np.roll(cut, 1) - cut
        joining = costs[np.ix_(city, city)] - cut
        reversal = joining + costs[np.ix_(after, after)] - cut[:, None]
        shift = joining + costs[np.ix_(city, after)] + lifting[:, None]
        is_apart = (city[:, None] != city) & (city[:, None] != after) & (city[:, None] != before)
        listed[np.ix_(city, city)] |= is_apart & (np.minimum(reversal, shift) <= temperature)
    return list(np.argwhere(listed).tolist())
