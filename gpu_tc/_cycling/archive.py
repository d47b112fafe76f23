"""The archive of local minima."""

import enum

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._cycling.system import States


class Fate(enum.Enum):
    """How a cycle ended."""

    REPLACED = enum.auto()  # lower than its initial state
    RETURNED = enum.auto()  # at the energy of an archive state
    REJECTED = enum.auto()


def choose(archive: States, count: int, rng: np.random.Generator) -> Array:
    """Random states to start cycles from. None is chosen twice before all are chosen once."""
    return np.resize(rng.permutation(len(archive)), count)


def offer(archive: States, chosen: Array, cooled: States, tolerance: float) -> list[Fate]:
    """Lets each cycle's final state replace its own initial state, if it is lower."""
    fates = []
    energies = archive.energies
    # Further cooled states, if there are any, did not start from the archive.
    for index, row, energy in zip(
        chosen.tolist(), cooled.rows, cooled.energies.tolist(), strict=False
    ):
        margin = tolerance * abs(energy) if tolerance else 0
        own = energies[index].item()
        if energy < own - margin:
            archive.rows[index], energies[index] = row, energy
            fates.append(Fate.REPLACED)
        elif energy <= own + margin or np.any(np.abs(energies - energy) <= margin):
            fates.append(Fate.RETURNED)
        else:
            fates.append(Fate.REJECTED)
    return fates
