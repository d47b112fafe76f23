"""Defines the table that holds a data frame or an array."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import NumberParser, decimal_mark
from gpu_tc._tables.table import Table, as_labels, as_text


class ColumnTable(Table):
    """Holds each column as an array, so that numbers need no parsing."""

    def __init__(
        self,
        header: list[str] | None,
        columns: Sequence[Array],
        hints: Hints,
        first_column: int = 0,
    ) -> None:
        if not len(columns) or not len(columns[0]):
            raise InputError("there are no cities")
        super().__init__(header, len(columns), range(len(columns[0])), hints)
        self.columns, self.first_column = columns, first_column

    def rows(self, start: int = 0, stop: int | None = None) -> list[list[str]]:
        texts = (map(as_text, column[start:stop]) for column in self.columns)
        return [list(row) for row in zip(*texts, strict=True)]

    def names(self, column: int) -> list[Any]:
        cells = self.columns[column]
        names = list(cells) if cells.dtype.kind in "mM" else cells.tolist()
        return [name.strip() if isinstance(name, str) else name for name in names]

    def is_numeric(self, column: int) -> bool:
        return self.columns[column].dtype.kind in "biuf" or super().is_numeric(column)

    def _parsed(self, columns: Sequence[int], parser: NumberParser, is_square: bool) -> Array:
        parsed = []
        for diagonal, column in enumerate(columns):
            values, locate = self.columns[column], partial(self.location, column=column)
            if values.dtype.kind in "biuf":
                parsed.append(parser.without_unit(values, locate))
                continue
            cells = list(map(as_text, values))
            if is_square:
                cells[diagonal] = "0"
            decimal = self.hints.decimal or decimal_mark([(cells, locate)], ",")
            parsed.append(parser.parse(cells, decimal, locate))
        table = np.column_stack(parsed)
        if is_square:
            np.fill_diagonal(table, 0)
        return table


def as_column(cells: Sequence[Any]) -> Array:
    """Returns the cells as an array, which is numeric if they are all ints or all floats."""
    if set(map(type, cells)) in ({int}, {float}):
        return np.array(cells)
    return as_labels(cells)
