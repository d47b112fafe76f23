"""Triangular charts, and the labels of a matrix."""

import itertools

import pandas as pd
import pytest

from gpu_tc import InputError
from tests.files.samples import DISTANCES, NAMES
from tests.support import whole_costs


@pytest.mark.parametrize("is_lower", [True, False])
@pytest.mark.parametrize("diagonal", ["0", "-", None])
@pytest.mark.parametrize("delimiter", [",", " "])
def test_every_layout_of_a_chart(read, is_lower, diagonal, delimiter):
    for size, has_labels, has_header in itertools.product([4, 7], [False, True], [False, True]):
        costs, names = whole_costs(size, size), list("abcdefg"[:size])
        rows = [[""] * has_labels + names] * has_header
        for i, name in enumerate(names):
            cells = [
                (diagonal or "") if i == j else str(costs[i, j]) if (j < i) == is_lower else ""
                for j in range(size)
            ]
            rows.append([name] * has_labels + cells)
        instance = read("A chart\n" + "\n".join(map(delimiter.join, rows)))
        assert instance._values.tolist() == costs.tolist()
        assert instance.names == (names if has_labels or has_header else None)


@pytest.mark.parametrize(
    "content",
    [
        "Mill\n3,Pond\n5,4,Gate\n4,5,3,Barn\n",
        "4\nMill\nPond 3\nGate 5 4\nBarn 4 5 3\n",
        "     Mill Pond Gate\nPond 3\nGate 5 4\nBarn 4 5 3\n",
        ",Mill,Pond,Gate,Barn\nMill,-,NA,NA,NA\nPond,3,-,NA,NA\nGate,5,4,-,NA\nBarn,4,5,3,-\n",
    ],
    ids=["road atlas", "PHYLIP", "R's dist", "NA"],
)
def test_charts_of_other_programs(read, content):
    instance = read(content)
    assert (instance._values.tolist(), instance.names) == (DISTANCES, NAMES)


@pytest.mark.parametrize(
    "content", ["0 1 2 3 4\n0 5 6\n0 7 8\n0 9\n0\n", "0\n1 0\n2 0\n3 4 5 0\n6 7 8 9 0\n"]
)
def test_a_chart_with_a_lost_cell_is_refused(read, content):
    with pytest.raises(InputError, match=r"row \d"):
        read(content)


def test_a_label_that_is_spelt_in_two_ways(read):
    frame = pd.DataFrame(DISTANCES, NAMES, NAMES).rename(columns={"Gate": "Gaet"})
    with pytest.raises(InputError, match=r"row 'Gate' .* column 'Gaet'"):
        read(frame.to_csv())
    with pytest.raises(InputError, match=r"row 'Gate' .* column 'Gaet'"):
        read(frame.iloc[:, ::-1].to_csv(), matrix=True)
    with pytest.warns(UserWarning, match=r"row 'Gate' .* column 'Gaet' .* by position"):
        assert read(frame.to_csv(), matrix=True)._values.tolist() == DISTANCES


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.assign(Notes="ok"), "column 'Notes' has no row"),
        (lambda frame: frame.iloc[:, :-1], "row 'Barn' has no column"),
        (lambda frame: with_total(with_total(frame).T), "row 6 is a total"),
        (lambda frame: with_total(frame), "row 'Total' has no column"),
    ],
    ids=range(4),
)
def test_a_row_or_a_column_too_many_is_named(read, change, message):
    with pytest.raises(InputError, match=message):
        read(change(pd.DataFrame(DISTANCES, NAMES, NAMES)).to_csv())


def with_total(frame):
    return pd.concat([frame, frame.sum().to_frame("Total").T])
