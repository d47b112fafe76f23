"""Compares the kernels with the reference. `run_jobs` also checks every change in length."""

import itertools

import numpy as np
import pytest

from cpu_reference import edges, excitation_table, frozen_edges, is_stable, length, quench
from cpu_reference.heating import acceptance, excitations
from gpu_tc._backends.batch import STAGES
from gpu_tc._native import CandidateSettings
from tests.support import JobRunner, ring_costs, run_jobs, shuffled, whole_costs

ONE_MOVE = {"cycles": 1, "heating_moves": 1, "keeps_longer": True}
GUIDED = {"trail_edges": 100, "allowance": 20, "prove_stable": False}


def edge_sets(tours):
    return {frozenset(edges(tour)) for tour in tours}


def test_every_reversal_and_shift_is_the_references():
    costs, tour = whole_costs(9, 0), shuffled(9, 0)
    for pair in itertools.permutations(range(9), 2):
        heated, _ = run_jobs(costs, [tour] * 60, pairs=[pair], temperature=1e15, **ONE_MOVE)
        assert edge_sets(heated) == edge_sets(excitations(tour, *pair)) - edge_sets([tour])


@pytest.mark.parametrize("temperature", [150, 400, 2000])
def test_heating_accepts_by_the_metropolis_rule(temperature):
    costs = whole_costs(20, 1)
    tour = quench(costs, shuffled(20, 1), "a")
    pairs = [(tour[i], tour[i + 4]) for i in range(16)]
    rises = [length(costs, t) - length(costs, tour) for p in pairs for t in excitations(tour, *p)]
    expected = np.mean([acceptance(rise, temperature) for rise in rises])
    _, outcomes = run_jobs(costs, [tour] * 4000, pairs=pairs, temperature=temperature, **ONE_MOVE)
    rate = outcomes["heating_moves"].sum() / outcomes["evaluations"].sum()
    assert rate == pytest.approx(expected, rel=0.05)


def test_heating_makes_the_number_of_moves_asked_for():
    pairs = list(itertools.permutations(range(20), 2))
    options = ONE_MOVE | {"heating_moves": 50, "pairs": pairs, "temperature": 500}
    _, outcomes = run_jobs(whole_costs(20, 0), [shuffled(20, 0)] * 5, **options)
    assert outcomes["heating_moves"].tolist() == [50] * 5


@pytest.mark.parametrize("pairs", [[], [(0, 5)]], ids=["empty table", "nothing accepted"])
def test_heating_ends_when_it_cannot_move(pairs):
    costs = whole_costs(12, 0)
    tour = quench(costs, shuffled(12, 0))
    heated, outcomes = run_jobs(costs, [tour], pairs=pairs, temperature=0, **ONE_MOVE)
    assert edge_sets(heated) == edge_sets([tour])
    assert outcomes["heating_moves"] == 0


def test_heating_spares_frozen_edges_but_the_quench_does_not():
    costs, tour = whole_costs(20, 0), shuffled(20, 0)
    frozen, pairs = set(edges(tour)[::2]), list(itertools.permutations(range(20), 2))
    options = ONE_MOVE | {"heating_moves": 30, "pairs": pairs, "temperature": 1e9, "frozen": frozen}
    [heated], _ = run_jobs(costs, [tour], **options)
    [cooled], _ = run_jobs(costs, [tour], stage=0, **options)
    assert frozen <= set(edges(heated)) != set(edges(tour))
    assert not frozen <= set(edges(cooled))


@pytest.mark.parametrize("planar", [True, False])
@pytest.mark.parametrize("stage", STAGES)
def test_a_quench_is_stable_and_keeps_fixed_edges(stage, planar):
    for seed, count in enumerate([4, 5, 6, 9, 16, 23, 31] * 4):
        costs, tour = whole_costs(count, seed, planar=planar), shuffled(count, seed)
        fixed = set(edges(tour)[:: 3 + seed % 4] if seed % 2 else [])
        [cooled], _ = run_jobs(
            costs, [tour], quenches_first=True, stage=STAGES.index(stage), fixed=fixed
        )
        assert fixed <= set(edges(cooled))
        assert is_stable(costs, cooled, min(stage, "c"), fixed)


def test_penalties_change_no_length_and_no_stability():
    penalised = 0
    for seed in range(14):
        costs = whole_costs(25, seed)
        bench = JobRunner(
            costs, [shuffled(25, seed)], selection=CandidateSettings(24, 0, 100, 24, 24)
        )
        penalised += np.ptp(bench.backend.storage.read_only[3].view(np.int64)[::4]) > 50
        [cooled], _ = bench.run(quenches_first=True, stage=1)
        assert is_stable(costs, cooled, "b")
    assert penalised >= 10


