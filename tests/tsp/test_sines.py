"""Tests the sines that place cities on the globe in the same way on every platform."""

from fractions import Fraction
from unittest import mock

import numpy as np

import gpu_tc
from gpu_tc._tsp.form import integers
from gpu_tc._tsp.form.sines import sines_and_cosines


def exact(angle):
    terms = [Fraction(1)]
    for n in range(1, 70):
        terms.append(terms[-1] * Fraction(angle) / (n if n % 2 else -n))
    return float(sum(terms[1::2])), float(sum(terms[::2]))


def test_they_are_correctly_rounded():
    angles = np.append(np.random.default_rng(0).uniform(-7, 7, 200), [0, -7, 7])
    assert list(zip(*sines_and_cosines(angles), strict=True)) == list(map(exact, angles))


def test_many_angles_and_those_far_off_the_globe_are_close_to_numpys():
    angles = np.linspace(-7, 30, 50_000)
    errors = np.array(sines_and_cosines(angles)) - [np.sin(angles), np.cos(angles)]
    assert np.abs(errors).max() < 1e-15


def test_a_checkpoint_that_was_numbered_by_numpys_sines_resumes(tmp_path):
    """With glibc's sines, the ties of this grid are broken differently."""
    grid = gpu_tc.Instance.from_latlon(np.indices((30, 30)).reshape(2, -1).T * 0.25 + (-15, 100))
    options = {"seed": 1, "archive_size": 2, "backend": "cpu"}
    with mock.patch.object(integers, "on_portable_sphere", integers.on_unit_sphere):
        unbroken = gpu_tc.solve(grid, max_batches=3, **options)
        gpu_tc.solve(grid, max_batches=1, checkpoint=tmp_path / "run", **options)
    resumed = gpu_tc.solve(grid, max_batches=3, checkpoint=tmp_path / "run", **options)
    assert np.array_equal(resumed.tour, unbroken.tour)
