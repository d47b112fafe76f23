"""Defines the default preset. It starts from greedy tours, and makes many cycles in each job."""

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
from gpu_tc._native import CandidateSettings, Deadline, Norm, RegionGroup, Tsp
from gpu_tc._tsp.assignment import Assignment
from gpu_tc._tsp.presets.resident import TourArchives
from gpu_tc._tsp.settings import Settings
from gpu_tc._tsp.steps import Kind

# `Method` in kernels/job.h explains the fields of these methods. This one quenches to stage (d),
# and only a search from a very long edge comes near its limits.
_QUENCH = method(
    stage=3, subtour_limit=2000, chain_edges=160,
    chain_trials=10_000, closing_bias=0.06,
)  # fmt: skip

# An archive of one state is quenched deeply. It is then heated strongly, in one small patch of
# cities after another.
DEEP_QUENCH = method(
    _QUENCH, quenches_first=True, subtour_limit=20_000, chain_edges=500, chain_trials=50_000
)
LOCAL_CYCLES = method(_QUENCH, subtour_limit=1000, heating_moves=40, walk=20, walk_heat=20)
# A job on such a state makes one cycle for every this many cities.
_CITIES_PER_CYCLE = 40
# The first quench of a symmetric matrix is a deep one if it has more cities than this.
_LARGE_MATRIX_CITIES = 2000

# A larger archive is quenched only to stage (b), since many cheap states that differ gain more than
# a few short ones. Its jobs make guided cycles, and then a few local ones, which bring in edges
# that no state has.
ROUGH_QUENCH = method(_QUENCH, quenches_first=True, stage=1)
GUIDED_CYCLES = method(
    _QUENCH, subtour_limit=50, trail_edges=250, allowance=2, heating_moves=24, walk=12, walk_heat=20
)
# A guided job makes two local cycles, and one more for every this many cities.
_CITIES_PER_CYCLE_WHEN_GUIDED = 2000
# So that greedy tours differ, each edge is lengthened at random by up to this fraction.
_GREEDY_NOISE = 0.07
# A region's result is made from this fraction of its states, the shortest, but from at least and at
# most these many. Once the time limit has come, the second fraction is enough.
_TRANSCRIBED_FRACTION, _HURRIED_TRANSCRIBED_FRACTION = 1 / 2, 1 / 8
_FEWEST_TRANSCRIBED, _MOST_TRANSCRIBED = 4, 128
# Where jobs are evened out, a job stops once its effort reaches a multiple of the mean effort in
# the batch before, or at first in the first quench. These are the multiples for one batch after
# another. The effort falls fast in the first few, and the last multiple holds for all later ones.
_EFFORT_MULTIPLES = (4.6, 0.8, 0.9, 1.0, 1.05, 1.1)

# A problem that is one region keeps its candidates from sweep to sweep. They are chosen at most
# twice, as if for archives of these numbers of states.
_FEW_STATES, _MANY_STATES = 16, 56
# The ascent runs on one thread. So the longer one pays only with this many states for each thread.
_STATES_PER_THREAD = 8
# The ascent takes a number of steps, and some more for each state that will use its candidates.
_ASCENT_STEPS, _ASCENT_STEPS_PER_STATE, _MOST_ASCENT_STEPS = 30, 2, 200
# In a small region it takes at most this many steps, and one more for every so many cities.
_SMALL_ASCENT_STEPS, _CITIES_PER_ASCENT_STEP = 20, 8
# A region of more cities than this gets the same candidates as one of this many.
_MOST_COUNTED_CITIES = 1000
# An archive of more states than this gets one more candidate for each city.
_MOST_STATES_FOR_SHORT_LISTS = 32

# When states are merged, at most this many guide the shortest one.
_MOST_GUIDES = 16
# If an assignment `ends_early`, a gain counts as negligible up to this many times the usual rate.
_EARLY_NEGLIGIBLE_FACTOR = 4
# A job that merges takes this fraction of the time of a job in the batch before.
_MERGING_JOB_FRACTION = 0.7
# Merging uses the random stream with this number. The loop uses the lower ones.
_FOR_MERGING = 3

