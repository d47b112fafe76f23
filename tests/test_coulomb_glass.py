"""The Coulomb glass."""

import itertools
import math

import numpy as np
import pytest

import gpu_tc
from gpu_tc.coulomb_glass import CoulombGlass
from tests.support import points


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
    """On 10 sites every hop counts as low-lying."""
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
