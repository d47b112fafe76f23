"""What does a cluster ask of its coordinator, and how far would it scale?

It measures one run on two local one-thread workers. A SIMULATION then replays that run's sweeps
with its task times, bytes and coordinator's costs, scaled to other sizes. It deals the regions as
workers finish, through one coordinator with a link of one gigabit.
"""

import heapq
import logging
import math
import pickle
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest import mock

import common
import dask
import numpy as np
from distributed import Client, LocalCluster

import gpu_tc
from gpu_tc._tsp.coordinator import Coordinator
from gpu_tc._tsp.plan import Kind, region_count
from gpu_tc._tsp.settings import WINDOW
from gpu_tc._tsp.workforces.cluster import Cluster

BYTES_PER_SECOND, ROUND_TRIPS = 125e6, 0.002
COORDINATOR_THREADS, SERIAL = 16, 0.25  # that share of the first tour does not gain from them

# Dask watches itself a hundred times a second, whether or not there is work.
WITHOUT_DIAGNOSTICS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "5s",
    "distributed.scheduler.work-stealing": False,
}


@dataclass
class Sweep:
    """As measured. `busy` is the CPU time of the coordinator and the scheduler."""

    kind: Kind
    regions: int
    bytes: float
    tasks: list[float] = field(default_factory=list)  # the seconds of each
    worker_seconds: float = 0
    busy_dealing: float = 0
    busy_between: float = 0  # with cutting and stitching, while no worker has work
    idling: float = 0  # what an idle cluster would have taken of `busy_dealing`


@contextmanager
def two_workers(config: dict[str, object]) -> Iterator[tuple[Client, float]]:
    """Their scheduler runs in this process. Also gives the share of a core that it idles away."""
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        dask.config.set(config),
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        cluster.get_client() as client,
    ):
        began = time.process_time()
        time.sleep(5)
        yield client, (time.process_time() - began) / 5


def measure(client: Client, idle: float, cities: int, archive: int) -> tuple[float, list[Sweep]]:
    """The CPU seconds before the first sweep, and each sweep."""
    sweeps: list[Sweep] = []
    work_through, hand_in, marks = Cluster.work_through, Coordinator.hand_in, []

    def workers_seconds() -> float:
        return sum(client.run(time.process_time).values())

    def handing_in(coordinator, group, outcomes, seconds, work):
        sweeps[-1].tasks.append(work)
        hand_in(coordinator, group, outcomes, seconds, work)

    def working(cluster, coordinator, sweep):
        marks.append(time.process_time())
        region, count = sweep.waiting[0], len(sweep.waiting)
        there_and_back = len(pickle.dumps(sweep.assignment([region]))) + 4 * region.size
        sweeps.append(Sweep(sweep.step.kind, count, there_and_back * count))
        before, clock = workers_seconds(), time.perf_counter()
        work_through(cluster, coordinator, sweep)
        sweeps[-1].idling = idle * (time.perf_counter() - clock)
        sweeps[-1].worker_seconds = workers_seconds() - before
        marks.append(time.process_time())

    with (
        mock.patch.object(Cluster, "work_through", working),
        mock.patch.object(Coordinator, "hand_in", handing_in),
    ):
        points, began = common.uniform(cities), time.process_time()
        gpu_tc.solve(points, seed=0, backend="cpu", archive_size=archive, client=client)
        marks.append(time.process_time())
    for sweep, (dealing, between) in zip(sweeps, np.diff(marks).reshape(-1, 2), strict=True):
        sweep.busy_dealing, sweep.busy_between = float(dealing), float(between)
    return marks[0] - began, sweeps


def simulate(
    first_tour: float, sweeps: list[Sweep], scale: float, split: float, workers: int, longer: int
) -> common.Row:
    """For `scale` times the cities, in regions that are `split` times smaller, and with archives
    that take `longer` times as long."""
    rng, work = np.random.default_rng(0), first_tour * scale
    alone, waiting = first_tour * scale * (SERIAL + (1 - SERIAL) / COORDINATOR_THREADS), 0.0
    for sweep in sweeps:
        # Seams grow with the length of the borders. The one region of long edges does not grow.
        count, seconds_each = {
            Kind.QUENCH: (scale, 1),
            Kind.LONG_EDGES: (1, 1),
            Kind.CYCLES: (scale * split, longer / split),
            Kind.SEAMS: (scale * split**1.5, longer / split),
        }[sweep.kind]
        tasks = rng.choice(sweep.tasks, round(count * len(sweep.tasks))) * seconds_each
        dealing = max(0.0, sweep.busy_dealing - sweep.idling)
        sending = (sweep.bytes / BYTES_PER_SECOND + dealing) / len(sweep.tasks)
        free, link = [0.0] * workers, 0.0
        for seconds in tasks:
            link = max(link, heapq.heappop(free)) + sending
            heapq.heappush(free, link + ROUND_TRIPS + seconds)
        work, waiting = work + tasks.sum() + scale * sweep.busy_between, waiting + max(free)
        alone += scale * sweep.busy_between
    return {
        "efficiency %": float(100 * work / workers / (alone + waiting)),
        "seconds": float(alone + waiting),
        "with the coordinator alone": float(alone),
    }


def simulations(first_tour: float, sweeps: list[Sweep], measured: int) -> Iterator[common.Row]:
    for cities in (10**6, 10**7):
        for workers in (8, 64, 512):
            usual = region_count(cities, WINDOW)
            regions = max(usual, workers)  # by `window_size`, or under a time limit
            for longer in (1, 10):
                case = {"cities": cities, "workers": workers, "window": math.ceil(cities / regions)}
                scaling = cities / measured, regions / usual, workers, longer
                yield case | {"times the work": longer} | simulate(first_tour, sweeps, *scaling)


def main() -> None:
    options = common.parser(__doc__, cities=10**6, archive=16).parse_args()
    with two_workers({}) as (_, idle):
        print(f"With Dask's own settings, the idle scheduler takes {idle:.1%} of a core.")
    with two_workers(WITHOUT_DIAGNOSTICS) as (client, idle):
        print(f"Without its diagnostics, as from here on, it takes {idle:.1%}.")
        first_tour, sweeps = measure(client, idle, options.cities, options.archive)
    measured = [
        {
            "sweep": sweep.kind.value,
            "regions": sweep.regions,
            "workers' CPU seconds": sweep.worker_seconds,
            "coordinator and scheduler": sweep.busy_dealing + sweep.busy_between,
            "of which idling": sweep.idling,
            "MB": sweep.bytes / 1e6,
            "longest task over mean": max(sweep.tasks) / float(np.mean(sweep.tasks)),
        }
        for sweep in sweeps
    ]
    common.show(measured)
    common.save("cluster", measured)
    later = [sweep for sweep in sweeps if sweep.kind in (Kind.CYCLES, Kind.SEAMS)]
    busy = sum(sweep.busy_dealing + sweep.busy_between for sweep in later)
    share = busy / sum(sweep.worker_seconds for sweep in later)
    print(f"After the first tour, coordinating took {share:.2%} of the workers' CPU time.")
    rows = list(simulations(first_tour, sweeps, options.cities))
    common.show(rows)
    common.save("cluster_simulated", rows)


if __name__ == "__main__":
    main()
