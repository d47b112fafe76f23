"""Reads a table as a matrix of distances, and matches its columns to its rows by label."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._tables.names import normalized, simplified
from gpu_tc._tables.numbers import NO_EDGE_MARKS, is_zero, value_test
from gpu_tc._tables.points import is_total_row
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table, as_labels
from gpu_tc._tables.warning import warn
from gpu_tc._tables.weights import as_whole, matrix_reading, warn_if_suspicious

_MOST_LABEL_COLUMNS = 20  # A matrix may have this many columns of labels and remarks.
# A computed correlation of 1 may be written as 0.9999999 or 1.0000001.
_NEARLY_ONE = r"^(?:0[.,]9{6}\d*|1[.,]0{6}\d*(?:e\+00)?|9[.,]9{6}\d*e-01)$"
_SPELLINGS: tuple[Callable[[str], str], ...] = (str, normalized, str.casefold, simplified)


def value_columns(table: Table) -> range | None:
    """Returns the columns that make a square with the rows, between any labels and remarks."""
    size, stop = len(table), table.width
    if not 0 <= stop - size <= _MOST_LABEL_COLUMNS:
        return None
    labels = [column for column in range(min(stop - size, size)) if _is_text(table, column)]
    while stop - size > max(labels, default=-1) + 1 and _is_text(table, stop - 1):
        stop -= 1
    return range(stop - size, stop)


def has_matching_labels(table: Table, *, fully: bool = False) -> bool:
    """Returns whether most labels of a square's rows are also its headings, or with `fully` all."""
    if len(table) <= 3 and table.width != len(table) + 1:
        return False  # So few labels could match some of many headings by chance.
    square = value_columns(table)
    return bool(table.header and square and _matching_column(table, square, fully) is not None)


def is_square(table: Table) -> bool:
    """Returns whether the table has 3 by 3 numbers or more, with one value along the diagonal."""
    size, columns = len(table), value_columns(table)
    if not columns or size < 3 or not _are_labels(table, range(columns.start)):
        return False
    if size == 3 and table.width > size + (not table.header):
        return False  # Such a table is more likely three points with names.
    cells = [row[columns.start].strip().casefold() for row in table.sample]
    is_value = value_test(table.sample)
    if 2 * sum(is_value(cell) or cell in NO_EDGE_MARKS for cell in cells) < len(cells):
        return False
    diagonal = _diagonal(table, columns)
    # In a matrix without labels, the first cell may be blank while the diagonal has zeros.
    is_mirrored = [row[0] for row in table.sample] == table.sample[0][: len(table.sample)]
    is_bare = table.hints.header is False or (not table.header and is_mirrored)
    if is_bare and diagonal[0].casefold() in (*NO_EDGE_MARKS, "x"):
        del diagonal[0]
    return len(set(diagonal)) == 1


def is_symmetric(table: Table) -> bool:
    """Returns whether the first rows are symmetric, with a diagonal unlike the other cells."""
    skipped, size = table.width - len(table), len(table.sample)
    cells = np.char.strip([row[skipped : skipped + size] for row in table.sample])
    return np.array_equal(cells, cells.T) and bool(np.all(cells[0, 1:] != cells[0, 0]))


def refuse_if_not_square(table: Table) -> None:
    """Raises an error for a labelled matrix that has gained or lost a row or a column."""
    if not table.header or len(table) > 2 * table.width or table.is_numeric(0):
        return
    labels, headings = table.names(0), table.headings[1:]
    matches = _matches(labels, headings)
    if len(table) - matches.count(None) > max(2, len(table) / 2):
        raise InputError(f"the matrix must be square, but {_unmatched(labels, headings, matches)}")


def read(table: Table) -> Reading:
    """Reads the table as a matrix, whose cities are named by its labels or its header."""
    size, hints, square = len(table), table.hints, value_columns(table)
    hints.refuse_for_distances()
    matching = _matching_column(table, square) if square and table.header else None
    if not square or (matching is None and not _may_be_labels(table, square)):
        refuse_if_not_square(table)
        raise InputError(f"the matrix must be square, but is {size} by {table.width}")
    check_city_count(size, matrix=True)
    others = _other_columns(table, square)
    label = min(
        others, key=lambda c: (c != matching, c > square.start, table.is_numeric(c)), default=None
    )
    columns: Sequence[int] = square
    names = table.headings[square.start : square.stop] if table.header else None
    if label is not None and (label < square.start or matching is not None or not names):
        columns = _aligned_columns(table, label, square) if names else square
        names = table.names(label)

    def locate(row: int, index: int) -> tuple[str, str]:
        return table.location(row, columns[index]), table.cell(row, columns[index])

    weights = table.weights(columns, is_square=True)
    if names and size > 2 and is_total_row(names[-1:], weights[:, :-1]):
        raise InputError(f"row {table.lines[-1]} is a total, not a city; remove it and its column")
    is_whole = weights.dtype.kind in "biu" and int(weights.max()) < 2**63
    weights = weights.astype(np.int64 if is_whole else np.float64, order="C", copy=False)
    if set(_diagonal(table, columns)) == {"1"}:
        np.fill_diagonal(weights, 1)  # The check for similarities needs these ones.
    reading = matrix_reading(weights, hints, None if names is None else as_labels(names), locate)
    if hints.is_file:  # A frame keeps its type, but text has none.
        reading.values = as_whole(reading.values)
    warn_if_suspicious(reading.values, hints)
    reading.remarks += table.unit_remarks
    return reading


