"""Makes typical batches of the default preset, and times a back end on them outside a run."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpu_tc._backends.batch import COPY, STAGES, Backend, Batch, Storage, jobs, method
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError
from gpu_tc._devices.device import LocalDevice
from gpu_tc._model.data import InstanceData
from gpu_tc._native import Deadline, RegionGroup, greedy_starts
from gpu_tc._tsp.presets import default
from gpu_tc._tsp.problem import GivenConstraints, TourProblem

NEVER = Deadline(math.inf)
# The sample's archive has this many states.
_STATES = 8
# A job of local heating makes this many cycles.
_LOCAL_CYCLES = 10
# Each edge of a greedy start tour counts as up to this fraction longer, so that the states differ.
_GREEDY_NOISE = 0.1
# Small batches are repeated with new seeds up to this many jobs, so that all do the same work.
_LEAST_JOBS = 64


class Sample:
    """Holds an archive of quenched tours of uniform points, with room for `width` results."""

    def __init__(self, cities: int, width: int) -> None:
        instance = InstanceData.of("euclidean", np.random.default_rng(0).random((cities, 2)))
        space = TourProblem(instance, GivenConstraints(), 1, NEVER).form.space
        group = RegionGroup(
            greedy_starts([space], 1, NEVER),
            [default.selection_for(cities, _STATES, space.norm)],
            1,
            NEVER,
        )
        self.storage, self.states = Storage.of(group, _STATES + width), np.arange(_STATES)
        cpu = CpuBackend(self.storage, 1)
        cpu.put(0, group.greedy_rows(_STATES, np.zeros(1, np.uint64), _GREEDY_NOISE, 1, NEVER))
        cpu.run(self._batch(default.DEEP_QUENCH, jobs(0, self.states, self.states)), NEVER)
        self.rows = cpu.get(0, _STATES)

    def load(self, backend: Backend) -> Backend:
        """Puts the archive on the back end, and returns the back end."""
        backend.put(0, self.rows)
        backend.run(self._batch(COPY, jobs(0, self.states, self.states)), NEVER)
        return backend

    def batch(self, stage: str, seeds: Array, *, guided: bool = False) -> Batch:
        """Returns a batch with a job for each seed, which heats either by a guide or locally."""
        work = jobs(
            0, seeds % _STATES, _STATES + np.arange(len(seeds)), seed=seeds,
            temperature=self.storage.layouts["typical_edge"], cycles=0 if guided else _LOCAL_CYCLES,
            guide=(seeds + 1) % _STATES if guided else -1,
        )  # fmt: skip
        how = default.GUIDED_CYCLES if guided else default.LOCAL_CYCLES
        return self._batch(method(how, stage=STAGES.index(stage)), work)

    def _batch(self, how: Array, work: Array) -> Batch:
        return Batch(how, work, self.states[None].astype(np.int32))


@dataclass(frozen=True)
class Rate:
    stage: str
    batch_size: int
    backend: str
    cycles_per_second: float
    evaluations_per_second: float


def rates(devices: list[LocalDevice], cities: int, stage: str, sizes: list[int]) -> Iterator[Rate]:
    """Times the same jobs on each device. The tours stay on it, as they do in a run."""
    sample = Sample(cities, max(sizes))
    backends = [sample.load(device.open(sample.storage)) for device in devices]
    for size in sizes:
        firsts = range(0, min(_LEAST_JOBS, max(sizes)), size)
        batches = [sample.batch(stage, first + np.arange(size)) for first in firsts]
        answers: list[Array] = []
        for backend in backends:
            parts, seconds = zip(*(_timed(backend, b) for b in batches), strict=True)
            answers.append(outcomes := np.concatenate(parts))
            if not np.array_equal(outcomes, answers[0]):
                raise BackendError(f"the back ends disagree on a batch of {size} jobs")
            counts = outcomes["cycles"].sum().item(), outcomes["evaluations"].sum().item()
            yield Rate(stage, size, backend.name, *(n / sum(seconds) for n in counts))


def _timed(backend: Backend, batch: Batch) -> tuple[Array, float]:
    """Runs the batch, and returns its outcomes and its seconds, including the transfers."""
    began = time.perf_counter()
    return backend.run(batch, NEVER), time.perf_counter() - began
