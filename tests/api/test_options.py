"""Tests options that would change the answer if they were read loosely."""

import numpy as np
import pytest

import gpu_tc
from gpu_tc import InputError, Instance
from gpu_tc._devices import hardware
from tests.files.samples import CASES, DISTANCES, RECTANGLE


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda **given: gpu_tc.solve(RECTANGLE, **given), "path"),
        (lambda **given: gpu_tc.solve_many([RECTANGLE], **given), "path"),
        (lambda **given: gpu_tc.lower_bound(RECTANGLE, **given), "path"),
        (lambda **given: Instance(RECTANGLE).length(range(4), **given), "path"),
        (lambda **given: Instance.from_edges([(0, 1, 2)], **given), "directed"),
        (lambda **given: Instance.from_edges([(0, 1, 2)], **given), "shortest_paths"),
        (lambda **given: Instance.from_matrix(DISTANCES, **given), "mirror"),
        (lambda **given: gpu_tc.read(CASES / "square.csv", **given), "latlon"),
        (lambda **given: gpu_tc.read(CASES / "square.csv", **given), "header"),
    ],
)
def test_text_is_neither_true_nor_false(call, name):
    with pytest.raises(InputError, match=f"{name} must be True or False, not 'no'"):
        call(**{name: "no"})


def test_a_number_still_switches_a_path_on():
    assert [gpu_tc.solve(RECTANGLE, path=path).length for path in (1, 0, None)] == [10, 14, 14]


@pytest.mark.parametrize(("cores", "used"), [(2, 8), (12, 24), (16, 32)])
def test_threads_are_capped_as_the_manual_says(monkeypatch, cores, used):
    monkeypatch.setattr(hardware, "available_cores", lambda: cores)
    assert hardware.Hardware.checked("cpu", 32).thread_count == used


class Bowl:
    """Defines a problem whose first states are integers, which heating turns into floats."""

    def random_states(self, count, rng):
        return rng.integers(-5, 5, (count, 3))

    def energy(self, states):
        return ((states - 0.4) ** 2).sum(axis=1)

    def heat(self, states, temperature, rng):
        return states + rng.normal(0, 0.3, states.shape)

    def quench(self, states):
        return states


@pytest.mark.parametrize("options", [{"max_batches": 40}, {"time_limit": 600, "max_batches": 400}])
def test_minimize_returns_the_state_that_it_found(options):
    minimum = gpu_tc.minimize(Bowl(), seed=0, **options)
    assert np.any(minimum.state % 1) and Bowl().energy(minimum.state[None])[0] == minimum.energy
