"""The one model of a table: headings, and columns that give names or numbers on demand."""

import re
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
from gpu_tc._tables.numbers import GAPS, NumberParser, is_number, is_value, tidy
from gpu_tc._tables.quantities import (
    CLOCK,
    DEGREES,
    SECONDS,
    angle_in,
    duration_or_other_in,
    quantity_in,
)


def sample_size(width: int) -> int:
    """Returns how many rows are enough to show what the columns hold."""
    return min(100, max(5, 20_000 // max(1, width)))


class Table(ABC):
    delimiter = ","
    first_column = 1  # Messages give the first column this number.
    declared_cities: int | None = None  # A count above the rows may say how many there are.
    unit = ""  # The numbers that were read last had this unit.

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
        """Returns the cells as text."""

    @abstractmethod
    def names(self, column: int) -> list[Any]:
        """Returns the cells of a column as they are, without padding."""

    def texts(self, column: int) -> list[str]:
        return list(map(as_text, self.names(column)))

    @property
    def unit_remarks(self) -> tuple[str, ...]:
        return (f"in {self.unit}",) if self.unit not in ("", DEGREES) else ()

    @abstractmethod
    def _parsed(self, columns: Sequence[int], parser: NumberParser, is_square: bool) -> Array:
        """Returns a new array. The diagonal of a square may hold anything, and becomes 0."""

    def numbers(self, columns: Sequence[int], *, are_angles: bool = False) -> Array:
        parser = NumberParser(split=angle_in if are_angles else quantity_in)
        return self._read(columns, parser, is_square=False)

    def weights(self, columns: Sequence[int], *, is_square: bool = False) -> Array:
        """Returns the numbers, with inf for a missing edge and NaN for a blank."""
        missing, gaps = self.hints.missing, GAPS
        if isinstance(missing, str) and not is_number(missing):
            gaps = GAPS | {tidy(missing).casefold(): "nan"}
        # Beside '1h 5m', a cell such as '45m' is in minutes, and not in metres.
        cells = "|".join(row[column] for row in self.sample for column in columns)
        split = (
            duration_or_other_in if re.search(r"h ?\d+ ?m\b|m ?\d+ ?s\b", cells) else quantity_in
        )
        return self._read(columns, NumberParser(gaps, split=split), is_square)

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
        """Finds a column by its heading, or by its number."""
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

    def holds_values(self, column: int) -> bool:
        """Returns whether a column is numeric, if numbers with a unit count too."""
        cells = (row[column] for row in self.sample)
        return self.is_numeric(column) or 2 * sum(map(is_value, cells)) >= len(self.sample)

    def counts_rows(self, column: int) -> bool:
        """Returns whether a column runs from 0 or 1 in steps of one, as far as its ends show."""
        cells = {index: row[column].strip() for index, row in enumerate(self.sample)}
        cells[len(self) - 1] = self.cell(len(self) - 1, column)
        return any(
            all(cell.isdecimal() and cell.lstrip("0") == str(first + index).lstrip("0")
                for index, cell in cells.items())
            for first in (0, 1)
        )  # fmt: skip

    def _read(self, columns: Sequence[int], parser: NumberParser, is_square: bool) -> Array:
        values = self._parsed(columns, parser, is_square)
        self.unit = SECONDS if parser.unit == CLOCK else parser.unit
        return self.checked(values, columns, has_gaps=bool(parser.gaps))

    def checked(self, values: Array, columns: Sequence[int], *, has_gaps: bool = False) -> Array:
        """Returns the values of these columns, unless one is too large or is no number."""
        if float(values.min()) >= -MAX_MAGNITUDE and float(values.max()) <= MAX_MAGNITUDE:
            return values  # This saves the memory that the masks would take.
        exempt = np.isnan(values) | (values == np.inf) if has_gaps else None
        if unusable := first_unusable(values, exempt):
            (row, index), fault = unusable
            cell = self.cell(row, columns[index])
            raise InputError(f"{self.place(row, columns[index])}: {cell[:40]!r} is {fault}")
        return values


def as_labels(names: Sequence[Any]) -> Array:
    """Returns an array that keeps each name as it is, even a tuple."""
    return np.fromiter(names, object, len(names))


def as_text(cell: Any) -> str:
    """Returns a cell as a text file would have it."""
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    if isinstance(cell, np.timedelta64) and not np.isnat(cell):
        return f"{cell / np.timedelta64(1, 's'):.9f} s"
    text = str(cell.tolist() if isinstance(cell, np.ndarray) else cell)
    return "null" if cell is None else "" if text in ("<NA>", "NaT") else text
