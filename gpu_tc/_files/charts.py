"""Triangular charts of distances, whose rows grow or shrink by one cell."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from gpu_tc._files.grid import Grid
from gpu_tc._files.header import filled, without_comments
from gpu_tc._limits import check_city_count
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
    above, chart = (
        [_trimmed(row) for row in grid.rows(0, start)],
        _Chart(grid.after(start), is_lower),
    )
    names = above.pop() if above and chart.is_header(above[-1]) else []
    if any(sum(map(is_number, row)) > 1 for row in above) or not chart.settle(names, above):
        return None
    names = names[-chart.size :] if len(names) >= chart.size else []
    header = [""] * bool(chart.labels) + names if names else None
    lines = chart.grid.lines
    if chart.size > len(lines):
        lines = np.insert(lines, 0, lines[0]) if is_lower else np.append(lines, lines[-1])
    return header, Grid.of_cells(chart.square_rows(), lines, grid.delimiter.replace(" ", "\t"))


class _Chart:
    """Its rows may have labels. It may lack the diagonal, and then the shortest row as well."""

    def __init__(self, grid: Grid, is_lower: bool) -> None:
        self.grid, self.is_lower, self.size = grid, is_lower, len(grid)
        edges = [(row[:2], row[-1], len(row)) for row in map(_trimmed, grid.each_row(grid.records))]
        self.firsts, self.lasts = [edge[0][0] for edge in edges], [edge[1] for edge in edges]
        self.seconds = [edge[0][-1] for edge in edges]
        self.shortest = min(edge[2] for edge in edges)
        # A road atlas has its names on the diagonal.
        self.is_atlas = is_lower and self.shortest == 1 and _are_names(self.lasts)
        self.labels = self.lasts if self.is_atlas else []
        self.has_diagonal = False

    def is_header(self, row: Sequence[str]) -> bool:
        is_counting = len(row) > 1 and row[1:] == list(map(str, range(2, len(row) + 1)))
        return 0 <= len(row) - self.size <= 2 and (
            not any(map(is_number, row)) or is_counting or set(self.firsts) <= set(row)
        )

    def settle(self, names: Sequence[str], above: Sequence[Sequence[str]]) -> bool:
        """Finds the labels and the number of cities. False if the rows fit no chart."""
        is_labelled = _are_names(self.firsts) or self.shortest == 2 or (
            len(set(self.firsts) & set(names)) == self.size
        )  # fmt: skip
        self.labels = self.labels or (self.firsts if is_labelled else [])
        if self.shortest > 1 + bool(self.labels) or len(set(self.labels)) < len(self.labels):
            return False
        if self.labels and self.shortest == 1:
            return True
        first, *others = (
            self.lasts if self.is_lower else self.seconds if self.labels else self.firsts
        )
        is_counted = [str(self.size)] in above or (
            names and set(self.labels) == set(names[-self.size :])
        )
        self.has_diagonal = set(others) == {first} and bool(
            is_counted or _marks_diagonal(first) or (self.labels and not names)
        )
        if not self.has_diagonal:
            self.size += 1
            if self.labels and not names:
                return False
            if self.labels:
                others = [name for name in names if name not in self.labels] or [""]
                self.labels = (
                    [others[-1], *self.labels] if self.is_lower else [*self.labels, others[-1]]
                )
        check_city_count(self.size, matrix=True)
        return True

    def square_rows(self) -> Iterator[list[str]]:
        cells = slice(-1) if self.is_atlas else slice(bool(self.labels), None)
        given = (_trimmed(row)[cells] for row in self.grid.each_row(self.grid.records))
        absent: list[list[str]] = [[]] * (self.size - len(self.grid))
        for index, row in enumerate(
            chain(absent, given) if self.is_lower else chain(given, absent)
        ):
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
    return not is_number(cell) or not cell.strip("0.,")
