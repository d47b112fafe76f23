"""Applies thermal cycling to a problem that the user defines."""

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
# Under a time limit, each archive has this many times as many states as the one before.
_ARCHIVE_GROWTH = 3
# Archives stop growing at this many states.
_LARGEST_ARCHIVE = 256


class Problem(Protocol):
    """Lists the four methods that `minimize` needs from a problem.

    Anything that simulated annealing can treat will do, and your class need not inherit from this
    one. Each method works on a batch of states, which is a NumPy array with one state along its
    first axis. `heat` and `quench` get a copy, which they may change and return.

    Example:
        >>> import numpy as np
        >>> import gpu_tc
        >>> class Ripples:
        ...     def random_states(self, count, rng):
        ...         return rng.uniform(-9, 9, (count, 2))
        ...
        ...     def energy(self, states):
        ...         return (states**2 - 5 * np.cos(2 * np.pi * states)).sum(axis=1)
        ...
        ...     def heat(self, states, temperature, rng):
        ...         trials = states + rng.normal(size=states.shape)
        ...         rises = self.energy(trials) - self.energy(states)
        ...         accepted = rises < temperature * rng.exponential(size=len(states))
        ...         return np.where(accepted[:, None], trials, states)
        ...
        ...     def quench(self, states):
        ...         return np.rint(states)
        >>> gpu_tc.minimize(Ripples(), seed=0).energy
        -10.0
    """

    def random_states(self, count: int, rng: np.random.Generator) -> Array:
        """Returns a batch of `count` random states, drawn from `rng`."""

    def energy(self, states: Array) -> Array:
        """Returns the energy of each of the `states`, as a finite number."""

    def heat(self, states: Array, temperature: float, rng: np.random.Generator) -> Array:
        """Returns the `states` after a few Metropolis moves at `temperature`.

        It must end even if no move is accepted. If it draws only from `rng`, a seed repeats the
        run.
        """

    def quench(self, states: Array) -> Array:
        """Returns the `states` after a local search has taken each to a local minimum."""


class Found(NamedTuple):
    state: Array
    energy: float


class _Archive(System, Protocol):
    """Extends `System` for a single archive that brings its own loop settings."""

    loop_settings: LoopSettings

    def lowest(self, energies: Array) -> Found:
        """Returns the archive's lowest state, given the energies that the loop holds."""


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
    """Finds a state of low energy by thermal cycling, and returns it as a `Minimum`.

    The run keeps an archive of local minima. A cycle heats one of them and quenches it, and a lower
    result replaces it. A batch runs several cycles at once.

    Args:
        problem: An object with the four methods of `Problem`.
        time_limit: The seconds to use. Without a limit, the run ends when it has converged.
        seed: A whole number from 0; by default, one is drawn. Unless the clock ends the run, the
            seed and the settings decide the result.
        target: The run stops at this energy or below.
        archive_size: The number of states in the first archive.
        batch_size: The number of states that are cycled at once; by default, the whole archive.
        max_batches: The run stops after this many batches.
        callback: A function that gets a `Progress` between batches, and stops the run by returning
            True.

    Raises:
        InputError: An option cannot be used, or a method is missing or returns the wrong thing.
        Interrupted: Ctrl-C or SIGTERM ended the run. Its `result` has the lowest state so far.

    Example:
        >>> import gpu_tc
        >>> glass = gpu_tc.coulomb_glass.CoulombGlass.lattice((8, 8), seed=0)
        >>> minimum = gpu_tc.minimize(glass, seed=0)
        >>> minimum.stop_reason, minimum.state.shape
        ('converged', (64,))
    """
    rules = StopRules.starting_now(time_limit, target, max_batches, callback)
    if missing := [name for name in METHODS if not callable(getattr(problem, name, None))]:
        raise InputError(f"the problem lacks the methods {', '.join(missing)}")
    seed = checked_seed(seed)
    first_size = whole_number(archive_size, "archive_size", 1)
    first_batch = first_size if batch_size is None else whole_number(batch_size, "batch_size", 1)
    monitor, deadline = Monitor(rules), rules.deadline
    size, batches = first_size, 0
    best: Found | None = None
    with cancelled_by_signals(deadline):
        while True:
            # The batch grows in proportion to the archive, and is rounded up.
            loop_settings = LoopSettings(size, (first_batch * size + first_size - 1) // first_size)
            system = _system_for(problem, loop_settings, best, deadline)
            run = first_archives(
                system,
                system.loop_settings,
                RandomStreams.seeded(seed)[batches],
                lambda: deadline.reached,
            )
            cycling = thermal_cycling(system, run, rules.batches_after(batches), deadline)
            # The leading None makes the loop report the first archive too, before any batch.
            for count, _ in enumerate(itertools.chain([None], cycling)):
                lowest = system.lowest(run.energies)
                best = lowest if best is None or lowest.energy <= best.energy else best
                monitor.note(batches + count, run.schedule.temperatures.item(), best.energy)
                if monitor.is_stopped:
                    break
            batches += count
            if monitor.is_stopped or not rules.has_time_limit or rules.batches_after(batches) <= 0:
                break
            size = min(_ARCHIVE_GROWTH * size, max(first_size, _LARGEST_ARCHIVE))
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
    """Returns the problem's own compiled system if it has one, or else one that calls its methods.

    The hook is looked up on the class. A wrapper that forwards unknown attributes to a Coulomb
    glass must still have its own methods called.
    """
    make = getattr(type(problem), "_own_system", None)
    own: _Archive | None = make(problem, loop_settings, best, deadline) if make else None
    return own or _UserSystem(problem, loop_settings, best)


class _UserSystem:
    """Adapts a `Problem` to the loop, as one archive that may begin with an earlier best state."""

    tolerance = 1e-12
    degrees_of_freedom = np.ones(1)  # The paper's schedule does not use these.

    def __init__(self, problem: Problem, loop_settings: LoopSettings, best: Found | None) -> None:
        self.problem, self.loop_settings, self.best = problem, loop_settings, best
        self.states = self.trials = np.empty(0)

    def quench_new(
        self, count: int, random: RandomStreams, thresholds: Array | None
    ) -> tuple[Array, Array]:
        hot = self.problem.random_states(count, np.random.default_rng(random.keys))
        hot = _checked_batch(hot, count, "random_states")
        hot_energies = self._energies(hot, "random_states")
        energies = self._quench(hot.copy())
        gain = np.mean(hot_energies - energies) / hot[0].size
        if thresholds is None:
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
