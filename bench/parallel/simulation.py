"""A SIMULATION of large clusters. It replays a measured run's sweeps with their task times, bytes
and coordinator's costs, scaled to other sizes. It deals the regions as workers finish, through one
coordinator with a link of one gigabit."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import common
import numpy as np

from gpu_tc._tsp.settings import REGION_SIZE, region_count
from gpu_tc._tsp.steps import Kind

BYTES_PER_SECOND, ROUND_TRIPS = 125e6, 0.002
COORDINATOR_THREADS, SERIAL = 16, 0.25  # that share of the first tour does not gain from them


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


def simulate(
    first_tour: float, sweeps: list[Sweep], scale: float, split: float, workers: int, longer: int
) -> common.Row:
    """For `scale` times the cities, in regions that are `split` times smaller, and with archives
    that take `longer` times as long."""
    rng, work = np.random.default_rng(0), first_tour * scale
    alone, waiting = first_tour * scale * (SERIAL + (1 - SERIAL) / COORDINATOR_THREADS), 0.0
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
        dealing = max(0.0, sweep.busy_dealing - sweep.idling)
        sending = (sweep.bytes / shrinking / BYTES_PER_SECOND + dealing) / len(sweep.tasks)
        free, link = [0.0] * workers, 0.0
        for seconds in tasks:
            link = max(link, heapq.heappop(free)) + sending
            heapq.heappush(free, link + ROUND_TRIPS + seconds)
        # One machine would not have the seams that the smaller regions add.
        useful = tasks.sum() / (split**0.5 if sweep.kind == Kind.SEAMS else 1)
        work, waiting = work + useful + scale * sweep.busy_between, waiting + max(free)
        alone += scale * sweep.busy_between
    return {
        "efficiency %": float(100 * work / workers / (alone + waiting)),
        "seconds": float(alone + waiting),
        "with the coordinator alone": float(alone),
    }


def simulations(first_tour: float, sweeps: list[Sweep], measured: int) -> Iterator[common.Row]:
    for cities in (10**6, 10**7):
        for workers in (8, 64, 512):
            usual = region_count(cities, REGION_SIZE)
            regions = max(usual, workers)  # by `region_size`, or under a time limit
            for longer in (1, 10):
                case = {"cities": cities, "workers": workers, "window": math.ceil(cities / regions)}
                scaling = cities / measured, regions / usual, workers, longer
                yield case | {"times the work": longer} | simulate(first_tour, sweeps, *scaling)
