"""Provides instances, exact answers and single jobs for the tests."""

import csv
import errno
import itertools
import math
import signal
import sys

import numpy as np
import pytest

import cpu_reference
from gpu_tc._backends.batch import COPY, NO_QUENCH, Batch, Storage, jobs, method
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._model.data import InstanceData
from gpu_tc._model.instance import instance_with
from gpu_tc._native import (
    TABLE_CHUNK,
    CandidateSettings,
    Deadline,
    JobKind,
    Norm,
    RegionGroup,
    Space,
    Tsp,
)
from gpu_tc._tsp.presets import paper

COMMAND = [sys.executable, "-m", "gpu_tc"]
NEVER = Deadline(math.inf)
FULL_LISTS = CandidateSettings(30)


def not_on_windows(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows {reason}")


def points(count, seed=0, axes=2):
    return np.random.default_rng(seed).random((count, axes))


def distances(coordinates):
    coordinates = np.asarray(coordinates, float)
    return np.linalg.norm(coordinates[:, None] - coordinates, axis=2)


def whole_costs(count, seed, *, planar=True):
    if planar:
        return np.rint(1000 * distances(points(count, seed))).astype(np.int64)
    upper = np.triu(np.random.default_rng(seed).integers(1, 1000, (count, count)), 1)
    return upper + upper.T


def shuffled(count, seed):
    return np.random.default_rng(seed).permutation(count).tolist()


def optimum(costs, *, path=False, start=None, end=None, required=()):
    """Returns the optimal length, by trying every order of the cities."""
    costs = np.asarray(costs)
    orders = np.array(list(itertools.permutations(range(len(costs)))))
    origins = orders[:, :-1] if path else orders
    destinations = np.roll(orders, -1, axis=1)[:, : origins.shape[1]]
    allowed = np.ones(len(orders), bool)
    for column, city in ((0, start), (-1, end)):
        allowed &= city is None or orders[:, column] == city
    for a, b in required:
        held = (origins == a) & (destinations == b)
        if np.array_equal(costs, costs.T):
            held |= (origins == b) & (destinations == a)
        allowed &= held.any(axis=1)
    return costs[origins, destinations].sum(axis=1)[allowed].min()


def optima(tsplib):
    with (tsplib / "optima.csv").open() as file:
        return {row["name"]: int(row["length"]) for row in csv.DictReader(file)}


def is_tour(tour, count):
    return sorted(tour) == list(range(count))


def matrix_tsp(costs, tour, fixed=()):
    partners = np.full((len(costs), 2), -1, np.int32)
    for a, b in fixed:
        partners[a, int(partners[a, 0] >= 0)], partners[b, int(partners[b, 0] >= 0)] = b, a
    space = Space(Norm.MATRIX, len(costs), np.empty(0), costs, partners, 1)
    return Tsp(space, np.array(tour, np.int32))


class JobRunner:
    """Runs jobs on one matrix. `tours` fill the first slots, and as many more are free."""

    def __init__(self, costs, tours, *, fixed=(), selection=FULL_LISTS, backend=None):
        self.costs, self.slots = costs, np.arange(len(tours))
        group = RegionGroup([matrix_tsp(costs, tours[0], fixed)], [selection], 1, NEVER)
        storage = Storage.of(group, 2 * len(tours), has_tables=True)
        self.backend = backend(storage) if backend else CpuBackend(storage, 1)
        self.backend.put(0, np.array(tours, np.int32))
        self.launch(COPY, jobs(0, self.slots, self.slots))

    def launch(self, how, work):
        return self.backend.run(Batch(how, work, self.slots[None].astype(np.int32)), NEVER)

    def tabulate(self, temperature, *, freezes=False):
        chunks = np.arange(math.ceil(len(self.costs) / TABLE_CHUNK))
        work = jobs(0, chunks, 0, temperature=temperature, cycles=freezes)
        for kind, part in ((JobKind.FREEZE, work), (JobKind.MARK, work), (JobKind.LIST, work[:1])):
            self.launch(method(kind=kind), part)

    def set_table(self, pairs, frozen=()):
        """Writes the table of excitations directly.

        That works only on the CPU, and for candidates.
        """
        count, table = len(self.costs), self.backend.written[2]
        lists = (
            self.backend.storage.read_only[4].view(np.int32).reshape(count, -1, 4)[:, :, 2].tolist()
        )
        entries = [32 * a + lists[a].index(b) for a, b in pairs]
        table[:2] = len(entries), 0
        table[2 : 2 + 2 * count] = matrix_tsp(self.costs, range(count), frozen).space.fixed
        table[2 + 4 * count :][: len(entries)] = entries

    def run(self, count=None, *, temperature=0, cycles=0, guide=-1, **fields):
        """Runs a job on each of the first `count` tours, and checks each new length."""
        sources = self.slots[:count]
        work = jobs(
            0, sources, sources + len(self.slots),
            seed=sources, temperature=temperature, cycles=cycles, guide=guide,
        )  # fmt: skip
        outcomes = self.launch(method(paper.QUENCH, **{"stage": NO_QUENCH} | fields), work)
        tours = self.backend.get(len(self.slots), len(sources)).tolist()
        for tour, outcome in zip(tours, outcomes, strict=True):
            assert is_tour(tour, len(self.costs))
            assert outcome["length"] == cpu_reference.length(self.costs, tour)
        return tours, outcomes


def run_jobs(
    costs, tours, *, fixed=(), frozen=(), pairs=(), guide=None, selection=FULL_LISTS, **fields
):
    """Returns the kernels' new tours and outcomes. Up to 31 cities, all are candidates."""
    bench = JobRunner(
        costs, tours if guide is None else [*tours, guide], fixed=fixed, selection=selection
    )
    bench.set_table(pairs, frozen)
    return bench.run(len(tours), guide=-1 if guide is None else len(tours), **fields)


def ring_costs(count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.rint(1000 * np.abs(np.sin((angles[:, None] - angles) / 2))).astype(np.int64)


def lattice(side):
    return np.random.default_rng(0).permutation(np.indices((side, side)).reshape(2, -1).T)


def flow_shop(rng, count):
    """Returns the delays between jobs that may not wait on their way through 20 machines."""
    times = rng.integers(1, 100, (count, 20))
    ends = times.cumsum(1)
    return (ends[:, None] - (ends - times)).max(2)


def full_disk(_):
    """Stands in for `os.fsync` on a full disk."""
    raise OSError(errno.ENOSPC, "No space left on device")


def signal_once(number=signal.SIGINT, when=lambda now: True):
    """Returns a callback that raises the signal only once, since a second would end the process."""
    numbers = [number]
    return lambda now: numbers and when(now) and signal.raise_signal(numbers.pop())


def instance_of(metric, values):
    """Returns an instance with any metric, including those that only TSPLIB files can name."""
    return instance_with(InstanceData.of(metric, values))
