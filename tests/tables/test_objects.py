"""Tests the matrices and graphs that Python programs pass."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist

import gpu_tc
from gpu_tc import InputError, Instance
from tests.files.samples import DISTANCES, RECTANGLE

INF = np.inf


def test_a_vector_from_pdist():
    assert Instance.from_matrix(pdist(RECTANGLE))._data.values.tolist() == DISTANCES


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, sparse.lil_array])
def test_a_sparse_array_lacks_the_edges_that_it_does_not_store(kind):
    given = kind(sparse.coo_array(([4, 0, 2], ([0, 1, 2], [1, 2, 0]))))
    assert Instance.from_matrix(given)._data.values.tolist() == [
        [0, 4, INF],
        [INF, 0, 0],
        [2, INF, 0],
    ]


def test_one_triangle_of_a_sparse_array_is_directed_until_it_is_mirrored():
    upper = sparse.csr_array(np.triu(DISTANCES))
    with pytest.warns(UserWarning, match="mirror=True"):
        assert Instance.from_matrix(upper)._data.values[1, 0] == INF
    assert Instance.from_matrix(upper, mirror=True)._data.values.tolist() == DISTANCES


@pytest.mark.parametrize(("gap", "missing"), [(None, None), (-1, -1), (0, 0), (np.nan, np.nan)])
def test_missing_edges(gap, missing):
    given = [[gap if d == 5 else d for d in row] for row in DISTANCES]
    instance = Instance.from_matrix(given, missing=missing)
    assert gpu_tc.solve(instance).length == 14 and instance.length([0, 2, 1, 3]) == INF


def test_a_city_with_no_way_in_or_out_is_unreachable():
    with pytest.raises(InputError, match="city 1 is unreachable"):
        gpu_tc.solve(Instance.from_matrix([[0, None, 1], [None, 0, None], [1, None, 0]]))


def test_a_path_may_end_where_there_is_no_way_out():
    chain = Instance.from_edges([("a", "b", 1), ("b", "c", 2)], directed=True)
    assert gpu_tc.solve(chain, path=True).names == ["a", "b", "c"]


def test_a_pair_in_both_directions_keeps_both_weights():
    instance = Instance.from_edges([("a", "b", 1), ("b", "a", 2), ("b", "c", 3), ("a", "c", None)])
    assert instance._data.values.tolist() == [[0, 1, INF], [2, 0, 3], [INF, 3, 0]]


def test_numbered_cities_are_in_the_order_of_their_numbers():
    for edges in ([(30, 10, 1), (20, 30, 2)], np.array([(30, 10, 1.0), (20, 30, 2)])):
        assert Instance.from_edges(edges).names == [10, 20, 30]


def test_a_city_may_be_any_hashable():
    edges = iter([((0, 0), (0, 1), 1.5), ((0, 1), (1, 1), 2)])
    assert Instance.from_edges(edges).names == [(0, 0), (0, 1), (1, 1)]


def test_on_shortest_paths_a_place_may_be_passed_twice():
    roads = [("hub", "a", 1), ("hub", "b", 0), ("hub", "c", 9), ("hub", "c", 3), ("c", "hub", 4)]
    assert gpu_tc.solve(Instance.from_edges(roads, shortest_paths=True)).length == 2 + 0 + 7
    with pytest.raises(InputError, match="missing edge"):
        gpu_tc.solve(Instance.from_edges(roads[:3]))


def test_shortest_paths_of_a_symmetric_matrix_are_symmetric():
    upper = np.triu(np.random.default_rng(0).random((40, 40)) ** 4, 1)
    weights = Instance.from_matrix(upper, mirror=True, shortest_paths=True)._data.values
    assert np.array_equal(weights, weights.T)
    assert np.all(weights <= (weights[:, None] + weights).min(axis=2) * (1 + 1e-12))


def test_three_points_that_look_like_a_matrix_get_a_warning():
    with pytest.warns(UserWarning, match="three points.*from_matrix"):
        assert gpu_tc.solve(np.ones((3, 3)) - np.eye(3)).length == pytest.approx(3 * 2**0.5)


def test_a_warning_points_at_the_users_own_call():
    with pytest.warns(UserWarning, match="listed twice") as caught:
        Instance.from_edges([("a", "b", 1)], stops=["a", "b", "a"])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Instance.from_matrix([1, 2, 3, 4]), "4 is no number of pairs"),
        (lambda: Instance.from_matrix(sparse.coo_array((3, 4))), "square"),
        (lambda: Instance.from_matrix(sparse.coo_array((10**6, 10**6))), "limit of 20,000"),
        (lambda: Instance.from_matrix([[0, 1], [2, 0]], mirror=True), "both its triangles"),
        (lambda: Instance.from_matrix([[0, -1], [2, 0]], shortest_paths=True), "from 0 up"),
        (lambda: Instance.from_matrix([[0, 1], [2, 0]], missing=[1]), "one number or text"),
        (lambda: Instance.from_edges([]), "no cities"),
        (lambda: Instance.from_edges([(0, 1, 2), (1, 2)]), r"row 1 is \(1, 2\)"),
        (lambda: Instance.from_edges([(0, 1, "far")]), "row 0, column 2: 'far'"),
        (lambda: Instance.from_edges([("a", None, 1)]), "row 0, column 1: the city is missing"),
        (lambda: Instance.from_edges([([0], [1], 1)]), "a name or a number"),
    ],
    ids=range(11),
)
def test_faults_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
