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
from gpu_tc._tsp.settings import WINDOW

BYTES_PER_SECOND, ROUND_TRIPS = 125e6, 0.002
COORDINATOR_THREADS, SERIAL = 16, 0.2  # that share of the first tour does not gain from them


@dataclass
class Sweep:
    """As measured. `busy` is the CPU time of the coordinator and the scheduler."""

    name: str
    counts_batches: bool
    tasks: list[float] = field(default_factory=list)  # the seconds of each
    regions: int = 0
    bytes: float = 0
    busy_dealing: float = 0
    busy_between: float = 0  # with cutting and stitching, while no worker has work
    idling: float = 0  # what an idle cluster would have taken of `busy_dealing`
    worker_seconds: float = 0


def measure(cities: int, archive_size: int) -> tuple[float, list[Sweep]]:
    """The CPU seconds before the first sweep, and each sweep."""
    sweeps: list[Sweep] = []
    work_through, hand_in, marks = Cluster.work_through, Search.hand_in, []

    def handing_in(search, group, outcomes, seconds, work):
        sweeps[-1].tasks.append(work)
        hand_in(search, group, outcomes, seconds, work)

    def working(cluster, search, sweep):
        marks.append(time.process_time())
        sweeps.append(Sweep(sweep.step.kind.value, sweep.step.counts_batches))
        region, sweeps[-1].regions = sweep.waiting[0], len(sweep.waiting)
        there_and_back = len(pickle.dumps(sweep.assignment([region]))) + 4 * region.size
        sweeps[-1].bytes = there_and_back * len(sweep.waiting)
        before, clock = workers_seconds(), time.perf_counter()
        work_through(cluster, search, sweep)
        sweeps[-1].idling = idle * (time.perf_counter() - clock)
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

        began = time.process_time()
        time.sleep(3)
        idle = (time.process_time() - began) / 3
        print(f"The idle cluster takes {idle:.1%} of a core here.")
        points, began = common.uniform(cities), time.process_time()
        gpu_tc.solve(points, seed=0, backend="cpu", archive_size=archive_size, client=client)
        marks.append(time.process_time())
    for sweep, dealing, between in zip(
        sweeps, np.diff(marks)[::2], np.diff(marks)[1::2], strict=True
    ):
        sweep.busy_dealing, sweep.busy_between = float(dealing), float(between)
    return marks[0] - began, sweeps


def simulate(
    first_tour: float, sweeps: list[Sweep], scale: float, workers: int, split: int
) -> common.Row:
    """For `scale` times the cities, in regions that are `split` times smaller."""
    rng, work = np.random.default_rng(0), first_tour * scale
    alone, waiting = first_tour * scale * (SERIAL + (1 - SERIAL) / COORDINATOR_THREADS), 0.0
    for sweep in sweeps:
        # Seams grow with the length of the borders. The one region of long edges does not grow.
        parts = {"quench": 1, "long edges": 1}.get(sweep.name, split)
        growth = {"seams": scale * split**0.5, "long edges": 1}.get(sweep.name, scale)
        tasks = rng.choice(sweep.tasks, math.ceil(growth * parts * len(sweep.tasks))) / parts
        if len(tasks) <= workers // 4 and sweep.name == "cycles":
            return {"efficiency %": "not modelled"}  # such a run deals out single jobs
        dealing = max(0.0, sweep.busy_dealing - sweep.idling)
        sending = (sweep.bytes / parts / BYTES_PER_SECOND + dealing) / len(sweep.tasks)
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


def main() -> None:
    options = common.parser(__doc__, cities=10**6, archive=12).parse_args()
    first_tour, sweeps = measure(options.cities, options.archive)
    measured = [
        {
            "sweep": sweep.name,
            "regions": sweep.regions,
            "workers' CPU seconds": sweep.worker_seconds,
            "coordinator and scheduler": sweep.busy_dealing + sweep.busy_between,
            "of which idling": sweep.idling,
            "MB": sweep.bytes / 1e6,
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
        {"cities": cities, "window": WINDOW // split, "workers": workers}
        | dict.fromkeys(["efficiency %", "seconds", "with the coordinator alone"], "")
        | simulate(first_tour, sweeps, cities / options.cities, workers, split)
        for cities, split in ((10**6, 1), (10**6, 4), (10**7, 1))
        for workers in (8, 64, 512)
    ]
    common.show(rows)
    common.save("cluster_simulated", rows)


if __name__ == "__main__":
    main()
