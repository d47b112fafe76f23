"""Thermal cycling for a problem of the user's own."""

import itertools
from typing import NamedTuple, Protocol

import numpy as np

from gpu_tc._base.arrays import Array, whole_number
from gpu_tc._base.errors import InputError, Interrupted
from gpu_tc._cycling.loop import first_archives, thermal_cycling
from gpu_tc._cycling.monitor import Callback, Monitor, StopRules
from gpu_tc._cycling.random_streams import RandomStreams, checked_seed
from gpu_tc._cycling.schedule import LoopSettings
from gpu_tc._cycling.signals import cancelled_by_signals
from gpu_tc._cycling.system import System
from gpu_tc._native import Deadline
from gpu_tc._result import Minimum

METHODS = ("random_states", "energy", "heat", "quench")
_GROWTH, _LARGEST_ARCHIVE = 3, 256


class Problem(Protocol):
    """Anything that simulated annealing can treat.

    A batch of states is a NumPy array with one state along its first axis. `heat` and `quench`
    get a copy, which they may change and return.
    """

    def random_states(self, count: int, rng: np.random.Generator) -> Array:
        """Returns a batch of `count` random states."""

    def energy(self, states: Array) -> Array:
        """Returns one number for each state."""

    def heat(self, states: Array, temperature: float, rng: np.random.Generator) -> Array:
        """Returns each state after a few Metropolis moves. It must end even if none is accepted."""

    def quench(self, states: Array) -> Array:
        """Returns each state after local search."""


class Found(NamedTuple):
    state: Array
    energy: float


