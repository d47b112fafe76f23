"""A MODEL of a GPU. Its jobs really run on the CPU, and their times are put on slow warps."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu.virtual_clock import VirtualClock
from gpu_tc._backends.gpu import kernel
from gpu_tc._backends.gpu.cupy_gpu import SHARED_BYTES
from gpu_tc._backends.gpu.interface import TimeSlice
from gpu_tc._native import JOB, OUTCOME, UNFINISHED, Deadline, run_jobs

# Each call through CuPy is charged this much time in Python.
CALL_SECONDS = 20e-6


@dataclass(frozen=True)
class GpuSpec:
    warps: int
    lone_slowdown: float = 11  # A warp alone takes this many times as long as a core.
    slowdown: float = 16  # This holds while all warps are busy.
    launch_seconds: float = 0.15e-3
    bytes_per_second: float = 3e9
    free_bytes: int = 6 * 2**30
    ready_after: float = 0  # Importing CuPy and compiling take this many seconds.


@dataclass(eq=False)
class _Launch:
    blocks_left: int


class VirtualGpu:
    """Blocks start in the order of their launches, each as soon as a warp is free."""

    shared_bytes = SHARED_BYTES

    def __init__(self, spec: GpuSpec, clock: VirtualClock) -> None:
        self.spec, self.clock = spec, clock
        self.slots, self.time_slice = spec.warps, TimeSlice()
        self.core_seconds = 0.0  # A core would have taken this long for the work done so far.
        self._transfers_end = 0.0  # The transfers that have begun take until this time.
        self._now = self._progress = 0.0  # Each running block has advanced by `_progress`.
        self._queued: deque[tuple[float, _Launch]] = deque()
        self._running: list[tuple[float, int, _Launch]] = []
        self._order = itertools.count()

    def new_stream(self) -> _Stream:
        return _Stream(self)

    def free_bytes(self) -> int:
        return self.spec.free_bytes

    def release_memory(self) -> None:
        """Its arrays are NumPy's, which free themselves."""

    def transfer(self, size: int) -> None:
        """Keeps the calling thread busy with a copy of this many bytes. Copies take turns."""
        self.clock.charge(CALL_SECONDS)
        start = max(self.clock.now, self._transfers_end)
        self._transfers_end = start + size / self.spec.bytes_per_second
        self.clock.charge(native_seconds=self._transfers_end - self.clock.now)

    def start(self, core_seconds: list[float]) -> _Launch:
        self.advance()
        launch = _Launch(len(core_seconds))
        self._queued.extend((seconds, launch) for seconds in core_seconds)
        return launch

    def advance(self) -> None:
        """Lets the blocks run up to the clock's time."""
        spec, running = self.spec, self._running
        while True:
            while self._queued and len(running) < spec.warps:
                seconds, launch = self._queued.popleft()
                heapq.heappush(running, (self._progress + seconds, next(self._order), launch))
            load = max(0, len(running) - 1) / max(1, spec.warps - 1)
            slowdown = spec.lone_slowdown + load * (spec.slowdown - spec.lone_slowdown)
            possible = (self.clock.now - self._now) / slowdown
            needed = running[0][0] - self._progress if running else math.inf
            step = min(possible, needed)
            self._progress += step
            self.core_seconds += step * len(running)
            if needed > possible:
                self._now = self.clock.now
                return
            self._now += step * slowdown
            heapq.heappop(running)[2].blocks_left -= 1


class _Stream:
    def __init__(self, gpu: VirtualGpu) -> None:
        self._gpu, self._clock, self._launch = gpu, gpu.clock, _Launch(0)
        # For each job that has begun: its outcome, its seconds on a core, and its effort left.
        self._begun: dict[int, tuple[np.void, float, int]] = {}

    def empty(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        self._clock.charge(CALL_SECONDS)
        with self._clock.uncharged():
            array = np.empty(shape, dtype)
            # A GPU has no page faults, so jobs must not meet any. Scratch memory is never used.
            if dtype == np.int32:
                array.fill(0)
            return array

    def upload(self, source: np.ndarray, target: np.ndarray) -> None:
        self._gpu.transfer(source.nbytes)
        with self._clock.uncharged():
            target[...] = source

    def download(self, source: np.ndarray) -> np.ndarray:
        self._gpu.transfer(source.nbytes)
        with self._clock.uncharged():
            return source.copy()

    def finish_uploads(self) -> None:
        self._clock.charge(CALL_SECONDS)

    def launch(self, blocks: int, shared_bytes: int, arguments: list[Any]) -> None:
        self._clock.charge(CALL_SECONDS, self._gpu.spec.launch_seconds)
        with self._clock.uncharged():
            names = kernel.ARRAY_PARAMETERS | kernel.SCALAR_PARAMETERS
            named = dict(zip(names, arguments, strict=True))
            jobs, _, resumes = named["slices"].T
            self._begin(jobs[resumes == 0], named)
            outcomes, times = named["outcomes"].view(OUTCOME), []
            for block, job in enumerate(jobs.tolist()):
                outcome, seconds, left = self._begun[job]
                effort = min(left, int(named["most_effort"]))
                self._begun[job] = outcome, seconds, left - effort
                outcomes[block] = outcome if effort == left else (UNFINISHED, 0, 0, 0, 0)
                times.append(seconds * effort / max(1, outcome["effort"]))
            self._launch = self._gpu.start(times)

    def is_done(self) -> bool:
        with self._clock.uncharged():
            self._gpu.advance()
        return self._launch.blocks_left == 0

    def _begin(self, jobs: np.ndarray, named: dict[str, Any]) -> None:
        """Runs these jobs to their ends at once. No other job of their batch can tell."""
        outcomes, seconds = self._run(jobs, named)
        records = named["jobs"].view(JOB)
        is_repeatable = (records["source"] != records["target"]).all()
        if is_repeatable and (count := len(jobs) // 8):
            # A batch waits for its slowest job, which would often be one that this machine has
            # disturbed. So the slowest are timed again, and the sum of all is kept as it was.
            total, slowest = seconds.sum(), np.argsort(seconds)[-count:]
            seconds[slowest] = np.minimum(seconds[slowest], self._run(jobs[slowest], named)[1])
            seconds *= total / seconds.sum()
        for job, outcome, own_seconds in zip(jobs.tolist(), outcomes, seconds, strict=True):
            self._begun[job] = outcome, own_seconds, max(1, int(outcome["effort"]))

    def _run(self, jobs: np.ndarray, named: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """Returns the outcomes and the seconds of these jobs."""
        outcomes = np.empty(len(jobs), OUTCOME)
        own = {"jobs": named["jobs"].view(JOB)[jobs], "outcomes": outcomes}
        arrays = named | {name: records.view(np.uint8) for name, records in own.items()}
        names = itertools.takewhile(lambda name: name != "slices", kernel.ARRAY_PARAMETERS)
        # A second thread would slow these jobs down, and not those of the model's cores.
        return outcomes, run_jobs(*map(arrays.get, names), 1, Deadline(math.inf))
