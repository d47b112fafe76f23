"""Instances, exact answers and single jobs for the tests."""

import csv
import itertools
import math
import sys

import numpy as np

import cpu_reference
from gpu_tc._backends.batch import FIXED_EDGE, FROZEN_EDGE, JOB, STOP_SHIFT, Batch, Instances, Norm
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._native import Deadline
from gpu_tc._tsp.presets import PAPER_QUENCH

COMMAND = [sys.executable, "-m", "gpu_tc"]
NO_QUENCH = -1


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
    """By trying every order."""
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


def make_jobs(costs, tours, *, fixed=(), frozen=(), pairs=(), guide=None, penalties=None, **fields):
    """A job for each tour, on a matrix with candidate lists that are full up to 31 cities."""
    count = len(costs)
    penalties = np.zeros(count, np.int64) if penalties is None else penalties
    priced = costs + penalties + penalties[:, None] + np.diag(np.full(count, 2**50))
    width = min(count - 1, 30)
    neighbours = np.argsort(priced, kind="stable")[:, :width].astype(np.int32).ravel()
    instances = Instances(
        np.zeros(3 * count),
        penalties,
        costs.ravel(),
        neighbours,
        np.sort(priced)[:, :width].ravel(),
    )
    jobs = np.zeros(len(tours), JOB)
    defaults = PAPER_QUENCH | {
        "norm": Norm.MATRIX, "instance_size": count, "neighbour_count": width, "precision": 1,
        "size": count, "first_city": count * np.arange(len(tours)), "seed": np.arange(len(tours)),
        "first_guide": -1 if guide is None else 0, "excitation_count": len(pairs),
        "quench_from": -1, "stage": NO_QUENCH,
    }  # fmt: skip
    for name, value in (defaults | fields).items():
        jobs[name] = value
    stops = [
        city << STOP_SHIFT | FIXED_EDGE * (edge in fixed) | FROZEN_EDGE * (edge in frozen)
        for tour in tours
        for city, edge in zip(tour, cpu_reference.edges(tour), strict=True)
    ]
    guides = np.empty((0 if guide is None else count, 2), np.int32)
    if guide is not None:
        guides[guide] = np.column_stack([np.roll(guide, 1), np.roll(guide, -1)])
        for a, b in fixed:
            guides[a, guides[a] == b] = guides[b, guides[b] == a] = -1
    cities = np.tile(np.arange(count, dtype=np.int32), len(tours))
    arrays = np.array(stops, np.int32), np.array(pairs, np.int32).ravel(), guides.ravel()
    return instances, Batch(jobs, cities, *arrays)


def run_jobs(costs, tours, **options):
    """The kernels' new tours and outcomes. Each change in length must be the reference's."""
    instances, batch = make_jobs(costs, tours, **options)
    answer = CpuBackend(instances, 1).run(batch, Deadline(math.inf))
    results = (answer.stops >> STOP_SHIFT).reshape(len(tours), -1).tolist()
    for before, after, outcome in zip(tours, results, answer.outcomes, strict=True):
        assert is_tour(after, len(costs))
        assert outcome["change"] == cpu_reference.length(costs, after) - cpu_reference.length(
            costs, before
        )
    return results, answer.outcomes
