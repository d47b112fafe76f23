"""Compares a GPU with the CPU on some small jobs. `auto` does this before it trusts a GPU."""

import math
from collections.abc import Callable

import numpy as np

from gpu_tc._backends.batch import STAGES, Backend, Batch, Storage, jobs, method
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.probe import random_group
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError
from gpu_tc._native import Deadline, JobKind

# This many cities need two chunks of a table, and keep the check short.
_CITIES = 45
_QUENCH = method(subtour_limit=_CITIES, chain_edges=20, chain_trials=500)


class WrongAnswer(BackendError):
    """The GPU has run the jobs, but its answer is not the CPU's."""


def check_against_cpu(open_backend: Callable[[Storage], Backend]) -> None:
    """Raises `WrongAnswer` if any tour or counter differs."""
    group = random_group(_CITIES, axes=3, candidates=6)
    storage = Storage.of(group, 4, has_tables=True)
    rows = group.random_rows(2, np.zeros(1, np.uint64), 1)
    expected, found = _answers(CpuBackend(storage, 1), rows), _answers(open_backend(storage), rows)
    if not all(map(np.array_equal, expected, found)):
        raise WrongAnswer("the GPU's answer to the self-check differs from the CPU's")


def _answers(backend: Backend, rows: Array) -> list[Array]:
    """Runs a first quench, makes a table, and runs each kind of cycle at each stage."""
    region, states = np.zeros(1, int), np.arange(2)
    archive = states[None].astype(np.int32)

    def run(how: Array, source: Array, target: Array, **fields: Array | float) -> Array:
        work = jobs(region, source, target, temperature=2e5, **fields)
        return backend.run(Batch(how, work, archive), Deadline(math.inf))

    backend.put(0, rows)
    answers = [run(method(_QUENCH, quenches_first=True), states, states)]
    for kind in (JobKind.FREEZE, JobKind.MARK):
        run(method(kind=kind), states, states, cycles=1)
    run(method(kind=JobKind.LIST), region, region)
    for stage in range(len(STAGES)):
        # Even stages heat from the table, and odd ones heat locally.
        how = method(
            _QUENCH, stage=stage, trail_edges=16, allowance=2, entropy_weight=0.1, heating_moves=5,
            walk=4 if stage % 2 else 0, walk_heat=5,
        )  # fmt: skip
        answers.append(run(how, states, states + 2, guide=1 - states, cycles=2, seed=states))
        answers.append(backend.get(2, 2))
    return answers
