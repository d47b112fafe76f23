"""Tests that lower bounds are true and tight, and that a run stops when it reaches one."""

import functools
import itertools
import math
import signal
import threading

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, linprog

import gpu_tc
from gpu_tc import InputError, Instance
from gpu_tc._api import call, solve
from tests.support import (
    distances,
    flow_shop,
    instance_of,
    is_tour,
    lattice,
    optima,
    points,
    whole_costs,
)

ROUNDED = ("EUC", "CEIL", "ATT", "MAN", "MAX", "GEO", "GEOM")


def symmetric(weights):
    return np.minimum(weights, weights.T)


def in_metric(metric, scale, axes=2):
    return lambda rng, count: instance_of(metric, scale * rng.random((count, axes)))


def with_copies(metric, scale):
    return lambda rng, count: instance_of(
        metric, scale * rng.random((4, 2))[rng.integers(4, size=count)]
    )


def matrices(name, draw):
    return {
        name: lambda rng, count: Instance.from_matrix(symmetric(draw(rng, (count, count)))),
        f"directed {name}": lambda rng, count: Instance.from_matrix(draw(rng, (count, count))),
    }


def nearly_symmetric(rng, count):
    return Instance.from_matrix(distances(rng.random((count, 2))) + 1e-12 * rng.random(count))


KINDS = {
    **{metric: in_metric(metric, 80) for metric in ("euclidean", "latlon", *ROUNDED)},
    **{f"coarse {metric}": in_metric(metric, 3) for metric in ROUNDED[:5]},
    **{f"huge {metric}": in_metric(metric, 1e18) for metric in ROUNDED[:5]},
    **{f"3D {metric}": in_metric(metric, 50, 3) for metric in ("euclidean", "EUC", "MAN", "MAX")},
    **{f"copies {metric}": with_copies(metric, 2) for metric in ("euclidean", "latlon", *ROUNDED)},
    "tiny": in_metric("euclidean", 1e-300),
    "denormal": in_metric("euclidean", 1e-312),
    "one street": in_metric("latlon", 1e-3),
    "one metre": in_metric("latlon", 1e-5),
    "far from the origin": lambda rng, count: Instance(1e12 + rng.random((count, 2))),
    "antipodes": lambda rng, count: Instance.from_latlon(
        1e-7 * rng.random(count), 180.0 * rng.integers(2, size=count)
    ),
    "nearly symmetric": nearly_symmetric,
    **matrices("floats", lambda rng, shape: rng.random(shape)),
    **matrices("ties", lambda rng, shape: rng.integers(3, size=shape)),
    **matrices("negative", lambda rng, shape: rng.integers(-500, 500, shape)),
    **matrices("negative floats", lambda rng, shape: rng.normal(size=shape)),
    **matrices("shifted", lambda rng, shape: 1e15 + 50 * rng.random(shape)),
    **matrices("wide", lambda rng, shape: rng.integers(-(2**59), 2**59, shape)),
    **matrices("never", lambda rng, shape: rng.random(shape) + 1e18 * (rng.random(shape) < 0.4)),
    **matrices(
        "missing",
        lambda rng, shape: np.where(rng.random(shape) < 0.35, np.inf, rng.integers(2, 99, shape)),
    ),
}


@functools.cache
def orders_of(count):
    return np.array(list(itertools.permutations(range(count))))


def costs_of(instance):
    count = len(instance)
    return instance._data.distances(*np.indices((count, count)).reshape(2, -1)).reshape(
        count, count
    )


def shortest(instance, path=False, start=None, end=None, required_edges=()):
    """Returns the optimum as `Result.length` would give it, by trying every order."""
    orders, costs = orders_of(len(instance)), costs_of(instance)
    if path:
        for column, city in ((0, start), (-1, end)):
            orders = orders if city is None else orders[orders[:, column] == city]
    else:
        orders = orders[orders[:, 0] == 0]
    for a, b in required_edges:
        places = np.argsort(orders)
        ahead = places[:, b] - places[:, a]
        is_held = [each == 1 if path else each % len(instance) == 1 for each in (ahead, -ahead)]
        orders = orders[is_held[0] | (is_held[1] & (not instance._data.is_directed))]
    totals = costs[orders, np.roll(orders, -1, axis=1)][:, : len(instance) - path].sum(axis=1)
    # NumPy's sums round differently, so the shortest few are measured again.
    return min(instance.length(order, path=path) for order in orders[np.argsort(totals)[:16]])


