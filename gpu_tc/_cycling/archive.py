"""Archives of local minima, as the loop knows them: a row of energies for each."""

from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._cycling.system import System


@dataclass(frozen=True)
class BatchSummary:
    """How the cycles of a batch ended, for each archive."""

    cycles: int
    gain: Array  # the sum of the falls in energy
    replaced: Array  # how many ended lower than their initial state
    returned: Array  # how many ended at the energy of an archive state


def choose(size: int, count: int, random: RandomStreams) -> Array:
    """Random states to start cycles from. None is chosen twice before all are chosen once."""
    return np.argsort(random.rows(size), axis=1)[:, np.arange(count) % size]


def offer(
    system: System, energies: Array, archives: Array, chosen: Array, cooled: Array, *, drifts: bool
) -> BatchSummary:
    """Lets each cycle's final state replace its own initial state if it is lower or, where the
    archive `drifts`, as low."""
    size = energies.shape[1]
    gain, replaced, returned = np.zeros((3, len(archives)))
    for first in range(0, chosen.shape[1], size):  # no state is chosen twice in such a stretch
        states, final = chosen[:, first : first + size], cooled[:, first : first + size]
        margin = system.tolerance * np.abs(final)
        fall = energies[archives[:, None], states] - final
        is_lower, is_back = fall > margin, np.abs(fall) <= margin
        rows, trials = np.nonzero(is_lower | (is_back & drifts))
        energies[archives[rows], states[rows, trials]] = final[rows, trials]
        system.replace(archives[rows], states[rows, trials], first + trials)
        higher, block = np.argwhere(fall < -margin), 1 + 2**20 // size
        for start in range(0, len(higher), block):
            row, trial = higher[start : start + block].T
            apart = np.abs(energies[archives[row]] - final[row, trial, None])
            is_back[row, trial] = np.any(apart <= margin[row, trial, None], axis=1)
        gain += np.sum(fall, axis=1, where=is_lower, dtype=float)
        replaced += is_lower.sum(axis=1)
        returned += is_back.sum(axis=1)
    return BatchSummary(chosen.shape[1], gain, replaced, returned)


def keep_lowest(system: System, energies: Array, quenched: Array) -> None:
    """Leaves each archive with the lowest of its own states and as many trials."""
    size = energies.shape[1]
    ranks = np.argsort(np.argsort(np.hstack([energies, quenched]), axis=1, kind="stable"), axis=1)
    archives, states = np.nonzero(ranks[:, :size] >= size)
    _, trials = np.nonzero(ranks[:, size:] < size)
    energies[archives, states] = quenched[archives, trials]
    system.replace(archives, states, trials)
