"""Tests the sequence that keeps the lines of a large text joined."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc._files.text import lines
from tests.support import points

BORDERS = st.none() | st.integers(-15, 15)


@settings(max_examples=200)
@given(st.lists(st.text("ab\n", max_size=8), min_size=1, max_size=4), BORDERS, BORDERS)
def test_lines_behave_as_their_list(pieces, start, stop):
    expected = "\n".join(pieces).split("\n")[start:stop]
    part = lines.Lines(pieces, [piece.count("\n") + 1 for piece in pieces])[start:stop]
    assert list(part) == expected == [part[index] for index in range(len(part))]
    assert list(part[1:]) == expected[1:]


@pytest.mark.parametrize("delimiter", [",", " "])
def test_a_table_of_many_pieces_is_read_whole_and_can_be_pickled(tmp_path, monkeypatch, delimiter):
    monkeypatch.setattr(lines, "_PIECE", 100)
    rows = [["name", "x", "y"], *([f"c{i}", *map(str, at)] for i, at in enumerate(points(50)))]
    (tmp_path / "cities.txt").write_text("\n".join(map(delimiter.join, rows)))
    instance = pickle.loads(pickle.dumps(gpu_tc.read(tmp_path / "cities.txt")))
    assert np.array_equal(instance.coordinates, points(50))
    assert instance._data.reading.table.rows() == rows[1:]
