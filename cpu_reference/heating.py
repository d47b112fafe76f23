"""Heating: a Metropolis process that ends after a fixed number of successful steps."""

import math
from collections.abc import Sequence

import numpy as np

from .tours import Costs, Fixed, Tour, edges, length, reverse, shift

TRIALS_PER_MOVE = 100


def acceptance(rise: float, temperature: float) -> float:
    """The Metropolis rule."""
    if rise <= 0:
        return 1.0
    return math.exp(-rise / temperature) if temperature > 0 else 0.0


def excitations(tour: Tour, city: int, other: int) -> list[Tour]:
    """The four moves that put `city` next to `other`: each kind, in each direction."""
    return [move(way, city, other) for move in (reverse, shift) for way in (tour, tour[::-1])]


def heat(
    costs: Costs,
    tour: Sequence[int],
    table: Sequence[Sequence[int]],
    temperature: float,
    moves: int,
    rng: np.random.Generator,
    fixed: Fixed = frozenset(),
) -> Tour:
    """Makes `moves` accepted moves between the table's pairs of cities, or gives up trying."""
    tour = list(tour)
    present, energy = set(edges(tour)), length(costs, tour)
    for _ in range(TRIALS_PER_MOVE * moves if len(table) else 0):
        trial = excitations(tour, *table[int(rng.integers(len(table)))])[rng.integers(4)]
        rise = length(costs, trial) - energy
        if rng.random() < acceptance(rise, temperature):
            removed = present - set(edges(trial))
            if removed and removed.isdisjoint(fixed):
                tour, present, energy = trial, set(edges(trial)), energy + rise
                if (moves := moves - 1) == 0:
                    break
    return tour
