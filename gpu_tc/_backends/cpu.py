"""The kernels as native code, in threads."""

import os

import numpy as np

from gpu_tc import _native
from gpu_tc._backends.batch import OUTCOME, Answer, Batch, Instances


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class CpuBackend:
    name = "cpu"

    def __init__(self, instances: Instances, threads: int) -> None:
        self.instances, self.threads = instances, threads

    def run(self, batch: Batch, deadline: _native.Deadline) -> Answer:
        stops, outcomes = np.empty_like(batch.stops), np.empty(len(batch.jobs), OUTCOME)
        inputs = (*self.instances.arrays(), *batch.arrays())
        _native.run_jobs(*inputs, stops, outcomes.view(np.uint8), self.threads, deadline)
        return Answer(stops, outcomes)
