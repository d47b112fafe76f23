"""Tests solving many problems in one call."""

import time

import numpy as np
import pytest

import gpu_tc
from gpu_tc._api import call
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._scheduler.series import Series
from tests.support import points, whole_costs


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_many_problems_get_what_each_would_alone(preset):
    directed = np.random.default_rng(0).random((15, 15))
    problems = [
        points(60), points(1), gpu_tc.Instance.from_matrix(whole_costs(30, 0)), points(25, axes=3),
        gpu_tc.Instance.from_matrix(directed), gpu_tc.Instance.from_latlon(points(45) * 80),
    ]  # fmt: skip
    options = {"seed": 2, "preset": preset, "backend": "cpu"}
    for problem, result in zip(problems, gpu_tc.solve_many(problems, **options), strict=True):
        assert np.array_equal(result.tour, gpu_tc.solve(problem, **options).tour)


def test_many_problems_share_their_launches(monkeypatch):
    launches, run = [], CpuBackend.run
    monkeypatch.setattr(CpuBackend, "run", lambda *args: launches.append(args[1]) or run(*args))
    results = gpu_tc.solve_many(
        points(50 * 20).reshape(50, 20, 2), backend="cpu", archive_size=2, max_batches=1
    )
    # The launches are the first quench, the first archives, one batch, and a fetch after each
    # sweep.
    assert len(results) == 50
    assert [len(batch.jobs) for batch in launches] == [50, 50, 100, 100, 100]


def test_a_bad_one_among_many_is_numbered():
    assert gpu_tc.solve_many([]) == []
    with pytest.raises(gpu_tc.InputError, match=r"problem 1: .* row 0, column 1"):
        gpu_tc.solve_many([points(5), [(0, np.nan)]])


def test_an_array_of_problems_is_solved_as_their_list_is():
    stack = np.asfortranarray(np.random.default_rng(0).random((5, 12, 2)))
    together, listed = (gpu_tc.solve_many(given, seed=1) for given in (stack, list(stack)))
    assert [each.tour.tolist() for each in together] == [each.tour.tolist() for each in listed]
    stack[3, 7, 1] = np.nan
    with pytest.raises(gpu_tc.InputError, match="problem 3: coordinates: row 7, column 1"):
        gpu_tc.solve_many(stack)


@pytest.mark.parametrize("group", [7, 1000])
def test_tiny_problems_are_quenched_however_short_the_limit(monkeypatch, group):
    monkeypatch.setattr("gpu_tc._scheduler.setup._QUENCH_GROUP", group)
    problems = [points(30, seed) for seed in range(20)] + [points(3), points(200)]
    cut_short = gpu_tc.solve_many(problems, time_limit=0, seed=0)
    quenched = gpu_tc.solve_many(problems, max_batches=0, seed=0)
    assert [each.length for each in cut_short[:-1]] == [each.length for each in quenched[:-1]]
    assert cut_short[-1].length > quenched[-1].length
    assert {each.stop_reason for each in cut_short[:20]} == {"time_limit"}


def test_tiny_problems_are_quenched_once_and_end_there_if_that_is_optimal(monkeypatch):
    launches, run = [], CpuBackend.run
    monkeypatch.setattr(CpuBackend, "run", lambda *args: launches.append(args[1]) or run(*args))
    lattice = np.indices((2, 8)).reshape(2, -1).T
    results = gpu_tc.solve_many([lattice] * 3, time_limit=600, bound=True, backend="cpu")
    assert [len(batch.jobs) for batch in launches] == [3, 3]  # These are the quench and its fetch.
    assert {(each.stop_reason, each.history[-1].batches) for each in results} == {("optimal", 0)}
    assert all(each.history[0].temperature > 0 for each in results)


def test_a_slow_set_up_keeps_more_of_the_limit_for_the_results(monkeypatch):
    limits, make = [], call.TourProblem
    monkeypatch.setattr(
        call, "TourProblem", lambda *args, **named: time.sleep(0.001) or make(*args, **named)
    )
    monkeypatch.setattr(
        Series, "next_main_sweep", lambda self, _: limits.append(self._budget._limit)
    )
    gpu_tc.solve_many([points(10)] * 100, time_limit=600)
    for_cities, for_problems, for_last_quench = 1000 * 0.5e-6, 100 * 120e-6, 1000 * 1.5e-6
    assert limits == [pytest.approx(600 - for_cities - for_problems - for_last_quench, abs=1e-9)]