def _other_columns(table: Table, square: range) -> list[int]:
    return [*range(square.start), *range(square.stop, table.width)]


def _is_text(table: Table, column: int) -> bool:
    """Returns whether a column has more words than values, apart from marks for no edge."""
    rows = [*table.sample, *table.rows(max(len(table) - 1, len(table.sample)))]
    marks = {*NO_EDGE_MARKS, "x", "*", str(table.hints.missing).casefold()}
    cells = [row[column] for row in rows if row[column].strip().casefold() not in marks]
    return 2 * sum(map(value_test(table.sample), cells)) < len(cells)


def _are_labels(table: Table, columns: range) -> bool:
    """Returns whether these columns include text, or are the numbers of the rows."""
    if not columns or not all(map(table.is_numeric, columns)):
        return True
    is_index = bool(table.header) and (not table.headings[0] or table.counts_rows(0))
    return len(columns) == 1 and is_index


def _may_be_labels(table: Table, square: range) -> bool:
    """Returns whether the columns left of the square are labels, and not distances."""
    if square.start == 1:
        return bool(table.header) or not table.is_numeric(0)
    return not square.start or not table.is_numeric(square.start - 1) or is_square(table)


def _diagonal(table: Table, columns: Sequence[int]) -> list[str]:
    """Returns the first cells of the diagonal, with one spelling for 0 and one for 1."""
    cells = [row[column].strip() for row, column in zip(table.sample, columns, strict=False)]
    return [
        "0" if is_zero(cell) else re.sub(r"[.,]0*$", "", re.sub(_NEARLY_ONE, "1", cell))
        for cell in cells
    ]


def _matching_column(table: Table, square: range, fully: bool = False) -> int | None:
    """Returns the column beside the square whose cells mostly match the square's headings."""
    for column in _other_columns(table, square):
        found = _matches(table.names(column), table.headings[square.start : square.stop])
        matched = len(table) - found.count(None)
        is_most = 2 * matched > len(table) and not table.is_numeric(column)
        if matched == len(table) or (is_most and not fully):
            return column
    return None


def _matches(labels: Sequence[Any], headings: Sequence[str]) -> list[int | None]:
    """Returns the index of each label's heading, under the spelling that matches most."""
    best: list[int | None] = [None] * len(labels)
    for spelt in _SPELLINGS:
        waiting: dict[str, list[int]] = {}
        for index in reversed(range(len(headings))):
            waiting.setdefault(spelt(headings[index]), []).append(index)
        found = [same.pop() if (same := waiting.get(spelt(str(x)))) else None for x in labels]
        if found.count(None) < best.count(None):
            best = found
    return best


def _unmatched(labels: Sequence[Any], headings: Sequence[str], matches: list[int | None]) -> str:
    """Returns words that name the first row and the first column without a partner."""
    rows = [label for label, index in zip(labels, matches, strict=True) if index is None]
    columns = sorted(set(range(len(headings))).difference(matches))
    return " and ".join(
        [f"the row {str(label)!r} has no column" for label in rows[:1]]
        + [f"the column {headings[index]!r} has no row" for index in columns[:1]]
    )


def _aligned_columns(table: Table, label: int, square: range) -> Sequence[int]:
    """Returns the columns of the square in the order of its rows."""
    labels, headings = table.names(label), table.headings[square.start : square.stop]
    matches = _matches(labels, headings)
    matched = {row: index for row, index in enumerate(matches) if index is not None}
    if len(matched) == len(table):
        return [square[index] for index in matched.values()]
    # Rows and columns may be labelled in different ways: by name and by number, or from 0 and 1.
    is_numbered = any(
        list(map(str, names)) == [str(first + i) for i in range(len(table))]
        for names in (labels, headings)
        for first in (0, 1)
    )
    if matched and not is_numbered:
        fault = _unmatched(labels, headings, matches)
        is_in_order = all(row == index for row, index in matched.items())
        if not (is_in_order and table.hints.matrix):
            other = f", or {table.hints.advice.matrix} to go by position" if is_in_order else ""
            if table.width - 1 > len(table):
                other += ", or remove the column that is no city"
            raise InputError(f"{fault}; spell them alike{other}")
        warn(f"{fault}; they were matched by position")
    return square