def constraints_for(rng, count):
    """Yields sets of constraints, each of which can be met if no edge is missing."""
    order = rng.permutation(count).tolist()
    edges = list(itertools.pairwise(order))
    some = [edge for edge in edges if rng.random() < 0.4]
    yield from ({}, {"required_edges": some}, {"required_edges": edges}, {"path": True})
    yield {"path": True, "start": order[0]}
    yield {"path": True, "end": order[-1], "required_edges": some}
    yield {"path": True, "start": order[0], "end": order[-1]}
    yield {"path": True, "start": order[0], "end": order[-1], "required_edges": edges}


# Some of these matrices look like mistakes, and so give warnings.
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_no_tour_of_a_tiny_problem_is_below_its_bound(kind):
    is_tight = []
    for seed, count in enumerate([1, 2, 2, 3, 3, 4, 5, 6, 7, 7, 7]):
        rng = np.random.default_rng(seed)
        instance = KINDS[kind](rng, count)
        for constraints in constraints_for(rng, count):
            if kind == "nearly symmetric" and "required_edges" in constraints:
                continue  # `shortest` would treat the required edges as directed.
            best = shortest(instance, **constraints)
            try:
                bound = gpu_tc.lower_bound(instance, **constraints)
            except InputError:
                assert best == math.inf
                continue
            assert bound <= best and type(bound) is type(best), (seed, constraints)
            is_tight.append(best - bound <= 1e-3 * abs(best))
    # Such small problems seldom have a gap, but these kinds are too fine for the kernels' integers.
    if kind not in ("never", "directed never", "denormal", "one metre"):
        assert np.mean(is_tight) > 0.8


def test_a_tour_may_gain_by_visiting_copies_apart():
    star = instance_of("EUC", np.array([(0, 0)] * 3 + [(0.4, 0), (-0.2, 0.35), (-0.2, -0.35)]))
    assert gpu_tc.lower_bound(star) == shortest(star) == 0


def subtour_relaxation(costs):
    """Returns Held and Karp's bound, from a linear programme with every subtour constraint."""
    count = len(costs)
    tails, heads = np.nonzero(~np.eye(count, dtype=bool))
    subsets = np.arange(1, 2 ** (count - 1))[:, None] >> np.arange(count) & 1
    leaving = subsets[:, tails] > subsets[:, heads]
    degrees = np.concatenate([np.eye(count)[:, tails], np.eye(count)[:, heads]])
    weights = costs[tails, heads]
    return linprog(weights, -1.0 * leaving, -np.ones(len(leaving)), degrees, np.ones(2 * count)).fun


@pytest.mark.parametrize("directed", [False, True])
def test_the_bound_is_that_of_the_linear_programme(directed):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        costs = distances(points(11, seed) + 30 * rng.integers(2, size=(11, 2)))
        costs *= 1 + directed * rng.random((11, 11))
        wanted = subtour_relaxation(costs)
        assert gpu_tc.lower_bound(Instance.from_matrix(costs)) == pytest.approx(wanted, rel=2e-4)


@pytest.mark.parametrize("path", [False, True])
def test_a_directed_bound_is_at_least_the_assignment_bound(path):
    rng = np.random.default_rng(0)
    delays = flow_shop(rng, 120)
    for costs in (delays, rng.integers(10**6, size=(120, 120)), rng.integers(9, size=(90, 90))):
        closed = np.pad(costs, (0, path))
        assignment = closed[linear_sum_assignment(closed + 10**9 * np.eye(len(closed)))].sum()
        assert gpu_tc.lower_bound(Instance.from_matrix(costs), path=path) >= assignment


