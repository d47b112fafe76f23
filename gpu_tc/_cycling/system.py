"""What the loop needs from the system that it cools."""

from abc import abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from gpu_tc._arrays import Array

T = TypeVar("T")

# A computation that yields its work for a back end, is sent the results, and returns a T.
Launching = Generator[Any, Any, T]


@dataclass(frozen=True)
class States:
    """A state in each row, with its energy."""

    rows: Array
    energies: Array

    def __len__(self) -> int:
        return len(self.energies)

    def take(self, indices: Any) -> "States":
        return States(self.rows[indices], self.energies[indices])

    def lowest(self, count: int = 1) -> "States":
        """On a tie, the earlier ones."""
        return self.take(np.argsort(self.energies, kind="stable")[:count])

    def plus(self, others: "States") -> "States":
        return States(
            np.concatenate([self.rows, others.rows]),
            np.concatenate([self.energies, others.energies]),
        )


class System(Protocol):
    # Energies that differ by less than this fraction count as equal.
    tolerance: float

    @abstractmethod
    def quench_new(self, count: int, rng: np.random.Generator) -> Launching[tuple[States, float]]:
        """New local minima, and a temperature at which to start cycling them."""

    @abstractmethod
    def tabulate(self, states: Array, temperature: float) -> None:
        """Prepares heating at a new temperature."""

    @abstractmethod
    def cycle(
        self,
        archive: States,
        best: States,
        chosen: Array,
        temperature: float,
        rng: np.random.Generator,
    ) -> Launching[States]:
        """Heats and quenches a copy of each chosen state, and after those any copies of `best`."""

    @abstractmethod
    def transcribe(self, states: States) -> States:
        """One state that is at least as low as the lowest of these."""

    @abstractmethod
    def report(self, best: States, temperature: float) -> tuple[float, float]:
        """The best state's energy and the temperature, in the user's units."""
