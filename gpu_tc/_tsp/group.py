"""Cycles a group of regions, from their first archives to their best tours."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._cycling.draws import Draws
from gpu_tc._cycling.loop import Run, first_archives, thermal_cycling
from gpu_tc._cycling.schedule import Schedule
from gpu_tc._native import Deadline, Tsp
from gpu_tc._tsp.presets.default import DefaultTours
from gpu_tc._tsp.presets.paper import PaperTours
from gpu_tc._tsp.presets.resident import Opener, ResidentTours
from gpu_tc._tsp.settings import Settings


@dataclass(frozen=True)
class SavedArchive:
    size: int
    standing: Array  # one record of the type STANDING
    tours: Array  # the states, and for the paper preset the tabulated states too


@dataclass(frozen=True)
class Outcome:
    """How far a region has come."""

    tour: Array  # its best
    batches: int
    temperature: float
    has_converged: bool
    archive: SavedArchive | None = None  # if it can go on from here


@dataclass(frozen=True)
class Assignment:
    """Regions to cycle with the same settings. It decides their tours, wherever it runs."""

    regions: list[Tsp]
    keys: Array  # of each region's random numbers
    settings: Settings
    only_quenches: bool = False
    keeps_start: bool = False  # whether the paper preset, too, starts from the regions' tours
    most_batches: Array | float = math.inf
    saved: list[SavedArchive] | None = None  # for each region, if they go on


class GroupRun:
    """Making one prepares the regions on the host. `start` then needs the back end."""

    ends_as_shown = False  # with each archive's shortest state, and nothing transcribed into it

    def __init__(self, assignment: Assignment, threads: int, deadline: Deadline) -> None:
        self.assignment, self.deadline, self.is_whole = assignment, deadline, False
        regions, settings = assignment.regions, assignment.settings
        self.system: ResidentTours = (
            PaperTours(regions, settings, assignment.keeps_start, threads, deadline)
            if settings.preset == "paper"
            else DefaultTours(regions, settings, assignment.only_quenches, threads, deadline)
        )

    def start(self, opener: Opener) -> None:
        system, saved, draws = self.system, self.assignment.saved, Draws(self.assignment.keys)
        system.open(opener)
        if saved is None:
            self.run = first_archives(system, system.recipe, draws, self.deadline)
        else:
            standings = np.concatenate([archive.standing for archive in saved])
            schedule = Schedule(system.recipe, system.degrees_of_freedom, standings)
            self.run = Run(np.empty(system.states.shape, np.int64), schedule, draws)
            system.restore(np.hstack([archive.tours for archive in saved]), self.run)
        # Otherwise the archives are not those of an unbroken run.
        self.is_whole = saved is not None or not self.deadline.reached

    def batches(self) -> Iterator[None]:
        """Yields after each."""
        most = 0 if self.assignment.only_quenches else self.assignment.most_batches
        for _ in (
            ()
            if self.deadline.reached
            else thermal_cycling(self.system, self.run, most, self.deadline)
        ):
            yield
            if self.deadline.reached:
                return

    def saved_archives(self) -> list[SavedArchive] | None:
        """None if a later run could not go on from them."""
        if not self.is_whole:
            return None
        size, standings = self.system.recipe.archive_size, self.run.schedule.standings
        tours = np.hsplit(self.system.saved_rows(), self.system.layouts["first_city"][1:])
        return [SavedArchive(size, standings[[i]], own) for i, own in enumerate(tours)]

    def outcomes(self, *, keeps_archives: bool) -> list[Outcome]:
        schedule = self.run.schedule
        is_done = ((schedule.converged | self.assignment.only_quenches) & self.is_whole).tolist()
        saved = self.saved_archives() if keeps_archives and not all(is_done) else None
        archives = [None if done or not saved else saved[i] for i, done in enumerate(is_done)]
        tours = [region.tour for region in self.system.best(self.run, self.ends_as_shown)]
        columns = schedule.batches.tolist(), schedule.temperatures.tolist(), is_done, archives
        return list(map(Outcome, tours, *columns))
