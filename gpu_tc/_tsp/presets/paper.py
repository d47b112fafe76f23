"""Implements the `paper` preset, which starts from random tours and runs one cycle in each job."""

import numpy as np

from gpu_tc._backends.batch import Batch, jobs, method
from gpu_tc._base.arrays import Array
from gpu_tc._cycling.loop import Run
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._cycling.schedule import LoopSettings
from gpu_tc._native import (
    TABLE_CHUNK,
    UNFINISHED,
    CandidateSettings,
    Deadline,
    JobKind,
    RegionGroup,
    Tsp,
)
from gpu_tc._tsp.assignment import Assignment
from gpu_tc._tsp.presets.resident import TourArchives

FULL_LISTS = 24  # With up to this many cities, each has all others as its candidates.

QUENCH = method(
    stage=3,
    subtour_limit=2**30,
    chain_edges=1000,  # This stands for the paper's 1,000 trials to modify the chain.
    chain_trials=100_000,
    simplest_first=True,
    prove_stable=True,
)
CYCLE = method(QUENCH, heating_moves=50, keeps_longer=True)

_ALL_OTHERS = CandidateSettings(FULL_LISTS)
# The paper tries all edges by their length, so it gets long lists and no penalties. Every step of
# its ascent uses the whole graph of neighbours, which gives better lists for clustered cities.
_LONG_LISTS = CandidateSettings(
    8, 16, iterations=200, alpha_nearest=8, width=14, keeps_penalties=False, steps_on_all_edges=200
)


class PaperTours(TourArchives):
    """Keeps the archives of the `paper` preset on a back end, with their tables of excitations."""

    has_tables = True

    def __init__(self, assignment: Assignment, threads: int, deadline: Deadline) -> None:
        regions, settings = assignment.regions, assignment.settings
        selections = [
            _ALL_OTHERS if len(region) <= FULL_LISTS else _LONG_LISTS for region in regions
        ]
        loop_settings = LoopSettings(settings.archive_size, settings.batch_size)
        super().__init__(
            assignment,
            RegionGroup(regions, selections, threads, deadline),
            loop_settings,
            threads,
            deadline,
        )
        # These slots keep the states from which the table was made, since a checkpoint needs them.
        self.tabulated = self._more_slots(loop_settings.archive_size)

    def quench_new(
        self, count: int, random: RandomStreams, thresholds: Array | None
    ) -> tuple[Array, Array]:
        rows = self.group.random_rows(count, random.keys, self.threads)
        trials = self.trials[:, :count]
        hot = self._send(rows, trials)
        if thresholds is None and self.assignment.keeps_start:
            rows[0] = self._best_tours()
            self._send(rows, trials)
        work = jobs(self.regions[:, None], trials, trials)
        cold = self._search(method(QUENCH, quenches_first=True, prove_stable=False), work)
        # Proving stability takes longer than the quench, so only those that may be kept are proved.
        may_be_kept = cold < (UNFINISHED if thresholds is None else thresholds.repeat(count))
        if may_be_kept.any():
            proved = self._search(method(QUENCH, quenches_first=True), work[may_be_kept])
            cold[may_be_kept] = np.minimum(cold[may_be_kept], proved)
        cold = cold.reshape(hot.shape)
        return cold, np.maximum(0, hot - cold).mean(axis=1) / self.degrees_of_freedom

    def tabulate(self, archives: Array, energies: Array, temperatures: Array) -> None:
        if energies.max() == UNFINISHED:
            return  # The deadline has left a slot empty, so the run is about to end.
        self._copy(archives[:, None], self.states[archives], self.tabulated[archives])
        self._make_tables(archives, energies, temperatures)

    def cycle(
        self, archives: Array, chosen: Array, temperatures: Array, random: RandomStreams
    ) -> Array:
        regions, count = archives[:, None], chosen.shape[1]
        work = jobs(
            regions, self.states[regions, chosen], self.trials[archives, :count],
            seed=random.rows(count), temperature=temperatures[:, None], cycles=1,
        )  # fmt: skip
        return self._search(CYCLE, work).reshape(chosen.shape)

    def best(self, run: Run, as_reported: bool) -> list[Tsp]:
        tours = np.split(self.shortest_rows(run, 1)[0], self.layouts["first_city"][1:])
        # The greedy tour that a region comes with is not the paper's, and is only a last resort.
        is_cut_short = self.assignment.keeps_start or self.deadline.reached
        return [
            min(region, region.with_tour(tour), key=lambda tsp: tsp.length)
            if is_cut_short
            else region.with_tour(tour)
            for region, tour in zip(self.assignment.regions, tours, strict=True)
        ]

    def saved_rows(self) -> Array:
        return np.concatenate([super().saved_rows(), self.fetch(self.tabulated)])

    def restore(self, rows: Array, run: Run) -> None:
        super().restore(rows, run)
        energies = self._send(rows[self.loop_settings.archive_size :], self.tabulated)
        self._make_tables(self.regions, energies, run.schedule.temperatures)

    def _make_tables(self, archives: Array, energies: Array, temperatures: Array) -> None:
        """Builds the table of excitations of each archive, with a job for each chunk of cities."""
        counts = (self.layouts["size"][archives] + TABLE_CHUNK - 1) // TABLE_CHUNK
        owners = np.repeat(np.arange(len(archives)), counts)
        chunks = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        # If all states are one tour, every edge is common to all, and nothing could be heated.
        freezes = np.ptp(energies, axis=1) > 0
        work = jobs(
            archives[owners], chunks, 0, temperature=temperatures[owners], cycles=freezes[owners]
        )
        for kind, part in (
            (JobKind.FREEZE, work),
            (JobKind.MARK, work),
            (JobKind.LIST, work[chunks == 0]),
        ):
            self.backend.run(Batch(method(kind=kind), part, self.tabulated), self.deadline)
