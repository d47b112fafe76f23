"""What a run reports. Pickled results name this module, so it stays where it is."""

from dataclasses import dataclass, field
from typing import Any

from gpu_tc._base.arrays import Array


@dataclass(frozen=True)
class Progress:
    """A run between two batches. `energy` is the lowest so far."""

    seconds: float
    batches: int
    temperature: float
    energy: float

    @property
    def length(self) -> float:
        """The energy of a tour."""
        return self.energy


@dataclass(frozen=True, eq=False)
class Result:
    """The shortest tour that `solve` found.

    Attributes:
        tour: Each city once, numbered from 0.
        length: In the instance's units; an int where its distances are whole numbers.
        seconds: Wall time, with preparation.
        seed: The one given, or the one drawn.
        backend: "cpu", "gpu", "reference" or "dask": what ran the last batch.
        stop_reason: "converged", "time_limit", "target", "max_batches", "callback",
            "interrupted" or, with a bound, "optimal".
        path: Whether `tour` is an open path.
        settings: The options of `solve` that, with the seed, repeat this run on any back end.
        history: The course of temperature and length.
        names: What the input calls the cities, in visiting order; None if it does not name them.
        lower_bound: No tour is shorter. None unless `bound` was asked for.
        devices: Each device's fraction of the work of the call, by its name, such as "cpu" and
            "gpu 0". A GPU that was not ready before the run ended is not listed.
    """

    tour: Array
    length: float
    seconds: float
    seed: int
    backend: str
    stop_reason: str
    path: bool = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    history: list[Progress] = field(repr=False)
    names: list[Any] | None = field(default=None, repr=False)
    lower_bound: float | None = field(default=None, repr=False)
    devices: dict[str, float] = field(default_factory=dict, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A result that an earlier release pickled has no `devices`."""
        vars(self).update({"devices": {}} | state)


@dataclass(frozen=True, eq=False)
class Minimum:
    """The lowest state that `minimize` found. The other fields are as in `Result`."""

    state: Array
    energy: float
    seconds: float
    seed: int
    stop_reason: str
    history: list[Progress] = field(repr=False)
