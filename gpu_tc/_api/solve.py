"""Defines the public functions `solve`, `solve_many` and `lower_bound`."""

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
from gpu_tc._tsp.settings import SearchOptions, chosen_region_size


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
    """Finds a short tour by thermal cycling, and returns it as a `Result`.

    Most calls need only `problem` and perhaps `time_limit`. The run keeps an archive of good tours.
    A cycle heats one of them by random moves and quenches it by local search, and a batch runs many
    cycles at once. A large tour is cut into regions, each with its own archive.

    Args:
        problem: An (n, 2) or (n, 3) array of points, a data frame, a list of records, a GeoSeries,
            a NetworkX graph, or an `Instance`. Cities are numbered from 0.
        time_limit: The seconds to use, including preparation. Without a limit, the run ends when it
            has converged.
        seed: A whole number from 0; by default, one is drawn. Without a time limit, the seed and
            the settings decide the tour.
        backend: "cpu", "gpu", "reference" or "auto", which uses the CPU and adds a GPU if one
            works. "reference" is a slow check in plain Python, for up to 200 cities.
        threads: The number of CPU threads; by default, one for each core. At most 8 are used, or
            two for each core if that is more.
        target: The run stops at this length or below.
        max_batches: The run stops after this many batches.
        callback: A function that gets a `Progress` between batches, and stops the run by returning
            True.
        path: Whether to find an open path instead of a closed tour.
        start: The first city. A closed tour otherwise starts at city 0.
        end: The last city of a path.
        required_edges: Pairs of cities that must be adjacent, in that order if the problem is
            directed.
        initial_tour: A tour to start from. The result is never longer.
        preset: "default", or "paper" for the method as it was published, which is much slower.
        stage: The deepest quench. "a" reverses and shifts, "b" exchanges three edges, "c" also
            splits and rejoins, and "d", the default, adds Lin-Kernighan chains.
        archive_size: The number of tours in each region's first archive. More take longer and end
            shorter. The default depends on the problem's size, the time limit and the back end.
        batch_size: The number of tours of each archive that are cycled at once; by default, all of
            them, or 1 for the "paper" preset.
        region_size: The most cities in one region, from 32; usually 20,000 by default.
        window_size: The older name of `region_size`, which `Result.settings` still uses. If you
            give both, they must be equal.
        checkpoint: A file to save the run in, and to resume it from if the file exists.
        checkpoint_every: The seconds between saves.
        device: The number of a GPU, a list of numbers, or "all"; by default, CuPy's current GPU.
            It is an error if a GPU that is given by number is missing.
        client: A `dask.distributed.Client`, whose workers then run `backend`.
        bound: Whether to also prove a lower bound, within the time limit, and to stop if a tour
            reaches it. The bound is in `Result.lower_bound`.

    Raises:
        InputError: The problem or an option cannot be used.
        BackendError: The back end is missing or failed.
        Interrupted: Ctrl-C or SIGTERM ended the run. Its `result` has the best tour so far.

    Example:
        >>> import gpu_tc
        >>> corners = [(0, 0), (3, 4), (0, 4), (3, 0)]
        >>> gpu_tc.solve(corners).length
        14.0
        >>> gpu_tc.solve(corners, path=True, start=0).tour.tolist()
        [0, 3, 1, 2]
    """
    rules = StopRules.starting_now(time_limit, target, max_batches, callback)
    region_size = chosen_region_size(region_size, window_size)
    choices = SearchOptions(preset, stage, archive_size, batch_size, region_size)
    given_constraints = GivenConstraints(
        switch(path, "path"), start, end, required_edges, initial_tour
    )
    every = real_number(checkpoint_every, "checkpoint_every", 0)
    run_seed = checked_seed(seed)
    hardware = Hardware.checked(backend, threads, device)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint must be a path, not {checkpoint!r}")
    file = None if checkpoint is None else Checkpoint(Path(checkpoint), every, choices, seed)
    options = Options(rules, given_constraints, choices, run_seed, hardware, client, bound, file)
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
    """Solves many problems in one run, and returns a list with a `Result` for each, in order.

    The problems share their batches, so that small ones can keep the hardware busy together.
    `solve` explains the options in full. All but `time_limit` apply to each problem.

    Args:
        problems: A (b, n, 2) array, or a sequence of anything that `solve` takes, of any sizes.
        time_limit: The seconds for the whole call. Without a limit, each problem converges.
        seed: A whole number from 0; by default, one is drawn.
        backend: "auto", "cpu", "gpu" or "reference".
        threads: The number of CPU threads; by default, one for each core.
        max_batches: Each problem stops after this many batches.
        path: Whether to find open paths instead of closed tours.
        start: The first city of each tour.
        end: The last city of each path.
        preset: "default" or "paper".
        stage: The deepest quench, from "a" to "d", which is the default.
        archive_size: The number of tours in each first archive.
        batch_size: The number of tours of each archive that are cycled at once.
        region_size: The most cities in one region.
        window_size: The older name of `region_size`.
        device: The number of a GPU, a list of numbers, or "all".
        client: A `dask.distributed.Client`, whose workers then run `backend`.
        bound: Whether to also prove a lower bound for each problem.

    Raises:
        InputError: An option or a problem cannot be used. The message says which problem.
        BackendError: The back end is missing or failed.
        Interrupted: Ctrl-C or SIGTERM ended the run. Its `result` is the list of results so far.

    Example:
        >>> import gpu_tc
        >>> triangle, square = [(0, 0), (3, 0), (0, 4)], [(0, 0), (1, 1), (0, 1), (1, 0)]
        >>> [result.length for result in gpu_tc.solve_many([triangle, square])]
        [12.0, 4.0]
    """
    rules = StopRules.starting_now(time_limit, None, max_batches, None)
    region_size = chosen_region_size(region_size, window_size)
    choices = SearchOptions(preset, stage, archive_size, batch_size, region_size)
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
    """Returns a length that no tour can be below.

    This is Held and Karp's bound. It has the units and the type of `Result.length`.

    Args:
        problem: Anything that `solve` takes.
        time_limit: The most seconds to use. The work ends by itself, and a limit that cuts it short
            gives a weaker bound that is still true.
        threads: The number of CPU threads; by default, one for each core.
        path: Whether the bound is for an open path instead of a closed tour.
        start: The first city.
        end: The last city of a path.
        required_edges: Pairs of cities that must be adjacent.

    Raises:
        InputError: The problem or an option cannot be used.
        Interrupted: Ctrl-C or SIGTERM ended the work. Its `result` is the best bound so far.

    Example:
        >>> import gpu_tc
        >>> round(gpu_tc.lower_bound([(0, 0), (3, 4), (0, 4), (3, 0)]), 6)
        14.0
    """
    deadline = StopRules.starting_now(time_limit, None, None, None).deadline
    thread_count = Hardware.checked("cpu", threads).thread_count
    instance = as_instance(problem)
    limit = reserve_wind_down(deadline, [instance])
    with cancelled_by_signals(deadline):
        given_constraints = GivenConstraints(switch(path, "path"), start, end, required_edges)
        form = TourProblem(instance, given_constraints, thread_count, deadline).form
        tours = greedy_starts([form.space], thread_count, deadline)
        warn_if_late(deadline, limit, stacklevel=3)
        [bound] = bounds_of([form], tours, thread_count, deadline, time_fraction=1)
    if deadline.cancelled:
        raise Interrupted(bound.length)
    return bound.length