@pytest.mark.filterwarnings("ignore:the time limit")
@pytest.mark.parametrize(("folder", "seconds"), [("tsplib", 0.1), ("large", 1)])
def test_no_known_optimum_is_below_its_bound(tsplib, folder, seconds):
    folder = tsplib.parent / folder
    if not folder.is_dir():
        pytest.skip(f"there is no ../shared/{folder.name}")
    for name, length in optima(folder).items():
        [file] = [each for each in folder.rglob(f"{name}.*") if "tsp" in "".join(each.suffixes)]
        assert 0 <= gpu_tc.lower_bound(gpu_tc.read(file), time_limit=seconds) <= length, name


@pytest.mark.parametrize(
    ("name", "lkh"),
    [("fl417", 11287), ("p654", 33218), ("pr1002", 256727), ("fl1577", 21462), ("d2103", 79234)],
)
def test_the_bound_is_as_high_as_lkhs(tsplib, name, lkh):
    bound = gpu_tc.lower_bound(gpu_tc.read(tsplib / "tsp" / f"{name}.tsp"))
    assert lkh <= bound <= optima(tsplib)[name]


@pytest.mark.parametrize("metric", ["euclidean", "EUC"])
@pytest.mark.parametrize("blur", [0, 1e-5])
def test_tight_clusters_and_copies_have_nearly_the_bound_of_their_centres(metric, blur):
    centres = 1e6 * points(12)
    cities = centres[np.arange(600) % 12] + blur * 1e6 * points(600, seed=1)
    wanted = gpu_tc.lower_bound(centres)
    assert gpu_tc.lower_bound(instance_of(metric, cities)) == pytest.approx(wanted, rel=5e-3)


def test_cities_along_a_line_have_nearly_the_bound_of_the_way_there_and_back():
    along = np.random.default_rng(0).random(2000)
    bound = gpu_tc.lower_bound(np.column_stack([3 * along, 4 * along]))
    assert 0.995 * 10 * np.ptp(along) < bound <= 10 * np.ptp(along)


def test_without_a_time_limit_the_bound_is_always_the_same():
    cities = points(500)
    bound = gpu_tc.lower_bound(cities, threads=1)
    assert bound == gpu_tc.lower_bound(cities, threads=3)
    assert bound == gpu_tc.solve(cities, bound=True, max_batches=0, archive_size=1).lower_bound


@pytest.mark.filterwarnings("ignore:the time limit")
@pytest.mark.parametrize("kind", ["euclidean", "negative", "directed negative floats"])
def test_a_bound_that_is_cut_short_is_true(kind):
    instance = KINDS[kind](np.random.default_rng(0), 500)
    length = gpu_tc.solve(instance, seed=0, archive_size=1).length
    for seconds in (0, *np.geomspace(1e-3, 0.1, 12)):
        assert -math.inf < gpu_tc.lower_bound(instance, time_limit=seconds) <= length


@pytest.fixture
def ctrl_c(monkeypatch):
    """Sends Ctrl-C soon after the work on a bound has begun."""
    timer = threading.Timer(0.1, signal.raise_signal, (signal.SIGINT,))
    bounds_of = call.bounds_of
    for module in (call, solve):
        monkeypatch.setattr(
            module, "bounds_of", lambda *a, **k: timer.start() or bounds_of(*a, **k)
        )
    yield
    timer.cancel()


def test_a_signal_leaves_the_bound_so_far_in_the_exception(ctrl_c):
    with pytest.raises(gpu_tc.Interrupted) as caught:
        gpu_tc.lower_bound(points(40_000))
    assert 0 <= caught.value.result < 0.72 * math.sqrt(40_000)


def test_a_signal_during_the_bound_of_a_run_leaves_a_tour(ctrl_c):
    with pytest.raises(gpu_tc.Interrupted) as caught:
        gpu_tc.solve(points(40_000), bound=True)
    result = caught.value.result
    assert result.stop_reason == "interrupted" and is_tour(result.tour, 40_000)
    assert 0 <= result.lower_bound <= result.length


