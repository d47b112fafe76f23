"""A table whose columns are arrays, as those of a data frame are."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import decimal_mark, parse_numbers
from gpu_tc._tables.table import Table


class ColumnTable(Table):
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

    @classmethod
    def of_frame(cls, frame: Any, hints: Hints, *, with_index: bool = False) -> "ColumnTable":
        # This is what pandas calls the column that had no heading in a file.
        header = [re.sub(r"^Unnamed: \d+$", "", str(heading)) for heading in frame.columns]
        columns = [np.asarray(series) for _, series in frame.items()]
        if with_index:
            return cls(["", *header], [frame.index.to_numpy(), *columns], hints, first_column=-1)
        return cls(None if is_numbered(frame.columns) else header, columns, hints)

    def rows(self, start: int = 0, stop: int | None = None) -> list[list[str]]:
        texts = (map(_as_text, column[start:stop]) for column in self.columns)
        return [list(row) for row in zip(*texts, strict=True)]

    def names(self, column: int) -> list[Any]:
        cells = self.columns[column]
        names = list(cells) if cells.dtype.kind in "mM" else cells.tolist()
        return [name.strip() if isinstance(name, str) else name for name in names]

    def is_numeric(self, column: int) -> bool:
        return self.columns[column].dtype.kind in "biuf" or super().is_numeric(column)

    def _parsed(self, columns: Sequence[int], gaps: dict[str, str], is_square: bool) -> Array:
        parsed = [
            self._numeric(column, gaps, row if is_square else None)
            for row, column in enumerate(columns)
        ]
        values = np.column_stack(parsed)
        if is_square:
            np.fill_diagonal(values, 0)
        return values

    def _numeric(self, column: int, gaps: dict[str, str], ignored: int | None) -> Array:
        if self.columns[column].dtype.kind in "biuf":
            return self.columns[column]
        cells = list(map(_as_text, self.columns[column]))
        if ignored is not None:
            cells[ignored] = "0"

        def place(row: int) -> str:
            return self.place(row, column)

        return parse_numbers(cells, decimal_mark([(cells, place)], ","), place, gaps)


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "columns")


def is_numbered(axis: Any) -> bool:
    """Whether a frame's index or columns are just 0, 1, 2 and so on."""
    return axis.dtype.kind in "iu" and np.array_equal(axis, np.arange(len(axis)))


def _as_text(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    text = str(cell.tolist() if isinstance(cell, np.ndarray) else cell)
    return "" if text in ("<NA>", "NaT") else text
