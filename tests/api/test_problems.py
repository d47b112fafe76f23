"""Tests problems as users have them, on every back end."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from cpu_reference import edges
from gpu_tc import InputError, Instance
from tests.support import distances, is_tour, optimum, points, shuffled, whole_costs

GRID = np.indices((3, 3)).reshape(2, -1).T
LINE = [(0, 0), (1, 0), (2, 0), (3, 0)]


def directed_costs(count, seed):
    return np.random.default_rng(seed).integers(1, 100, (count, count))


def test_a_small_square_is_not_rounded(solve):
    assert solve([(0, 0), (0.5, 0.5), (0, 0.5), (0.5, 0)]).length == 2.0


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (1e12, 0), (1, 1e9), (1e-300, 0)])
def test_any_scale_and_offset(solve, scale, offset):
    assert solve(GRID * scale + offset).length / scale == pytest.approx(8 + math.sqrt(2))


@pytest.mark.parametrize("path", [False, True])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_very_few_cities(solve, count, path):
    for costs in (
        distances(points(count)),
        directed_costs(count, 0) * (1 - np.eye(count, dtype=int)),
    ):
        result = solve(Instance.from_matrix(costs), path=path)
        assert is_tour(result.tour, count)
        assert result.length == pytest.approx(optimum(costs, path=path))
    assert solve(points(count), path=path).length == pytest.approx(
        optimum(distances(points(count)), path=path)
    )


@pytest.mark.parametrize("nothing", [[], np.empty((0, 2))])
def test_no_cities(solve, nothing):
    with pytest.raises(InputError, match="no cities"):
        solve(nothing)


def test_copies_of_one_point(solve):
    result = solve([(3.5, 1)] * 50)
    assert result.length == 0 and is_tour(result.tour, 50)


def test_points_on_a_line(solve):
    steps = np.array(shuffled(50, 0))
    assert solve(np.column_stack([3 * steps, 4 * steps])).length == 2 * 5 * 49


def test_copies_are_visited_in_a_row(solve):
    places, labels = points(30), np.array(shuffled(1200, 0)) % 30
    result = solve(places[labels])
    assert result.length == pytest.approx(gpu_tc.solve(places, seed=0, archive_size=64).length)
    assert is_tour(result.tour, 1200)
    assert np.count_nonzero(labels[result.tour] != np.roll(labels[result.tour], 1)) == 30


def test_tight_clusters_far_apart(solve):
    centres = points(6, seed=3) * 1e4 * 6
    cities = (centres[:, None] + points(36, seed=4).reshape(6, 6, 2)).reshape(-1, 2)
    tour = solve(cities).tour
    tour = np.roll(tour, -int(np.argmax(tour // 6 != np.roll(tour, 1) // 6))).reshape(6, 6)
    assert np.all(tour // 6 == tour[:, :1] // 6)
    assert Instance(centres).length(tour[:, 0] // 6) == pytest.approx(optimum(distances(centres)))
    for cluster in cities[tour]:
        best = optimum(distances(cluster), path=True, start=0, end=5)
        assert Instance(cluster).length(range(6), path=True) == pytest.approx(best)


def test_ties_and_huge_weights(solve):
    assert solve(np.indices((6, 6)).reshape(2, -1).T).length == 36
    assert solve(Instance.from_matrix(np.full((20, 20), 7))).length == 140
    costs = whole_costs(8, 0, planar=False)
    for huge in (costs + 10**10, costs * 10**7, costs + 2**62):
        assert solve(Instance.from_matrix(huge)).length == optimum(huge.astype(object))


@pytest.mark.parametrize(
    ("ends", "expected"), [({}, 3), ({"start": 1}, 4), ({"end": 1}, 4), ({"start": 1, "end": 2}, 5)]
)
def test_open_paths(solve, ends, expected):
    result = solve(LINE, path=True, **ends)
    assert result.length == expected
    assert (result.tour[0], result.tour[-1]) == (
        ends.get("start", result.tour[0]),
        ends.get("end", result.tour[-1]),
    )


def test_start_sets_the_first_city_of_a_closed_tour(solve):
    result = solve(GRID, start=5)
    assert result.tour[0] == 5 and result.length == pytest.approx(8 + math.sqrt(2))


def test_required_edges(solve):
    required = [(0, 7), (7, 3), (1, 5)]
    result = solve(points(8), required_edges=required)
    assert set(map(frozenset, required)) <= set(edges(result.tour))
    assert result.length == pytest.approx(optimum(distances(points(8)), required=required))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"required_edges": [(4, 1), (4, 2), (3, 4)]}, "city 4 has too many .* 1, 2, 3"),
        ({"required_edges": [(1, 2), (2, 5), (5, 1)]}, "loop through cities 1, 2, 5"),
        ({"required_edges": [(2, 2)]}, "city 2 to itself"),
        ({"required_edges": [(0, 9)]}, "city 9"),
        ({"required_edges": [(1, 2)], "path": True, "start": 1, "end": 2}, "start to its end"),
        ({"required_edges": [(1, 2), (1, 3)], "path": True, "start": 1}, "end of the path"),
        ({"end": 3}, "path=True"),
        ({"path": True, "start": 3, "end": 3}, "closed tour"),
        ({"initial_tour": [0, 1, 2, 3, 4, 5, 6, 7, 7]}, "repeats city 7 and misses city 8"),
        ({"initial_tour": range(8)}, "misses city 8"),
        ({"initial_tour": range(9), "required_edges": [(0, 4)]}, "lacks the required edge"),
        ({"initial_tour": range(9), "path": True, "start": 4}, "does not start at city 4"),
    ],
)
def test_impossible_constraints_are_named(solve, options, message):
    with pytest.raises(InputError, match=message):
        solve(GRID, **options)


@pytest.mark.parametrize("never", [np.inf, 1e18, 1e100])
@pytest.mark.parametrize(
    "costs", [whole_costs(8, 2), directed_costs(8, 2)], ids=["symmetric", "directed"]
)
def test_missing_edges_are_avoided(solve, costs, never):
    costs = np.where(np.add.outer(range(8), range(8)) % 3 == 0, never, costs)
    assert solve(Instance.from_matrix(costs)).length == optimum(costs)


def test_a_missing_edge_that_no_tour_avoids_is_named(solve):
    costs = whole_costs(6, 0).astype(float)
    costs[4, 1:] = costs[1:, 4] = np.inf
    with pytest.raises(InputError, match=r"missing edge from city (4 to city \d|\d to city 4)"):
        solve(Instance.from_matrix(costs))


@pytest.mark.parametrize(
    "options", [{}, {"path": True}, {"path": True, "start": 2, "end": 0}, {"path": True, "end": 6}]
)
def test_a_matrix_that_is_not_symmetric_is_directed(solve, options):
    costs = directed_costs(7, 1)
    result = solve(Instance.from_matrix(costs), required_edges=[(3, 1)], **options)
    assert result.length == optimum(costs, required=[(3, 1)], **options)
    assert result.length == Instance.from_matrix(costs).length(result.tour, path=result.path)


def test_negative_weights(solve):
    for costs in (whole_costs(8, 1) - 700, -directed_costs(7, 0) / 3):
        assert solve(Instance.from_matrix(costs)).length == pytest.approx(optimum(costs))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ([(0, 0), (1, 1), (2, np.nan)], "row 2, column 1"),
        ([(0, 0), (np.inf, 1), (2, 2)], "row 1, column 0"),
        ([(0, 0), (1,), (2, 2)], "row 1 .* column 1"),
        ([(0, 0), (1, "one"), (2, 2)], "row 1, column 1 is 'one'"),
        ([(0, 0), (1, None)], "row 1, column 1"),
        (np.ma.masked_equal([(0, 0), (1, 9)], 9), "row 1, column 1"),
        (np.zeros((5, 5)), "from_matrix"),
        (np.zeros((5, 2), complex), "real numbers"),
        ("berlin52.tsp", "gpu_tc.read"),
    ],
)
def test_bad_values_are_located(solve, problem, message):
    with pytest.raises(InputError, match=message):
        solve(problem)


def test_a_bad_weight_is_located():
    with pytest.raises(InputError, match="row 0, column 1"):
        Instance.from_matrix([[0, np.nan], [1, 0]])


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_start_tour_is_never_lengthened(solve, preset):
    best = gpu_tc.solve(points(40), seed=0)
    closed = [*best.tour, best.tour[0]]
    result = solve(
        points(40), initial_tour=closed, preset=preset, stage="a", archive_size=1, max_batches=0
    )
    assert result.length <= best.length
    assert result.history[0].length <= best.length * (1 + 1e-9)


def test_latitude_and_longitude(solve):
    degree = 6371.0088 * math.pi / 180
    date_line = Instance.from_latlon([0, 0, 0, 0, 0], [179, -179, 180, 178, -178])
    assert solve(date_line).length == pytest.approx(8 * degree)
    pole = Instance.from_latlon([(89, 0), (89, 180), (90, 77), (88, 0), (88, -180)])
    assert solve(pole, path=True).length == pytest.approx(4 * degree)
    with pytest.raises(InputError, match=r"row 1: latitude 151\.2 .* swapped"):
        Instance.from_latlon([(13.4, 52.5), (151.2, -33.9)])


@pytest.mark.parametrize(
    "form",
    [
        *(GRID.astype(dtype) for dtype in ("u1", "i2", "f2", "f4", ">f8", "O", np.longdouble)),
        GRID + 2**62,
        np.asfortranarray(GRID),
        np.repeat(GRID, 2, axis=1)[::-1, ::2],
        np.column_stack([GRID[:, 0], np.ones(9), GRID[:, 1]]),
        GRID.tolist(),
        pd.DataFrame(GRID),
        pd.DataFrame(GRID, dtype="Int64"),
        pd.DataFrame(
            {"name": list("abcdefghi"), "Y": GRID[:, 1], "size": range(9), "X": GRID[:, 0]}
        ),
    ],
)
def test_any_type_and_layout(form):
    assert gpu_tc.solve(form, seed=0).length == pytest.approx(8 + math.sqrt(2))


def test_a_frame_of_latitude_and_longitude_is_in_kilometres():
    frame = pd.DataFrame({"lng": [0, 1], "lat": [0, 0]})
    assert gpu_tc.solve(frame).length == pytest.approx(2 * 111.195, abs=0.01)


def test_the_users_arrays_are_neither_changed_nor_kept():
    given = distances(points(9)) + 5
    instance, copy = Instance.from_matrix(given), given.copy()
    first = gpu_tc.solve(instance, seed=0).length
    assert np.array_equal(given, copy)
    given *= 2
    assert gpu_tc.solve(instance, seed=0).length == first


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_random_mixtures_of_constraints_reach_the_exact_optimum(preset):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        count = int(rng.integers(4, 8))
        costs = directed_costs(count, seed) if seed % 2 else whole_costs(count, seed, planar=False)
        order = shuffled(count, seed)
        options = {"path": bool(rng.integers(2))}
        if options["path"]:
            options |= {"start": rng.choice([None, order[0]]), "end": rng.choice([None, order[-1]])}
        required = [(order[i], order[i + 1]) for i in range(count - 1) if rng.random() < 0.2]
        result = gpu_tc.solve(
            Instance.from_matrix(costs), seed=0, preset=preset, required_edges=required, **options
        )
        assert result.length == optimum(costs, required=required, **options)


@pytest.mark.parametrize("archive_size", [1, 4])
@pytest.mark.parametrize("kind", ["points", "matrix"])
def test_constraints_hold_across_regions(kind, archive_size):
    cities = points(400)
    problem = cities if kind == "points" else Instance.from_matrix(distances(cities))
    required = [(2 * i, 2 * i + 1) for i in range(10)]
    options = {"seed": 0, "path": True, "start": 399, "required_edges": required}
    in_regions = gpu_tc.solve(
        problem, region_size=100, archive_size=archive_size, max_batches=30, **options
    )
    assert is_tour(in_regions.tour, 400) and in_regions.tour[0] == 399
    assert set(map(frozenset, required)) <= set(edges(in_regions.tour)[:-1])
    assert in_regions.length < 1.03 * gpu_tc.solve(problem, **options).length


def test_a_directed_instance_is_never_cut_into_regions():
    problem = Instance.from_matrix(directed_costs(100, 0))
    small, large = (gpu_tc.solve(problem, seed=0, region_size=size) for size in (32, 1000))
    assert np.array_equal(small.tour, large.tour)


NUMBERS = st.one_of(st.floats(), st.integers(-3, 3), st.floats(-1, 1))


@settings(max_examples=300)
@given(st.integers(1, 7), st.data())
def test_any_array_gives_a_tour_or_a_clear_error(count, data):
    is_matrix, path = data.draw(st.booleans()), data.draw(st.booleans())
    width = count if is_matrix else 2
    rows = data.draw(
        st.lists(st.lists(NUMBERS, min_size=width, max_size=width), min_size=count, max_size=count)
    )
    preset = data.draw(st.sampled_from(["default", "paper"]))
    with suppress(InputError):
        problem = gpu_tc.Instance.from_matrix(rows) if is_matrix else rows
        result = gpu_tc.solve(
            problem, seed=0, path=path, preset=preset, archive_size=2, max_batches=2
        )
        assert is_tour(result.tour, count) and np.isfinite(result.length)


def test_arrays_past_the_limits_are_refused():
    with pytest.raises(InputError, match="limit of 10,000,000"):
        gpu_tc.solve(np.broadcast_to(0.0, (10**7 + 1, 2)))
    with pytest.raises(InputError, match="limit of 20,000"):
        gpu_tc.Instance.from_matrix(np.broadcast_to(0.0, (10**6, 10**6)))
