"""Defines the table that holds text."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._files.text.grid import Grid
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import LocateCell, NumberParser, decimal_mark
from gpu_tc._tables.table import Table

_BLOCK_CELLS = 2**16  # About this many cells are parsed at a time.


class TextTable(Table):
    """Parses its numbers with NumPy in blocks, and cell by cell where NumPy fails."""

    def __init__(self, header: list[str] | None, body: Grid, width: int, hints: Hints) -> None:
        super().__init__(header, width, body.lines, hints)
        self.body, self.delimiter = body, body.delimiter
        self.first_column += body.margin

    def rows(self, start: int = 0, stop: int | None = None) -> list[list[str]]:
        width = self.width
        rows = self.body.rows(start, stop)
        return [row if len(row) == width else (row + [""] * width)[:width] for row in rows]

    def names(self, column: int) -> list[Any]:
        names: list[str] = []
        mark = None if self.delimiter == " " else self.delimiter
        for rows in self._blocks():
            records = list(self.body.records[rows])
            if '"' in "".join(records) or self.body.widths[rows].min() <= column:
                names += [row[column].strip() for row in self.rows(rows.start, rows.stop)]
            elif column == 0 and mark:
                names += [record.partition(mark)[0].strip() for record in records]
            else:
                names += [record.split(mark, column + 1)[column].strip() for record in records]
        return names

    def _parsed(self, columns: Sequence[int], parser: NumberParser, is_square: bool) -> Array:
        decimal = self.hints.decimal or self._decimal_mark(columns, is_square)
        values = np.empty((len(self), len(columns)))
        for rows in self._blocks():
            block = self._by_numpy(self.body.records[rows], columns, decimal)
            if block is None:
                cells, locate = self._cells(rows, columns, is_square)
                values[rows] = parser.parse(cells, decimal, locate).reshape(-1, len(columns))
            else:
                values[rows] = parser.without_unit(block, partial(self._location_in, rows, columns))
        if is_square:
            np.fill_diagonal(values, 0)
        return values

    def _blocks(self) -> Iterator[slice]:
        step = max(1, _BLOCK_CELLS // self.width)
        return (slice(start, start + step) for start in range(0, len(self), step))

    def _by_numpy(
        self, records: Sequence[str], columns: Sequence[int], decimal: str
    ) -> Array | None:
        """Returns the numbers of a block, or None if they must be parsed cell by cell."""
        text = "\n".join(records) if '"' in self.body.signs or decimal == "," else ""
        if '"' in text or (decimal == "," and (self.delimiter == "," or "." in text)):
            return None
        if decimal == ",":
            records = text.replace(",", ".").split("\n")
        delimiter = None if self.delimiter == " " else self.delimiter
        with suppress(ValueError):
            return np.loadtxt(records, delimiter=delimiter, comments=None, usecols=columns, ndmin=2)
        return None

    def _cells(
        self, rows: slice, columns: Sequence[int], is_square: bool
    ) -> tuple[list[str], LocateCell]:
        cells = [row[column] for row in self.rows(rows.start, rows.stop) for column in columns]
        if is_square:
            for index in range(rows.start, len(cells), len(columns) + 1):
                cells[index] = "0"
        return cells, partial(self._location_in, rows, columns)

    def _location_in(self, rows: slice, columns: Sequence[int], index: int) -> str:
        row, column = divmod(index, len(columns))
        return self.location(rows.start + row, columns[column])

    def _decimal_mark(self, columns: Sequence[int], is_square: bool) -> str:
        """Returns the decimal mark, and looks at the cells only if it could be a comma."""
        may_hold_a_comma = ('"' if self.delimiter == "," else ",") in self.body.signs
        if not may_hold_a_comma and self.delimiter != ";":
            return "."
        for rows in self._blocks():
            text = "".join(self.body.records[rows])
            between = (self.body.widths[rows] - 1).sum() if self.delimiter == "," else 0
            if (self.delimiter == ";" and "." in text) or (
                "," in text and text.count(",") > between
            ):
                blocks = (self._cells(rows, columns, is_square) for rows in self._blocks())
                return decimal_mark(blocks, self.delimiter)
        return "."
