"""Reads a triangle of distances, whose rows grow or shrink by one value."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_tc._base.limits import check_city_count
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.header import without_comments
from gpu_tc._files.text.numbered import label_a_triangle
from gpu_tc._tables.numbers import NO_EDGE_MARKS, is_number, is_value, is_zero

_MOST_TITLES = 50  # At most this many rows may stand above a triangle.
_LABEL_CELLS = 20  # Labels are looked for among this many cells at the start of a row.
# A first column of numbers under such a heading holds labels, and not the distances to a city.
_CODE = re.compile(r"id|no\.?|nr\.?|plz|(?:zip|post(?:al)?)(?:[ _]?code)?", re.IGNORECASE)


class _Row(NamedTuple):
    """Holds the values of a row, and the labels and remarks before and after them."""

    before: list[str]
    values: list[str]
    after: list[str]

    @classmethod
    def of(cls, row: Sequence[str], is_distance: Callable[[str], bool]) -> "_Row":
        cells = [cell.strip() for cell in row]
        # Blanks after the first cell are padding, even if that label is a number.
        cells[1 : next((at for at in range(1, len(cells)) if cells[at]), 1)] = []
        stop = next((at for at in range(len(cells), 0, -1) if is_distance(cells[at - 1])), 0)
        start = min(stop, _LABEL_CELLS)
        while start and (not cells[start - 1] or is_distance(cells[start - 1])):
            start -= 1
        start = next((at for at in range(start, stop) if cells[at]), stop)
        before, after = (list(filter(None, part)) for part in (cells[:start], cells[stop:]))
        return cls(before, cells[start:stop], after)

    @property
    def words(self) -> list[str]:
        return self.before + self.after


def as_square(grid: Grid, missing: str) -> tuple[list[str] | None, Grid] | None:
    """Returns a header and a square that is half blank, or None if the grid is no triangle."""
    if not 3 <= len(grid) <= grid.widths.max() + _MOST_TITLES:
        return None
    grid = without_comments(grid)
    is_distance = _distance_test(grid, missing)
    steps = np.diff([len(_Row.of(row, is_distance).values) for row in grid.rows(-3)]).tolist()
    if steps not in ([1, 1], [-1, -1]):
        return None
    is_lower = steps[0] > 0
    rows = [_Row.of(row, is_distance) for row in grid.each_row(grid.records)]
    start = _first_row(rows, is_lower)
    above, rows, lines = rows[:start], rows[start:], grid.lines[start:].tolist()
    names = _header_above(grid, start, rows)
    titles = above[:-1] if names else above
    if len(rows) < 3 or any(sum(map(is_number, row.values)) > 1 for row in titles):
        return None
    if (labelled := _with_labels(rows, names, is_lower)) is None:
        return None
    labels, triangle = labelled
    if labels and any(set(labels) <= set(row.words) for row in titles):
        return None  # The header is further up, so the rows below it are cities.
    is_counted = any(row.values == [str(len(rows))] for row in titles)
    may_follow_a_city = labels and above and is_lower and not names and not is_counted
    if may_follow_a_city and _is_damaged_first_row(above[-1], rows[0], grid.delimiter):
        return None
    names = _city_names(names, labels, rows)
    has_all_names = bool(labels) and set(names[-len(rows) :]) <= set(labels)
    if not _has_every_row(triangle, is_lower, is_counted or has_all_names):
        at = 0 if is_lower else len(rows)
        if labels:  # The label of the absent row is the one that only the header has.
            absent = [name for name in names[-len(rows) - 1 :] if name not in labels]
            if not absent or _CODE.fullmatch(absent[-1]) or (has_all_names and not is_lower):
                return None
            labels.insert(at, absent[-1])
        triangle.insert(at, [])
        lines.insert(at, lines[min(at, len(rows) - 1)])
    check_city_count(size := len(triangle), matrix=True)
    square = (
        labels[at : at + 1] + (row + blanks if is_lower else blanks + row)
        for at, row in enumerate(triangle)
        for blanks in [[""] * (size - len(row))]
    )
    names = names[-size:] if len(names) >= size else labels
    header = [""] * bool(labels) + names if names else None
    return header, Grid.of_cells(square, lines, grid.delimiter.replace(" ", "\t"))


def _is_damaged_first_row(row: _Row, below: _Row, delimiter: str) -> bool:
    """Returns whether a row that passes for a title may be a city with an odd diagonal cell."""
    if not row.words and not below.words:
        return not row.values[0].isdecimal() if row.values else False
    return delimiter != " " and len(row.words) == len(below.words) + 1


def _distance_test(grid: Grid, missing: str) -> Callable[[str], bool]:
    """Returns a test for values, marks for no edge, and a letter on the diagonal."""
    marks = {*NO_EDGE_MARKS, missing.casefold()} - {""}
    in_each_row = set.intersection(*({cell.strip() for cell in row} for row in grid.rows(-3)))
    signs = {cell for cell in in_each_row if len(cell) == 1}
    # Digits such as full-width ones are labels if every row has them, and otherwise distances.
    are_labels = all(any(map(_has_other_digits, row)) for row in grid.rows(-3))
    return lambda cell: (
        grid.is_value(cell)
        or cell.casefold() in marks
        or cell in signs
        or (_has_other_digits(cell) and not are_labels)
    )


def _has_other_digits(cell: str) -> bool:
    return not cell.isascii() and cell.strip().replace(".", "", 1).isdecimal()


def _first_row(rows: Sequence[_Row], is_lower: bool) -> int:
    """Returns where the run of rows begins in which each differs from the last by one value."""
    breaks = np.flatnonzero(np.diff([len(row.values) for row in rows]) != (1 if is_lower else -1))
    start = int(breaks[-1]) + 1 if len(breaks) else 0
    # A title, a header or a count may happen to fit into the run, but not to the rows below it.
    first, *others = rows[start : start + 10]
    below = [row.values for row in others]
    if is_lower and _shows_diagonal(below, is_lower):
        return start + (not _shows_diagonal([first.values, *below], is_lower))
    return start + (not first.values and len(first.words) > max(len(row.words) for row in others))


def _header_above(grid: Grid, start: int, rows: Sequence[_Row]) -> list[str]:
    """Returns the names in the row above the triangle, or none if it is no header."""
    names = [cell.strip() for row in grid.rows(0, start)[-1:] for cell in row if cell.strip()]
    is_counting = len(names) > 1 and names[1:] == list(map(str, range(2, len(names) + 1)))
    repeats_labels = {(row.before + row.values + row.after)[0] for row in rows} <= set(names)
    is_as_wide = 0 <= len(names) - len(rows) <= 2 + max(len(row.words) for row in rows)
    are_names = not any(map(is_number, names)) or is_counting or repeats_labels
    return names if is_as_wide and are_names else []


def _with_labels(
    rows: Sequence[_Row], names: Sequence[str], is_lower: bool
) -> tuple[list[str], list[list[str]]] | None:
    """Returns the label and the distances of each row, or None if they form no triangle."""
    shortest = min(len(row.values) for row in rows)
    numbers = [(row.values or [""])[0] for row in rows]
    # The shortest row has at most one distance, so a second number there is a label.
    has_numbers = shortest == 2 or len(set(numbers) & set(names)) == len(rows)
    if not (has_numbers or names or any(row.words for row in rows)):
        bare = [row.values for row in rows]
        has_numbers = not _shows_diagonal(bare, is_lower) and label_a_triangle(bare, is_lower)
    triangle = [row.values[has_numbers:] for row in rows]
    has_words = any(row.before for row in rows)
    if shortest > 2 or (has_words and has_numbers and not _shows_diagonal(triangle, is_lower)):
        return None
    # The labels are the first words that tell the rows apart. Names come before numbers.
    columns = [list(column) for column in zip(*(row.words for row in rows), strict=False)]
    columns = sorted(columns + [numbers] * has_numbers, key=lambda column: is_number(column[0]))
    found = [column for column in columns if len(set(column)) == len(rows)]
    if in_header := [column for column in found if set(column) <= set(names)]:
        return in_header[0], triangle
    if has_words or has_numbers:
        return (found[0], triangle) if found else None
    return (found[0] if found and not names else []), triangle


def _city_names(names: list[str], labels: list[str], rows: Sequence[_Row]) -> list[str]:
    """Returns the header without the headings of the labels and remarks after the values."""
    known, after = set(labels), max(len(row.after) for row in rows if row.values)
    spare = names[max(len(names) - after, len(rows)) :]
    return names[: len(names) - sum(name not in known for name in spare)]


def _shows_diagonal(triangle: Sequence[Sequence[str]], is_lower: bool) -> bool:
    """Returns whether all rows have the same mark for a city's distance from itself."""
    if not all(triangle):
        return False
    cells = {row[-1 if is_lower else 0] for row in triangle}
    if len(cells) > 1:
        return all(map(is_zero, cells))
    if re.fullmatch(r"1(?:[.,]0*)?", cell := cells.pop()):  # Correlations have ones there.
        return any(re.match(r"-?0?[.,]\d", value) for value in max(triangle, key=len))
    return not is_value(cell) or is_zero(cell) or cell[:4] in ("-1", "9999")


def _has_every_row(triangle: list[list[str]], is_lower: bool, is_size_known: bool) -> bool:
    """Returns False if the diagonal is left out, and with it the row that has no distance."""
    if not all(triangle) or _shows_diagonal(triangle, is_lower):
        return True
    return is_size_known and len({row[-1 if is_lower else 0] for row in triangle}) == 1
