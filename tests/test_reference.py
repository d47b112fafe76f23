"""Tests the reference against trying every tour or move."""

import ast
import itertools
from pathlib import Path

import numpy as np
import pytest

import cpu_reference
from cpu_reference import best_gain, edges, heat, is_stable, length, quench
from cpu_reference.deltas import deltas
from cpu_reference.heating import excitations
from tests.support import distances, is_tour, optimum, points, shuffled, whole_costs


@pytest.mark.parametrize("planar", [True, False])
@pytest.mark.parametrize("count", [4, 5, 6, 7, 8])
def test_a_few_quenches_find_the_exact_optimum(count, planar):
    for seed in range(4):
        costs = whole_costs(count, seed, planar=planar)
        found = min(length(costs, quench(costs, shuffled(count, start))) for start in range(5))
        assert found == optimum(costs)


def test_stage_b_is_stable_exactly_when_no_tour_within_three_edges_is_shorter():
    verdicts = set()
    for seed in range(30):
        costs = whole_costs(8, seed, planar=False)
        tour = quench(costs, shuffled(8, seed), "a")
        others = ([0, *rest] for rest in itertools.permutations(range(1, 8)))
        shorter = (other for other in others if length(costs, other) < length(costs, tour))
        beaten = any(len(set(edges(other)) - set(edges(tour))) <= 3 for other in shorter)
        assert is_stable(costs, tour, "b") != beaten
        verdicts.add(beaten)
    assert verdicts == {True, False}


@pytest.mark.parametrize(("stuck", "deeper"), ["ab", "bc", "cd"])
def test_each_stage_fixes_a_tour_on_which_the_one_before_is_stuck(stuck, deeper):
    fixed = 0
    for seed in range(25):
        costs = whole_costs(24, seed, planar=False)
        tour = quench(costs, shuffled(24, seed), stuck)
        better = quench(costs, tour, deeper)
        assert is_stable(costs, tour, stuck) and is_tour(better, 24)
        assert length(costs, better) <= length(costs, tour)
        fixed += length(costs, better) < length(costs, tour)
    assert fixed


def test_fixed_edges_survive_heating_and_quenching():
    costs, tour = whole_costs(15, 0), shuffled(15, 0)
    fixed = set(edges(tour)[::4])
    pairs = list(itertools.permutations(range(15), 2))
    hot = heat(costs, tour, pairs, 1e9, 50, np.random.default_rng(0), fixed)
    assert set(edges(hot)) != set(edges(tour))
    assert fixed <= set(edges(hot)) & set(edges(quench(costs, hot, "d", fixed)))


def test_it_imports_nothing_from_the_product():
    for path in Path(cpu_reference.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "gpu_tc" not in ast.unparse(node)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 11])
@pytest.mark.parametrize("fixes", [False, True])
def test_each_delta_is_the_change_that_making_the_move_gives(count, fixes):
    costs, tour = whole_costs(count, 1, planar=False), shuffled(count, 1)
    fixed = set(edges(tour)[::3]) if fixes else set()
    neighbours = np.random.default_rng(0).permuted(np.tile(np.arange(count), (count, 1)), axis=1)
    found = deltas(lambda a, b: costs[a, b], np.array(tour), neighbours, fixed)
    for city, place in itertools.product(range(count), repeat=2):
        other = neighbours[city, place]
        moved = excitations(tour, city, other) if other != city else [tour] * 4
        expected = [
            length(costs, each) - length(costs, tour) if fixed <= set(edges(each)) else 0
            for each in moved
        ]
        # A city may shift past the next one, and so put a fixed edge back. The kernels never do.
        is_barred = [False] * 2 + [other != city and any(city in edge for edge in fixed)] * 2
        assert found[:, city, place].tolist() == np.where(is_barred, 0, expected).tolist()


def test_the_best_gain_is_that_of_the_best_move_and_a_stable_tour_has_none():
    costs, everyone = whole_costs(20, 0), np.tile(np.arange(20), (20, 1))

    def gain(tour, slack=0):
        return best_gain(lambda a, b: costs[a, b], np.array(tour), everyone, slack=slack)

    for seed in range(5):
        hot = shuffled(20, seed)
        shortest = {
            pair: min(length(costs, moved) for moved in excitations(hot, *pair))
            for pair in itertools.permutations(range(20), 2)
        }
        best = gain(hot)
        assert length(costs, hot) - best.amount == shortest[best.city, best.other]
        assert shortest[best.city, best.other] == min(shortest.values())
        assert gain(hot, slack=best.amount) is None and gain(quench(costs, hot, "a")) is None


def test_rounding_does_not_make_a_quench_endless():
    costs, steps = distances(points(14)) + 1e9, itertools.count()
    tour = quench(costs, shuffled(14, 0), should_stop=lambda: next(steps) > 1000)
    assert is_stable(costs, tour, "d")
