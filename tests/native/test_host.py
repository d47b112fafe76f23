"""Tests the native code around the kernels: distances, candidates, regions and transcription."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

import gpu_tc
from cpu_reference import edges
from cpu_reference.distances import distance
from gpu_tc._backends.reference import fixed_edges
from gpu_tc._native import CandidateSettings, Cut, Deadline, RegionGroup, greedy_starts
from gpu_tc._tsp.presets import paper
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from tests.support import NEVER, distances, instance_of, is_tour, matrix_tsp, points, ring_costs


def standard_form(instance, **constraints):
    return TourProblem(instance._data, GivenConstraints(**constraints), 2, NEVER).form


def greedy_start(form, deadline=NEVER):
    return greedy_starts([form.space], 2, deadline)[0]


def candidates(tsp, selection):
    """Returns each city's candidates as a set, and the cities' penalties."""
    group = RegionGroup([tsp], [selection], 2, NEVER)
    lists = group.candidates.view(np.int32).reshape(len(tsp), -1, 4)[:, :, 2].tolist()
    penalties = group.city_data.view(np.int64)[::4]
    return [set(listed) - {city} for city, listed in enumerate(lists)], penalties


def transcribed(tsp, *tours, least=1, deadline=NEVER):
    group = RegionGroup([tsp], [CandidateSettings(2)], 1, NEVER)
    return group.transcribe(np.array(tours, np.int32), least, 1, deadline)[0]


def test_a_deadline_leaves_only_the_first_rows_to_transcription():
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    costs = np.rint(100 * distances(np.column_stack([np.cos(angles), np.sin(angles)]))).astype(int)
    best, crossed = list(range(12)), [0, 2, 1, *range(3, 12)]
    tsp = matrix_tsp(costs, best)
    assert transcribed(tsp, crossed, best, deadline=Deadline(0)).length > tsp.length
    assert transcribed(tsp, crossed, best, least=2, deadline=Deadline(0)).length == tsp.length


@pytest.mark.parametrize(
    "metric", ["euclidean", "latlon", "EUC", "CEIL", "ATT", "MAN", "MAX", "GEO", "GEOM"]
)
def test_three_implementations_of_each_metric_agree(metric):
    rng = np.random.default_rng(0)
    axes = 3 if metric in ("EUC", "MAN", "MAX", "euclidean") else 2
    coordinates = np.round(rng.uniform(-1, 1, (80, axes)) * [89, 179, 50][:axes] * 2) / 2
    instance = instance_of(metric, coordinates)
    form = standard_form(instance)
    a, b = (index.astype(np.int32) for index in np.triu_indices(form.count, 1))
    cities = form.originals
    expected = [
        distance(metric, *pair)
        for pair in zip(coordinates[cities[a]], coordinates[cities[b]], strict=True)
    ]
    assert instance._data.distances(cities[a], cities[b]) == pytest.approx(expected, rel=1e-11)
    in_kernels = form.space.distances(a, b) * form.integers.unit
    assert in_kernels == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("axes", [2, 3])
def test_neighbours_are_the_nearest_and_cover_every_quadrant(axes):
    form = standard_form(gpu_tc.Instance(points(500, axes=axes) ** 3))
    where = form.space.points.reshape(-1, 3) @ [[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]]
    tsp, nearest = greedy_start(form), np.argsort(distances(where))[:, 1:6].tolist()
    on_tour = [set() for _ in where]
    for a, b in edges(tsp.tour.tolist()):
        on_tour[a].add(b)
        on_tour[b].add(a)
    assert candidates(tsp, CandidateSettings(5))[0] == [
        set(a) | b for a, b in zip(nearest, on_tour, strict=True)
    ]
    for city, listed in enumerate(candidates(tsp, CandidateSettings(5, 8))[0]):
        quadrants = (where > where[city]) @ [1, 2, 4]
        assert set(quadrants[list(listed)]) == set(np.delete(quadrants, city))


def test_alpha_nearness_holds_more_of_a_good_tour_than_distance_does():
    instance = gpu_tc.Instance(points(600))
    form = standard_form(instance)
    tour = form.kernel_tour(gpu_tc.solve(instance, seed=0).tour).tolist()
    # A list also holds the neighbours on the region's own tour, so that must not be a good one.
    tsp = greedy_start(form).with_tour(np.random.default_rng(0).permutation(600).astype(np.int32))
    alpha, penalties = candidates(tsp, CandidateSettings(8, 8, 100, 4, 4))

    def missed(lists):
        return sum(tour[i - 1] not in lists[city] for i, city in enumerate(tour))

    assert 2 * missed(alpha) < missed(candidates(tsp, CandidateSettings(4))[0])
    assert penalties.min() == 0 < penalties.max()


def test_the_paper_preset_keeps_all_edges_in_its_ascent_which_does_better_on_clusters():
    rng = np.random.default_rng(0)
    clusters = rng.random((12, 1, 2)) + 0.02 * rng.standard_normal((12, 50, 2))
    form = standard_form(gpu_tc.Instance(clusters.reshape(-1, 2)))
    tsp, costs = greedy_start(form), distances(form.space.points.reshape(-1, 3))

    def lists_and_bound(**options):
        settings = CandidateSettings(8, 16, 200, 8, 14, **options)
        lists, penalties = candidates(tsp, settings)
        tree = minimum_spanning_tree(np.triu(costs + penalties + penalties[:, None], 1))
        return lists, tree.sum() - 2 * penalties.sum()

    full_lists, full_bound = lists_and_bound(steps_on_all_edges=200)
    quick_lists, quick_bound = lists_and_bound()
    assert full_bound > quick_bound
    assert candidates(tsp, paper._LONG_LISTS)[0] == full_lists != quick_lists


def test_a_first_tour_has_the_edges_that_the_greedy_rule_takes_from_the_nearest_neighbours():
    problem = TourProblem(gpu_tc.Instance(points(3000))._data, GivenConstraints(), 1, NEVER)
    [greedy] = greedy_starts([problem.form.space], 1, NEVER)
    places = greedy.space.points.reshape(-1, 3)
    distances, nearest = KDTree(places).query(places, range(2, 7))
    degrees, paths, taken = np.zeros(len(places)), DisjointSet(range(len(places))), set()
    for a, k in zip(*np.unravel_index(distances.argsort(axis=None), nearest.shape), strict=True):
        b = nearest[a, k]
        if degrees[a] < 2 and degrees[b] < 2 and paths.merge(a, b):
            degrees[[a, b]] += 1
            taken.add(frozenset((a, b)))
    assert len(taken) > 2700
    assert taken <= set(map(frozenset, zip(greedy.tour, np.roll(greedy.tour, 1), strict=True)))


def test_a_first_tour_is_sensible_even_with_no_time():
    form = standard_form(gpu_tc.Instance(points(20_000)))
    optimum = 0.72 * 20_000**0.5 / form.integers.unit
    assert (
        greedy_start(form).length
        < 1.17 * optimum
        < greedy_start(form, Deadline(0)).length
        < 1.5 * optimum
    )


def ring_of(count):
    return matrix_tsp(ring_costs(count), range(count))


def test_transcription_takes_the_better_of_each_part():
    ring = list(range(30))
    one, two = ring[:3] + ring[8:2:-1] + ring[9:], ring[:15] + ring[20:14:-1] + ring[21:]
    assert transcribed(ring_of(30), one, two).tour.tolist() == ring


def test_transcription_pairs_parts_that_are_invalid_alone():
    ring, tsp = list(range(60)), ring_of(60)
    bridged = ring[:3] + ring[9:12] + ring[6:9] + ring[3:6] + ring[12:]
    other = ring[:20] + ring[29:19:-1] + ring[30:40] + ring[52:39:-1] + ring[53:]
    # The result starts from the shorter tour, so the double bridge must be transcribed.
    assert transcribed(tsp, bridged).length < transcribed(tsp, other).length
    assert transcribed(tsp, bridged, other).tour.tolist() == ring


def test_transcription_gives_a_tour_of_its_parents_edges_that_is_no_longer():
    gains = 0
    for seed in range(20):
        instance = gpu_tc.Instance(points(2000, seed))
        form = standard_form(instance)
        tsp = greedy_start(form)
        one, two = (
            tsp.with_tour(
                form.kernel_tour(
                    gpu_tc.solve(instance, seed=s, stage="b", archive_size=2, max_batches=1).tour
                )
            )
            for s in (1, 2)
        )
        child = transcribed(tsp, one.tour, two.tour)
        assert is_tour(child.tour, 2000) and child.length <= min(one.length, two.length)
        assert set(edges(child.tour)) <= set(edges(one.tour)) | set(edges(two.tour))
        gains += child.length < min(one.length, two.length)
    assert gains > 10


@pytest.mark.parametrize("count", [1, 2, 7])
def test_regions_cover_the_tour_and_stitch_back(count):
    tsp = greedy_start(standard_form(gpu_tc.Instance(points(333))))
    cut = Cut.tiles(tsp, count, 5)
    regions, members = [cut.region(i) for i in range(count)], [cut.cities(i) for i in range(count)]
    assert is_tour(np.concatenate(members), 333) and np.ptp(cut.sizes) <= 2
    for region, cities in zip(regions, members, strict=True):
        free = {
            frozenset(cities[list(edge)])
            for edge in set(edges(region.tour)) - fixed_edges(region.space)
        }
        assert free == {edge for edge in edges(tsp.tour) if edge <= set(cities)}
    assert np.array_equal(cut.stitch([region.tour for region in regions], 2).tour, tsp.tour)


def test_new_tours_of_all_regions_give_one_tour_with_nearly_all_their_gain():
    form = standard_form(gpu_tc.Instance(points(3000)), required_edges=[(0, 1), (1, 2)])
    greedy = greedy_start(form)
    for seed in range(5):
        cut = Cut.tiles(greedy.with_tour(greedy_start(form, Deadline(0)).tour), 12, seed)
        regions = [cut.region(i) for i in range(12)]
        better = greedy_starts([region.space for region in regions], 1, NEVER)
        before = cut.stitch([region.tour for region in regions], 1)
        after = cut.stitch([region.tour for region in better], 1)
        gain = sum(old.length - new.length for old, new in zip(regions, better, strict=True))
        assert is_tour(after.tour, 3000) and fixed_edges(after.space) <= set(edges(after.tour))
        assert before.length - after.length > 0.95 * gain > 0


def test_seams_hold_every_edge_between_two_tiles_and_few_cities():
    tsp = greedy_start(standard_form(gpu_tc.Instance(points(8000))))
    tile_of = np.zeros(8000, int)
    tile_of[Cut.tiles(tsp, 2, 3).cities(1)] = 1
    crossing = {city for a, b in edges(tsp.tour) if tile_of[a] != tile_of[b] for city in (a, b)}
    assert set(Cut.seams(tsp, 2, 3, 0, 8000).cities(0)) == crossing
    assert crossing < set(band := Cut.seams(tsp, 2, 3, 2, 8000).cities(0)) and len(band) < 8000 / 5
    assert max(Cut.seams(tsp, 2, 3, 2, 100).sizes) <= 101
    assert len(Cut.seams(tsp, 2, 3, 2, len(band)).sizes) == 2


def test_the_ends_of_the_longest_edges_make_one_region():
    tsp = greedy_start(standard_form(gpu_tc.Instance(points(500))))
    following = np.roll(tsp.tour, -1)
    longest = np.argsort(tsp.space.distances(tsp.tour, following))[-20:]
    assert set(Cut.long_edges(tsp, 20).cities(0)) == {*tsp.tour[longest], *following[longest]}