@pytest.mark.parametrize("deeper", [1, 2, 3])
def test_each_stage_fixes_a_tour_on_which_the_one_before_is_stuck(deeper):
    fixed = 0
    for seed in range(25):
        costs = whole_costs(24, seed, planar=False)
        tour = quench(costs, shuffled(24, seed), STAGES[deeper - 1])
        before, after = (
            run_jobs(costs, [tour], quenches_first=True, stage=s)[1] for s in (deeper - 1, deeper)
        )
        assert before["length"] == length(costs, tour)
        fixed += after["length"][0] < length(costs, tour)
    assert fixed


@pytest.mark.parametrize("stage", range(4))
def test_local_cycles_shorten_a_quenched_tour(stage):
    costs = whole_costs(300, 0)
    [tour], _ = run_jobs(costs, [shuffled(300, 0)], quenches_first=True, stage=stage)
    fixed = set(edges(tour)[::20])
    options = {
        "cycles": 60,
        "heating_moves": 20,
        "walk": 3,
        "temperature": 150,
        "walk_heat": 1,
        "prove_stable": False,
    }
    [cooled], [outcome] = run_jobs(costs, [tour], stage=stage, fixed=fixed, **options)
    assert outcome["length"] < length(costs, tour) and outcome["cycles"] == 60
    assert fixed <= set(edges(cooled))


def test_guided_heating_takes_a_part_that_gains_and_leaves_one_that_loses():
    costs, ring = ring_costs(20), list(range(20))
    tour, guide = ring[:3] + ring[6:2:-1] + ring[7:], ring[:12] + ring[15:11:-1] + ring[16:]
    assert edge_sets(run_jobs(costs, [tour], guide=guide, **GUIDED)[0]) == edge_sets([ring])


@pytest.mark.parametrize("stage", [-1, 3])
def test_guided_cycles_rejoin_subtours_and_keep_fixed_edges(stage):
    for seed in range(10):
        costs = whole_costs(120, seed)
        starts = [shuffled(120, seed), shuffled(120, seed + 99)]
        quenched, _ = run_jobs(costs, starts, quenches_first=True, stage=0)
        guide, tour = sorted(quenched, key=lambda each: length(costs, each))
        fixed = set(edges(tour)[::8]) & set(edges(guide))
        [cooled], [outcome] = run_jobs(
            costs, [tour], guide=guide, fixed=fixed, stage=stage, **GUIDED
        )
        assert outcome["length"] < length(costs, tour)
        assert fixed <= set(edges(cooled))


def test_a_gain_is_refused_if_it_costs_the_archive_too_much_entropy():
    costs, ring = ring_costs(20), list(range(20))
    odd = ring[:3] + ring[6:2:-1] + ring[7:]
    gain = length(costs, odd) - length(costs, ring)
    # The cycle adds two edges that the three other states have, and removes two that they lack.
    balance = gain / (2 * (3 + 3) / 4)
    for temperature, expected in ((0.9 * balance, ring), (1.1 * balance, odd)):
        bench = JobRunner(costs, [odd, ring, ring, ring])
        tours, _ = bench.run(1, guide=1, entropy_weight=1, temperature=temperature, **GUIDED)
        assert edge_sets(tours) == edge_sets([expected])


@pytest.mark.parametrize("states", [1, 3])
def test_the_table_holds_the_excitations_up_to_the_temperature_without_frozen_edges(states):
    costs = whole_costs(14, 0)
    first = quench(costs, shuffled(14, 0))
    tours = [first, first[:2] + first[5:1:-1] + first[6:], first[:8] + first[11:7:-1] + first[12:]]
    tours, frozen = tours[:states], frozen_edges(tours[:states])
    expected = {
        (a, b)
        for tour in tours
        for a, b in itertools.permutations(range(14), 2)
        if frozenset((a, b)) not in edges(tour)
        for moved in excitations(tour, a, b)
        if length(costs, moved) - length(costs, tour) <= 400 and frozen <= set(edges(moved))
    }
    assert expected and set(map(tuple, excitation_table(costs, tours, 400, frozen))) == expected

    bench = JobRunner(costs, tours)
    bench.tabulate(400, freezes=states > 1)
    table = bench.backend.tables
    lists = bench.backend.storage.read_only[4].view(np.int32).reshape(14, -1, 4)[:, :, 2]
    cities, numbers = np.divmod(table[2 + 4 * 14 :][: table[0]], 32)
    assert set(zip(cities.tolist(), lists[cities, numbers].tolist(), strict=True)) == expected
    partners = enumerate(table[2 : 2 + 2 * 14].tolist())
    assert {frozenset((end // 2, other)) for end, other in partners if other >= 0} == frozen


def test_a_hot_table_reaches_beyond_the_candidates_and_a_cold_one_does_not():
    costs = whole_costs(200, 0)
    [tour], _ = run_jobs(costs, [shuffled(200, 0)], quenches_first=True, stage=1)
    longest = []
    for temperature in (5, 5000):
        bench = JobRunner(costs, [tour] * 100, selection=CandidateSettings(8))
        bench.tabulate(temperature)
        heated, _ = bench.run(temperature=1e9, **ONE_MOVE)
        longest.append(max(length(costs, each) for each in heated) - length(costs, tour))
    assert longest[0] < 600 < longest[1]
