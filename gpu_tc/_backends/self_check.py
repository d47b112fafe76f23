"""A small comparison of a card with the CPU, which `auto` runs before it trusts the card."""

import functools
import math

import numpy as np

from gpu_tc._backends.batch import JOB, STAGES, STOP_SHIFT, Batch, Instances, Norm
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.gpu import GpuBackend
from gpu_tc._errors import BackendError
from gpu_tc._native import Deadline

_CITIES, _NEIGHBOURS = 45, 6


@functools.cache
def check_card(device: int | None) -> None:
    instances, batch = _probe()
    expected = CpuBackend(instances, 1).run(batch, Deadline(math.inf))
    if not GpuBackend(instances, device).run(batch, Deadline(math.inf)).equals(expected):
        raise BackendError("the card's answer to the self-check differs from the CPU's")


def _probe() -> tuple[Instances, Batch]:
    """A job for each stage, with a first quench, guided cycles and Metropolis cycles."""
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.uniform(0, 1e6, (_CITIES, 2)), np.zeros(_CITIES)])
    distances = np.floor(np.linalg.norm(points[:, None] - points, axis=2) + 0.5).astype(np.int64)
    nearest = slice(1, 1 + _NEIGHBOURS)
    instances = Instances(
        points.ravel(),
        penalties=np.zeros(_CITIES, np.int64),
        weights=np.empty(0, np.int64),
        neighbours=np.argsort(distances)[:, nearest].astype(np.int32).ravel(),
        neighbour_costs=np.sort(distances)[:, nearest].ravel(),
    )
    count = len(STAGES)
    jobs = np.zeros(count, JOB)
    values = {
        "norm": Norm.EUCLIDEAN,
        "instance_size": _CITIES,
        "neighbour_count": _NEIGHBOURS,
        "precision": 1,
        "size": _CITIES,
        "first_city": np.arange(count) * _CITIES,
        "seed": np.arange(count),
        "trail_edges": 16,
        "allowance": 10**6,
        "cycles": 2,
        "heating_moves": 5,
        "walk": 4,
        "temperature": 5,
        "stage": np.arange(count),
        "subtour_limit": _CITIES,
        "step_exchanges": 5,
        "step_trials": 200,
        "chain_edges": 20,
        "chain_trials": 500,
        "simplest_first": np.arange(count) % 2,
    }
    for name, value in values.items():
        jobs[name] = value
    cities = np.tile(np.arange(_CITIES, dtype=np.int32), count)
    # The guide goes round the centre, and the start tour from left to right.
    guide = np.argsort(np.arctan2(*(points[:, :2] - 5e5).T))
    guides = np.empty((_CITIES, 2), np.int32)
    guides[guide] = np.column_stack([np.roll(guide, 1), np.roll(guide, -1)])
    stops = np.tile(np.argsort(points[:, 0]).astype(np.int32) << STOP_SHIFT, count)
    return instances, Batch(jobs, cities, stops, guides=guides.ravel())
