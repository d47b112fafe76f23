"""`solve` and `solve_many`: they put instances, the loop and a back end together."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpu_tc._arrays import on_host, real_number, whole_number
from gpu_tc._backends.batch import Answer, Backend, Batch, Instances
from gpu_tc._backends.cpu import available_cores
from gpu_tc._backends.dask import DaskBackend
from gpu_tc._backends.local import BACKENDS, open_backend, resolve
from gpu_tc._cycling.driver import cancelled_by_signals, checked_seed, drive
from gpu_tc._cycling.monitor import Callback, StopRules
from gpu_tc._errors import InputError, Interrupted
from gpu_tc._instance import Instance, as_instance
from gpu_tc._result import Result
from gpu_tc._tsp.search import Request, Search, Share
from gpu_tc._tsp.settings import Choices, check_choice

# Seconds for each city that it takes to stop, and to turn the best tour into a result.
_WIND_DOWN = 0.7e-6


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
    window_size: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60,
    device: int | None = None,
    client: Any = None,
) -> Result:
    """Finds a short tour by thermal cycling.

    Args:
        problem: An (n, 2) or (n, 3) array of points, a data frame, or an `Instance`.
        time_limit: Seconds, with preparation. Without one the run ends when it has converged.
        seed: Unless the clock ends the run, the seed and the settings decide the tour.
        backend: "auto", "cpu", "gpu" or "reference".
        threads: For the CPU; by default, all cores.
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
        window_size: The most cities in one job, roughly.
        checkpoint: A file to save the run in, and to resume it from if it exists.
        checkpoint_every: Seconds between saves.
        device: The number of a card.
        client: A `dask.distributed.Client`, whose workers then run `backend`.

    Raises:
        InputError: The problem or an option cannot be used.
        BackendError: The back end is missing or failed.
        Interrupted: On Ctrl-C or SIGTERM, with the best tour so far as its `result`.
    """
    rules = StopRules.starting_now(time_limit, target, max_batches, callback)
    choices = Choices(preset, stage, archive_size, batch_size, window_size)
    request = Request(
        choices, seed, path, start, end, required_edges, initial_tour,
        None if checkpoint is None else Path(checkpoint),
        real_number(checkpoint_every, "checkpoint_every", 0),
    )  # fmt: skip
    hardware = _Hardware.checked(backend, threads, device, client)
    [result] = _solve_together([as_instance(problem)], request, rules, hardware)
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
    window_size: int | None = None,
    device: int | None = None,
    client: Any = None,
) -> list[Result]:
    """Solves a (b, n, 2) array, or problems of any sizes, in shared launches.

    The results are in order. The options are as in `solve` and hold for each problem, except
    that `time_limit` is for the whole call.
    """
    rules = StopRules.starting_now(time_limit, None, max_batches, None)
    choices = Choices(preset, stage, archive_size, batch_size, window_size)
    request = Request(choices, checked_seed(seed), path, start, end)
    hardware = _Hardware.checked(backend, threads, device, client)
    if not isinstance(problems, Iterable):
        raise InputError("solve_many takes a sequence of problems; for one, use solve")
    instances = []
    for index, problem in enumerate(on_host(problems)):
        with _numbered(index, True):
            instances.append(as_instance(problem))
    results = _solve_together(instances, request, rules, hardware) if instances else []
    if rules.deadline.cancelled:
        raise Interrupted(results)
    return results


@dataclass(frozen=True)
class _Hardware:
    asked: str
    resolved: str  # as asked, if there is a client: each worker decides for itself
    threads: int | None
    device: int | None
    client: Any

    @classmethod
    def checked(
        cls, backend: str, threads: int | None, device: int | None, client: Any
    ) -> "_Hardware":
        check_choice(backend, "backend", BACKENDS)
        threads = None if threads is None else whole_number(threads, "threads", 1, 4096)
        device = None if device is None else whole_number(device, "device", 0, 4096)
        if device is not None and backend not in ("auto", "gpu"):
            raise InputError(f"device picks a card, which the {backend} back end does not use")
        if client is not None and not hasattr(client, "scatter"):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        resolved = resolve(backend, device) if client is None else backend
        return cls(backend, resolved, threads, device, client)

    @property
    def local_threads(self) -> int:
        return self.threads or available_cores()

    def open(self, instances: Instances) -> Backend:
        if self.client is not None:
            return DaskBackend(instances, self.client, self.asked, self.threads, self.device)
        return open_backend(
            self.resolved,
            instances,
            self.local_threads,
            self.device,
            may_fall_back=self.asked == "auto",
        )


def _solve_together(
    instances: list[Instance], request: Request, rules: StopRules, hardware: _Hardware
) -> list[Result]:
    rules.deadline.limit = max(0.0, rules.deadline.limit - _WIND_DOWN * sum(map(len, instances)))
    with cancelled_by_signals(rules.deadline):
        searches = _prepared(instances, request, rules, hardware)
        data, places = Instances.joined([search.salesman.instances for search in searches])
        for search, place in zip(searches, places, strict=True):
            search.salesman.fields |= place
        backend = hardware.open(data)

        def launch(batches: list[Batch]) -> list[Answer]:
            return backend.run(Batch.joined(batches), rules.deadline).split(batches)

        try:
            bests = drive([search.loop() for search in searches], launch)
        finally:
            for search in searches:
                if search.checkpoint is not None:
                    search.checkpoint.flush()
        results = []
        for index, (search, best) in enumerate(zip(searches, bests, strict=True)):
            with _numbered(index, len(searches) > 1):
                results.append(search.result(best, backend.name))
        return results


def _prepared(
    instances: list[Instance], request: Request, rules: StopRules, hardware: _Hardware
) -> list[Search]:
    cities, threads = sum(map(len, instances)), hardware.local_threads

    def prepare(index: int) -> Search:
        instance = instances[index]
        part = len(instance) / cities
        with _numbered(index, len(instances) > 1):
            share = Share(rules.deadline.limit * part, part * (hardware.resolved == "gpu"), threads)
            return Search(instance, request, rules, share)

    if len(instances) == 1 or threads == 1:
        return [prepare(index) for index in range(len(instances))]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(prepare, range(len(instances))))


@contextmanager
def _numbered(index: int, is_one_of_many: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if is_one_of_many:
            raise InputError(f"problem {index}: {error}") from None
        raise
