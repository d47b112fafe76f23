"""Tests the Coulomb glass against its formula, and against enumeration on small samples."""

import itertools
import math
import pickle

import numpy as np
import pytest

import gpu_tc
from gpu_tc.coulomb_glass import CoulombGlass
from tests.support import points, signal_once


def all_half_fillings(size):
    states = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.int8)
    return states[states.sum(axis=1) == size // 2]


def after_hops(state, count):
    for sources in itertools.combinations(np.flatnonzero(state), count):
        for targets in itertools.combinations(np.flatnonzero(1 - state), count):
            moved = state.copy()
            moved[[*sources, *targets]] ^= 1
            yield moved


def test_the_energy_is_the_formula():
    positions, potentials = points(8, axes=3), points(8)[:, 0]
    glass = CoulombGlass(positions, potentials)
    for n in glass.random_states(5, np.random.default_rng(0)):
        pairs = sum(
            (n[i] - 0.5) * (n[j] - 0.5) / math.dist(positions[i], positions[j])
            for i, j in itertools.combinations(range(8), 2)
        )
        assert glass.energy(n[None]) == pytest.approx([potentials @ n + pairs])


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_ground_state_of_20_sites(seed):
    scattered = CoulombGlass(4 * points(20, seed), points(20, seed + 9)[:, 0])
    glass = scattered if seed % 2 else CoulombGlass.lattice((4, 5), disorder=2, seed=seed)
    result = gpu_tc.minimize(glass, seed=0)
    assert result.energy == pytest.approx(glass.energy(all_half_fillings(20)).min())
    assert result.state.sum() == 10 and glass.energy(result.state) == pytest.approx(result.energy)


@pytest.mark.parametrize(("shape", "hops"), [((10, 10), 1), ((2, 5), 2)])
def test_a_quench_is_stable(shape, hops):
    """Pairs of hops are checked on 10 sites, where every hop is among the 32 that are paired."""
    for seed in range(5):
        glass = CoulombGlass.lattice(shape, disorder=2, seed=seed)
        for state in glass.quench(glass.random_states(6, np.random.default_rng(0))):
            assert (
                glass.energy(np.array(list(after_hops(state, hops)))).min()
                >= glass.energy(state) - 1e-9
            )


def test_heating_keeps_the_filling_and_follows_the_temperature():
    glass, rng = CoulombGlass.lattice((8, 8), seed=0), np.random.default_rng(0)
    cold = glass.quench(glass.random_states(40, rng))
    heated = [glass.heat(cold, temperature, rng) for temperature in (0, 0.1, 10)]
    assert np.array_equal(heated[0], cold)
    assert (
        glass.energy(cold).mean() < glass.energy(heated[1]).mean() < glass.energy(heated[2]).mean()
    )
    assert np.all(heated[2].sum(axis=1) == 32)


def test_a_seed_gives_one_sample_and_one_result():
    one, two = (
        gpu_tc.minimize(CoulombGlass.lattice((6, 6), seed=3), seed=1, archive_size=2) for _ in "ab"
    )
    assert np.array_equal(one.state, two.state) and one.energy == two.energy


@pytest.mark.parametrize(
    ("positions", "potentials", "message"),
    [
        ([(0, 0), (1, 1), (2, 2), (1, 1)], [0] * 4, "sites 1 and 3 coincide"),
        (points(5), [0] * 5, "even, not 5"),
        ([(0, 0), (np.nan, 1)], [0, 0], "positions: row 1, column 0"),
        (points(2), [0, np.inf], "potentials: row 1"),
        (points(4), [0] * 3, "4 potentials"),
        ([], [], "no sites"),
    ],
)
def test_bad_samples_are_named(positions, potentials, message):
    with pytest.raises(gpu_tc.InputError, match=message):
        CoulombGlass(positions, potentials)


def nearest_image_energy(positions, potentials, box, state):
    shifts = [[0] if side == np.inf else side * np.arange(-6, 7) for side in box]
    images = np.array(list(itertools.product(*shifts)))
    return potentials @ state + sum(
        (state[i] - 0.5)
        * (state[j] - 0.5)
        / np.linalg.norm(positions[i] - positions[j] + images, axis=1).min()
        for i, j in itertools.combinations(range(len(state)), 2)
    )


@pytest.mark.parametrize("box", [2, (1.5, 3), np.array([np.inf, 2])])
def test_a_box_takes_the_nearest_image(box):
    positions, potentials = 7 * points(10) - 3, points(10, 1)[:, 0]
    glass = CoulombGlass(positions, potentials, box=box)
    for state in glass.random_states(3, np.random.default_rng(0)):
        expected = nearest_image_energy(positions, potentials, np.broadcast_to(box, 2), state)
        assert glass.energy(state) == pytest.approx(expected, rel=1e-12)


def test_a_periodic_lattice_has_no_edge():
    glass = CoulombGlass.lattice((4, 3, 5), disorder=0, periodic=True)
    state = glass.random_states(1, np.random.default_rng(0)).reshape(4, 3, 5)
    shifted = np.array([np.roll(state, 1, axis).ravel() for axis in range(3)])
    assert glass.energy(shifted) == pytest.approx(glass.energy(state.ravel()).item())
    assert list(glass.box) == [4, 3, 5] and CoulombGlass.lattice((2, 2)).box is None


@pytest.mark.parametrize(
    ("box", "message"),
    [
        (0, "must be positive, not 0"),
        ((3, -1), "must be positive, not -1"),
        ((3, 3, 3), "2 axes, but the box has 3 sides"),
        ((3, np.nan), "must be a number"),
        (True, "must be a number"),
        ("3", "must be a number"),
        (1, "sites 0 and 1 coincide in the periodic box"),
    ],
)
def test_bad_boxes_are_named(box, message):
    with pytest.raises(gpu_tc.InputError, match=message):
        CoulombGlass([(0.1, 0.3), (1.1, 2.3)], [0, 0], box=box)


def test_periodic_is_a_flag():
    with pytest.raises(gpu_tc.InputError, match="True or False"):
        CoulombGlass.lattice((4, 4), periodic=(True, False))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("disorder", [0, 1, 30])
@pytest.mark.parametrize("shape", [(2,), (2, 2), (14,), (4, 4), (2, 3, 3)])
def test_it_finds_the_ground_state_of_tiny_lattices(shape, disorder, periodic):
    glass = CoulombGlass.lattice(shape, disorder=disorder, seed=1, periodic=periodic)
    lowest = glass.energy(all_half_fillings(math.prod(shape))).min()
    assert gpu_tc.minimize(glass, seed=0).energy == pytest.approx(lowest, abs=1e-12)


@pytest.mark.parametrize("length", [1e-100, 1, 1e100])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_ground_state_in_a_box_in_any_units(seed, length):
    potentials = (1000 + points(16, seed + 9)[:, 0]) / length
    glass = CoulombGlass(4 * length * points(16, seed), potentials, box=4 * length)
    lowest = glass.energy(all_half_fillings(16)).min()
    assert gpu_tc.minimize(glass, seed=0).energy * length == pytest.approx(lowest * length, 1e-12)


def test_without_disorder_it_finds_the_chessboard():
    glass = CoulombGlass.lattice((20, 20), disorder=0, periodic=True)
    state = gpu_tc.minimize(glass, seed=0).state
    assert len(set((state + glass.positions.sum(axis=1)) % 2)) == 1


def test_runs_on_900_sites_agree_and_report_exact_energies():
    glass = CoulombGlass.lattice((30, 30), seed=0)
    results = [gpu_tc.minimize(glass, seed=seed, archive_size=16) for seed in range(3)]
    for result in results:
        assert np.array_equal(result.state, results[0].state) and result.state.sum() == 450
        assert result.energy == results[0].energy == result.history[-1].energy
        assert result.energy == pytest.approx(glass.energy(result.state), rel=1e-14)


def test_other_states_help():
    """Eight states that share clusters end lower than eight that are cycled alone."""
    glass = CoulombGlass.lattice((40, 40), seed=0)
    alone = [gpu_tc.minimize(glass, seed=s, archive_size=1, max_batches=4).energy for s in range(8)]
    assert gpu_tc.minimize(glass, seed=0, max_batches=4).energy < min(alone) - 1e-3


@pytest.mark.parametrize("box", [None, 12])
@pytest.mark.parametrize("electrons", [6, 40, 75])
def test_no_hop_and_no_pair_of_low_hops_lowers_a_quenched_state(electrons, box):
    glass = CoulombGlass(12 * points(150), points(150, 1)[:, 0], box=box)
    hot = np.random.default_rng(0).permuted(np.tile(np.arange(150) < electrons, (4, 1)), axis=1)
    for state in [*glass.quench(hot), gpu_tc.minimize(glass, seed=0, max_batches=1).state]:
        hopped = np.array(list(after_hops(state, 1)))
        lowest = hopped[np.argsort(glass.energy(hopped))[:32]] ^ state
        pairs = [state ^ a ^ b for a, b in itertools.combinations(lowest, 2) if not any(a & b)]
        assert glass.energy(np.array([*hopped, *pairs])).min() >= glass.energy(state) - 1e-9
    assert np.all(glass.quench(hot).sum(axis=1) == electrons)


def test_heat_and_quench_check_their_states_and_leave_them_alone():
    glass, rng = CoulombGlass.lattice((4, 4), seed=0), np.random.default_rng(0)
    for method in (glass.quench, lambda states: glass.heat(states, 1, rng)):
        hot = glass.random_states(3, rng)
        before = hot.copy()
        assert not np.array_equal(method(hot), before) and np.array_equal(hot, before)
        assert method(np.ones((1, 16))).all() and method(hot[:0]).shape == (0, 16)
        with pytest.raises(gpu_tc.InputError, match="rows of 16 occupations"):
            method(hot[:, :15])
        with pytest.raises(gpu_tc.InputError, match="0 or 1"):
            method(2 * hot)
    with pytest.raises(gpu_tc.InputError, match="16 occupations"):
        glass.energy(hot[:, :15])


@pytest.mark.parametrize("name", ["random_states", "energy", "heat", "quench"])
@pytest.mark.parametrize("way", ["subclass", "wrapper", "attribute"])
def test_a_method_of_the_users_is_called(name, way):
    glass, calls = CoulombGlass.lattice((4, 4), seed=0), []
    original = getattr(glass, name)

    def spy(*arguments):
        calls.append(name)
        return original(*arguments)

    if way == "subclass":
        problem = type("Own", (CoulombGlass,), {name: staticmethod(spy)}).lattice((4, 4), seed=0)
    elif way == "wrapper":
        methods = {name: staticmethod(spy), "__getattr__": lambda _, other: getattr(glass, other)}
        problem = type("Wrapper", (), methods)()
    else:
        setattr(problem := glass, name, spy)
    result = gpu_tc.minimize(problem, seed=0, archive_size=2)
    assert len(calls) >= 10  # The paper's schedule needs at least this many batches to converge.
    assert result.energy == pytest.approx(glass.energy(all_half_fillings(16)).min())


def test_a_glass_can_be_pickled_and_its_potentials_changed():
    glass = pickle.loads(pickle.dumps(CoulombGlass.lattice((4, 4), seed=0, periodic=True)))
    glass.potentials = -3 * glass.potentials
    lowest = glass.energy(all_half_fillings(16)).min()
    assert gpu_tc.minimize(glass, seed=0).energy == pytest.approx(lowest)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"archive_size": 1}, "converged"),
        ({"archive_size": 3, "batch_size": 7}, "converged"),
        ({"batch_size": 1}, "converged"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": 0.05}, "time_limit"),
        ({"time_limit": 600, "max_batches": 25, "archive_size": 1}, "max_batches"),
        ({"max_batches": 0}, "max_batches"),
        ({"target": 0}, "target"),
        ({"callback": lambda progress: progress.batches == 2}, "callback"),
    ],
)
def test_every_way_to_stop_leaves_a_true_result(options, reason):
    glass = CoulombGlass.lattice((16, 16), seed=0)
    result = gpu_tc.minimize(glass, seed=0, **options)
    energies = [progress.energy for progress in result.history]
    assert result.stop_reason == reason and result.state.sum() == 128
    assert energies == sorted(energies, reverse=True) and energies[-1] == result.energy
    assert result.energy == pytest.approx(glass.energy(result.state), rel=1e-14)


def test_ctrl_c_keeps_the_best_state():
    glass = CoulombGlass.lattice((8, 8), seed=0)
    with pytest.raises(gpu_tc.Interrupted) as caught:
        gpu_tc.minimize(glass, time_limit=600, callback=signal_once())
    result = caught.value.result
    assert result.stop_reason == "interrupted"
    assert result.energy == pytest.approx(glass.energy(result.state))


def test_a_negative_seed_is_named():
    with pytest.raises(gpu_tc.InputError, match="seed must be"):
        CoulombGlass.lattice((2, 2), seed=-1)


def test_what_counts_as_rounding_follows_changed_potentials():
    fresh = CoulombGlass.lattice((10, 10), seed=0)
    changed = CoulombGlass(fresh.positions, 1e13 * fresh.potentials)
    changed.potentials = fresh.potentials
    hot = fresh.random_states(2, np.random.default_rng(0))
    assert np.array_equal(changed.quench(hot), fresh.quench(hot))
