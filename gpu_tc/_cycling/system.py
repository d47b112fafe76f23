"""What the loop needs from the system that it cools."""

from abc import abstractmethod
from typing import Protocol

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.random_streams import RandomStreams


class System(Protocol):
    """Holds the states of some archives of one size. The loop sees only their energies.

    `archives` lists the archives that a call is for, and other arrays have a row for each. New
    states wait as numbered *trials* until the next call makes others.
    """

    tolerance: float  # energies that differ by less than this fraction count as equal
    degrees_of_freedom: Array  # of a state in each archive

    @abstractmethod
    def quench_new(
        self, count: int, random: RandomStreams, bars: Array | None
    ) -> tuple[Array, Array]:
        """Makes new local minima for all archives. Returns their energies, and temperatures at
        which to start cycling. From the second call on, only those below `bars` can be kept."""

    @abstractmethod
    def tabulate(self, archives: Array, energies: Array, temperatures: Array) -> None:
        """Prepares heating at new temperatures."""

    @abstractmethod
    def cycle(
        self, archives: Array, chosen: Array, temperatures: Array, random: RandomStreams
    ) -> Array:
        """Heats and quenches a copy of each chosen state. Returns the final energies."""

    @abstractmethod
    def replace(self, archives: Array, states: Array, trials: Array) -> None:
        """For each triple from the three flat arrays, the trial takes the state's place."""
