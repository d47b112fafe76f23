"""The one model of a table: headings, and columns that give names or numbers on demand."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, first_unusable
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_MAGNITUDE
from gpu_tc._tables.headings import plain
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import GAPS, is_number, tidy


def sample_size(width: int) -> int:
    """How many rows show what the columns hold."""
    return min(100, max(5, 20_000 // max(1, width)))


class Table(ABC):
    delimiter = ","
    first_column = 1  # what messages call it
    declared_cities: int | None = None  # by a count above the rows

    def __init__(
        self, header: list[str] | None, width: int, lines: Array | range, hints: Hints
    ) -> None:
        """`lines` is what messages call each row."""
        self.header, self.width, self.lines, self.hints = header, width, lines, hints
        self.headings = [heading.strip() for heading in header or [""] * width]

    def __len__(self) -> int:
        return len(self.lines)

    @abstractmethod
    def rows(self, start: int = 0, stop: int | None = None) -> list[list[str]]:
        """The cells as text."""

    @abstractmethod
    def names(self, column: int) -> list[Any]:
        """The cells of a column as they are, without padding."""

    @abstractmethod
    def _parsed(self, columns: Sequence[int], gaps: dict[str, str], is_square: bool) -> Array:
        """A new array. The diagonal of a square may hold anything, and becomes 0."""

    def numbers(self, columns: Sequence[int]) -> Array:
        return self._checked(self._parsed(columns, {}, False), columns, has_gaps=False)

    def weights(self, columns: Sequence[int], *, is_square: bool = False) -> Array:
        """Like `numbers`, with inf for a missing edge and NaN for a blank."""
        missing, gaps = self.hints.missing, GAPS
        if isinstance(missing, str) and not is_number(missing):
            gaps = GAPS | {tidy(missing).casefold(): "nan"}
        return self._checked(self._parsed(columns, gaps, is_square), columns, has_gaps=True)

    @cached_property
    def sample(self) -> list[list[str]]:
        return self.rows(0, sample_size(self.width))

    def cell(self, row: int, column: int) -> str:
        return self.rows(row, row + 1)[0][column].strip()

    def place(self, row: int, column: int) -> str:
        where = f"row {self.lines[row]}, column {column + self.first_column}"
        return f"{where} ({self.headings[column]})" if self.headings[column] else where

    def called(self, columns: Sequence[int]) -> str:
        if all(self.headings[column] for column in columns):
            return ", ".join(self.headings[column] for column in columns)
        numbers = ", ".join(str(column + self.first_column) for column in columns)
        return f"column{'s' * (len(columns) > 1)} {numbers}"

    def column(self, wanted: str | int) -> int:
        """By heading, or by number from 1."""
        for same in (str, str.casefold, plain):
            found = [i for i, name in enumerate(self.headings) if same(name) == same(str(wanted))]
            if isinstance(wanted, str) and len(found) == 1:
                return found[0]
        numbers = [str(self.first_column + column) for column in range(self.width)]
        if (number := str(wanted).lstrip("0")) in numbers:
            return numbers.index(number)
        known = f"{', '.join(self.headings)}, or " if self.header else ""
        raise InputError(
            f"no single column is {wanted!r}; choose from {known}{numbers[0]} to {numbers[-1]}"
        )

    def is_numeric(self, column: int) -> bool:
        return 2 * sum(is_number(row[column]) for row in self.sample) >= len(self.sample)

    def counts_rows(self, column: int) -> bool:
        """Whether it runs from 0 or 1 in steps of one, as far as both its ends show."""
        cells = {index: row[column].strip() for index, row in enumerate(self.sample)}
        cells[len(self) - 1] = self.cell(len(self) - 1, column)
        return any(
            all(cell.isdecimal() and cell.lstrip("0") == str(first + index).lstrip("0")
                for index, cell in cells.items())
            for first in (0, 1)
        )  # fmt: skip

    def _checked(self, values: Array, columns: Sequence[int], *, has_gaps: bool) -> Array:
        if float(values.min()) >= -MAX_MAGNITUDE and float(values.max()) <= MAX_MAGNITUDE:
            return values  # without the memory that the masks would take
        exempt = np.isnan(values) | (values == np.inf) if has_gaps else None
        if unusable := first_unusable(values, exempt):
            (row, index), fault = unusable
            cell = self.cell(row, columns[index])
            raise InputError(f"{self.place(row, columns[index])}: {cell[:40]!r} is {fault}")
        return values


def as_labels(names: Sequence[Any]) -> Array:
    """Unlike `numpy.array`, this keeps each name as it is, even a tuple."""
    return np.fromiter(names, object, len(names))
