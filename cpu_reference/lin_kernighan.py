"""Implements the paper's restricted Lin-Kernighan search, which is stage (d) of the quench."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from .tours import Costs, Fixed, Tour, length

# The search modifies the chain at most this many times for each first cut.
TRIALS = 1000


def lin_kernighan(costs: Costs, tour: Tour, fixed: Fixed) -> Tour | None:
    """Returns a shorter tour, or None if the search finds none.

    It cuts each edge in turn, modifies the resulting chain up to `TRIALS` times, and tries to close
    the chain after each modification.
    """
    rows, nearest = costs.tolist(), np.argsort(costs, kind="stable").tolist()
    # Floats can show a gain where there is none, and so make a quench endless.
    noise = 1e-12 * abs(length(costs, tour)) if costs.dtype.kind == "f" else 0

    def modified(chain: Tour, gain: float, kept: Fixed) -> Iterator[tuple[Tour, float]]:
        """Yields each modified chain with its gain, depth first.

        A modification joins the chain's last city to another, and cuts the edge that makes it a
        chain again. New edges are tried by increasing length while a gain is left, and are never
        cut again.
        """
        last = chain[-1]
        for city in nearest[last]:
            if city in (last, chain[-2]):
                continue
            if rows[last][city] >= gain:
                return
            after = chain.index(city) + 1
            if frozenset((city, chain[after])) not in kept:
                new_chain = chain[:after] + chain[: after - 1 : -1]
                new_gain = gain - rows[last][city] + rows[city][chain[after]]
                yield new_chain, new_gain
                yield from modified(new_chain, new_gain, kept | {frozenset((last, city))})

    for way in (tour, tour[::-1]):
        for i in range(len(tour)):
            opened = way[i:] + way[:i]
            if frozenset((opened[0], opened[-1])) in fixed:
                continue
            for chain, gain in islice(modified(opened, rows[opened[0]][opened[-1]], fixed), TRIALS):
                if gain > rows[chain[-1]][chain[0]] + noise:
                    return chain
    return None
