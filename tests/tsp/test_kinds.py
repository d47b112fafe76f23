"""Tests kinds of problem that defeat a plain local search, against values known another way."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import gpu_tc
from gpu_tc import Instance
from gpu_tc._native import Deadline, Norm, Space, greedy_starts
from gpu_tc._tsp.form.standard_form import _has_hubs
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from tests.support import NEVER, distances, flow_shop, is_tour, lattice, matrix_tsp, points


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


def with_hubs(count):
    costs = np.random.default_rng(0).random(count)
    return Instance.from_matrix(distances(points(count)) + costs[:, None] + costs)


@pytest.mark.parametrize("has_checkpoint", [False, True])
def test_the_auction_keeps_to_the_limit(has_checkpoint):
    arguments = with_hubs(200)._data, GivenConstraints(), 1
    unlimited, cut_short = (
        TourProblem(*arguments, Deadline(limit), has_checkpoint=has_checkpoint).form.space.weights
        for limit in (np.inf, 0)
    )
    assert not np.array_equal(cut_short, unlimited)


def test_a_run_that_ends_in_the_auction_returns_the_saved_tour_and_keeps_the_file(tmp_path):
    instance, path = with_hubs(400), tmp_path / "run"
    options = {"seed": 0, "region_size": 100}
    first = gpu_tc.solve(instance, max_batches=2, checkpoint=path, **options)
    saved = path.read_bytes()
    with pytest.warns(RuntimeWarning) as caught:
        hurried = gpu_tc.solve(instance, time_limit=0, checkpoint=path, **options)
    assert "before it could resume" in str(caught[0].message)
    assert hurried.length <= first.length and hurried.stop_reason == "time_limit"
    assert path.read_bytes() == saved
    resumed = gpu_tc.solve(instance, checkpoint=path, **options)
    assert np.array_equal(resumed.tour, gpu_tc.solve(instance, **options).tour)


@pytest.mark.parametrize("kind", ["features", "ties"])
def test_a_matrix_from_many_dimensions_ends_at_its_bound(kind):
    rng = np.random.default_rng(0)
    if kind == "features":
        weights = np.rint(1000 * distances(rng.normal(size=(400, 64))))
    else:
        bits = rng.random((400, 100)) < 0.3 * rng.random(100)
        weights = (bits[:, None] != bits).sum(axis=2)
    instance = Instance.from_matrix(weights)
    assert gpu_tc.solve(instance, seed=0).length <= 1.00002 * gpu_tc.lower_bound(instance)


@pytest.mark.parametrize("is_directed", [False, True])
def test_a_first_tour_is_found_where_all_cities_want_the_same_partners(is_directed):
    sizes = np.arange(1, 601)
    weights = sizes[:, None] * (sizes + 50 * is_directed)
    space = matrix_tsp(weights, range(600)).space
    if is_directed:
        pairs = np.column_stack([np.arange(1200) ^ 1, np.full(1200, -1)]).astype(np.int32)
        space = Space(Norm.DIRECTED, 1200, np.empty(0), weights, pairs, 1)
    [first] = greedy_starts([space], 1, NEVER)
    assert is_tour(first.tour, space.count) and first.length < 600 * weights.max()


def test_a_lattice_loses_all_its_diagonals():
    result = gpu_tc.solve(lattice(30), seed=0, time_limit=600, target=900, max_batches=60)
    assert result.length == 900


def test_tight_clusters_are_visited_in_the_order_of_their_centres():
    centres = points(10)
    cities = centres[np.arange(3000) % 10] + 1e-7 * points(3000, seed=1)
    result = gpu_tc.solve(cities, seed=0, archive_size=4, region_size=1000)
    assert result.length < 1.001 * gpu_tc.solve(centres, seed=0).length


@pytest.mark.parametrize("region_size", [None, 2000])
@pytest.mark.parametrize("seed", range(3))
def test_many_tight_clusters_are_visited_in_the_order_of_their_centres(seed, region_size):
    centres = points(40, seed=seed)
    cities = centres[np.arange(4000) % 40] + 1e-7 * points(4000, seed=9)
    result = gpu_tc.solve(cities, seed=seed, region_size=region_size, max_batches=1)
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
