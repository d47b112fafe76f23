"""What a run on a cluster asks of its coordinator, and a SIMULATION of larger clusters.

It measures one run on two local one-thread workers. The simulation then replays that run's
sweeps with its task times, bytes and coordinator's costs, scaled to other sizes. It deals the
regions as workers finish, through one coordinator with a link of one gigabit.
"""

import heapq
import logging
import math
import pickle
import time
from dataclasses import dataclass, field
from unittest import mock

import common
import numpy as np
from distributed import LocalCluster

import gpu_tc
from gpu_tc._tsp.cluster import Cluster
from gpu_tc._tsp.search import Search

BYTES_PER_SECOND, ROUND_TRIPS = 125e6, 0.002


@dataclass
class Sweep:
    """As measured. `busy` is the CPU time of the coordinator and the scheduler."""

    name: str
    counts_batches: bool
    regions: list[float] = field(default_factory=list)  # the seconds of each
    bytes_per_region: float = 0
    busy_dealing: float = 0
    busy_between: float = 0  # with cutting and stitching, while no worker has work
    worker_seconds: float = 0


def measure(cities: int, archive_size: int) -> tuple[float, list[Sweep]]:
    """The CPU seconds before the first sweep, and each sweep."""
    sweeps: list[Sweep] = []
    work_through, hand_in, marks = Cluster.work_through, Search.hand_in, []

    def handing_in(search, group, outcomes, seconds, work):
        sweeps[-1].regions += [work / len(group)] * len(group)
        hand_in(search, group, outcomes, seconds, work)

    def working(cluster, search, sweep):
        marks.append(time.process_time())
        sweeps.append(Sweep(sweep.step.kind.value, sweep.step.counts_batches))
        region = sweep.waiting[0]
        sweeps[-1].bytes_per_region = (
            len(pickle.dumps(sweep.assignment([region]))) + 4 * region.size
        )
        before = workers_seconds()
        work_through(cluster, search, sweep)
        sweeps[-1].worker_seconds = workers_seconds() - before
        marks.append(time.process_time())

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,  # schedules here
        cluster.get_client() as client,
        mock.patch.object(Cluster, "work_through", working),
        mock.patch.object(Search, "hand_in", handing_in),
    ):

        def workers_seconds() -> float:
            return sum(client.run(time.process_time).values())

        points, began = common.uniform(cities), time.process_time()
        gpu_tc.solve(points, seed=0, backend="cpu", archive_size=archive_size, client=client)
        marks.append(time.process_time())
    for sweep, dealing, between in zip(
        sweeps, np.diff(marks)[::2], np.diff(marks)[1::2], strict=True
    ):
        sweep.busy_dealing, sweep.busy_between = float(dealing), float(between)
    return marks[0] - began, sweeps


def simulate(
    first_tour: float, sweeps: list[Sweep], scale: float, workers: int, threads: int
) -> common.Row:
    """`threads` are the coordinator's, which share nine tenths of the work on the first tour."""
    rng, work = np.random.default_rng(0), first_tour * scale
    alone = first_tour * scale * (0.1 + 0.9 / threads)
    waiting = 0.0
    for sweep in sweeps:
        # The region of long edges does not grow. That of the seams grows as the tiles do.
        count = (
            len(sweep.regions)
            if sweep.name == "long edges"
            else math.ceil(scale * len(sweep.regions))
        )
        tasks = rng.choice(sweep.regions, count)
        sending = sweep.bytes_per_region / BYTES_PER_SECOND + sweep.busy_dealing / len(
            sweep.regions
        )
        free, link = [0.0] * workers, 0.0
        for seconds in tasks:
            link = max(link, heapq.heappop(free)) + sending
            heapq.heappush(free, link + ROUND_TRIPS + seconds)
        work, waiting = work + tasks.sum() + scale * sweep.busy_between, waiting + max(free)
        alone += scale * sweep.busy_between
    return {
        "workers": workers,
        "simulated seconds": float(alone + waiting),
        "of which the coordinator alone": float(alone),
        "simulated efficiency %": float(100 * work / workers / (alone + waiting)),
    }


def main() -> None:
    options = common.parser(__doc__, cities=10**6, archive=16, threads=16).parse_args()
    first_tour, sweeps = measure(options.cities, options.archive)
    measured = [
        {
            "sweep": sweep.name,
            "regions": len(sweep.regions),
            "workers' CPU seconds": sweep.worker_seconds,
            "coordinator and scheduler": sweep.busy_dealing + sweep.busy_between,
            "MB": sweep.bytes_per_region * len(sweep.regions) / 1e6,
        }
        for sweep in sweeps
    ]
    common.show(measured)
    common.save("cluster", measured)
    later = [sweep for sweep in sweeps if sweep.counts_batches]
    share = sum(s.busy_dealing + s.busy_between for s in later) / sum(
        s.worker_seconds for s in later
    )
    print(f"After the first tour, coordinating took {share:.2%} of the workers' CPU time.")
    rows = [
        {"cities": cities}
        | simulate(first_tour, sweeps, cities / options.cities, workers, options.threads)
        for cities in (10**6, 10**7)
        for workers in (8, 64, 512)
    ]
    common.show(rows)
    common.save("cluster_simulated", rows)


if __name__ == "__main__":
    main()
