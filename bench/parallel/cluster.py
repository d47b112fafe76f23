"""Measures how much work a cluster makes for its caller, and estimates how far it would scale.

The *caller* is the process that calls `solve`. The benchmark measures one run on two local
workers of one thread each. The figures for larger clusters are a SIMULATION based on that run.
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

# Dask's diagnostics take CPU time even while there is no work, so these settings turn them down.
WITHOUT_DIAGNOSTICS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "5s",
    "distributed.scheduler.work-stealing": False,
}


def idle_fraction() -> float:
    """Returns the fraction of a core that this process takes while it holds an idle scheduler."""
    began = time.process_time()
    time.sleep(5)
    return (time.process_time() - began) / 5


def measure(client: Client, idle: float, cities: int, archive: int) -> tuple[float, list[Sweep]]:
    """Returns the CPU seconds that pass before the first sweep, and the figures of each sweep."""
    sweeps: list[Sweep] = []
    next_main_sweep = Series.next_main_sweep
    take_result, end_sweep = Scheduler._take_result, Scheduler._end_sweep
    marks = []  # This process had used this much CPU time as each sweep began and ended.
    starts = []  # These are the workers' CPU time and the wall time as the last sweep began.

    def workers_seconds() -> float:
        return sum(client.run(time.process_time).values())

    def timed_next_main_sweep(series, cores):
        if (sweep := next_main_sweep(series, cores)) is not None:
            marks.append(time.process_time())
            region, count = sweep.waiting[0], len(sweep.waiting)
            # A region goes out as an assignment, and its tour returns as 4 bytes for each city.
            there_and_back = len(pickle.dumps(sweep.assignment([region]))) + 4 * region.size
            sweeps.append(Sweep(sweep.step.kind, count, there_and_back * count))
            starts[:] = workers_seconds(), time.perf_counter()
        return sweep

    def timed_take_result(scheduler, running, result):
        sweeps[-1].tasks.append(running.watch.elapsed)
        take_result(scheduler, running, result)

    def timed_end_sweep(scheduler, sweep):
        sweeps[-1].idling = idle * (time.perf_counter() - starts[1])
        sweeps[-1].worker_seconds = workers_seconds() - starts[0]
        marks.append(time.process_time())
        end_sweep(scheduler, sweep)

    with (
        mock.patch.object(Series, "next_main_sweep", timed_next_main_sweep),
        mock.patch.multiple(Scheduler, _take_result=timed_take_result, _end_sweep=timed_end_sweep),
    ):
        points, began = common.uniform(cities), time.process_time()
        gpu_tc.solve(points, seed=0, backend="cpu", archive_size=archive, client=client)
        marks.append(time.process_time())
    for sweep, (during, between) in zip(sweeps, np.diff(marks).reshape(-1, 2), strict=True):
        sweep.busy_during, sweep.busy_between = float(during), float(between)
    return marks[0] - began, sweeps


def main() -> None:
    options = common.parser(__doc__, cities=10**6, archive=16).parse_args()
    with two_workers():
        print(
            f"With Dask's own settings, the idle scheduler takes {idle_fraction():.1%} of a core."
        )
    with dask.config.set(WITHOUT_DIAGNOSTICS), two_workers() as client:
        idle = idle_fraction()
        print(f"Without its diagnostics, as from here on, it takes {idle:.1%}.")
        first_tour, sweeps = measure(client, idle, options.cities, options.archive)
    measured = [
        {
            "sweep": sweep.kind.value,
            "regions": sweep.regions,
            "workers' CPU seconds": sweep.worker_seconds,
            "caller and scheduler": sweep.busy_during + sweep.busy_between,
            "of which idling": sweep.idling,
            "MB": sweep.bytes / 1e6,
            "longest task over mean": max(sweep.tasks) / float(np.mean(sweep.tasks)),
        }
        for sweep in sweeps
    ]
    common.show(measured)
    common.save("cluster", measured)
    later = [sweep for sweep in sweeps if sweep.kind in (Kind.CYCLES, Kind.SEAMS)]
    busy = sum(sweep.busy_during + sweep.busy_between for sweep in later)
    fraction = busy / sum(sweep.worker_seconds for sweep in later)
    print(f"After the first tour, coordinating took {fraction:.2%} of the workers' CPU time.")
    rows = list(simulations(first_tour, sweeps, options.cities))
    common.show(rows)
    common.save("cluster_simulated", rows)
