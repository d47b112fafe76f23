"""Typical batches of the default preset, outside a run."""

import math

import common
import numpy as np

import gpu_tc
from gpu_tc._backends.batch import COPY, STAGES, Backend, Batch, Storage, jobs, method
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._native import Deadline, Group, Selection, begin
from gpu_tc._tsp.presets import default
from gpu_tc._tsp.problem import Demands, Problem

NEVER = Deadline(math.inf)
STATES = 8


class Sample:
    """An archive of quenched tours of uniform points, with room for `width` results."""

    def __init__(self, cities: int, width: int) -> None:
        space = Problem(
            gpu_tc.Instance(common.uniform(cities)), Demands(), 1, NEVER
        ).reduction.space
        group = Group(begin([space], 1, NEVER), [Selection(8, 8, 50, 5, 8)], 1, NEVER)
        self.storage, self.states = Storage.of(group, STATES + width), np.arange(STATES)
        cores = CpuBackend(self.storage, 1)
        cores.put(0, group.greedy_rows(STATES, np.zeros(1, np.uint64), 0.1, 1, NEVER))
        cores.run(self._batch(default.DEEP_QUENCH, jobs(0, self.states, self.states)), NEVER)
        self.rows = cores.get(0, STATES)

    def load(self, backend: Backend) -> Backend:
        backend.put(0, self.rows)
        backend.run(self._batch(COPY, jobs(0, self.states, self.states)), NEVER)
        return backend

    def batch(self, stage: str, seeds: np.ndarray, *, guided: bool = False) -> Batch:
        """A job for each seed: its guided cycles, or ten local ones."""
        work = jobs(
            0, seeds % STATES, STATES + np.arange(len(seeds)), seed=seeds,
            temperature=self.storage.layouts["typical_edge"], cycles=0 if guided else 10,
            guide=(seeds + 1) % STATES if guided else -1,
        )  # fmt: skip
        how = default.GUIDED_CYCLES if guided else default.LOCAL_CYCLES
        return self._batch(method(how, stage=STAGES.index(stage)), work)

    def _batch(self, how: np.ndarray, work: np.ndarray) -> Batch:
        return Batch(how, work, self.states[None].astype(np.int32))