class _Archive(System, Protocol):
    """A system of one archive, which says how it is to be cycled."""

    loop_settings: LoopSettings

    def lowest(self, energies: Array) -> Found:
        """Returns the best of its states, given the loop's energies."""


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
    """Finds a state of low energy by thermal cycling.

    Args:
        problem: An object with the four methods of `Problem`.
        time_limit: Seconds. Without one the run ends when it has converged.
        seed: Unless the clock ends the run, the seed and the settings decide the result.
        target: Stop at this energy or below.
        archive_size: The states in the first archive.
        batch_size: The states that are cycled at once; by default, the whole archive.
        max_batches: Stop after this many batches of cycles.
        callback: Gets a `Progress` between batches, and stops the run by returning True.

    Example:
        >>> glass = gpu_tc.coulomb_glass.CoulombGlass.lattice((8, 8), seed=0)
        >>> lowest = gpu_tc.minimize(glass, seed=0).state
    """
    rules = StopRules.starting_now(time_limit, target, max_batches, callback)
    if missing := [name for name in METHODS if not callable(getattr(problem, name, None))]:
        raise InputError(f"the problem lacks the methods {', '.join(missing)}")
    seed = checked_seed(seed)
    first_size = whole_number(archive_size, "archive_size", 1)
    first_batch = first_size if batch_size is None else whole_number(batch_size, "batch_size", 1)
    monitor, deadline = Monitor(rules), rules.deadline
    size, batches, best = first_size, 0, None
    with cancelled_by_signals(deadline):
        while True:
            loop_settings = LoopSettings(size, -(-first_batch * size // first_size))
            system = _system_for(problem, loop_settings, best, deadline)
            run = first_archives(
                system,
                system.loop_settings,
                RandomStreams.seeded(seed)[batches],
                lambda: deadline.reached,
            )
            cycling = thermal_cycling(system, run, rules.batches_after(batches), deadline)
            for count, _ in enumerate(itertools.chain([None], cycling)):
                lowest = system.lowest(run.energies)
                best = lowest if best is None or lowest.energy <= best.energy else best
                monitor.note(batches + count, run.schedule.temperatures.item(), best.energy)
                if monitor.is_stopped:
                    break
            batches += count
            if monitor.is_stopped or not rules.has_time_limit or rules.batches_after(batches) <= 0:
                break
            size = min(_GROWTH * size, max(first_size, _LARGEST_ARCHIVE))
    has_converged = run.schedule.converged.item() and not rules.has_time_limit
    reason = monitor.stop_reason(has_converged=has_converged)
    assert best is not None
    minimum = Minimum(*best, deadline.elapsed, seed, reason, monitor.history)
    if deadline.cancelled:
        raise Interrupted(minimum)
    return minimum


def _system_for(
    problem: Problem, loop_settings: LoopSettings, best: Found | None, deadline: Deadline
) -> _Archive:
    """A problem of this library may bring a faster system. Its class is asked, since a wrapper
    that passes on unknown attributes must still have its own methods called."""
    make = getattr(type(problem), "_own_system", None)
    own: _Archive | None = make(problem, loop_settings, best, deadline) if make else None
    return own or _UserSystem(problem, loop_settings, best)


class _UserSystem:
    """A `Problem` as the loop sees it: one archive, which may begin with an earlier best state."""

    tolerance = 1e-12
    degrees_of_freedom = np.ones(1)  # The paper's settings do not ask for them.

    def __init__(self, problem: Problem, loop_settings: LoopSettings, best: Found | None) -> None:
        self.problem, self.loop_settings, self.best = problem, loop_settings, best
        self.states = self.trials = np.empty(0)

    def quench_new(
        self, count: int, random: RandomStreams, bars: Array | None
    ) -> tuple[Array, Array]:
        hot = self.problem.random_states(count, np.random.default_rng(random.keys))
        hot = _checked_batch(hot, count, "random_states")
        hot_energies = self._energies(hot, "random_states")
        energies = self._quench(hot.copy())
        gain = np.mean(hot_energies - energies) / hot[0].size
        if bars is None:
            if self.best is not None and self.best.energy < energies.max():
                highest = energies.argmax()
                self.trials = _able_to_hold(self.trials, self.best.state)
                self.trials[highest], energies[highest] = self.best
            self.states = self.trials.copy()
        # A quench that gains nothing would leave the run at zero temperature.
        return energies[None], np.array([gain if gain > 0 else np.std(hot_energies)], float)

    def tabulate(self, archives: Array, energies: Array, temperatures: Array) -> None:
        """Does nothing, since the problem chooses its own moves."""

    def cycle(
        self, archives: Array, chosen: Array, temperatures: Array, random: RandomStreams
    ) -> Array:
        rng = np.random.default_rng(random.keys)
        hot = self.problem.heat(self.states[chosen[0]], temperatures.item(), rng)
        return self._quench(_checked_batch(hot, chosen.size, "heat"))[None]

    def replace(self, archives: Array, states: Array, trials: Array) -> None:
        self.states = _able_to_hold(self.states, self.trials)
        self.states[states] = self.trials[trials]

    def lowest(self, energies: Array) -> Found:
        return Found(self.states[energies.argmin()], energies.min().item())

    def _quench(self, hot: Array) -> Array:
        self.trials = _checked_batch(self.problem.quench(hot), len(hot), "quench").copy()
        return self._energies(self.trials, "quench")

    def _energies(self, states: Array, method: str) -> Array:
        energies, count = np.asarray(self.problem.energy(states)), len(states)
        if energies.shape != (count,) or energies.dtype.kind not in "iuf":
            raise InputError(
                f"energy must return {count} numbers for {count} states, but returned"
                f" {energies.dtype} of shape {energies.shape}"
            )
        if not np.isfinite(energies).all():
            raise InputError(f"the energy of a state from {method} is not finite")
        return energies.astype(np.float64 if energies.dtype.kind == "f" else np.int64)


def _able_to_hold(states: Array, others: Array) -> Array:
    """Widens the type of the states if need be, since `heat` may turn integers into floats."""
    return states.astype(np.result_type(states, np.asarray(others)), copy=False)


def _checked_batch(states: Array, count: int, method: str) -> Array:
    if np.shape(states)[:1] != (count,):
        got = "None" if states is None else f"shape {np.shape(states)}"
        raise InputError(f"{method} must return an array of {count} states, but returned {got}")
    return np.asarray(states)
