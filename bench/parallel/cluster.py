"""What does a cluster ask of its coordinator, and how far would it scale?

It measures one run on two local one-thread workers, and feeds that to a SIMULATION.
"""

import pickle
import time
from unittest import mock

import common
import dask
import numpy as np
from distributed import Client

import gpu_tc
from gpu_tc._scheduler.scheduler import Scheduler
from gpu_tc._scheduler.series import Series
from gpu_tc._tsp.steps import Kind
from parallel.gain import two_workers
from parallel.simulation import Sweep, simulations

# Dask watches itself a hundred times a second, whether or not there is work.
WITHOUT_DIAGNOSTICS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "5s",
    "distributed.scheduler.work-stealing": False,
}


def idle_share() -> float:
    """Of a core, which this process takes while it only holds a scheduler."""
    began = time.process_time()
    time.sleep(5)
    return (time.process_time() - began) / 5


def measure(client: Client, idle: float, cities: int, archive: int) -> tuple[float, list[Sweep]]:
    """The CPU seconds before the first sweep, and each sweep."""
    sweeps: list[Sweep] = []
    begin, take, end = Series.next_main_sweep, Scheduler._take_result, Scheduler._end_sweep
    marks, starts = [], []

    def workers_seconds() -> float:
        return sum(client.run(time.process_time).values())

    def beginning(series, cores):
        if (sweep := begin(series, cores)) is not None:
            marks.append(time.process_time())
            region, count = sweep.waiting[0], len(sweep.waiting)
            there_and_back = len(pickle.dumps(sweep.assignment([region]))) + 4 * region.size
            sweeps.append(Sweep(sweep.step.kind, count, there_and_back * count))
            starts[:] = workers_seconds(), time.perf_counter()
        return sweep

    def taking(scheduler, running, result):
        sweeps[-1].tasks.append(running.watch.elapsed)
        take(scheduler, running, result)

    def ending(scheduler, sweep):
        sweeps[-1].idling = idle * (time.perf_counter() - starts[1])
        sweeps[-1].worker_seconds = workers_seconds() - starts[0]
        marks.append(time.process_time())
        end(scheduler, sweep)

    with (
        mock.patch.object(Series, "next_main_sweep", beginning),
        mock.patch.multiple(Scheduler, _take_result=taking, _end_sweep=ending),
    ):
        points, began = common.uniform(cities), time.process_time()
        gpu_tc.solve(points, seed=0, backend="cpu", archive_size=archive, client=client)
        marks.append(time.process_time())
    for sweep, (dealing, between) in zip(sweeps, np.diff(marks).reshape(-1, 2), strict=True):
        sweep.busy_dealing, sweep.busy_between = float(dealing), float(between)
    return marks[0] - began, sweeps


def main() -> None:
    options = common.parser(__doc__, cities=10**6, archive=16).parse_args()
    with two_workers():
        print(f"With Dask's own settings, the idle scheduler takes {idle_share():.1%} of a core.")
    with dask.config.set(WITHOUT_DIAGNOSTICS), two_workers() as client:
        idle = idle_share()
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
