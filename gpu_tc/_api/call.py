"""Runs one call of `solve` or `solve_many`, from its checked options to its results."""

import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from gpu_tc._base.arrays import flag
from gpu_tc._base.errors import InputError
from gpu_tc._cycling.monitor import StopRules
from gpu_tc._cycling.signals import cancelled_by_signals
from gpu_tc._devices.dask.executor import DaskExecutor
from gpu_tc._devices.executor import Executor
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local_executor import local_executor
from gpu_tc._model.data import InstanceData
from gpu_tc._native import Deadline, Norm
from gpu_tc._result import Result
from gpu_tc._scheduler.scheduler import Scheduler
from gpu_tc._scheduler.setup import Start, prepare
from gpu_tc._tsp.bound import bounds_of
from gpu_tc._tsp.checkpoints.file import Checkpoint
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from gpu_tc._tsp.settings import SearchOptions
from gpu_tc._tsp.whole_tour import seconds_kept_for_last_quench

T = TypeVar("T")

# A run needs time to stop and to turn its best tours into results. This is its wind-down, which
# comes out of the time limit. It takes this many seconds for each city.
_WIND_DOWN_SECONDS_PER_CITY = 0.5e-6
# Each problem also costs some time in Python. Setting the problems up shows how fast Python is
# here, so the wind-down gets this multiple of the set-up time too.
_WIND_DOWN_PER_SET_UP_SECOND = 1.2
# That part is at most this many seconds for each problem, since a large problem's set-up time goes
# on its cities and says nothing about Python.
_MOST_WIND_DOWN_SECONDS_PER_PROBLEM = 120e-6
# First tours may overrun the time limit by this many seconds without a warning.
_UNNOTICED_SECONDS = 0.1
# Lower bounds may take this fraction of the time that is left after the first tours.
_BOUND_FRACTION = 0.25


@dataclass(frozen=True)
class Options:
    """Holds the options of a call, grouped by the part of the solver that reads them."""

    rules: StopRules  # These say when to stop.
    given_constraints: GivenConstraints  # These say what to find.
    choices: SearchOptions  # These say how to search.
    seed: int
    hardware: Hardware
    client: Any
    proves_bounds: bool
    checkpoint: Checkpoint | None = None

    def __post_init__(self) -> None:
        flag(self.proves_bounds, "bound")
        if self.client is not None and not hasattr(self.client, "scatter"):
            raise InputError(f"client must be a dask.distributed.Client, not {self.client!r}")
        if getattr(self.client, "asynchronous", False):
            raise InputError("client must not be asynchronous, since solving would block its loop")

    def problem_of(self, instance: InstanceData, *, is_portable: bool = True) -> TourProblem:
        return TourProblem(
            instance, self.given_constraints, self.hardware.thread_count, self.rules.deadline,
            has_checkpoint=self.checkpoint is not None, is_portable=is_portable,
        )  # fmt: skip

    def executor(self) -> Executor:
        if self.client is None:
            return local_executor(self.hardware, self.rules.deadline)
        return DaskExecutor(self.client, self.hardware, self.rules.deadline)


def solve_together(instances: list[InstanceData], options: Options) -> list[Result]:
    """Solves the instances in one run, so that they share batches, and returns their results."""
    deadline, threads = options.rules.deadline, options.hardware.thread_count
    are_many = len(instances) > 1
    with closing(options.executor()) as executor, cancelled_by_signals(deadline):
        if not instances:
            return []
        limit = reserve_wind_down(deadline, instances)
        began = deadline.elapsed
        problems = for_each(options.problem_of, instances, are_many)
        wind_down = _WIND_DOWN_PER_SET_UP_SECOND * (deadline.elapsed - began)
        _shorten(deadline, min(wind_down, _MOST_WIND_DOWN_SECONDS_PER_PROBLEM * len(problems)))
        cities = sum(problem.count for problem in problems)
        _shorten(deadline, seconds_kept_for_last_quench(cities, deadline.limit))
        start = _prepared(problems, options, executor)
        searches, observer = start.searches, start.observer
        warn_if_late(deadline, limit, stacklevel=4)
        if options.proves_bounds:
            forms = [search.problem.form for search in searches]
            bounds = bounds_of(forms, start.first_tours, threads, deadline, _BOUND_FRACTION)
            for search, bound in zip(searches, bounds, strict=True):
                observer.bound_proved(search, bound)
        Scheduler(searches, start.position, start.budget, executor, observer).run()
        how_it_ran = start.position.seed, executor.last_backend, executor.work_by_device()
        return for_each(lambda search: observer.result(search, *how_it_ran), searches, are_many)


def _prepared(problems: list[TourProblem], options: Options, executor: Executor) -> Start:
    """Makes the first tours, or loads them from the checkpoint."""
    how = options.choices, options.seed, options.rules, executor, options.checkpoint
    try:
        return prepare(problems, *how)
    except InputError:
        is_on_sphere = problems[0].form.integers.norm in (Norm.SPHERE, Norm.GEO, Norm.GEOM)
        resumes = options.checkpoint is not None and options.checkpoint.path.exists()
        if not (resumes and is_on_sphere):
            raise
    # The checkpoint may come from a release that used the platform's own sines. Those can number
    # the cities of a grid differently, so it gets a second try with them.
    return prepare([options.problem_of(problems[0].instance, is_portable=False)], *how)


def reserve_wind_down(deadline: Deadline, instances: list[InstanceData]) -> float:
    """Makes the deadline earlier by the cities' wind-down, and returns the user's limit."""
    limit = deadline.limit
    _shorten(deadline, _WIND_DOWN_SECONDS_PER_CITY * sum(map(len, instances)))
    return limit


def _shorten(deadline: Deadline, seconds: float) -> None:
    deadline.limit = max(0.0, deadline.limit - seconds)


def warn_if_late(deadline: Deadline, limit: float, stacklevel: int) -> None:
    if deadline.elapsed > limit + _UNNOTICED_SECONDS:
        warnings.warn(
            f"the time limit of {limit:.3g} s is too short even for a first tour, which took"
            f" {deadline.elapsed:.3g} s",
            RuntimeWarning,
            stacklevel=stacklevel,
        )


def for_each(function: Callable[[Any], T], items: list[Any], is_numbered: bool) -> list[T]:
    """Applies the function to each item.

    If `is_numbered`, an input error says which item failed.
    """
    results: list[T] = []
    try:
        for item in items:
            results.append(function(item))
    except InputError as error:
        if is_numbered:
            raise InputError(f"problem {len(results)}: {error}") from None
        raise
    return results
