"""Tests reading workbooks."""

import csv
import io
import re
import sys
import warnings
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError
from tests.files.samples import CASES, DISTANCES, NAMES, RECTANGLE, xlsx

POINTS = [["x", "y"], *RECTANGLE]
MATRIX = [[None, *NAMES], *([name, *row] for name, row in zip(NAMES, DISTANCES, strict=True))]


def typed(cell):
    with suppress(ValueError):
        return float(cell)
    return cell or None


@pytest.mark.parametrize(
    "name",
    [
        "square",
        "one-cell",
        "prefixed-latlon",
        "pairs-bare",
        "pairs-named",
        "r-matrix",
        "triangle-blank",
    ],
)
@pytest.mark.parametrize("margin", [0, 2])
def test_a_sheet_is_read_as_its_csv(read, name, margin):
    with (CASES / f"{name}.csv").open() as file:
        rows = [[None] * margin + list(map(typed, row)) for row in csv.reader(file)]
    sheet, plain = read(xlsx(Data=[[]] * margin + rows)), gpu_tc.read(CASES / f"{name}.csv")
    assert (sheet._data.metric, sheet.names) == (plain._data.metric, plain.names)
    assert np.array_equal(sheet._data.values, plain._data.values)


def test_the_sheet_with_the_numbers_is_found(read):
    assert len(read(xlsx(Notes=[["Made in", 2020]], Stops=POINTS, Empty=[]))) == 4


def test_several_sheets_need_a_choice(read):
    book = xlsx(May=POINTS, June=POINTS[:-1])
    with pytest.raises(InputError, match=r"May, June.* --sheet"):
        read(book)
    with pytest.raises(InputError, match="no sheet 'July'; choose from May, June"):
        read(book, sheet="July")
    assert [len(read(book, sheet=sheet)) for sheet in ("May", "june", 1, "2")] == [4, 3, 4, 3]


def test_a_fault_has_the_row_of_the_sheet(read):
    with pytest.raises(InputError, match=r"row 8, column 2 \(y\): '#DIV/0!'"):
        read(xlsx(Stops=[["Our stops"], [], *POINTS, [1, "#DIV/0!"]]))


@pytest.mark.parametrize(
    "titles",
    [[["Distances"], []], [[None, "Distances"], ["Year", 2020]], [["km"], [None] * 3 + ["To"]]],
)
@pytest.mark.parametrize("rows", [DISTANCES, [NAMES, *DISTANCES], MATRIX])
def test_a_matrix_at_an_offset_below_titles(read, titles, rows):
    book = xlsx(Data=titles + [[None, None, *row] for row in rows])
    assert read(book)._data.values.tolist() == DISTANCES


def with_results(book, *results):
    """Returns the workbook as if these results had been saved with its formulas."""
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            for result in results:
                part = re.sub(rb"</f><v(></v| ?/)>", b"</f><v>%d</v>" % result, part, count=1)
            new.writestr(name, part)
    return file.getvalue()


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([*POINTS, [1, "=1+1"]], "B6"),
        ([*POINTS, ["=1", "=2"]], "A6"),
        ([["a", "b"], ["=1", "=2"], ["=3", "=4"]], "A2"),
        ([*MATRIX[:4], ["Barn", "=E2", "=E3", "=E4", 0]], "B5"),
        ([["from", "to", "km"], ["A", "B", 1], ["=B2", "C", 2]], "A3"),
    ],
)
def test_a_formula_without_a_value_is_named(read, rows, cell):
    for options in ({}, {"missing": ""}):
        with pytest.raises(InputError, match=f"cell {cell} has the formula .* no saved value"):
            read(xlsx(Notes=[["None"]], Data=rows), **options)


def test_a_formula_counts_with_its_saved_value(read):
    book = xlsx(Data=[["x", "y"], ["=1-1", "=1+1"], [3, 4]])
    assert read(with_results(book, 0, 2)).coordinates.tolist() == [[0, 2], [3, 4]]
    with pytest.raises(InputError, match="cell B2"):
        read(with_results(book, 7))
    with pytest.raises(InputError, match="cell A2"):
        read(with_results(book, 0, 0))  # XlsxWriter saves 0 for every formula.


def test_a_formula_that_is_not_needed_gets_a_warning(read):
    with pytest.warns(UserWarning, match="cell C2"):
        assert len(read(xlsx(Data=[["x", "y", "sum"], [1, 2, "=A2+B2"], [3, 4]]))) == 2


def test_without_openpyxl_the_extra_is_named(read, monkeypatch):
    book = xlsx(Stops=POINTS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"\[xlsx\]"):
        read(book)


@settings(max_examples=40)
@given(
    st.integers(0, 10**4),
    st.sampled_from([b"", b"<", b"9", b'"', b"<row/>", b"-"]),
    st.integers(0, 3),
)
def test_a_damaged_sheet_gives_an_instance_or_a_clear_error(read, at, piece, cut):
    damaged = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(xlsx(Stops=POINTS))) as old,
        zipfile.ZipFile(damaged, "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            start = at % len(part)
            new.writestr(
                name, part[:start] + piece + part[start + cut :] if "sheet1" in name else part
            )
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore", UserWarning)
        assert np.isfinite(read(damaged.getvalue()).coordinates).all()