# An archive of at least this many states keeps a guided cycle only if its gain outweighs the loss
# of entropy. A smaller archive has too little diversity to be worth protecting.
_LEAST_STATES_FOR_ENTROPY = 14
# The loss of entropy is multiplied by the temperature and by this weight.
_ENTROPY_WEIGHT = 0.05
# Such an archive does not converge until it has cooled to this fraction of its first temperature.
_FINAL_TEMPERATURE_FRACTION = 0.3
# A batch's gain is negligible if its rate is at most this fraction of the first temperature,
# divided by the number of states. `LoopSettings` defines the rate.
_NEGLIGIBLE_RATE_FRACTION = 1.5e-3
# From this many states on, that threshold is halved, so that the archive runs for longer.
_LEAST_STATES_FOR_HALVING = 10
# In a matrix that is not like a map, the good tours share nearly all their edges. Only this
# fraction of its cities count as degrees of freedom, so that small gains keep an archive going.
_FREE_FRACTION_WITHOUT_GEOMETRY = 0.03

# Each assignment replaces the two sizes by its own.
LOOP_SETTINGS = LoopSettings(
    archive_size=1,
    batch_size=1,
    first_quenches=1,
    round_cycles=1,
    final_returns=1,
    cooling=0.8,
    cooling_rate_fraction=0.005,
    drifts=True,
)


