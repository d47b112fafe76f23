"""Kinds of problem that defeat a plain local search, each against a value known another way."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import gpu_tc
from gpu_tc import InputError, Instance
from gpu_tc._native import Deadline
from gpu_tc._tsp.form.standard_form import _has_hubs
from gpu_tc._tsp.problem import Demands, TourProblem
from tests.support import distances, flow_shop, is_tour, lattice, points


@pytest.mark.parametrize("path", [False, True])
def test_a_flow_shop_ends_near_its_assignment_bound(path):
    delays = flow_shop(np.random.default_rng(0), 300)
    closed = np.pad(delays, (0, path))
    bound = closed[linear_sum_assignment(closed + 10**7 * np.eye(len(closed)))].sum()
    result = gpu_tc.solve(Instance.from_matrix(delays), seed=0, path=path)
    assert bound <= result.length <= 1.002 * bound
    assert all(entry.length >= result.length for entry in result.history)


@pytest.mark.parametrize("options", [{}, {"path": True}, {"path": True, "start": 0, "end": 1}])
def test_a_cost_for_each_city_does_not_hide_the_geometry(options):
    cities, costs = points(300), 10 * np.random.default_rng(0).random(300)
    instance = Instance.from_matrix(distances(cities) + costs[:, None] + costs)
    result = gpu_tc.solve(instance, seed=0, bound=True, **options)
    plain = gpu_tc.solve(cities, seed=0, **options)
    assert (
        result.lower_bound <= result.length < instance.length(plain.tour, path=bool(options)) + 0.02
    )
    assert result.history[0].length < result.length + 0.2 * plain.length


def test_ties_are_not_taken_for_hubs():
    weights = np.random.default_rng(0).integers(1, 10, (400, 400))
    weights = np.minimum(weights, weights.T) + 99 * np.eye(400, dtype=int)
    costs = np.random.default_rng(0).integers(1000, size=400)
    assert not _has_hubs(weights) and _has_hubs(weights + costs[:, None] + costs)


def test_the_clock_has_no_say_in_the_weights_by_which_regions_are_cut():
    costs = np.random.default_rng(0).random(200)
    instance = Instance.from_matrix(distances(points(200)) + costs[:, None] + costs)
    hurried, patient = (TourProblem(instance, Demands(), 1, Deadline(t)).form for t in (0, np.inf))
    assert hurried.duals > 0 and np.array_equal(hurried.space.weights, patient.space.weights)


def planted(count, extra, seed, *, directed):
    rng = np.random.default_rng(seed)
    weights, tour = np.full((count, count), np.inf), rng.permutation(count)
    weights[rng.integers(count, size=extra), rng.integers(count, size=extra)] = rng.integers(
        1, 100, extra
    )
    weights[tour, np.roll(tour, -1)] = rng.integers(1, 100, count)
    return Instance.from_matrix(weights if directed else np.minimum(weights, weights.T))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("extra", [100, 200, 500])
def test_the_tour_in_a_sparse_graph_is_found(extra, directed):
    for seed in range(4):
        result = gpu_tc.solve(planted(200, extra, seed, directed=directed), seed=0)
        assert is_tour(result.tour, 200) and result.length < 100 * 200


def graph(pairs):
    weights = np.full((1 + np.max(pairs),) * 2, np.inf)
    weights[tuple(np.transpose(pairs))] = 1
    return Instance.from_matrix(np.minimum(weights, weights.T))


@pytest.mark.parametrize(
    ("pairs", "verdict"),
    [
        ([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)], "proved .* cannot be reached"),
        ([(a, b) for a in range(2) for b in range(2, 7)], "proved .* too few neighbours"),
        (
            [(i, j) for i in range(5) for j in ((i + 1) % 5, i + 5)]
            + [(i + 5, (i + 2) % 5 + 5) for i in range(5)],
            "may still exist",
        ),
    ],
    ids=["two triangles", "unequal sides", "Petersen"],
)
def test_an_error_says_whether_it_is_proved_that_there_is_no_tour(pairs, verdict):
    with pytest.raises(InputError, match=f"missing edge .*{verdict}"):
        gpu_tc.solve(graph(pairs), seed=0)


def test_a_lattice_loses_all_its_diagonals():
    result = gpu_tc.solve(lattice(30), seed=0, time_limit=600, target=900, max_batches=60)
    assert result.length == 900


def test_tight_clusters_are_visited_in_the_order_of_their_centres():
    centres = points(10)
    cities = centres[np.arange(3000) % 10] + 1e-7 * points(3000, seed=1)
    result = gpu_tc.solve(cities, seed=0, archive_size=4, window_size=1000)
    assert result.length < 1.001 * gpu_tc.solve(centres, seed=0).length


@pytest.mark.parametrize("window_size", [None, 2000])
@pytest.mark.parametrize("seed", range(3))
def test_many_tight_clusters_are_too(seed, window_size):
    centres = points(40, seed=seed)
    cities = centres[np.arange(4000) % 40] + 1e-7 * points(4000, seed=9)
    result = gpu_tc.solve(cities, seed=seed, window_size=window_size, max_batches=1)
    assert result.length < 1.001 * gpu_tc.solve(centres, seed=0).length


def test_the_cycles_keep_the_bridges_and_still_improve_the_clusters():
    centres, inside = points(20), 1e-5 * points(2000, seed=1)
    cities = centres[np.arange(2000) % 20] + inside
    first, last = (gpu_tc.solve(cities, seed=0, max_batches=most).length for most in (0, None))
    assert last < first < 1.001 * gpu_tc.solve(centres, seed=0).length


def test_many_required_edges_among_copies_of_few_places_need_little_travel():
    cities = points(10)[np.random.default_rng(0).integers(10, size=3000)]
    strokes = np.arange(1000).reshape(-1, 2)
    drawn = np.linalg.norm(cities[strokes[:, 0]] - cities[strokes[:, 1]], axis=1).sum()
    assert gpu_tc.solve(cities, required_edges=strokes, seed=0, archive_size=4).length - drawn < 6
