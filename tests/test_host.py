"""The native code around the kernels: distances, candidates, windows and transcription."""

import math

import numpy as np
import pytest

import gpu_tc
from cpu_reference import edges
from cpu_reference.distances import distance
from cpu_reference.heating import excitations as moves_between
from gpu_tc._backends.batch import FIXED_EDGE
from gpu_tc._backends.reference import flagged_edges
from gpu_tc._native import Deadline
from gpu_tc._tsp import excitations, integers
from gpu_tc._tsp.constraints import Constraints
from gpu_tc._tsp.reduction import Reduction
from tests.support import distances, is_tour, points, whole_costs


def reduced(instance):
    image = integers.image_of(instance)
    constraints = Constraints.checked(instance, False, None, False, None, None)
    return Reduction(instance, image, constraints, 2, Deadline(math.inf))


@pytest.mark.parametrize(
    "metric", ["euclidean", "latlon", "EUC", "CEIL", "ATT", "MAN", "MAX", "GEO"]
)
def test_three_implementations_of_each_metric_agree(metric):
    rng = np.random.default_rng(0)
    axes = 3 if metric in ("EUC", "MAN", "MAX", "euclidean") else 2
    coordinates = np.round(rng.uniform(-1, 1, (80, axes)) * [89, 179, 50][:axes] * 2) / 2
    instance = gpu_tc.Instance._of(metric, coordinates)
    reduction = reduced(instance)
    a, b = (index.astype(np.int32) for index in np.triu_indices(reduction.count, 1))
    cities = reduction.originals
    expected = [
        distance(metric, *pair)
        for pair in zip(coordinates[cities[a]], coordinates[cities[b]], strict=True)
    ]
    assert instance._distances(cities[a], cities[b]) == pytest.approx(expected, rel=1e-11)
    in_kernels = reduction.space.distances(a, b) * reduction.image.unit
    assert in_kernels == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("axes", [2, 3])
def test_neighbours_are_the_nearest_and_cover_every_quadrant(axes):
    reduction = reduced(gpu_tc.Instance(points(500, axes=axes) ** 3))
    where = reduction.points @ [[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]]
    lists, apart = reduction.space.neighbours(5, 8), distances(where)
    assert np.array_equal(lists[:, :5], np.argsort(apart)[:, 1:6])
    for city, listed in enumerate(lists):
        quadrants = (where > where[city]) @ [1, 2, 4]
        assert set(quadrants[listed[listed >= 0]]) == set(np.delete(quadrants, city))


def test_alpha_nearness_holds_more_of_a_good_tour_than_distance_does():
    instance = gpu_tc.Instance(points(600))
    reduction = reduced(instance)
    [tour], _ = reduction.reduce(gpu_tc.solve(instance, seed=0).tour[None])
    graph = reduction.space.neighbours(8, 8)
    alpha, penalties = reduction.space.candidates(graph, 100, 4, 4)

    def missed(lists):
        return np.count_nonzero((lists[tour] != np.roll(tour, 1)[:, None]).all(axis=1))

    assert 2 * missed(alpha) < missed(graph[:, :4])
    assert penalties.min() == 0 < penalties.max()


def ring_space(count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    costs = np.rint(1000 * np.abs(np.sin((angles[:, None] - angles) / 2))).astype(int)
    return reduced(gpu_tc.Instance.from_matrix(costs)).space


def test_transcription_takes_the_better_of_each_part():
    ring = list(range(30))
    one, two = ring[:3] + ring[8:2:-1] + ring[9:], ring[:15] + ring[20:14:-1] + ring[21:]
    assert ring_space(30).transcribe(np.array([one, two], np.int32))[0].tolist() == [ring]


def test_transcription_pairs_parts_that_are_invalid_alone():
    ring = list(range(60))
    bridged = ring[:3] + ring[9:12] + ring[6:9] + ring[3:6] + ring[12:]
    other = ring[:20] + ring[29:19:-1] + ring[30:40] + ring[52:39:-1] + ring[53:]
    space = ring_space(60)
    lengths = space.measured(np.array([bridged, other], np.int32))[1]
    assert lengths[0] < lengths[1]  # so it is the double bridge that has to be transcribed
    assert space.transcribe(np.array([bridged, other], np.int32))[0].tolist() == [ring]


def test_transcription_gives_a_tour_of_its_parents_edges_that_is_no_longer():
    gains = 0
    for seed in range(20):
        instance = gpu_tc.Instance(points(2000, seed))
        reduction = reduced(instance)
        parents = [
            gpu_tc.solve(instance, seed=s, stage="b", archive_size=2, max_batches=0).tour
            for s in (1, 2)
        ]
        tours, lengths = reduction.reduce(np.array(parents))
        [child], [length] = reduction.space.transcribe(tours)
        assert is_tour(child, 2000) and length <= lengths.min()
        assert set(edges(child)) <= set(edges(tours[0])) | set(edges(tours[1]))
        gains += length < lengths.min()
    assert gains > 10


@pytest.mark.parametrize("tiles", [1, 2, 7])
def test_windows_cover_the_tour_and_stitch_back(tiles):
    space = reduced(gpu_tc.Instance(points(333))).space
    tours, _ = space.random_tours(1, 0)
    sweep = space.cut(tours, tours[:0], tiles, 5)
    assert is_tour(sweep.cities, 333) and np.ptp(sweep.sizes) <= 2
    for window in np.split(np.arange(333), np.cumsum(sweep.sizes)[:-1]):
        cities, stops = sweep.cities[window], sweep.stops[window]
        free = {
            frozenset(cities[list(edge)]) for edge in flagged_edges(stops ^ FIXED_EDGE, FIXED_EDGE)
        }
        assert free == {edge for edge in edges(tours[0]) if edge <= set(cities)}
    assert np.array_equal(space.stitch(tours, sweep, sweep.stops, space.neighbours(5, 0))[0], tours)


@pytest.mark.parametrize("states", [1, 3])
def test_the_table_holds_the_excitations_up_to_the_temperature_without_frozen_edges(states):
    costs = whole_costs(14, 0)
    reduction = reduced(gpu_tc.Instance.from_matrix(costs))
    first = gpu_tc.solve(reduction.instance, seed=0).tour.tolist()
    tours = [first, first[:2] + first[5:1:-1] + first[6:], first[:8] + first[11:7:-1] + first[12:]][
        :states
    ]
    frozen = set.intersection(*(set(edges(tour)) for tour in tours)) if states > 1 else set()
    length = reduction.instance.length
    expected = {
        (a, b)
        for tour in tours
        for a in range(14)
        for b in range(14)
        if a != b and frozenset((a, b)) not in edges(tour)
        for moved in moves_between(tour, a, b)
        if length(moved) - length(tour) <= 400 and frozen <= set(edges(moved))
    }
    candidates = reduction.space.neighbours(4, 0)
    table = excitations.tabulate(
        reduction, candidates, np.array(tours, np.int32), 400 / reduction.image.unit
    )
    assert expected and set(map(tuple, table.pairs.reshape(-1, 2).tolist())) == expected
    assert {
        frozenset((a, b)) for a, row in enumerate(table.frozen) for b in row if b >= 0
    } == frozen
