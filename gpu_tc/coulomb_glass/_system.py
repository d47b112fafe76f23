"""Adapts a Coulomb glass to the loop, with cheap first states and many small cycles in each job."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpu_tc._api.minimize import Found
from gpu_tc._base.arrays import Array
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._cycling.schedule import LoopSettings
from gpu_tc._native import Deadline, Glass

# A job compares its state with this many others, its guides. More guides cut the differences into
# smaller clusters, but make the archive converge sooner.
_GUIDES = 4
_FIRST_TEMPERATURE = 0.2  # The first temperature is this multiple of the typical coupling.


@dataclass(frozen=True)
class Sample:
    """Holds what the compiled jobs need to know of a glass."""

    native: Glass
    potentials: Array
    typical_coupling: float
    links: int  # A cluster grows from each of its sites to this many nearest neighbours.
    random_states: Callable[[int, np.random.Generator], Array]


class GlassSystem:
    """Holds one archive of a Coulomb glass.

    Each state keeps its *fields*, which are the potential of the other sites at each site, since
    computing them would take longer than a job.
    """

    tolerance = 1e-13

    def __init__(
        self, sample: Sample, loop_settings: LoopSettings, earlier: Found | None, deadline: Deadline
    ) -> None:
        self.sample, self.earlier, self.deadline = sample, earlier, deadline
        self.loop_settings = replace(
            loop_settings, first_quenches=1, round_cycles=1, final_returns=4, cooling=0.8
        )
        self.degrees_of_freedom = np.array([len(sample.potentials)])
        self.first_temperature = _FIRST_TEMPERATURE * sample.typical_coupling
        shape = loop_settings.archive_size, len(sample.potentials)
        self.states, self.fields = np.empty(shape, np.int8), np.empty(shape)
        self.trials, self.trial_fields = self.states[:0], self.fields[:0]
        self.reported: Found | None = None

    def quench_new(
        self, count: int, random: RandomStreams, thresholds: Array | None
    ) -> tuple[Array, Array]:
        self.trials = self.sample.random_states(count, np.random.default_rng(random.keys))
        self.trial_fields = np.empty(self.trials.shape)
        done = self.sample.native.quench(self.trials, self.trial_fields, self.deadline)
        # Copies stand in for the states that there was no time for.
        self.trials[done:], self.trial_fields[done:] = self.trials[0], self.trial_fields[0]
        energies = self._energies(self.trials, self.trial_fields)
        return energies[None], np.array([self.first_temperature])

    def tabulate(self, archives: Array, energies: Array, temperatures: Array) -> None:
        """Does nothing, since each job finds its own excitations."""

    def cycle(
        self, archives: Array, chosen: Array, temperatures: Array, random: RandomStreams
    ) -> Array:
        sample, temperature = self.sample, temperatures.item()
        self.trials, self.trial_fields = self.states[chosen[0]], self.fields[chosen[0]]
        sample.native.cycle(
            self.trials, self.trial_fields, self._guides(chosen[0], temperature, random[0]),
            temperature, sample.typical_coupling, sample.links, random[1].keys.item(),
            self.deadline,
        )  # fmt: skip
        return self._energies(self.trials, self.trial_fields)[None]

    def replace(self, archives: Array, states: Array, trials: Array) -> None:
        self.states[states], self.fields[states] = self.trials[trials], self.trial_fields[trials]

    def lowest(self, energies: Array) -> Found:
        """Returns the lowest state, with its energy computed afresh to shed rounding errors."""
        state = self.states[energies.argmin()]
        if self.reported is None or not np.array_equal(state, self.reported.state):
            fields = np.empty((1, len(state)))
            self.sample.native.compute_fields(state[None], fields)
            self.reported = Found(state.copy(), self._energies(state, fields).item())
        return self.reported

    def _guides(self, chosen: Array, temperature: float, random: RandomStreams) -> Array:
        """Returns some other states for each chosen one, from which its job may take clusters."""
        size = len(self.states)
        steps = 1 + np.argsort(random.rows(size - 1)[0])[:_GUIDES]
        guides: Array = self.states[(chosen[:, None] + steps) % size]
        # The earlier best state waits until the archive has stalled, or all would copy it.
        if self.earlier is not None and temperature < self.first_temperature:
            guides = np.hstack([guides, np.tile(self.earlier.state, (len(chosen), 1, 1))])
        return guides

    def _energies(self, states: Array, fields: Array) -> Array:
        terms = states * self.sample.potentials + 0.5 * (states - 0.5) * fields
        return np.asarray(terms.sum(axis=-1))
