"""Measures what a second thread and a second Dask worker gain, in calls that give the same tour.

Each figure is the best of several repeats. The cases take turns, since a machine's speed may drift.
Two unrelated calls at once show the most that this machine's second core can gain.
"""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import common
from distributed import Client, LocalCluster

import gpu_tc

TWICE = "2 calls at once"


@contextmanager
def two_workers() -> Iterator[Client]:
    """Yields a client of two workers with one thread each. Their scheduler runs in this process."""
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        cluster.get_client() as client,
    ):
        # This makes the workers import gpu-tc before anything is timed.
        solver(1000, client=client)()
        yield client


def race(
    work: str, solvers: dict[str, Callable[[], gpu_tc.Result]], repeats: int
) -> list[common.Row]:
    """Times each of the calls, and returns a row with its gain over one thread."""
    seconds: dict[str, list[float]] = {on: [] for on in solvers}
    lengths = set()
    for _ in range(repeats):
        for on, solve in solvers.items():
            began = time.perf_counter()
            lengths.add(solve().length)
            seconds[on].append(time.perf_counter() - began)
    if len(lengths) > 1:
        raise SystemExit(f"the tours of {work} differ")
    alone = min(seconds["1 thread"])
    rows = []
    for on, times in seconds.items():
        calls = 2 if on == TWICE else 1
        gain = calls * alone / min(times)
        rows.append({"work": work, "on": on, "seconds": min(times), "gain": gain})
    return rows


def solver(cities: int, **options: object) -> Callable[[], gpu_tc.Result]:
    """Returns a function that solves this many uniform points with these options."""
    points = common.uniform(cities)
    return lambda: gpu_tc.solve(points, seed=0, backend="cpu", **options)


def twice_at_once(solve: Callable[[], gpu_tc.Result]) -> Callable[[], gpu_tc.Result]:
    def both() -> gpu_tc.Result:
        with ThreadPoolExecutor(1) as pool:
            pool.submit(solve)
            return solve()

    return both


def main() -> None:
    options = common.parser(__doc__, repeats=4, cities=[100_000]).parse_args()
    repeats = options.repeats
    solvers = {
        on: solver(10**6, threads=count, max_batches=0)
        for on, count in (("1 thread", 1), ("2 threads", 2))
    }
    rows = race("1,000,000 cities with no cycles", solvers, repeats + 1)
    with two_workers() as client:
        for cities in options.cities:
            solvers = {
                "1 thread": solver(cities, threads=1),
                "2 threads": solver(cities, threads=2),
                "2 workers": solver(cities, client=client),
                TWICE: twice_at_once(solver(cities, threads=1)),
            }
            rows += race(f"{cities:,} cities", solvers, repeats)
    common.show(rows)
    common.save("parallel", rows)
