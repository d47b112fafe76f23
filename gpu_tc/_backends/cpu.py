"""The CPU back end runs the kernels as native code, with one thread for each job."""

import os
import sys

import numpy as np

from gpu_tc._backends.batch import Batch, Storage
from gpu_tc._backends.parts import run_in_parts
from gpu_tc._base.arrays import Array
from gpu_tc._native import OUTCOME, Deadline, run_jobs

# A thread takes about this much address space for its stack and its own heap.
_THREAD_BYTES = 72 * 2**20
# All threads together may take this fraction of a limited address space.
_ADDRESS_SPACE_FRACTION = 0.25


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def affordable_threads() -> int:
    """Returns how many threads fit under `ulimit -v`, which cluster job schedulers often set."""
    if sys.platform != "linux":
        return sys.maxsize
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return sys.maxsize
    return max(1, int(_ADDRESS_SPACE_FRACTION * limit) // _THREAD_BYTES)


class CpuBackend:
    """Holds a group of regions in host memory, and runs their batches in threads."""

    name = "cpu"

    def __init__(self, storage: Storage, threads: int) -> None:
        self.storage, self.threads = storage, threads
        self.written = [np.empty(shape, np.int32) for shape in storage.shapes()]
        self.orders, _, self.tables = self.written
        self.core_seconds = 0.0

    def put(self, first_slot: int, rows: Array) -> None:
        self.orders[first_slot : first_slot + len(rows)] = rows

    def put_table(self, part: slice, table: Array) -> None:
        self.tables[part] = table

    def get(self, first_slot: int, count: int) -> Array:
        return self.orders[first_slot : first_slot + count].copy()

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        return run_in_parts(self._run_jobs, batch, deadline)

    def _run_jobs(self, batch: Batch, deadline: Deadline) -> Array:
        outcomes = np.empty(len(batch.jobs), OUTCOME)
        arrays = [*self.storage.read_only, *self.written, *batch.arrays(), outcomes.view(np.uint8)]
        self.core_seconds += float(run_jobs(*arrays, self.threads, deadline).sum())
        return outcomes
