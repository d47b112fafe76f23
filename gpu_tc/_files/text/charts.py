"""Triangular charts of distances, whose rows grow or shrink by one cell."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from gpu_tc._base.limits import check_city_count
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.header import filled, without_comments
from gpu_tc._tables.numbers import is_number

_MOST_TITLES = 50


def as_square(grid: Grid) -> tuple[list[str] | None, Grid] | None:
    """A header and a square with one blank triangle, or None if this is no chart."""
    if len(grid) > grid.widths.max() + _MOST_TITLES:
        return None
    grid = without_comments(grid)
    if not (run := _stepping_rows(grid)):
        return None
    start, is_lower = run
    chart, above = _Chart(grid.after(start), is_lower), list(map(_trimmed, grid.rows(0, start)))
    names = above.pop() if above and chart.is_header(above[-1]) else []
    if any(sum(map(is_number, row)) > 1 for row in above) or not chart.find_labels(names):
        return None
    if not chart.has_every_row(names, is_counted=[str(chart.size)] in above):
        if chart.labels and not names:
            return None
        chart.add_shortest_row(names)
    check_city_count(chart.size, matrix=True)
    header = [""] * bool(chart.labels) + names[-chart.size :]
    square = Grid.of_cells(chart.square_rows(), chart.lines, grid.delimiter.replace(" ", "\t"))
    return (header if len(names) >= chart.size else None), square


class _Chart:
    """Its rows may have labels. It may lack the diagonal, and then the shortest row as well."""

    def __init__(self, grid: Grid, is_lower: bool) -> None:
        self.grid, self.is_lower, self.size = grid, is_lower, len(grid)
        self.lines: list[int] = grid.lines.tolist()
        rows = map(_trimmed, grid.each_row(grid.records))
        outlines = [(row[0], row[:2][-1], row[-1], len(row)) for row in rows]
        self.firsts, self.seconds, self.lasts, lengths = map(list, zip(*outlines, strict=True))
        self.shortest = min(lengths)
        # A road atlas has its names on the diagonal.
        self.is_atlas = is_lower and self.shortest == 1 and _are_names(self.lasts)
        self.labels: list[str] = []

    def is_header(self, row: Sequence[str]) -> bool:
        is_counting = len(row) > 1 and row[1:] == list(map(str, range(2, len(row) + 1)))
        return 0 <= len(row) - self.size <= 2 and (
            not any(map(is_number, row)) or is_counting or set(self.firsts) <= set(row)
        )

    def find_labels(self, names: Sequence[str]) -> bool:
        """False if the rows fit no chart."""
        are_in_header = len(set(self.firsts) & set(names)) == self.size
        if self.is_atlas:
            self.labels = self.lasts
        elif _are_names(self.firsts) or self.shortest == 2 or are_in_header:
            self.labels = self.firsts
        return self.shortest <= 1 + bool(self.labels) and len(set(self.labels)) == len(self.labels)

    def has_every_row(self, names: Sequence[str], *, is_counted: bool) -> bool:
        """It has if its shortest row is just a label, or if it shows the diagonal."""
        if self.labels and self.shortest == 1:
            return True
        inner = self.lasts if self.is_lower else self.seconds if self.labels else self.firsts
        has_all_names = bool(self.labels) and set(names[-self.size :]) <= set(self.labels)
        return len(set(inner)) == 1 and (is_counted or has_all_names or _marks_diagonal(inner[0]))

    def add_shortest_row(self, names: Sequence[str]) -> None:
        """Its label is the one that only the header has."""
        at = 0 if self.is_lower else self.size
        self.lines.insert(at, self.lines[min(at, self.size - 1)])
        if self.labels:
            self.labels.insert(at, next((x for x in reversed(names) if x not in self.labels), ""))
        self.size += 1

    def square_rows(self) -> Iterator[list[str]]:
        cells = slice(-1) if self.is_atlas else slice(bool(self.labels), None)
        given = (_trimmed(row)[cells] for row in self.grid.each_row(self.grid.records))
        absent: list[list[str]] = [[]] * (self.size - len(self.grid))
        rows = chain(absent, given) if self.is_lower else chain(given, absent)
        for index, row in enumerate(rows):
            blanks = [""] * (self.size - len(row))
            yield self.labels[index : index + 1] + (row + blanks if self.is_lower else blanks + row)


def _stepping_rows(grid: Grid) -> tuple[int, bool] | None:
    """The first of the last rows, if three or more differ by one cell each, and if they grow."""

    def lengths(start: int) -> list[int]:
        return [len(_trimmed(row)) for row in grid.each_row(grid.records[start:])]

    steps = np.diff(lengths(-3)).tolist()
    if steps not in ([1, 1], [-1, -1]):
        return None
    breaks = np.flatnonzero(np.diff(lengths(0)) != steps[0])
    start = int(breaks[-1]) + 1 if len(breaks) else 0
    # A header can be just one longer than the first row, and a title or a count one shorter.
    first, *others = map(_trimmed, grid.rows(start, start + 10))
    if steps[0] == -1:
        start += not any(map(is_number, first))
    elif len(ends := {row[-1] for row in others}) == 1:
        start += first[-1] not in ends and _marks_diagonal(ends.pop())
    is_chart = len(grid) - start >= 3 and any(map(is_number, grid.rows(start + 1, start + 2)[0]))
    return (start, steps[0] == 1) if is_chart else None


def _trimmed(row: Sequence[str]) -> list[str]:
    """Without the blanks at its ends, and those after a label."""
    cells = [cell.strip() for cell in row[: filled(row)]]
    start = next((index for index in range(1, len(cells)) if cells[index]), len(cells))
    return cells[:1] * any(cells[:1]) + cells[start:] or [""]


def _are_names(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and not any(map(is_number, cells))


def _marks_diagonal(cell: str) -> bool:
    return not is_number(cell) or not cell.strip("0.,") or cell == "-1" or cell.startswith("9999")
