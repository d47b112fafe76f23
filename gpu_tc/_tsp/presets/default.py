"""The default preset: greedy tours, many cycles in each job, and partial transcription."""

import functools
import itertools
from dataclasses import replace

import numpy as np

from gpu_tc._backends.batch import NO_ARCHIVES, Batch, jobs, method
from gpu_tc._base.arrays import Array
from gpu_tc._cycling.archive import offer
from gpu_tc._cycling.loop import Run
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._cycling.schedule import LoopSettings
from gpu_tc._native import Deadline, Norm, RegionGroup, Selection, Tsp
from gpu_tc._tsp.assignment import Assignment
from gpu_tc._tsp.presets.resident import ResidentTours
from gpu_tc._tsp.steps import Kind

# Only a search from a very long edge comes near these limits.
_QUENCH = method(
    stage=3, subtour_limit=2000, chain_edges=160,
    chain_trials=10_000, closing_bias=0.06,
)  # fmt: skip

# One state alone is quenched deeply, and then heated hard, one patch after another.
DEEP_QUENCH = method(
    _QUENCH, quenches_first=True, subtour_limit=20_000, chain_edges=500, chain_trials=50_000
)
LOCAL_CYCLES = method(_QUENCH, subtour_limit=1000, heating_moves=40, walk=20, walk_heat=20)
_CITIES_PER_CYCLE = 40  # in one batch
_LARGE_MATRIX = 2000

# In an archive, many cheap states that differ gain more than a few short ones. Some local cycles
# after the guided ones bring in edges that no state has.
ROUGH_QUENCH = method(_QUENCH, quenches_first=True, stage=1)
GUIDED_CYCLES = method(
    _QUENCH, subtour_limit=50, trail_edges=250, allowance=2, heating_moves=24, walk=12, walk_heat=20
)
_CITIES_PER_CYCLE_WHEN_GUIDED = 2000
_GREEDY_NOISE = 0.07
# A region's result is made from this many of its shortest states, or from one in so many of them.
_TRANSCRIBED_STATES, _STATES_PER_TRANSCRIBED = 4, 8
# Where jobs are evened out, one stops after these multiples of the mean effort of the batch before,
# or at first of the first quench. The effort falls fast in the first few batches, and the last
# multiple holds for all later ones.
_MOST_EFFORTS = (4.6, 0.8, 0.9, 1.0, 1.05, 1.1)
# A problem that is one region keeps its candidates from sweep to sweep. They are chosen at most
# twice, as if for archives of these sizes.
_FEW_STATES, _MANY_STATES = 16, 56
# The ascent runs on one thread, so the longer one needs this many states for each thread to repay.
_STATES_PER_THREAD = 8

# When states are merged, at most this many guide the shortest one.
_MOST_GUIDES = 16
# An archive whose states will be merged converges at a rate that is this many times higher.
_MERGING_IMPATIENCE = 4
# The loop has the random streams with lower numbers than this.
_FOR_MERGING = 3
_LEAST_GUARDED = 14  # a smaller archive has too little diversity to be worth guarding
_ENTROPY_WEIGHT = 0.05
# For one state. A larger archive is more patient, and from this size on twice as much again.
_NEGLIGIBLE, _LEAST_PATIENT = 1.5e-3, 10

LOOP_SETTINGS = LoopSettings(
    1,
    1,
    first_quenches=1,
    round_cycles=1,
    final_returns=1,
    cooling=0.8,
    cooling_rate_fraction=0.005,
    drifts=True,
)


