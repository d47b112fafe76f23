"""Updates archives of local minima. The loop knows each archive only as a row of energies."""

from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._cycling.system import System

# At most about this many pairs of energies are compared at once, which limits the memory.
_BLOCK_PAIRS = 2**20


@dataclass(frozen=True)
class BatchSummary:
    """Says how the cycles of a batch ended. Each array has an entry for each archive."""

    cycles: int
    gain: Array  # The energies of the archive's states fell by this much in all.
    replaced: Array  # This many cycles ended lower than their initial state.
    returned: Array  # This many cycles ended at the energy of an archive state.


def choose(size: int, count: int, random: RandomStreams) -> Array:
    """Returns `count` random states to cycle in each archive. None repeats until all are chosen."""
    return np.argsort(random.rows(size), axis=1)[:, np.arange(count) % size]


def offer(
    system: System, energies: Array, archives: Array, chosen: Array, cooled: Array, *, drifts: bool
) -> BatchSummary:
    """Lets the final state of each cycle replace its initial state if it is lower.

    If the archive `drifts`, a state of equal energy replaces it too. `cooled` has the final
    energies of the cycles that started from the `chosen` states.
    """
    size = energies.shape[1]
    gain, replaced, returned = np.zeros((3, len(archives)))
    # No state is chosen twice within `size` cycles, so that many can be handled at once.
    for first in range(0, chosen.shape[1], size):
        states, final = chosen[:, first : first + size], cooled[:, first : first + size]
        margin = system.tolerance * np.abs(final)
        fall = energies[archives[:, None], states] - final
        is_lower, is_back = fall > margin, np.abs(fall) <= margin
        rows, trials = np.nonzero(is_lower | (is_back & drifts))
        energies[archives[rows], states[rows, trials]] = final[rows, trials]
        system.replace(archives[rows], states[rows, trials], first + trials)
        # A cycle that ended higher still counts as a return if it has another state's energy.
        higher = np.argwhere(fall < -margin)
        block = 1 + _BLOCK_PAIRS // size
        for start in range(0, len(higher), block):
            row, trial = higher[start : start + block].T
            apart = np.abs(energies[archives[row]] - final[row, trial, None])
            is_back[row, trial] = np.any(apart <= margin[row, trial, None], axis=1)
        gain += np.sum(fall, axis=1, where=is_lower, dtype=float)
        replaced += is_lower.sum(axis=1)
        returned += is_back.sum(axis=1)
    return BatchSummary(chosen.shape[1], gain, replaced, returned)


def keep_lowest(system: System, energies: Array, quenched: Array) -> None:
    """Keeps in each archive the lowest of its own states and the newly quenched trials."""
    size = energies.shape[1]
    ranks = np.argsort(np.argsort(np.hstack([energies, quenched]), axis=1, kind="stable"), axis=1)
    archives, states = np.nonzero(ranks[:, :size] >= size)
    _, trials = np.nonzero(ranks[:, size:] < size)
    energies[archives, states] = quenched[archives, trials]
    system.replace(archives, states, trials)
