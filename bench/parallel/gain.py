"""What a second thread and a second Dask worker gain, in whole calls that give the same tour.

Each figure is the best of some repeats, taken in turns, since a machine's speed may drift. Two
unrelated calls at once show the most that this machine's second core can gain.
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
    """With one thread each. Their scheduler runs in this process."""
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        cluster.get_client() as client,
    ):
        way(1000, client=client)()  # the workers import gpu-tc
        yield client


def race(work: str, ways: dict[str, Callable[[], gpu_tc.Result]], repeats: int) -> list[common.Row]:
    seconds: dict[str, list[float]] = {on: [] for on in ways}
    lengths = set()
    for _ in range(repeats):
        for on, solve in ways.items():
            began = time.perf_counter()
            lengths.add(solve().length)
            seconds[on].append(time.perf_counter() - began)
    if len(lengths) > 1:
        raise SystemExit(f"the tours of {work} differ")
    alone = min(seconds["1 thread"])
    return [
        {"work": work, "on": on, "seconds": min(s), "gain": alone / min(s) * (1 + (on == TWICE))}
        for on, s in seconds.items()
    ]


def way(cities: int, **options: object) -> Callable[[], gpu_tc.Result]:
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
    ways = {
        on: way(10**6, threads=count, max_batches=0)
        for on, count in (("1 thread", 1), ("2 threads", 2))
    }
    rows = race("the first tour of 1,000,000 cities", ways, repeats + 1)
    with two_workers() as client:
        for cities in options.cities:
            ways = {
                "1 thread": way(cities, threads=1),
                "2 threads": way(cities, threads=2),
                "2 workers": way(cities, client=client),
                TWICE: twice_at_once(way(cities, threads=1)),
            }
            rows += race(f"{cities:,} cities", ways, repeats)
    common.show(rows)
    common.save("parallel", rows)
