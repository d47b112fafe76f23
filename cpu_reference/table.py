"""The paper's table of excitations, and the edges that are frozen across an archive."""

from collections.abc import Sequence

import numpy as np

from .tours import Costs, Edge, Fixed, Tour, edges


def frozen_edges(tours: Sequence[Tour]) -> set[Edge]:
    """With only one distinct tour, all would be, and so none is."""
    shapes = {frozenset(edges(tour)) for tour in tours}
    return set(frozenset.intersection(*shapes)) if len(shapes) > 1 else set()


def excitation_table(
    costs: Costs, tours: Sequence[Tour], temperature: float, fixed: Fixed
) -> list[list[int]]:
    """The pairs (a, b) that a reversal, or a shift of a, makes adjacent while it excites some tour
    by at most the temperature."""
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
