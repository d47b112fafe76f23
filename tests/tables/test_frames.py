"""Tests that a pandas frame means what the same table means in a file."""

import numpy as np
import pandas as pd
import pytest

import gpu_tc
from gpu_tc import InputError, Instance
from gpu_tc._model.instance import as_instance
from tests.files.samples import CASES, DISTANCES, NAMES, PLACES, RECTANGLE

ONE_WAY = np.array(DISTANCES) + np.tri(4, k=-1, dtype=int)


@pytest.mark.parametrize(
    "frame",
    [
        *(
            pd.read_csv(CASES / f"{name}.csv")
            for name in ("square", "prefixed-latlon", "longitude-first", "one-cell", "pairs-named")
        ),
        pd.DataFrame(
            RECTANGLE, pd.Index([7, 9, 2, 4], name="id"), ["x_coord", "y_coord"]
        ).reset_index(),
        pd.DataFrame(RECTANGLE, pd.Index([7, 9, 2, 4], name="hub_id"), ["a", "b"]).reset_index(),
        pd.DataFrame(RECTANGLE, columns=["a", "b"]).assign(town=NAMES),
    ],
    ids=range(8),
)
def test_as_the_same_table_in_a_file(frame, tmp_path):
    frame.to_csv(tmp_path / "table.csv", index=False)
    direct, saved = as_instance(frame), gpu_tc.read(tmp_path / "table.csv")
    assert direct.metric == saved._data.metric and np.array_equal(direct.values, saved._data.values)
    assert list(map(str, direct.names or ())) == (saved.names or [])
    assert gpu_tc.solve(frame).length in (14, pytest.approx(331.895, abs=1e-3))


@pytest.mark.parametrize("columns", [None, ["a", "b", "c"], ["east", "north", "height"]])
def test_three_columns_of_numbers_stay_points_in_space(columns):
    values = [[5, 0, 1], [1, 3, 2], [2, 3, 9], [8, 1, 1]]
    assert Instance(pd.DataFrame(values, columns=columns)).coordinates.tolist() == values


def test_from_latlon_keeps_the_callers_order_unless_the_headings_know_better():
    frame = pd.DataFrame(PLACES, columns=["Y", "X"])
    assert Instance.from_latlon(frame[["Y", "X"]]).coordinates.tolist() == PLACES
    named = frame.rename(columns={"Y": "lat", "X": "lon"})
    assert Instance.from_latlon(named[["lon", "lat"]]).coordinates.tolist() == PLACES


@pytest.mark.parametrize("labels", [NAMES, range(4), [40, 10, 30, 20]])
def test_a_matrix_is_aligned_by_label(labels):
    instance = Instance.from_matrix(pd.DataFrame(ONE_WAY, labels, labels).iloc[:, [2, 0, 3, 1]])
    assert (
        instance._data.values.tolist() == ONE_WAY.tolist()
        and instance._data.values.dtype == np.int64
    )
    assert instance.names == (None if labels == range(4) else labels)


@pytest.mark.parametrize("index_col", [0, None])
@pytest.mark.parametrize("name", ["triangle-blank", "minus-one"])
def test_a_matrix_that_pandas_has_read(name, index_col):
    instance = Instance.from_matrix(
        pd.read_csv(CASES / f"{name}.csv", index_col=index_col), missing=-1
    )
    assert gpu_tc.solve(instance).length == 14 and instance.names == list("abcd")


def test_labels_of_two_kinds_go_by_position():
    instance = Instance.from_matrix(pd.DataFrame(ONE_WAY / 2, range(1, 5)))
    assert instance._data.values.tolist() == (ONE_WAY / 2).tolist()


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(DISTANCES),
        pd.DataFrame(DISTANCES, NAMES, NAMES),
        pd.DataFrame(DISTANCES, NAMES, NAMES).iloc[:3, :3],
        pd.DataFrame(DISTANCES, NAMES, NAMES).reset_index(),
        pd.DataFrame(np.arange(25).reshape(5, 5)),
    ],
    ids=range(5),
)
def test_a_square_frame_is_sent_to_from_matrix(frame):
    with pytest.raises(InputError, match="from_matrix"):
        gpu_tc.solve(frame)


def test_advice_is_in_the_terms_of_python():
    with pytest.raises(InputError, match="from, to and one weight"):
        Instance.from_edges(pd.read_csv(CASES / "pairs-two-weights.csv"))
    with pytest.raises(InputError, match=r"row 1, column 1 \(y\)"):
        gpu_tc.solve(pd.DataFrame({"x": [0, 1], "y": [0, None]}))


def test_a_result_has_the_names_in_visiting_order():
    frame = pd.DataFrame(RECTANGLE, NAMES, ["x", "y"])
    result = gpu_tc.solve(frame, path=True, start=1, end=2)
    assert result.names == ["Pond", "Mill", "Barn", "Gate"]
    assert gpu_tc.solve(RECTANGLE).names is None


def test_the_frame_is_neither_changed_nor_kept():
    frame = pd.DataFrame(ONE_WAY + 0.5, NAMES, NAMES)
    instance = Instance.from_matrix(frame)
    frame.iloc[0, 1] = 99
    assert frame.iloc[0, 0] == 0.5 and instance._data.values[0, 1] == 3.5
