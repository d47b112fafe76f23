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
from gpu_tc._tables.numbers import GAPS, is_number, is_zero
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table, as_labels
from gpu_tc._tables.weights import as_whole, matrix_reading, warn_of_doubts

_SPELLINGS: tuple[Callable[[str], str], ...] = (str, as_seen, str.casefold, as_meant)


def has_matching_labels(table: Table) -> bool:
    """Whether most of the first column is also in the header, above a square."""
    if not table.header or table.width != len(table) + 1:
        return False
    matched = sum(column is not None for column in _matches(table.names(0), table.headings[1:]))
    return matched == len(table) or (2 * matched > len(table) and not table.is_numeric(0))


def is_square(table: Table) -> bool:
    """Whether it is 3 by 3 numbers or more, perhaps with labels, and one value on the diagonal."""
    size, skipped = len(table), table.width - len(table)
    if size < 3 or skipped not in (0, 1):
        return False
    has_corner = table.header and (not table.headings[0] or table.counts_rows(0))
    if skipped and table.is_numeric(0) and not has_corner:
        return False
    if skipped and table.header and size == 3:
        return False  # more likely a name and three other columns
    cells = [row[skipped].strip().casefold() for row in table.sample]
    if 2 * sum(is_number(cell) or cell in GAPS for cell in cells) < len(cells):
        return False
    diagonal = {row[i + skipped].strip() for i, row in enumerate(table.sample)}
    return len({"0" if is_zero(cell) else re.sub("[.,]0*$", "", cell) for cell in diagonal}) == 1


def is_symmetric(table: Table) -> bool:
    """As far as the first rows of a square show, and with a diagonal that stands out."""
    skipped, size = table.width - len(table), len(table.sample)
    cells = np.char.strip([row[skipped : skipped + size] for row in table.sample])
    return np.array_equal(cells, cells.T) and bool(np.all(cells[0, 1:] != cells[0, 0]))


def refuse_if_lopsided(table: Table) -> None:
    """For a labelled matrix that has gained or lost a row or a column."""
    if not table.header or len(table) > 2 * table.width or table.is_numeric(0):
        return
    labels, headings = table.names(0), table.headings[1:]
    matches = _matches(labels, headings)
    if len(table) - matches.count(None) > max(2, len(table) / 2):
        raise InputError(f"the matrix must be square, but {_unmatched(labels, headings, matches)}")


def read(table: Table) -> Reading:
    size, hints = len(table), table.hints
    skipped = table.width - size
    if skipped not in (0, 1) or (skipped and not table.header and table.is_numeric(0)):
        raise InputError(f"the matrix must be square, but is {size} by {table.width}")
    check_city_count(size, matrix=True)
    labels = table.names(0) if skipped else table.headings if table.header else None
    columns = _aligned_columns(table) if skipped and table.header else range(skipped, table.width)

    def locate(row: int, index: int) -> tuple[str, str]:
        return table.place(row, columns[index]), table.cell(row, columns[index])

    weights = table.weights(columns, is_square=True)
    if (
        labels
        and is_total(str(labels[-1]))
        and size > 2
        and np.allclose(weights[-1, :-1], np.nansum(weights[:-1, :-1], axis=0), rtol=1e-3)
    ):
        raise InputError(f"row {table.lines[-1]} is a total, not a city; remove it and its column")
    is_whole = weights.dtype.kind in "biu" and int(weights.max()) < 2**63
    weights = weights.astype(np.int64 if is_whole else np.float64, order="C", copy=False)
    reading = matrix_reading(weights, hints, locate)
    if hints.is_file:  # text has no type of its own, as a frame has
        reading.values = as_whole(reading.values)
    warn_of_doubts(reading.values, hints)
    reading.labels = None if labels is None else as_labels(labels)
    return reading


def _matches(labels: Sequence[Any], headings: Sequence[str]) -> list[int | None]:
    """For each label, the index of its heading, under the spelling that matches most."""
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


def _aligned_columns(table: Table) -> Sequence[int]:
    labels, headings = table.names(0), table.headings[1:]
    matches = _matches(labels, headings)
    matched = {row: index for row, index in enumerate(matches) if index is not None}
    if len(matched) == len(table):
        return [1 + index for index in matched.values()]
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
            raise InputError(f"{fault}; spell them alike{other}")
        warnings.warn(f"{fault}; they were matched by position", stacklevel=4)
    return range(1, table.width)
