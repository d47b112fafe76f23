"""Tests the exact tours of tiny problems, and the last quench of every result."""

import math
import signal
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from scipy.spatial import KDTree

import gpu_tc
from cpu_reference import edges, is_stable
from gpu_tc import Instance
from gpu_tc._native import greedy_starts, last_quenches
from gpu_tc._scheduler import scheduler
from gpu_tc._tsp import whole_tour
from tests.support import (
    NEVER,
    distances,
    is_tour,
    matrix_tsp,
    optimum,
    points,
    shuffled,
    signal_once,
    whole_costs,
)


@pytest.mark.parametrize("is_directed", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"path": True},
        {"path": True, "start": 2, "end": 0},
        {"required_edges": [(0, 3), (3, 1)]},
    ],
)
def test_a_few_stops_are_solved_exactly_with_no_batch(is_directed, options):
    for count in range(4, 9):
        costs = np.random.default_rng(count).integers(1000, size=(count, count))
        costs = costs if is_directed else costs + costs.T
        result = gpu_tc.solve(Instance.from_matrix(costs), time_limit=600, **options)
        wanted = {key.removesuffix("_edges"): value for key, value in options.items()}
        assert result.length == optimum(costs, **wanted)
        assert (result.stop_reason, result.history[-1].batches) == ("converged", 0)


@pytest.mark.parametrize("path", [False, True])
def test_a_dozen_stops_do_not_wait_for_the_limit(path):
    results = gpu_tc.solve_many([points(12, seed) for seed in range(5)], time_limit=600, path=path)
    assert {(each.stop_reason, each.history[-1].batches) for each in results} == {("converged", 0)}


@pytest.mark.parametrize("planar", [True, False])
def test_the_last_quench_is_the_references_first_stage_and_keeps_fixed_edges(planar):
    for seed, count in enumerate([4, 5, 6, 8, 11] * 8):
        costs, tour = whole_costs(count, seed, planar=planar), shuffled(count, seed)
        fixed = set(edges(tour)[::4] if seed % 2 else [])
        [problem] = greedy_starts([matrix_tsp(costs, tour, fixed).space], 1, NEVER)
        [quenched] = last_quenches([problem.with_tour(np.int32(tour))], 1, NEVER)
        found = quenched.tour.tolist()
        assert is_tour(found, count) and fixed <= set(edges(found))
        assert is_stable(costs, found, "a", fixed)


def gains_left(cities, tour):
    """Counts the reversals and shifts to one of a city's ten nearest that shorten the tour."""
    along, count = cities[tour], len(tour)
    i, j = np.arange(count)[:, None], KDTree(along).query(along, 11)[1][:, 1:]

    def d(a, b):
        return np.linalg.norm(along[a % count] - along[b % count], axis=-1)

    left = 0
    for s in (1, -1):
        left += (d(i, i + s) + d(j, j + s) - d(i, j) - d(i + s, j + s) > 1e-9).sum()
        lifting = d(i - 1, i) + d(i, i + 1) - d(i - 1, i + 1)
        shift = lifting + d(j, j + s) - d(i, j) - d(i, j + s)
        left += ((shift > 1e-9) & ((j + s - i) % count != 0)).sum()
    return left


@pytest.mark.parametrize(
    "options", [{"max_batches": 0}, {"max_batches": 2}, {"callback": lambda now: now.batches > 0}]
)
def test_no_near_move_shortens_a_result(options):
    cities = points(6000)
    result = gpu_tc.solve(cities, seed=0, region_size=500, archive_size=2, **options)
    assert gains_left(cities, result.tour) == 0 < gains_left(cities, shuffled(6000, 0))
    assert result.history[-1].length == result.length


def test_no_reversal_of_an_end_shortens_a_path():
    cities = points(2000)
    tour = gpu_tc.solve(cities, seed=0, path=True, region_size=200, max_batches=0).tour
    for along in cities[tour], cities[tour[::-1]]:
        lengths = distances(along)
        near = np.argsort(lengths[0])[1:11]
        assert (lengths[near - 1, near] <= lengths[0, near] + 1e-9).all()


def time_of_last_quench(limit, elapsed=None):
    """Returns when the last quench of 20,000 cities begins, and how many seconds it gets.

    It begins after `elapsed` seconds, or by default at the deadline of the sweeps.
    """
    clock = SimpleNamespace(cancelled=False)

    def quench_at_that_time(searches, threads, deadline):
        clock.limit, clock.elapsed = deadline.limit, elapsed or deadline.limit
        whole_tour.quench_last(searches, threads, clock)

    with (
        mock.patch.object(scheduler, "quench_last", quench_at_that_time),
        mock.patch.object(whole_tour, "last_quenches", wraps=last_quenches) as quenches,
    ):
        gpu_tc.solve(points(20_000), time_limit=limit, max_batches=0, backend="cpu")
    _, _, allowed = quenches.call_args.args
    return clock.elapsed, allowed.limit


def test_the_sweeps_leave_the_last_quench_its_time_within_the_limit():
    begins, seconds = time_of_last_quench(600)
    assert seconds == pytest.approx(0.03) and begins + seconds < 600


@pytest.mark.parametrize(
    ("limit", "elapsed", "seconds"), [(600, 601, 0.02), (600, 1, 0.1), (None, 601, math.inf)]
)
def test_the_last_quench_is_brief_after_the_limit_or_an_early_stop(limit, elapsed, seconds):
    assert time_of_last_quench(limit, elapsed) == (elapsed, pytest.approx(seconds))


def test_a_short_run_on_many_cities_keeps_little_of_its_time_for_the_last_quench():
    assert whole_tour.seconds_kept_for_last_quench(10**6, 5) == pytest.approx(0.15)


def test_an_interrupted_run_does_not_wait_for_the_last_quench():
    with (
        mock.patch.object(whole_tour, "last_quenches", wraps=last_quenches) as quenches,
        pytest.raises(gpu_tc.Interrupted) as caught,
    ):
        gpu_tc.solve(points(3000), seed=0, callback=signal_once(signal.SIGINT))
    assert is_tour(caught.value.result.tour, 3000) and not quenches.called
