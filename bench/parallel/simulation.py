"""Estimates the efficiency of large clusters by a SIMULATION.

It replays the sweeps of a measured run, with their task times, their bytes and the caller's
costs, scaled to other sizes. One caller sends a task to each worker that becomes free.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import common
import numpy as np

from gpu_tc._tsp.settings import REGION_SIZE, region_count
from gpu_tc._tsp.steps import Kind

# The caller has a link of one gigabit, and each task waits this long for messages.
BYTES_PER_SECOND = 125e6
LATENCY_SECONDS = 0.002
# The caller has this many threads, but this fraction of making the first tour uses only one.
CALLER_THREADS = 16
SERIAL_FRACTION = 0.25


@dataclass
class Sweep:
    """Holds the measurements of one sweep."""

    kind: Kind
    regions: int
    bytes: float  # This many bytes went to the workers and back.
    tasks: list[float] = field(default_factory=list)  # Each task took this many seconds.
    worker_seconds: float = 0  # The workers used this much CPU time in all.
    # The caller and the scheduler used this much CPU time during the sweep, and then for
    # stitching and cutting, while no worker had work.
    busy_during: float = 0
    busy_between: float = 0
    idling: float = 0  # An idle cluster would have used this much of `busy_during` too.


def simulate(
    first_tour: float, sweeps: list[Sweep], scale: float, split: float, workers: int, longer: int
) -> common.Row:
    """Returns the time and the efficiency of a run on this many workers.

    The run has `scale` times the measured cities, in regions that are `split` times smaller. Its
    archives take `longer` times as long.
    """
    rng = np.random.default_rng(0)
    work = first_tour * scale  # One core would need this many seconds.
    # The caller works alone for the first number of seconds, and waits for the second.
    alone = first_tour * scale * (SERIAL_FRACTION + (1 - SERIAL_FRACTION) / CALLER_THREADS)
    waiting = 0.0
    for sweep in sweeps:
        # Seams grow with the length of the borders. The one region of long edges does not grow.
        count, shrinking, slowing = {
            Kind.QUENCH: (scale, 1, 1),
            Kind.BRIDGES: (1, 1, 1),
            Kind.LONG_EDGES: (1, 1, 1),
            Kind.CYCLES: (scale * split, split, longer),
            Kind.SEAMS: (scale * split**1.5, split, longer),
        }[sweep.kind]
        tasks = rng.choice(sweep.tasks, round(count * len(sweep.tasks))) * slowing / shrinking
        overhead = max(0.0, sweep.busy_during - sweep.idling)
        sending = (sweep.bytes / shrinking / BYTES_PER_SECOND + overhead) / len(sweep.tasks)
        # These are the times at which each worker and the link will be free.
        free, link = [0.0] * workers, 0.0
        for seconds in tasks:
            link = max(link, heapq.heappop(free)) + sending
            heapq.heappush(free, link + LATENCY_SECONDS + seconds)
        # One machine would not have the seams that the smaller regions add.
        useful = tasks.sum() / (split**0.5 if sweep.kind == Kind.SEAMS else 1)
        work = work + useful + scale * sweep.busy_between
        waiting += max(free)
        alone += scale * sweep.busy_between
    return {
        "efficiency %": float(100 * work / workers / (alone + waiting)),
        "seconds": float(alone + waiting),
        "with the caller alone": float(alone),
    }


def simulations(first_tour: float, sweeps: list[Sweep], measured: int) -> Iterator[common.Row]:
    for cities in (10**6, 10**7):
        for workers in (8, 64, 512):
            usual = region_count(cities, REGION_SIZE)
            # A smaller `region_size` can give each worker a region.
            regions = max(usual, workers)
            for longer in (1, 10):
                case = {
                    "cities": cities,
                    "workers": workers,
                    "region size": math.ceil(cities / regions),
                }
                scaling = cities / measured, regions / usual, workers, longer
                yield case | {"times the work": longer} | simulate(first_tour, sweeps, *scaling)
