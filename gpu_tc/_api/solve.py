"""`solve`, `solve_many` and `lower_bound`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gpu_tc._api.call import Options, for_each, reserve_wind_down, solve_together, warn_if_late
from gpu_tc._base.arrays import on_host, real_number, switch
from gpu_tc._base.errors import InputError, Interrupted, NoTourFound
from gpu_tc._cycling.monitor import Callback, StopRules
from gpu_tc._cycling.random_streams import checked_seed
from gpu_tc._cycling.signals import cancelled_by_signals
from gpu_tc._devices.hardware import GpuChoice, Hardware
from gpu_tc._model.instance import as_instance, stacked_instances
from gpu_tc._native import greedy_starts
from gpu_tc._result import Result
from gpu_tc._tables.graphs import is_graph
from gpu_tc._tsp.bound import bounds_of
from gpu_tc._tsp.checkpoints.file import Checkpoint
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from gpu_tc._tsp.settings import Choices, chosen_region_size


def solve(
    problem: Any,
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    target: float | None = None,
    max_batches: int | None = None,
    callback: Callback | None = None,
    path: bool = False,
    start: int | None = None,
    end: int | None = None,
    required_edges: Any = None,
    initial_tour: Any = None,
    preset: str = "default",
    stage: str | None = None,
    archive_size: int | None = None,
    batch_size: int | None = None,
    region_size: int | None = None,
    window_size: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60,
    device: GpuChoice = None,
    client: Any = None,
    bound: bool = False,
) -> Result:
    """Finds a short tour by thermal cycling.

    Args:
        problem: An (n, 2) or (n, 3) array of points, a data frame, a list of records, a
            GeoSeries, a NetworkX graph, or an `Instance`.
        time_limit: Seconds, with preparation. Without one the run ends when it has converged.
        seed: Unless the clock ends the run, the seed and the settings decide the tour.
        backend: "auto", "cpu", "gpu" or "reference".
        threads: The CPU's threads; by default, all cores. At most 8 are used, or two for each
            core if that is more.
        target: Stop at this length or below.
        max_batches: Stop after this many batches of cycles.
        callback: Gets a `Progress` between batches, and stops the run by returning True.
        path: Find an open path.
        start: The first city.
        end: The last city of a path.
        required_edges: Pairs of cities that must be adjacent.
        initial_tour: A tour to start from. The result is never longer.
        preset: "default" or "paper".
        stage: The deepest quench: "a", "b", "c" or "d", which is the default.
        archive_size: The tours in the first archive.
        batch_size: The tours that are cycled at once.
        region_size: The most cities in one region, and so in one job.
        window_size: Another name for `region_size`.
        checkpoint: A file to save the run in, and to resume it from if it exists.
        checkpoint_every: Seconds between saves.
        device: The number of a GPU, a list of numbers, or "all".
        client: A `dask.distributed.Client`, whose workers then run `backend`.
        bound: Also prove a `lower_bound`, within the time limit, and stop if a tour reaches it.

    Raises:
        InputError: The problem or an option cannot be used.
        BackendError: The back end is missing or failed.
        Interrupted: On Ctrl-C or SIGTERM, with the best tour so far as its `result`.

    Example:
        >>> gpu_tc.solve([(0, 0), (3, 4), (0, 4), (3, 0)]).length
        14.0
    """
    rules = StopRules.starting_now(time_limit, target, max_batches, callback)
    region_size = chosen_region_size(region_size, window_size)
    choices = Choices(preset, stage, archive_size, batch_size, region_size)
    given_constraints = GivenConstraints(
        switch(path, "path"), start, end, required_edges, initial_tour
    )
    every = real_number(checkpoint_every, "checkpoint_every", 0)
    drawn, hardware = checked_seed(seed), Hardware.checked(backend, threads, device)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint must be a path, not {checkpoint!r}")
    file = None if checkpoint is None else Checkpoint(Path(checkpoint), every, choices, seed)
    options = Options(rules, given_constraints, choices, drawn, hardware, client, bound, file)
    try:
        [result] = solve_together([as_instance(problem)], options)
    except NoTourFound as error:
        if not is_graph(problem):
            raise
        remedy = "to pass a node twice, use Instance.from_edges(graph, shortest_paths=True)"
        raise NoTourFound(f"{error}; {remedy}") from None
    if rules.deadline.cancelled:
        raise Interrupted(result)
    return result


def solve_many(
    problems: Iterable[Any],
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    max_batches: int | None = None,
    path: bool = False,
    start: int | None = None,
    end: int | None = None,
    preset: str = "default",
    stage: str | None = None,
    archive_size: int | None = None,
    batch_size: int | None = None,
    region_size: int | None = None,
    window_size: int | None = None,
    device: GpuChoice = None,
    client: Any = None,
    bound: bool = False,
) -> list[Result]:
    """Solves a (b, n, 2) array, or problems of any sizes, in shared launches.

    The results are in order. The options are as in `solve` and hold for each problem, except
    that `time_limit` is for the whole call.

    Example:
        >>> results = gpu_tc.solve_many(numpy.random.default_rng(0).random((20, 50, 2)))
    """
    rules = StopRules.starting_now(time_limit, None, max_batches, None)
    region_size = chosen_region_size(region_size, window_size)
    choices = Choices(preset, stage, archive_size, batch_size, region_size)
    given_constraints = GivenConstraints(switch(path, "path"), start, end)
    hardware = Hardware.checked(backend, threads, device)
    options = Options(
        rules, given_constraints, choices, checked_seed(seed), hardware, client, bound
    )
    if not isinstance(problems, Iterable) or is_graph(problems):
        raise InputError("solve_many takes a sequence of problems; for one, use solve")
    given = on_host(problems)
    instances = stacked_instances(given) or for_each(as_instance, list(given), is_numbered=True)
    results = solve_together(instances, options)
    if rules.deadline.cancelled:
        raise Interrupted(results)
    return results


def lower_bound(
    problem: Any,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    path: bool = False,
    start: int | None = None,
    end: int | None = None,
    required_edges: Any = None,
) -> float:
    """Proves that no tour is shorter than the length that it returns.

    This is Held and Karp's bound, in the units and of the type of `Result.length`. The options are
    as in `solve`. It ends by itself; a `time_limit` that is too short gives a weaker bound.

    Raises:
        InputError: The problem or an option cannot be used.
        Interrupted: On Ctrl-C or SIGTERM, with the best bound so far as its `result`.

    Example:
        >>> gpu_tc.lower_bound([(0, 0), (3, 4), (0, 4), (3, 0)]) <= 14
        True
    """
    deadline = StopRules.starting_now(time_limit, None, None, None).deadline
    thread_count, instance = Hardware.checked("cpu", threads).thread_count, as_instance(problem)
    limit = reserve_wind_down(deadline, [instance])
    with cancelled_by_signals(deadline):
        given_constraints = GivenConstraints(switch(path, "path"), start, end, required_edges)
        form = TourProblem(instance, given_constraints, thread_count, deadline).form
        tours = greedy_starts([form.space], thread_count, deadline)
        warn_if_late(deadline, limit, stacklevel=3)
        [bound] = bounds_of([form], tours, thread_count, deadline, share=1)
    if deadline.cancelled:
        raise Interrupted(bound.length)
    return bound.length
