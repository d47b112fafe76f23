"""Tests reading sets of many problems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError
from tests.files.samples import CASES, DISTANCES, npy

LINES = (CASES / "learning-set.txt").read_text()
POINTS = st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(0, 1)), min_size=2, max_size=6)


@settings(max_examples=50)
@given(st.lists(POINTS, min_size=1, max_size=4), st.sampled_from([" ", "\t", ",", ", "]))
def test_each_line_is_a_problem(tmp_path, problems, delimiter):
    lines = (
        [*(axis for point in points for axis in point), "output", *range(1, len(points) + 1), 1]
        for points in problems
    )
    (tmp_path / "set").write_text("\n".join(delimiter.join(map(str, line)) for line in lines))
    found = gpu_tc.read_many(tmp_path / "set")
    assert [list(map(tuple, instance.coordinates)) for instance in found] == problems


def test_a_stack_of_matrices(tmp_path):
    np.save(tmp_path / "set.npy", np.multiply.outer([1, 2], DISTANCES))
    results = gpu_tc.solve_many(gpu_tc.read_many(tmp_path / "set.npy"))
    assert [result.length for result in results] == [14, 28]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES, "a set of 2 problems, which gpu_tc.read_many"),
        (LINES.replace("0.7 0.9 ", ""), "line 2 has 6 coordinates, but its tour has 4 cities"),
        (LINES.replace("0.7 0.9", "0.7 abc"), "line 2, column 6: 'abc'"),
        (npy([[[0, 0], [1, 1]], [[0, 0], [1, np.nan]]]), "problem 1: .* row 1, column 1"),
        (npy(np.empty((0, 5, 2))), "no problems"),
    ],
    ids=range(5),
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
