"""The kernels as native code, in threads."""

import os
import sys

import numpy as np

from gpu_tc._backends.batch import Batch, Storage
from gpu_tc._backends.parts import run_in_parts
from gpu_tc._base.arrays import Array
from gpu_tc._native import OUTCOME, Deadline, run_jobs

_THREAD_BYTES = 72 * 2**20  # of address space, for its stack and its own heap


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def affordable_threads() -> int:
    """Under `ulimit -v`, which batch systems set, threads may take a quarter of the space."""
    if sys.platform != "linux":
        return sys.maxsize
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return sys.maxsize if limit == resource.RLIM_INFINITY else max(1, limit // 4 // _THREAD_BYTES)


class CpuBackend:
    name = "cpu"

    def __init__(self, storage: Storage, threads: int) -> None:
        self.storage, self.threads = storage, threads
        self.written = [np.empty(shape, np.int32) for shape in storage.shapes()]
        self.orders = self.written[0]
        self.core_seconds = 0.0

    def put(self, first_slot: int, rows: Array) -> None:
        self.orders[first_slot : first_slot + len(rows)] = rows

    def put_table(self, part: slice, table: Array) -> None:
        self.written[2][part] = table

    def get(self, first_slot: int, count: int) -> Array:
        return self.orders[first_slot : first_slot + count].copy()

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        return run_in_parts(self._run_jobs, batch, deadline)

    def _run_jobs(self, batch: Batch, deadline: Deadline) -> Array:
        outcomes = np.empty(len(batch.jobs), OUTCOME)
        arrays = [*self.storage.fixed, *self.written, *batch.arrays(), outcomes.view(np.uint8)]
        self.core_seconds += float(run_jobs(*arrays, self.threads, deadline).sum())
        return outcomes
