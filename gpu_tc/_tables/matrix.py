"""A table as a matrix of distances, whose columns are matched to its rows by their labels."""

import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._tables.headings import is_total
from gpu_tc._tables.names import as_meant, as_seen
from gpu_tc._tables.numbers import GAPS, is_zero, value_test
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table, as_labels
from gpu_tc._tables.weights import as_whole, matrix_reading, warn_of_doubts

_MOST_LABEL_COLUMNS = 20
_NEARLY_ONE = r"^(?:0[.,]9{6}\d*|1[.,]0{6}\d*(?:e\+00)?|9[.,]9{6}\d*e-01)$"
_SPELLINGS: tuple[Callable[[str], str], ...] = (str, as_seen, str.casefold, as_meant)


def value_columns(table: Table) -> range | None:
    """Returns the columns that make a square with the rows, between any labels and remarks."""
    size, stop = len(table), table.width
    if not 0 <= stop - size <= _MOST_LABEL_COLUMNS:
        return None
    labels = [column for column in range(min(stop - size, size)) if _is_text(table, column)]
    while stop - size > max(labels, default=-1) + 1 and _is_text(table, stop - 1):
        stop -= 1
    return range(stop - size, stop)


def has_matching_labels(table: Table) -> bool:
    """Returns whether the rows of a square have much the same labels as its columns."""
    if len(table) <= 3 and table.width != len(table) + 1:
        return False  # So few labels could match some of many headings by chance.
    columns = value_columns(table)
    return bool(table.header and columns and _matching_column(table, columns) is not None)


def is_square(table: Table) -> bool:
    """Returns whether the table has 3 by 3 numbers or more, with one value along the diagonal."""
    size, columns = len(table), value_columns(table)
    if not columns or size < 3 or not _are_labels(table, range(columns.start)):
        return False
    if size == 3 and table.width > size + (not table.header):
        return False  # This is more likely a name and three other columns.
    cells = [row[columns.start].strip().casefold() for row in table.sample]
    is_value = value_test(table.sample)
    if 2 * sum(is_value(cell) or cell in GAPS for cell in cells) < len(cells):
        return False
    diagonal = _diagonal(table, columns)
    # A blank corner may be all that is left of the labels.
    is_mirrored = [row[0] for row in table.sample] == table.sample[0][: len(table.sample)]
    is_bare = table.hints.header is False or (not table.header and is_mirrored)
    return len(set(diagonal[is_bare and diagonal[0].casefold() in (*GAPS, "x") :])) == 1


def is_symmetric(table: Table) -> bool:
    """Returns whether the first rows of a square are, and its diagonal stands out."""
    skipped, size = table.width - len(table), len(table.sample)
    cells = np.char.strip([row[skipped : skipped + size] for row in table.sample])
    return np.array_equal(cells, cells.T) and bool(np.all(cells[0, 1:] != cells[0, 0]))


def refuse_if_lopsided(table: Table) -> None:
    """Raises an error for a labelled matrix that has gained or lost a row or a column."""
    if not table.header or len(table) > 2 * table.width or table.is_numeric(0):
        return
    labels, headings = table.names(0), table.headings[1:]
    matches = _matches(labels, headings)
    if len(table) - matches.count(None) > max(2, len(table) / 2):
        raise InputError(f"the matrix must be square, but {_unmatched(labels, headings, matches)}")


def read(table: Table) -> Reading:
    size, hints, square = len(table), table.hints, value_columns(table)
    hints.refuse_for_distances()
    matching = _matching_column(table, square) if square and table.header else None
    if not square or (matching is None and not _may_be_labels(table, square)):
        refuse_if_lopsided(table)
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
        return table.place(row, columns[index]), table.cell(row, columns[index])

    weights = table.weights(columns, is_square=True)
    if (
        names
        and is_total(str(names[-1]))
        and size > 2
        and np.allclose(weights[-1, :-1], np.nansum(weights[:-1, :-1], axis=0), rtol=1e-3)
    ):
        raise InputError(f"row {table.lines[-1]} is a total, not a city; remove it and its column")
    is_whole = weights.dtype.kind in "biu" and int(weights.max()) < 2**63
    weights = weights.astype(np.int64 if is_whole else np.float64, order="C", copy=False)
    if set(_diagonal(table, columns)) == {"1"}:
        np.fill_diagonal(weights, 1)  # It is a sign of similarities.
    reading = matrix_reading(weights, hints, None if names is None else as_labels(names), locate)
    if hints.is_file:  # Text has no type of its own, as a frame has.
        reading.values = as_whole(reading.values)
    warn_of_doubts(reading.values, hints)
    reading.remarks += table.unit_remarks
    return reading


def _other_columns(table: Table, square: range) -> list[int]:
    return [*range(square.start), *range(square.stop, table.width)]


def _is_text(table: Table, column: int) -> bool:
    """Returns whether a column has more words than values. Blanks and marks count as neither."""
    rows = [*table.sample, *table.rows(max(len(table) - 1, len(table.sample)))]
    marks = {*GAPS, "x", "*", str(table.hints.missing).casefold()}
    cells = [row[column] for row in rows if row[column].strip().casefold() not in marks]
    return 2 * sum(map(value_test(table.sample), cells)) < len(cells)


def _are_labels(table: Table, columns: range) -> bool:
    """Returns whether these columns include text, or are the numbers of the rows."""
    if not columns or not all(map(table.is_numeric, columns)):
        return True
    is_index = bool(table.header) and (not table.headings[0] or table.counts_rows(0))
    return len(columns) == 1 and is_index


def _may_be_labels(table: Table, square: range) -> bool:
    """Returns whether a matrix can have these columns at its left, and has not lost a row."""
    if square.start == 1:
        return bool(table.header) or not table.is_numeric(0)
    return not square.start or not table.is_numeric(square.start - 1) or is_square(table)


def _diagonal(table: Table, columns: Sequence[int]) -> list[str]:
    """Returns its first cells, with one spelling for 0 and one for 1."""
    cells = [row[column].strip() for row, column in zip(table.sample, columns, strict=False)]
    return [
        "0" if is_zero(cell) else re.sub(r"[.,]0*$", "", re.sub(_NEARLY_ONE, "1", cell))
        for cell in cells
    ]


def _matching_column(table: Table, square: range) -> int | None:
    """Finds the column beside the square in which most cells are also its headings."""
    for column in _other_columns(table, square):
        found = _matches(table.names(column), table.headings[square.start : square.stop])
        matched = len(table) - found.count(None)
        if matched == len(table) or (2 * matched > len(table) and not table.is_numeric(column)):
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
    rows = [label for label, index in zip(labels, matches, strict=True) if index is None]
    columns = sorted(set(range(len(headings))).difference(matches))
    return " and ".join(
        [f"the row {str(label)!r} has no column" for label in rows[:1]]
        + [f"the column {headings[index]!r} has no row" for index in columns[:1]]
    )


def _aligned_columns(table: Table, label: int, square: range) -> Sequence[int]:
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
        warnings.warn(f"{fault}; they were matched by position", stacklevel=4)
    return square
