"""Tests that a run finds a tour in a graph that lacks edges, or proves that there is none."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import gpu_tc
from gpu_tc import InputError, Instance
from gpu_tc._native import MISSING, Deadline, hamiltonian_cycle, largest_matching
from tests.support import NEVER, is_tour, matrix_tsp, optimum, shuffled


def planted(count, extra, seed, *, directed):
    """Returns a sparse graph that has the edges of one random tour, and `extra` random ones."""
    rng = np.random.default_rng(seed)
    weights, tour = np.full((count, count), np.inf), rng.permutation(count)
    weights[rng.integers(count, size=extra), rng.integers(count, size=extra)] = rng.integers(
        1, 100, extra
    )
    weights[tour, np.roll(tour, -1)] = rng.integers(1, 100, count)
    return Instance.from_matrix(weights if directed else np.minimum(weights, weights.T))


def graph(pairs):
    """Returns the graph with its cities shuffled, so that their numbers give no hint."""
    count = 1 + np.max(pairs)
    weights = np.full((count, count), np.inf)
    weights[tuple(np.take(shuffled(count, 0), pairs).T)] = 1
    return Instance.from_matrix(np.minimum(weights, weights.T))


def petersen(n):
    """Returns a graph that has three tours if n % 6 is 3, and none if n % 6 is 5."""
    return [e for i in range(n) for e in ((i, (i + 1) % n), (i, n + i), (n + i, n + (i + 2) % n))]


def flower_snark_and_an_edge(n):
    stars = [(i, arm * n + i) for i in range(n) for arm in (1, 2, 3)]
    rings = [(n + i, n + (i + 1) % n) for i in range(n)]
    rings += [(2 * n + i, 2 * n + (i + 1) % (2 * n)) for i in range(2 * n)]
    return [*stars, *rings, (0, 1)]


def densest_with_one_tour(count):
    """Returns Sheehan's graph, on whose layers SciPy's matching takes exponential time."""
    chords = [(a, b) for a in range(1, count, 2) for b in range(a + 2, count)]
    return [(i, (i + 1) % count) for i in range(count)] + chords


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("extra", [100, 200, 500])
def test_the_tour_in_a_sparse_graph_is_found(extra, directed):
    for seed in range(4):
        result = gpu_tc.solve(planted(200, extra, seed, directed=directed), seed=0)
        assert is_tour(result.tour, 200) and result.length < 100 * 200


@pytest.mark.parametrize(
    "pairs",
    [
        petersen(153),
        [*petersen(149), (0, 150)],
        flower_snark_and_an_edge(75),
        densest_with_one_tour(500),
    ],
    ids=["Petersen", "Petersen and an edge", "flower snark", "Sheehan"],
)
@pytest.mark.parametrize("options", [{"archive_size": 2}, {"time_limit": 600}])
def test_one_of_very_few_tours_is_found(pairs, options):
    instance = graph(pairs)
    result = gpu_tc.solve(instance, seed=0, target=len(instance), **options)
    assert result.length == len(instance) == instance.length(result.tour)


@pytest.mark.parametrize(
    ("pairs", "verdict"),
    [
        ([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)], "cannot be reached"),
        ([(a, b) for a in range(2) for b in range(2, 7)], "too few neighbours"),
        (petersen(5), "a complete search"),
        (petersen(35), "a complete search"),
    ],
    ids=["two triangles", "unequal sides", "Petersen", "a larger Petersen"],
)
@pytest.mark.parametrize("time_limit", [None, 600])
def test_an_error_says_why_it_is_proved_that_there_is_no_tour(pairs, verdict, time_limit):
    with pytest.raises(InputError, match=f"missing edge .*proved .*{verdict}"):
        gpu_tc.solve(graph(pairs), seed=0, time_limit=time_limit)


def test_an_error_says_that_a_tour_may_exist_if_the_time_ran_out():
    with pytest.raises(InputError, match=r"missing edge .*may still exist"):
        gpu_tc.solve(graph(petersen(35)), seed=0, time_limit=0)


def test_backtracking_agrees_with_trying_every_order():
    rng, answers = np.random.default_rng(0), set()
    for count, density in itertools.product(range(4, 9), np.linspace(0.3, 0.8, 25)):
        has_edge = np.triu(rng.random((count, count)) < density, 1)
        costs = np.where(has_edge | has_edge.T, 1, MISSING)
        fixed = [(0, 1)] if has_edge[0, 1] else []
        tour, is_impossible = hamiltonian_cycle(
            matrix_tsp(costs, range(count), fixed), 0, 10**9, NEVER, np.inf
        )
        assert is_impossible == (tour is None) == (optimum(costs, required=fixed) > count)
        if tour is not None:
            assert is_tour(tour.tour, count) and tour.length == count
            assert not fixed or 1 in tour.tour[[1, -1]]
        answers.add(is_impossible)
    assert answers == {False, True}


@pytest.mark.parametrize(("work", "limit"), [(10, np.inf), (10**9, 0)])
def test_backtracking_that_is_cut_short_proves_nothing(work, limit):
    costs = np.minimum(graph(petersen(35))._data.values, MISSING).astype(np.int64)
    found = hamiltonian_cycle(matrix_tsp(costs, range(70)), 0, work, Deadline(limit), np.inf)
    assert found == (None, False)


def test_a_matching_is_as_large_as_an_assignment_can_be():
    rng = np.random.default_rng(0)
    for count, degree in itertools.product([1, 2, 7, 60], [0.5, 1, 2, 3, 5] * 4):
        is_arc = rng.random((count, count)) < degree / count
        columns = largest_matching(is_arc, NEVER)
        rows = np.flatnonzero(columns >= 0)
        assert is_arc[rows, columns[rows]].all() and len(set(columns[rows])) == len(rows)
        assert len(rows) == is_arc[linear_sum_assignment(is_arc, maximize=True)].sum()
    assert largest_matching(is_arc, Deadline(0)) is None
