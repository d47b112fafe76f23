"""Thermal cycling for a problem of the user's own."""

from typing import Protocol

import numpy as np

from gpu_tc._arrays import Array, whole_number
from gpu_tc._cycling.driver import cancelled_by_signals, checked_seed, drive
from gpu_tc._cycling.loop import thermal_cycling
from gpu_tc._cycling.monitor import Callback, Monitor, StopRules
from gpu_tc._cycling.schedule import Recipe
from gpu_tc._cycling.system import Launching, States
from gpu_tc._errors import InputError, Interrupted
from gpu_tc._result import Minimum

_METHODS = ("random_states", "energy", "heat", "quench")
_LARGEST_ARCHIVE = 256


class Problem(Protocol):
    """Anything that simulated annealing can treat.

    A batch of states is a NumPy array with one state along its first axis. `heat` and `quench`
    get a copy, which they may change and return.
    """

    def random_states(self, count: int, rng: np.random.Generator) -> Array:
        """A batch of `count` random states."""

    def energy(self, states: Array) -> Array:
        """One number for each state."""

    def heat(self, states: Array, temperature: float, rng: np.random.Generator) -> Array:
        """Each state after a few Metropolis moves. It must end even if none is accepted."""

    def quench(self, states: Array) -> Array:
        """Each state after local search."""


def minimize(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    target: float | None = None,
    archive_size: int = 8,
    batch_size: int | None = None,
    max_batches: int | None = None,
    callback: Callback | None = None,
) -> Minimum:
    """Finds a state of low energy by the paper's recipe. The options are as in `solve`."""
    rules = StopRules.starting_now(time_limit, target, max_batches, callback)
    if missing := [name for name in _METHODS if not callable(getattr(problem, name, None))]:
        raise InputError(f"the problem lacks the methods {', '.join(missing)}")
    seed = checked_seed(seed)
    archive_size = whole_number(archive_size, "archive_size", 1)
    recipe = Recipe(
        archive_size,
        archive_size if batch_size is None else whole_number(batch_size, "batch_size", 1),
        largest_archive=max(archive_size, _LARGEST_ARCHIVE) if rules.has_time_limit else 0,
    )
    system = _UserSystem(problem)
    monitor = Monitor(system, rules)
    with cancelled_by_signals(rules.deadline):
        # The problem's methods are its back end: the work that the system yields is a call.
        [best] = drive([thermal_cycling(system, recipe, seed, monitor)], lambda work: [work[0]()])
    energy, seconds = best.energies[0].item(), rules.deadline.elapsed
    minimum = Minimum(best.rows[0], energy, seconds, seed, monitor.stop_reason, monitor.history)
    if rules.deadline.cancelled:
        raise Interrupted(minimum)
    return minimum


class _UserSystem:
    """A `Problem` as the loop sees it."""

    tolerance = 1e-12

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def quench_new(self, count: int, rng: np.random.Generator) -> Launching[tuple[States, float]]:
        hot = self._measured(self.problem.random_states(count, rng), count, "random_states")
        cold = self._measured((yield lambda: self.problem.quench(hot.rows.copy())), count, "quench")
        gain = np.mean(hot.energies - cold.energies) / hot.rows[0].size
        # A quench that gains nothing would leave the run at zero temperature.
        return cold, float(gain if gain > 0 else np.std(hot.energies))

    def tabulate(self, states: Array, temperature: float) -> None:
        """The problem chooses its own moves."""

    def cycle(
        self,
        archive: States,
        best: States,
        chosen: Array,
        temperature: float,
        rng: np.random.Generator,
    ) -> Launching[States]:
        hot = yield lambda: self.problem.heat(archive.rows[chosen], temperature, rng)
        hot = _checked_batch(hot, len(chosen), "heat")
        return self._measured((yield lambda: self.problem.quench(hot)), len(chosen), "quench")

    def transcribe(self, states: States) -> States:
        return states.lowest()

    def report(self, best: States, temperature: float) -> tuple[float, float]:
        return best.energies[0].item(), temperature

    def _measured(self, states: Array, count: int, method: str) -> States:
        states = _checked_batch(states, count, method)
        energies = np.asarray(self.problem.energy(states))
        if energies.shape != (count,) or energies.dtype.kind not in "iuf":
            raise InputError(
                f"energy must return {count} numbers for {count} states, but returned"
                f" {energies.dtype} of shape {energies.shape}"
            )
        if not np.isfinite(energies).all():
            raise InputError(f"the energy of a state from {method} is not finite")
        return States(
            states, energies.astype(np.float64 if energies.dtype.kind == "f" else np.int64)
        )


def _checked_batch(states: Array, count: int, method: str) -> Array:
    if np.shape(states)[:1] != (count,):
        got = "None" if states is None else f"shape {np.shape(states)}"
        raise InputError(f"{method} must return an array of {count} states, but returned {got}")
    return np.asarray(states)
