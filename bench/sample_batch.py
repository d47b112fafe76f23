"""Typical batches of the default preset, outside a run."""

import math

import common
import numpy as np
from gpu_tc._cycling.driver import drive

import gpu_tc
from gpu_tc._backends.batch import STAGES, Batch, Instances
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._cycling.monitor import StopRules
from gpu_tc._tsp.search import Request, Search, Share
from gpu_tc._tsp.settings import Choices


def sample_batch(
    cities: int, stage: str, size: int, *, guided: bool = False
) -> tuple[Instances, Batch]:
    """`size` jobs, each with its own seed, that cycle a quenched tour of uniform points."""
    rules = StopRules.starting_now(None, None, None, None)
    request = Request(Choices(window_size=cities), seed=0)
    salesman = Search(
        gpu_tc.Instance(common.uniform(cities)), request, rules, Share(math.inf, 0, 1)
    ).salesman
    rng, backend = np.random.default_rng(0), CpuBackend(salesman.instances, 1)
    quenching = salesman.quench_new(1 + guided, rng)
    [(archive, temperature)] = drive(
        [quenching], lambda work: [backend.run(work[0], rules.deadline)]
    )
    batch = next(salesman.cycle(archive, archive.lowest(), np.zeros(size, int), temperature, rng))
    batch.jobs["stage"], batch.jobs["cycles"] = STAGES.index(stage), 0 if guided else 2
    return salesman.instances, batch
