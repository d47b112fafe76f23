"""Cycles a group of regions, from their first archives to their best tours."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.loop import Run, first_archives, thermal_cycling
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._cycling.schedule import Schedule
from gpu_tc._native import Deadline
from gpu_tc._tsp.assignment import Assignment, RegionResult, SavedArchive
from gpu_tc._tsp.presets.default import DefaultTours
from gpu_tc._tsp.presets.paper import PaperTours
from gpu_tc._tsp.presets.resident import Opener, TourArchives
from gpu_tc._tsp.steps import Kind


class GroupRun:
    """Runs the loop on the regions of one assignment.

    The constructor chooses their candidates on the host. Only `start` opens a back end.
    """

    def __init__(self, assignment: Assignment, threads: int, deadline: Deadline) -> None:
        self.assignment, self.deadline = assignment, deadline
        # This stays false if the deadline cuts the first quenches short. The archives then differ
        # from those of an uninterrupted run, so they are neither reported nor saved.
        self.has_complete_archives = False
        self.only_quenches = assignment.kind == Kind.QUENCH
        preset = PaperTours if assignment.settings.preset == "paper" else DefaultTours
        self.system: TourArchives = preset(assignment, threads, deadline)

    def start(self, opener: Opener, allowed: Deadline) -> None:
        """Makes the first archives, with fewer first quenches once the `allowed` time is over."""
        system, saved = self.system, self.assignment.saved
        random = RandomStreams(self.assignment.keys)
        system.open(opener)
        if saved is None:
            self.run = first_archives(
                system,
                system.loop_settings,
                random,
                lambda: self.deadline.reached or allowed.reached,
            )
        else:
            records = np.concatenate([archive.schedule_record for archive in saved])
            schedule = Schedule(system.loop_settings, system.degrees_of_freedom, records)
            self.run = Run(np.empty(system.states.shape, np.int64), schedule, random)
            system.restore(np.hstack([archive.tours for archive in saved]), self.run)
        self.has_complete_archives = saved is not None or not self.deadline.reached

    def batches(self) -> Iterator[None]:
        """Runs batches until the archives converge, and yields after each."""
        if self.deadline.reached:
            return
        most = 0 if self.only_quenches else self.assignment.most_batches
        for _ in thermal_cycling(self.system, self.run, most, self.deadline):
            yield
            if self.deadline.reached:
                return

    def merge_states(self) -> None:
        """Gathers the gains of each archive in its shortest state, if the assignment says so."""
        if self.assignment.merging_parts and isinstance(self.system, DefaultTours):
            self.system.merge_states(self.run)

    def shortest_states(self, count: int) -> Array:
        """Returns the shortest states of a group that has only one region."""
        return self.system.shortest_rows(self.run, count)

    def saved_archives(self) -> list[SavedArchive] | None:
        """Returns each region's archive, or None if a later run could not resume them."""
        if not self.has_complete_archives:
            return None
        size, records = self.system.loop_settings.archive_size, self.run.schedule.records
        tours = np.hsplit(self.system.saved_rows(), self.system.layouts["first_city"][1:])
        return [SavedArchive(size, records[[i]], own) for i, own in enumerate(tours)]

    def results(self, keeps_archives: bool, *, as_reported: bool = False) -> list[RegionResult]:
        """Returns how far each region has come.

        With `as_reported`, each tour is its archive's shortest state without partial
        transcription, and no region counts as converged.
        """
        schedule = self.run.schedule
        has_ended = self.has_complete_archives and not as_reported
        is_done = ((schedule.converged | self.only_quenches) & has_ended).tolist()
        saved = self.saved_archives() if keeps_archives and not all(is_done) else None
        archives = [None if done or not saved else saved[i] for i, done in enumerate(is_done)]
        tours = [region.tour for region in self.system.best(self.run, as_reported)]
        batches, temperatures = schedule.batches.tolist(), schedule.temperatures.tolist()
        return list(map(RegionResult, tours, batches, temperatures, is_done, archives))
