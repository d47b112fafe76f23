"""Defines what the loop needs from the system that it cools."""

from abc import abstractmethod
from typing import Protocol

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.random_streams import RandomStreams


class System(Protocol):
    """Holds the states of some archives of one size. The loop sees only their energies.

    The argument `archives` lists the archives that a call is for, and other arrays have a row for
    each. New states are called *trials*. They are numbered, and kept until a call makes new ones.
    """

    tolerance: float  # Energies that differ by less than this fraction count as equal.
    degrees_of_freedom: Array  # A state of each archive has this many degrees of freedom.

    @abstractmethod
    def quench_new(
        self, count: int, random: RandomStreams, thresholds: Array | None
    ) -> tuple[Array, Array]:
        """Makes `count` new local minima for each archive.

        Returns their energies, and a starting temperature for each archive. `thresholds` is None in
        the first call. Later it has each archive's highest energy, and only lower trials can be
        kept.
        """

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
        """Puts trial `trials[i]` of archive `archives[i]` in the place of state `states[i]`."""