class DefaultTours(TourArchives):
    """Heats a state where it differs from another state, or locally if it is the only one."""

    def __init__(self, assignment: Assignment, threads: int, deadline: Deadline) -> None:
        states = _states_using_candidates(assignment, threads)
        selections = [
            selection_for(min(len(region), _MOST_COUNTED_CITIES), states, region.space.norm)
            for region in assignment.regions
        ]
        loop_settings = _loop_settings_for(assignment)
        group = RegionGroup(assignment.regions, selections, threads, deadline)
        super().__init__(assignment, group, loop_settings, threads, deadline)
        free_fraction = np.where(self.layouts["lacks_geometry"], _FREE_FRACTION_WITHOUT_GEOMETRY, 1)
        self.degrees_of_freedom = free_fraction * self.layouts["size"]
        # Each part of a split job needs a slot for the log of its cycles.
        log_count = loop_settings.batch_size * assignment.parts if assignment.parts > 1 else 0
        self.logs = self._more_slots(log_count)
        # The jobs of each region's last batch had this mean effort. A resumed archive starts with
        # 0, which puts no limit on its first batch.
        self.mean_efforts = np.zeros(len(self.regions))
        first = () if assignment.saved else _EFFORT_MULTIPLES
        self.effort_multiples = itertools.chain(first, itertools.repeat(_EFFORT_MULTIPLES[-1]))

    def quench_new(
        self, count: int, random: RandomStreams, thresholds: Array | None
    ) -> tuple[Array, Array]:
        """Quenches `count` tours of each region, and returns their lengths and its temperature.

        The tours are greedy, except that the first is the region's own if it `keeps_start`.
        """
        kept = 1 if self.assignment.keeps_start else 0
        if kept:
            self.backend.put(0, self._best_tours()[None])
        if count > kept:
            noise = _GREEDY_NOISE if count > 1 else 0
            rows = self.group.greedy_rows(
                count - kept, random.keys, noise, self.threads, self.deadline
            )
            self.backend.put(kept, rows)
        is_deep = np.full(len(self.regions), count == 1)
        if self.assignment.kind == Kind.QUENCH:
            # A large matrix will wait long for its next candidates, and a deep quench takes only a
            # fraction of that time.
            is_matrix = self.layouts["norm"] == Norm.MATRIX
            is_deep = is_matrix & (self.layouts["size"] > _LARGE_MATRIX_CITIES)
        lengths = np.empty((len(self.regions), count), np.int64)
        for how, chosen in ((ROUGH_QUENCH, ~is_deep), (DEEP_QUENCH, is_deep)):
            if len(regions := self.regions[chosen]):
                work = jobs(regions[:, None], self.staging[regions], self.trials[regions, :count])
                outcomes = self._run(Batch(how, work, NO_ARCHIVES)).reshape(-1, count)
                lengths[regions] = outcomes["length"]
                self.mean_efforts[regions] = outcomes["effort"].mean(axis=1)
        return lengths, self.layouts["typical_edge"].astype(float)

    def tabulate(self, archives: Array, energies: Array, temperatures: Array) -> None:
        """Does nothing, since this preset heats without a table of excitations."""

    def cycle(
        self, archives: Array, chosen: Array, temperatures: Array, random: RandomStreams
    ) -> Array:
        regions = archives[:, None]
        count, size = chosen.shape[1], self.loop_settings.archive_size
        seeds, cities = random.rows(count), self.layouts["size"][regions]
        work = functools.partial(
            jobs, regions, self.states[regions, chosen], self.trials[archives, :count],
            seed=seeds, temperature=temperatures[:, None],
        )  # fmt: skip
        if size == 1:
            local = work(cycles=1 + cities // _CITIES_PER_CYCLE)
            return self._run_cycles(LOCAL_CYCLES, local, archives)
        guides = self.states[
            regions[:, None], _guides_for(chosen, size, seeds, self.assignment.parts)
        ]
        guided = work(guide=guides[..., 0], cycles=2 + cities // _CITIES_PER_CYCLE_WHEN_GUIDED)
        entropy_weight = _ENTROPY_WEIGHT if size >= _LEAST_STATES_FOR_ENTROPY else 0.0
        how = method(GUIDED_CYCLES, entropy_weight=entropy_weight)
        return self._run_cycles(how, guided, archives, guides.reshape(len(guided), -1))

    def _run_cycles(
        self, how: Array, work: Array, archives: Array, part_guides: Array | None = None
    ) -> Array:
        """Runs the jobs, and returns a row of their lengths for each of these archives."""
        parts, rows = self.assignment.parts, work.reshape(len(archives), -1)
        if self.assignment.limits_effort:
            rows["most_effort"] = next(self.effort_multiples) * self.mean_efforts[archives, None]
        batch = Batch(how, work, self.states)
        if parts > 1:
            logs = self.logs[archives].reshape(-1, parts)
            batch = replace(batch, logs=logs, part_guides=part_guides)
        outcomes = self._run(batch).reshape(rows.shape)
        self.mean_efforts[archives] = outcomes["effort"].mean(axis=1)
        return np.ascontiguousarray(outcomes["length"])

    def merge_states(self, run: Run) -> None:
        """Cycles the shortest state of each archive, with the next shortest as its guides in turn.

        That gains as much as several batches. It comes last, since it uses up the differences
        between the states.
        """
        size, regions = self.loop_settings.archive_size, self.regions
        parts = min(self.assignment.merging_parts, size)
        # The staging slots are free now, and can hold the logs of the parts.
        logs = self.staging[:, :parts] if parts > 1 else None
        ranked = np.argsort(run.energies, axis=1, kind="stable")
        shortest = ranked[:, :1]
        for rank in range(1, min(size, 1 + _MOST_GUIDES)):
            if self.deadline.reached:
                return
            sources = self.states[regions, ranked[:, 0]]
            guides = self.states[regions, ranked[:, rank]]
            seeds = run.random[_FOR_MERGING][rank].keys
            work = jobs(regions, sources, self.trials[:, 0], guide=guides, seed=seeds)
            lengths = self._run(Batch(GUIDED_CYCLES, work, self.states, logs))["length"]
            offer(self, run.energies, regions, shortest, lengths[:, None], drifts=False)

    def best(self, run: Run, as_reported: bool) -> list[Tsp]:
        size = self.loop_settings.archive_size
        count, least = (
            min(max(_FEWEST_TRANSCRIBED, int(fraction * size)), _MOST_TRANSCRIBED)
            for fraction in (_TRANSCRIBED_FRACTION, _HURRIED_TRANSCRIBED_FRACTION)
        )
        if self.deadline.limit == np.inf:
            least = count  # Ctrl-C must not change the tour at which a resumed run arrives.
        rows = self.shortest_rows(run, 1 if as_reported else count)
        transcribed = self.group.transcribe(rows, least, self.threads, self.deadline)
        found = zip(transcribed, self.assignment.regions, strict=True)
        return [new if new.length <= own.length else own for new, own in found]


def _guides_for(chosen: Array, size: int, seeds: Array, parts: int) -> Array:
    """Returns the state that guides each part of the job on each chosen state, along a last axis.

    The parts of a job get different guides, as far as there are enough states. With the same guide
    they would often follow the same long trail, whose gain can be had only once.
    """
    if chosen.shape[1] == size:
        # All states are chosen, so each can guide equally many others.
        guides = [np.roll(chosen, 1 + part % (size - 1), axis=1) for part in range(parts)]
    else:
        first = (seeds % (size - 1)).astype(int)
        guides = [(chosen + 1 + (first + part) % (size - 1)) % size for part in range(parts)]
    return np.stack(guides, axis=-1)


def batches_for_merging(settings: Settings, jobs_at_once: int, slots: int) -> float:
    """Returns the time that merging takes on a device with this many slots, in batches."""
    jobs = _MERGING_JOB_FRACTION * min(settings.archive_size - 1, _MOST_GUIDES)
    return jobs / settings.batch_size * max(1, slots / jobs_at_once)


@functools.cache
def selection_for(cities: int, states: int, norm: int) -> CandidateSettings:
    """Returns how to choose the candidates of a region, with more care for more states.

    `states` is 0 if the region is only to be quenched.
    """
    if states == 0:
        return CandidateSettings(nearest=5)  # The greedy tour has already found these neighbours.
    # Asymmetric costs have no geometry that would keep good edges among the nearest few.
    nearest, spread = (20, 0) if norm == Norm.DIRECTED else (8, 8)
    steps = min(
        _ASCENT_STEPS + _ASCENT_STEPS_PER_STATE * states,
        _SMALL_ASCENT_STEPS + cities // _CITIES_PER_ASCENT_STEP,
        _MOST_ASCENT_STEPS,
    )
    if states > _MOST_STATES_FOR_SHORT_LISTS:
        return CandidateSettings(nearest, spread, steps, alpha_nearest=6, width=9)
    return CandidateSettings(nearest, spread, steps, alpha_nearest=5, width=8)


def _states_using_candidates(assignment: Assignment, threads: int) -> int:
    """Returns the number of states for which the candidates are chosen, or 0 for a quench."""
    size = assignment.settings.archive_size
    if assignment.kind == Kind.QUENCH:
        return 0
    if not assignment.reuses_candidates:
        return size
    is_wide = size > max(2 * _FEW_STATES, _STATES_PER_THREAD * threads)
    return _MANY_STATES if is_wide else _FEW_STATES


def _loop_settings_for(assignment: Assignment) -> LoopSettings:
    """Returns the settings that decide when the assignment's archives cool and converge."""
    size = assignment.settings.archive_size
    settings = replace(LOOP_SETTINGS, archive_size=size, batch_size=assignment.settings.batch_size)
    if size == 1 and assignment.kind != Kind.POLISH:
        # A single state goes on until two of its batches have returned without any gain.
        return replace(settings, final_returns=2, cooling_rate_fraction=0)
    if size >= _LEAST_STATES_FOR_ENTROPY:
        settings = replace(settings, final_temperature_fraction=_FINAL_TEMPERATURE_FRACTION)
    divisor = 2 * size if size >= _LEAST_STATES_FOR_HALVING else size
    negligible = _NEGLIGIBLE_RATE_FRACTION / divisor
    if assignment.ends_early:
        negligible *= _EARLY_NEGLIGIBLE_FACTOR
    return replace(settings, negligible_rate_fraction=negligible)
