"""Gives each problem its settings and its first tour, or those of a checkpoint."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

from gpu_tc._cycling.monitor import StopRules
from gpu_tc._devices.executor import Executor
from gpu_tc._native import Deadline, Tsp, greedy_starts
from gpu_tc._scheduler.budget import Budget, Workload
from gpu_tc._scheduler.observer import Observer
from gpu_tc._scheduler.parameters import Parameters
from gpu_tc._tsp.checkpoints.contents import Position, SavedRun
from gpu_tc._tsp.checkpoints.file import Checkpoint
from gpu_tc._tsp.problem import TourProblem
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.settings import REGION_SIZE, SearchOptions, Settings, default_settings
from gpu_tc._tsp.steps import FIRST_CYCLES, OPENING
from gpu_tc._tsp.task import quench_at_once
from gpu_tc._tsp.whole_tour import solve_tiny_problems

# A problem of up to this many cities is quenched in less time than it takes to prepare.
_TINY_CITIES = 30
# Up to this many cities, a sweep spends longer in Python on a problem than in its quench.
_SMALL_CITIES = 200
# Ctrl-C is noticed between groups of this many such problems.
_QUENCH_GROUP = 1000


@dataclass(frozen=True)
class Start:
    """Holds all that a scheduler begins with."""

    searches: list[Search]
    position: Position
    budget: Budget
    observer: Observer
    first_tours: list[Tsp]  # These are from before any problem was quenched in bulk.


def prepare(
    problems: list[TourProblem],
    choices: SearchOptions,
    seed: int,
    rules: StopRules,
    executor: Executor,
    checkpoint: Checkpoint | None,
) -> Start:
    deadline, threads = rules.deadline, executor.hardware.thread_count
    # A saved sweep was cut with all of the neighbours that an unhurried first tour finds.
    resumes = checkpoint is not None and checkpoint.path.exists()
    resumes &= problems[0].form.gives_usual_regions
    spaces = [problem.form.space for problem in problems]
    greedy = greedy_starts(spaces, threads, Deadline(math.inf) if resumes else deadline)
    settings = _settings_of(problems, choices, rules, executor)
    tours = [each.first_tour(tour) for each, tour in zip(problems, greedy, strict=True)]
    searches = list(map(Search, problems, settings, tours, tours))
    position, history = Position(seed), []
    if checkpoint is not None and (saved := checkpoint.load(searches[0])) is not None:
        if not rules.has_time_limit:
            saved = _without_timed_archives(saved, searches[0].settings, threads)
        searches, position, history = [saved.search], saved.position, saved.history
    solve_tiny_problems(searches, threads, deadline)

    largest = max(searches, key=lambda search: search.problem.count)
    workload = Workload(
        choices, largest.settings, largest.problem.count, largest.regions(),
        largest.problem.can_be_cut, sum(problem.count for problem in problems), len(problems),
    )  # fmt: skip
    budget = Budget(workload, deadline.limit, lambda: deadline.elapsed)
    tours = [search.best for search in searches]
    if len(searches) > 1 and choices.preset != "paper":
        is_on_this_cpu = executor.hardware.backend in ("auto", "cpu") and not executor.is_remote
        most = _TINY_CITIES if rules.has_time_limit else _SMALL_CITIES * is_on_this_cpu
        _quench_small_problems(searches, most, budget, deadline, threads)
    return Start(searches, position, budget, Observer(searches, rules, checkpoint, history), tours)


def _settings_of(
    problems: list[TourProblem], choices: SearchOptions, rules: StopRules, executor: Executor
) -> list[Settings]:
    """Returns each problem's settings.

    The devices change only two defaults. Under the `gpu` back end with no time limit, the archives
    grow to fill the GPUs. Under a time limit, the regions are sized for the GPUs or the cluster.
    """
    cities, region_size, gpu_jobs = sum(problem.count for problem in problems), REGION_SIZE, 0.0
    uses_only_gpus = executor.hardware.backend == "gpu"
    if uses_only_gpus and not rules.has_time_limit and not choices.archive_size:
        executor.wait_until_started()
        # Which workers have joined by now depends on the clock, which must not decide the tour.
        count = max if executor.is_remote else sum
        slots = count([0, *(device.speed.slots for device in executor.main_devices)])
        gpu_jobs = Parameters().jobs_per_slot * slots
    elif uses_only_gpus and rules.has_time_limit:
        region_size = Parameters().gpu_region
    elif rules.has_time_limit and len(problems) == 1 and not choices.region_size:
        region_size = executor.fitting_region_size(cities, REGION_SIZE)

    @functools.cache
    def settings_for(count: int, can_be_cut: bool) -> Settings:
        return default_settings(choices, count, gpu_jobs * count / cities, region_size, can_be_cut)

    return [settings_for(problem.count, problem.can_be_cut) for problem in problems]


def _without_timed_archives(saved: SavedRun, settings: Settings, threads: int) -> SavedRun:
    """Prepares the checkpoint of a timed run for a call that has no time limit.

    Archives that the clock sized would converge too soon, so the cycles begin anew.
    """
    search, position = saved.search, saved.position
    if not position.was_timed or position.step is None or position.step.number < FIRST_CYCLES:
        return saved
    best = search.best
    if position.sweep is not None:
        best = min(best, position.sweep.stitched(search, threads), key=lambda tsp: tsp.length)
    search = replace(search, settings=settings, start=best, best=best)
    return SavedRun(search, Position(position.seed, OPENING[-1]), saved.history)


def _quench_small_problems(
    searches: list[Search], most_cities: int, budget: Budget, deadline: Deadline, threads: int
) -> None:
    """Gives the small problems their first quench in bulk.

    This goes on even after the time limit, since preparing thousands of problems can use it up.
    """
    small = [
        search
        for search in searches
        if 3 < search.problem.count <= min(most_cities, search.settings.region_size)
        and not search.is_settled
    ]
    for first in range(0, len(small), _QUENCH_GROUP):
        if deadline.cancelled:
            return
        group, watch = small[first : first + _QUENCH_GROUP], Deadline(math.inf)
        results = quench_at_once([search.start for search in group], group[0].settings, threads)
        for search, result in zip(group, results, strict=True):
            search.take_quenched(result.tour, result.temperature)
        cities = sum(search.problem.count for search in group)
        budget.record_task(OPENING[0], 1, cities, watch.elapsed * threads, converged=1)
