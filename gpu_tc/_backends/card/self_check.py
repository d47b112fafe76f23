"""A small comparison of a card with the CPU, which `auto` runs before it trusts the card."""

import functools
import math

import numpy as np

from gpu_tc._backends.batch import STAGES, Backend, Batch, Norm, Storage, Task, jobs, method
from gpu_tc._backends.card.gpu import GpuBackend
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError
from gpu_tc._native import Deadline, RegionGroup, Selection, Space, greedy_starts

_CITIES = 45
_QUENCH = method(subtour_limit=_CITIES, chain_edges=20, chain_trials=500)


@functools.cache
def check_card(device: int | None) -> None:
    never = Deadline(math.inf)
    points = np.random.default_rng(0).uniform(0, 1e6, (_CITIES, 3))
    nobody = np.full((_CITIES, 2), -1, np.int32)
    space = Space(Norm.EUCLIDEAN, _CITIES, points, np.empty(0, np.int64), nobody, 1)
    group = RegionGroup(greedy_starts([space], 1, never), [Selection(6)], 1, never)
    storage = Storage.of(group, 4, has_tables=True)
    rows = group.random_rows(2, np.zeros(1, np.uint64), 1)
    answers = zip(
        _probe(CpuBackend(storage, 1), rows), _probe(GpuBackend(storage, device), rows), strict=True
    )
    if not all(np.array_equal(expected, found) for expected, found in answers):
        raise BackendError("the card's answer to the self-check differs from the CPU's")


def _probe(backend: Backend, rows: Array) -> list[Array]:
    """A first quench, a table, and each kind of cycle, at each stage in turn."""
    region, states = np.zeros(1, int), np.arange(2)
    archive = states[None].astype(np.int32)

    def run(how: Array, source: Array, target: Array, **fields: Array | float) -> Array:
        work = jobs(region, source, target, temperature=2e5, **fields)
        return backend.run(Batch(how, work, archive), Deadline(math.inf))

    backend.put(0, rows)
    answers = [run(method(_QUENCH, is_raw=True), states, states)]
    for task in (Task.FREEZE, Task.MARK):
        run(method(task=task), states, states, cycles=1)
    run(method(task=Task.LIST), region, region)
    for stage in range(len(STAGES)):
        how = method(
            _QUENCH, stage=stage, trail_edges=16, allowance=2, entropy_weight=0.1, heating_moves=5,
            walk=4 * (stage % 2), walk_heat=5,
        )  # fmt: skip
        answers.append(run(how, states, states + 2, guide=1 - states, cycles=2, seed=states))
        answers.append(backend.get(2, 2))
    return answers
