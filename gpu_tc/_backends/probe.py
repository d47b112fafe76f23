"""The probe is one short job that is the same everywhere. Its time gives a device's speed."""

import functools
import math
from collections.abc import Callable

import numpy as np

from gpu_tc._backends.batch import STAGES, Backend, Batch, Storage, jobs, method
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._native import CandidateSettings, Deadline, Norm, RegionGroup, Space, greedy_starts

# The job makes `_CYCLES` local cycles to stage (d), on a tour of `_CITIES` cities.
_CITIES, _CYCLES = 200, 4
_NO_ARCHIVE = np.zeros((1, 1), np.int32)
_METHOD = method(
    heating_moves=24, walk=12, walk_heat=20,
    stage=STAGES.index("d"), subtour_limit=_CITIES, chain_edges=50, chain_trials=2000,
)  # fmt: skip


def random_group(cities: int, axes: int, candidates: int) -> RegionGroup:
    """Returns one region of random points, which are the same in every call."""
    never, points = Deadline(math.inf), np.zeros((cities, 3))
    points[:, :axes] = np.random.default_rng(0).uniform(0, 1e6, (cities, axes))
    no_fixed_edges = np.full((cities, 2), -1, np.int32)
    space = Space(Norm.EUCLIDEAN, cities, points, np.empty(0, np.int64), no_fixed_edges, 1)
    return RegionGroup(greedy_starts([space], 1, never), [CandidateSettings(candidates)], 1, never)


def probe_seconds(open_backend: Callable[[Storage], Backend], copies: int, repeats: int) -> float:
    """Returns the shortest of several timings of a batch with this many copies of the job."""
    group, never = random_group(_CITIES, axes=2, candidates=6), Deadline(math.inf)
    storage = Storage.of(group, 1 + copies)
    backend = open_backend(storage)
    backend.put(0, group.regions[0].tour[None])
    work = jobs(
        0, 0, 1 + np.arange(copies), cycles=_CYCLES, temperature=storage.layouts["typical_edge"]
    )
    batch = Batch(_METHOD, work, _NO_ARCHIVE)
    times = []
    for _ in range(repeats):
        watch = Deadline(math.inf)
        backend.run(batch, never)
        times.append(watch.elapsed)
    return min(times)


@functools.cache
def core_seconds() -> float:
    """Returns the time that the job takes on one core of this machine."""
    return probe_seconds(lambda storage: CpuBackend(storage, 1), copies=1, repeats=5)
