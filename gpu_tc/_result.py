"""Defines what a run reports. Pickled results name this module, so it must not move."""

from dataclasses import dataclass, field
from typing import Any

from gpu_tc._base.arrays import Array


@dataclass(frozen=True)
class Progress:
    """Describes a run between two batches. A callback gets one, and a history is a list of them.

    Attributes:
        seconds: The time since the run began, including earlier calls if it was resumed.
        batches: The number of batches of cycles so far.
        temperature: The current temperature, in the units of the energy.
        energy: The lowest energy so far. For a tour it is also called `length`.

    Example:
        >>> import gpu_tc
        >>> progress = gpu_tc.solve([(0, 0), (3, 4), (0, 4), (3, 0)]).history[-1]
        >>> progress.length
        14.0
    """

    seconds: float
    batches: int
    temperature: float
    energy: float

    @property
    def length(self) -> float:
        """Returns the length of the best tour so far, which is its energy."""
        return self.energy


@dataclass(frozen=True, eq=False)
class Result:
    """Holds the shortest tour that `solve` found, and says how the run went.

    Attributes:
        tour: A NumPy array with each city once, in visiting order. Cities are numbered from 0.
        length: The tour's length in your units. It is an int for TSPLIB's metrics and for integer
            matrices.
        seconds: The wall time of the call, including preparation.
        seed: The seed that you gave, or the one that was drawn.
        backend: What finished work last: "cpu", "gpu", "reference" or "dask". It can be "cpu" even
            if a GPU did most of the work, so see `devices` too.
        stop_reason: Why the run ended: "converged", "time_limit", "target", "max_batches",
            "callback", "interrupted" or, with a bound, "optimal".
        path: Whether `tour` is an open path.
        settings: The options of `solve` that, with the seed, repeat a run that had no time limit.
            The region size is under its older name, "window_size".
        history: A list of `Progress`, which shows how the temperature and the length fell.
        names: What the input calls the cities, in visiting order, or None if it has no names.
        lower_bound: A length that no tour is below, or None if you did not ask for `bound`.
        devices: Each device's fraction of the work whose results were used, by names such as "cpu"
            and "gpu 0". A GPU that was not ready before the run ended is not listed.

    Example:
        >>> import gpu_tc
        >>> result = gpu_tc.solve([(0, 0), (2, 0), (1, 0)], path=True, start=0)
        >>> result.tour.tolist(), result.length, result.stop_reason
        ([0, 2, 1], 2.0, 'converged')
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
        """Fills in `devices`, which a result that an earlier release pickled lacks."""
        vars(self).update({"devices": {}} | state)


@dataclass(frozen=True, eq=False)
class Minimum:
    """Holds the lowest state that `minimize` found, and says how the run went.

    Attributes:
        state: The state, as a NumPy array.
        energy: Its energy.
        seconds: The wall time of the call.
        seed: The seed that you gave, or the one that was drawn.
        stop_reason: Why the run ended: "converged", "time_limit", "target", "max_batches",
            "callback" or "interrupted".
        history: A list of `Progress`, which shows how the temperature and the energy fell.

    Example:
        >>> import gpu_tc
        >>> glass = gpu_tc.coulomb_glass.CoulombGlass.lattice((4, 4), seed=0)
        >>> minimum = gpu_tc.minimize(glass, seed=0)
        >>> int(minimum.state.sum()), minimum.energy == minimum.history[-1].energy
        (8, True)
    """

    state: Array
    energy: float
    seconds: float
    seed: int
    stop_reason: str
    history: list[Progress] = field(repr=False)