class DefaultTours(ResidentTours):
    def __init__(self, assignment: Assignment, threads: int, deadline: Deadline) -> None:
        size, kind = assignment.settings.archive_size, assignment.kind
        sharing = 0 if kind == Kind.QUENCH else size
        if assignment.reuses_candidates and sharing:
            is_wide = size > max(2 * _FEW_STATES, _STATES_PER_THREAD * threads)
            sharing = _MANY_STATES if is_wide else _FEW_STATES
        selections = [
            selection_for(min(len(region), 1000), sharing, region.space.norm)
            for region in assignment.regions
        ]
        loop_settings = replace(
            LOOP_SETTINGS, archive_size=size, batch_size=assignment.settings.batch_size
        )
        if size >= _LEAST_GUARDED:
            loop_settings = replace(loop_settings, final_temperature_fraction=0.3)
        if size > 1 or kind == Kind.POLISH:
            negligible = _NEGLIGIBLE / (2 * size if size >= _LEAST_PATIENT else size)
            if assignment.merging_parts:
                negligible *= _MERGING_IMPATIENCE
            loop_settings = replace(loop_settings, negligible_rate_fraction=negligible)
        else:
            loop_settings = replace(loop_settings, final_returns=2, cooling_rate_fraction=0)
        group = RegionGroup(assignment.regions, selections, threads, deadline)
        super().__init__(assignment, group, loop_settings, threads, deadline)
        self.logs = self._more_slots(
            loop_settings.batch_size * assignment.parts * (assignment.parts > 1)
        )
        # These are of each region's last batch. They are 0, for no limit, in a resumed archive.
        self.mean_efforts = np.zeros(len(self.regions))
        first_multiples = () if assignment.saved else _MOST_EFFORTS
        self.multiples = itertools.chain(first_multiples, itertools.repeat(_MOST_EFFORTS[-1]))

    def quench_new(
        self, count: int, random: RandomStreams, thresholds: Array | None
    ) -> tuple[Array, Array]:
        """The first state is the region's own tour, unless that is still rough."""
        own = int(self.assignment.keeps_start)
        if own:
            self.backend.put(0, self._best_tours()[None])
        if count > own:
            noise = _GREEDY_NOISE if count > 1 else 0
            self.backend.put(
                own,
                self.group.greedy_rows(
                    count - own, random.keys, noise, self.threads, self.deadline
                ),
            )
        is_deep = np.full(len(self.regions), count == 1)
        if self.assignment.kind == Kind.QUENCH:
            # A large matrix waits long for its next candidates, and this takes a fraction of that.
            is_deep = (self.layouts["norm"] == Norm.MATRIX) & (self.layouts["size"] > _LARGE_MATRIX)
        lengths = np.empty((len(self.regions), count), np.int64)
        for how, chosen in ((ROUGH_QUENCH, ~is_deep), (DEEP_QUENCH, is_deep)):
            if len(regions := self.regions[chosen]):
                work = jobs(regions[:, None], self.staging[regions], self.trials[regions, :count])
                outcomes = self._run(Batch(how, work, NO_ARCHIVES)).reshape(-1, count)
                lengths[regions] = outcomes["length"]
                self.mean_efforts[regions] = outcomes["effort"].mean(axis=1)
        return lengths, self.layouts["typical_edge"].astype(float)

    def tabulate(self, archives: Array, energies: Array, temperatures: Array) -> None:
        """Each job finds its own excitations."""

    def cycle(
        self, archives: Array, chosen: Array, temperatures: Array, random: RandomStreams
    ) -> Array:
        regions, count, size = archives[:, None], chosen.shape[1], self.loop_settings.archive_size
        seeds, cities = random.rows(count), self.layouts["size"][regions]
        work = functools.partial(
            jobs, regions, self.states[regions, chosen], self.trials[archives, :count],
            seed=seeds, temperature=temperatures[:, None],
        )  # fmt: skip
        if size == 1:
            local = work(cycles=1 + cities // _CITIES_PER_CYCLE)
            return self._run_cycles(LOCAL_CYCLES, local, archives)
        # Each state guides one other, if all are chosen.
        drawn = (chosen + 1 + (seeds % (size - 1)).astype(int)) % size
        guides = self.states[regions, np.roll(chosen, 1, axis=1) if count == size else drawn]
        guided = work(guide=guides, cycles=2 + cities // _CITIES_PER_CYCLE_WHEN_GUIDED)
        how = method(GUIDED_CYCLES, entropy_weight=_ENTROPY_WEIGHT * (size >= _LEAST_GUARDED))
        return self._run_cycles(how, guided, archives)

    def _run_cycles(self, how: Array, work: Array, archives: Array) -> Array:
        """Returns a row of lengths for each of these archives."""
        parts, rows = self.assignment.parts, work.reshape(len(archives), -1)
        if self.assignment.evens_jobs:
            rows["most_effort"] = next(self.multiples) * self.mean_efforts[archives, None]
        logs = self.logs[archives].reshape(-1, parts) if parts > 1 else None
        outcomes = self._run(Batch(how, work, self.states, logs)).reshape(rows.shape)
        self.mean_efforts[archives] = outcomes["effort"].mean(axis=1)
        return np.ascontiguousarray(outcomes["length"])

    def merge_states(self, run: Run) -> None:
        """Lets each of the next shortest states guide the shortest in turn. That gains as much as
        several batches, at the price of the archive's diversity."""
        size, regions = self.loop_settings.archive_size, self.regions
        parts = min(self.assignment.merging_parts, size)
        logs = self.staging[:, :parts] if parts > 1 else None
        ranked = np.argsort(run.energies, axis=1, kind="stable")
        shortest = ranked[:, :1]
        for rank in range(1, 1 + merging_jobs(size)):
            if self.deadline.reached:
                return
            sources, guides = self.states[regions, ranked[:, [0, rank]].T]
            seeds = run.random[_FOR_MERGING][rank].keys
            work = jobs(regions, sources, self.trials[:, 0], guide=guides, seed=seeds)
            lengths = self._run(Batch(GUIDED_CYCLES, work, self.states, logs))["length"]
            offer(self, run.energies, regions, shortest, lengths[:, None], drifts=False)

    def best(self, run: Run, as_reported: bool) -> list[Tsp]:
        count = max(_TRANSCRIBED_STATES, self.loop_settings.archive_size // _STATES_PER_TRANSCRIBED)
        rows = self.shortest_rows(run, 1 if as_reported else count)
        found = zip(self.group.transcribe(rows, self.threads), self.assignment.regions, strict=True)
        return [new if new.length <= own.length else own for new, own in found]


def merging_jobs(archive_size: int) -> int:
    """Returns the number of jobs that merge the states of an archive."""
    return min(archive_size - 1, _MOST_GUIDES)


@functools.cache
def selection_for(cities: int, states: int, norm: int) -> Selection:
    """The more states share the lists, the more care they repay. With none, it is for a quench."""
    if states == 0:
        return Selection(5)  # the first tour has these already
    # Asymmetric costs have no geometry that would keep good edges among the nearest few.
    graph = (20, 0) if norm == Norm.DIRECTED else (8, 8)
    iterations = min(30 + 2 * states, 200, 20 + cities // 8)
    return Selection(*graph, iterations, *((6, 9) if states > 32 else (5, 8)))
