"""Holds what both presets share: an archive for each region of a group, kept in a back end."""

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

# An opener returns a back end that holds the given storage.
Opener = Callable[[Storage], Backend]


class TourArchives(System):
    """Keeps archives whose tours stay in the back end's memory, in numbered *tour slots*.

    `states` has the slot of each state, and `trials` has the slots that jobs write their results
    to. A trial replaces a state by swapping slot numbers with it, so no tour is copied. Tours enter
    and leave the back end through the first slots, which are the *staging* slots.
    """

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
        self.assignment, self.group = assignment, group
        self.loop_settings = loop_settings
        self.threads, self.deadline = threads, deadline
        self.stage = STAGES.index(assignment.settings.stage)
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
        """Returns each region with the shortest tour that can be made of its archive."""

    def saved_rows(self) -> Array:
        """Returns all the tours that a later run needs to resume the archives."""
        return self.fetch(self.states)

    def restore(self, rows: Array, run: Run) -> None:
        """Loads the tours that `saved_rows` returned, and records their lengths in the run."""
        run.energies[:] = self._send(rows[: self.loop_settings.archive_size], self.states)

    def _more_slots(self, count: int) -> Array:
        """Reserves this many further slots, and returns a row of their numbers for each region."""
        self.slot_count += count
        row = np.arange(self.slot_count - count, self.slot_count, dtype=np.int32)
        return np.tile(row, (len(self.regions), 1))

    def _best_tours(self) -> Array:
        """Returns the tours with which the regions came, as one row."""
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
        """Copies tours between slots, and returns their lengths."""
        batch = Batch(COPY, jobs(regions, sources, targets), NO_ARCHIVES)
        return np.asarray(self.backend.run(batch, Deadline(math.inf))["length"])

    def _send(self, rows: Array, slots: Array) -> Array:
        """Puts the rows into these slots, and returns the lengths of their tours."""
        self.backend.put(0, rows)
        return self._copy(self.regions[:, None], self.staging, slots).reshape(slots.shape)

    def fetch(self, slots: Array) -> Array:
        """Returns a row of tours for each column of slots."""
        count = slots.shape[1]
        self._copy(self.regions[:, None], slots, self.staging[:, :count])
        return self.backend.get(0, count)

    def shortest_rows(self, run: Run, count: int) -> Array:
        """Returns the `count` shortest states of each archive as rows, shortest first.

        The region's own tour stands in for any state that the deadline left unfinished.
        """
        ranked = np.argsort(run.energies, axis=1, kind="stable")[:, :count]
        slots = np.take_along_axis(self.states, ranked, axis=1)
        count = ranked.shape[1]
        is_finished = np.take_along_axis(run.energies, ranked, axis=1) < UNFINISHED
        if is_finished.all():
            return self.fetch(slots)
        self.backend.put(0, np.tile(self._best_tours(), (count, 1)))
        return self.fetch(np.where(is_finished, slots, self.staging[:, :count]))
