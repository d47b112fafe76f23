"""Archives of tours that lie in a back end's slots: one archive for each region of a group."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpu_tc._backends.batch import COPY, NO_ARCHIVES, STAGES, Backend, Batch, Storage, jobs, method
from gpu_tc._base.arrays import Array
from gpu_tc._cycling.loop import Run
from gpu_tc._cycling.schedule import LoopSettings
from gpu_tc._cycling.system import System
from gpu_tc._native import LAYOUT, UNFINISHED, Deadline, RegionGroup, Tsp
from gpu_tc._tsp.assignment import Assignment

Opener = Callable[[Storage], Backend]


class ResidentTours(System):
    """A trial replaces a state by swapping slots with it, so no tour moves for that. The first
    slots are a *staging*, through which tours reach and leave the back end."""

    tolerance = 0.0
    has_tables = False

    def __init__(
        self,
        assignment: Assignment,
        group: RegionGroup,
        loop_settings: LoopSettings,
        threads: int,
        deadline: Deadline,
    ) -> None:
        self.group, self.loop_settings, self.threads, self.deadline = (
            group,
            loop_settings,
            threads,
            deadline,
        )
        self.assignment, self.stage = assignment, STAGES.index(assignment.settings.stage)
        self.layouts = group.layouts.view(LAYOUT)
        self.degrees_of_freedom = self.layouts["size"]
        self.regions = np.arange(len(self.layouts))
        self.slot_count = self.effort = 0
        self.staging = self._more_slots(loop_settings.archive_size)
        self.states = self._more_slots(loop_settings.archive_size)
        self.trials = self._more_slots(max(loop_settings.archive_size, loop_settings.batch_size))

    def open(self, opener: Opener) -> None:
        storage = Storage.of(self.group, self.slot_count, has_tables=self.has_tables)
        self.backend = opener(storage)

    def replace(self, archives: Array, states: Array, trials: Array) -> None:
        leaving = self.states[archives, states]
        self.states[archives, states] = self.trials[archives, trials]
        self.trials[archives, trials] = leaving

    @abstractmethod
    def best(self, run: Run, as_reported: bool) -> list[Tsp]:
        """Each region with the shortest tour that its archive offers."""

    def saved_rows(self) -> Array:
        """All the tours that it takes to go on."""
        return self.fetch(self.states)

    def restore(self, rows: Array, run: Run) -> None:
        """Undoes `saved_rows`, and measures the states."""
        run.energies[:] = self._send(rows[: self.loop_settings.archive_size], self.states)

    def _more_slots(self, count: int) -> Array:
        """A row for each region."""
        self.slot_count += count
        row = np.arange(self.slot_count - count, self.slot_count, dtype=np.int32)
        return np.tile(row, (len(self.regions), 1))

    def _best_tours(self) -> Array:
        """The row of the tours with which the regions came."""
        return np.concatenate([region.tour for region in self.assignment.regions])

    def _search(self, how: Array, work: Array) -> Array:
        """Runs jobs that quench, and returns their lengths."""
        return np.ascontiguousarray(self._run(Batch(how, work, NO_ARCHIVES))["length"])

    def _run(self, batch: Batch) -> Array:
        """Runs jobs that quench, no deeper than the settings allow, and returns their outcomes."""
        how = method(batch.method, stage=min(self.stage, batch.method["stage"].item()))
        outcomes = self.backend.run(replace(batch, method=how), self.deadline)
        self.effort += int(outcomes["effort"].sum())
        return outcomes

    def _copy(self, regions: Array, sources: Array, targets: Array) -> Array:
        batch = Batch(COPY, jobs(regions, sources, targets), NO_ARCHIVES)
        return np.asarray(self.backend.run(batch, Deadline(math.inf))["length"])

    def _send(self, rows: Array, slots: Array) -> Array:
        self.backend.put(0, rows)
        return self._copy(self.regions[:, None], self.staging, slots).reshape(slots.shape)

    def fetch(self, slots: Array) -> Array:
        count = slots.shape[1]
        self._copy(self.regions[:, None], slots, self.staging[:, :count])
        return self.backend.get(0, count)

    def shortest_rows(self, run: Run, count: int) -> Array:
        """Of each archive's states, shortest first. Where the deadline left too few, the region's
        own tour stands in."""
        ranked = np.argsort(run.energies, axis=1, kind="stable")[:, :count]
        slots, count = np.take_along_axis(self.states, ranked, axis=1), ranked.shape[1]
        is_there = np.take_along_axis(run.energies, ranked, axis=1) < UNFINISHED
        if is_there.all():
            return self.fetch(slots)
        self.backend.put(0, np.tile(self._best_tours(), (count, 1)))
        return self.fetch(np.where(is_there, slots, self.staging[:, :count]))
