"""The reference against enumeration."""

import ast
import itertools
from pathlib import Path

import numpy as np
import pytest

import cpu_reference
from cpu_reference import edges, heat, is_stable, length, quench
from tests.support import is_tour, optimum, shuffled, whole_costs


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
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "gpu_tc" not in ast.unparse(node)