def test_bad_input_is_refused_as_by_solve():
    for options in ({"time_limit": -1}, {"threads": 0}, {"end": 2}, {"required_edges": [(0, 9)]}):
        with pytest.raises(InputError):
            gpu_tc.lower_bound(points(5), **options)
    triangles = np.kron([[1, np.inf], [np.inf, 1]], np.ones((3, 3)))
    with pytest.raises(InputError, match="it is proved that every tour needs one"):
        gpu_tc.lower_bound(Instance.from_matrix(triangles))


def test_a_bound_leaves_the_tour_as_it_is():
    plain, bounded = (gpu_tc.solve(points(200), seed=0, bound=bound) for bound in (False, True))
    assert plain.lower_bound is None and np.array_equal(plain.tour, bounded.tour)
    assert bounded.stop_reason == "converged"
    assert 0.98 * bounded.length < bounded.lower_bound < bounded.length


def test_a_run_stops_at_a_tour_that_is_proved_optimal(solve):
    result = solve(instance_of("EUC", 10.0 * lattice(4)), bound=True, time_limit=60)
    assert (result.stop_reason, result.length, result.lower_bound) == ("optimal", 160, 160)


@pytest.mark.parametrize("options", [{}, {"region_size": 100}, {"path": True}, {"target": 0}])
def test_float_lengths_are_proved_optimal_but_for_rounding(options):
    result = gpu_tc.solve(0.1 * lattice(12), bound=True, time_limit=60, seed=0, **options)
    assert result.stop_reason == "optimal"
    assert 0 < result.length - result.lower_bound < 1e-9 * result.length


def test_a_large_common_cost_does_not_make_every_tour_optimal():
    instance = Instance.from_matrix(1e7 + distances(points(200)))
    assert gpu_tc.solve(instance, bound=True, seed=0).stop_reason == "converged"


def test_whole_weights_give_a_whole_bound_even_as_floats():
    costs = whole_costs(12, 0).astype(float)
    costs[0, 1] = costs[1, 0] = np.inf
    result = gpu_tc.solve(Instance.from_matrix(costs), bound=True, time_limit=60)
    assert result.stop_reason == "optimal" and result.lower_bound == result.length


@pytest.mark.parametrize("has_client", [False, True])
def test_each_of_many_problems_has_its_bound_and_its_stop(has_client, request):
    client = request.getfixturevalue("client") if has_client else None
    problems = [points(1), lattice(6), points(150), Instance.from_matrix(whole_costs(9, 0))]
    results = gpu_tc.solve_many(problems, bound=True, seed=0, client=client)
    assert [result.lower_bound for result in results] == list(map(gpu_tc.lower_bound, problems))
    assert [each.stop_reason for each in results] == ["optimal", "optimal", "converged", "optimal"]


def test_many_problems_end_once_all_are_proved_optimal():
    results = gpu_tc.solve_many([lattice(4), lattice(8)], bound=True, time_limit=60)
    assert [result.stop_reason for result in results] == ["optimal"] * 2


def test_a_resumed_run_may_add_a_bound(tmp_path):
    options = {"checkpoint": tmp_path / "run", "seed": 0}
    gpu_tc.solve(lattice(10), max_batches=1, **options)
    for _ in range(2):
        result = gpu_tc.solve(lattice(10), bound=True, time_limit=60, **options)
        assert (result.stop_reason, result.length) == ("optimal", 100)


def test_weights_that_the_kernels_round_away_still_count_against_optimality():
    rng = np.random.default_rng(0)
    weights = np.triu(rng.choice([7, 10**12], (40, 40), p=[0.3, 0.7]), 1)
    weights += weights.T
    ring = rng.permutation(40)
    weights[ring, np.roll(ring, 1)] = weights[np.roll(ring, 1), ring] = 0
    for seed in range(4):
        result = gpu_tc.solve(gpu_tc.Instance.from_matrix(weights), seed=seed, bound=True)
        assert (result.stop_reason == "optimal") == (result.length == 0)
