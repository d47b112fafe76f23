"""Heats a tour by a Metropolis process that ends after a fixed number of accepted moves."""

import math
from collections.abc import Sequence

import numpy as np

from .tours import Costs, Fixed, Tour, edges, length, reverse, shift

# Heating gives up after this many trials for each move that it should make.
TRIALS_PER_MOVE = 100


def acceptance(rise: float, temperature: float) -> float:
    """Returns the probability with which the Metropolis rule accepts this rise in length."""
    if rise <= 0:
        return 1.0
    return math.exp(-rise / temperature) if temperature > 0 else 0.0


def excitations(tour: Tour, city: int, other: int) -> list[Tour]:
    """Returns the tours after a reversal or a shift, in each direction, that joins two cities."""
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
    """Returns the tour after some accepted Metropolis moves, or fewer if trials keep failing.

    Args:
        costs: The symmetric matrix of distances.
        tour: The cities in visiting order. It is not changed.
        table: The pairs of cities that a move may join, as `excitation_table` returns them.
        temperature: The temperature, in the units of `costs`.
        moves: The number of accepted moves to make.
        rng: The source of random numbers.
        fixed: The edges that no move may remove.

    Example:
        >>> import numpy as np
        >>> from cpu_reference import heat, length
        >>> costs = np.array([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])
        >>> hot = heat(costs, [0, 1, 2, 3], [(0, 2)], 100.0, 1, np.random.default_rng(0))
        >>> length(costs, hot) > 14
        True
    """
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
