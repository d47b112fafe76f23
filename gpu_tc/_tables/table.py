"""Defines what all tables have in common, whether they come from text or from a frame."""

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
from gpu_tc._tables.numbers import NO_EDGE_MARKS, NumberParser, is_number, is_value, tidy
from gpu_tc._tables.quantities import (
    CLOCK,
    DEGREES,
    SECONDS,
    angle_in,
    duration_or_other_in,
    quantity_in,
)

_FEWEST_SAMPLE_ROWS, _MOST_SAMPLE_ROWS = 5, 100  # So many rows show what the columns hold.
_SAMPLE_CELLS = 20_000  # A wide table has a sample of about this many cells.


class Table(ABC):
    """Has headings, and columns that are parsed as names or as numbers on demand."""

    delimiter = ","
    first_column = 1  # Messages give the first column this number.
    declared_cities: int | None = None  # A count above the rows may say how many there are.
    unit = ""  # The numbers that were read last had this unit.

    def __init__(
        self, header: list[str] | None, width: int, lines: Array | range, hints: Hints
    ) -> None:
        """Takes in `lines` the number by which messages refer to each row."""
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
        """Returns the columns as a new array. The diagonal of a square is skipped, and is 0."""

    def numbers(self, columns: Sequence[int], *, are_angles: bool = False) -> Array:
        """Returns the columns as finite numbers, or names the first cell that is none."""
        parser = NumberParser(split=angle_in if are_angles else quantity_in)
        return self._read(columns, parser, is_square=False)

    def weights(self, columns: Sequence[int], *, is_square: bool = False) -> Array:
        """Returns the numbers, with inf for a missing edge and NaN for a blank."""
        missing, marks = self.hints.missing, NO_EDGE_MARKS
        if isinstance(missing, str) and not is_number(missing):
            marks = NO_EDGE_MARKS | {tidy(missing).casefold(): "nan"}
        # Beside '1h 5m', a cell such as '45m' is in minutes, and not in metres.
        cells = "|".join(row[column] for row in self.sample for column in columns)
        split = (
            duration_or_other_in if re.search(r"h ?\d+ ?m\b|m ?\d+ ?s\b", cells) else quantity_in
        )
        return self._read(columns, NumberParser(marks, split=split), is_square)

    @cached_property
    def sample(self) -> list[list[str]]:
        """Returns the first rows, from which the kind of each column is judged."""
        fitting = _SAMPLE_CELLS // max(1, self.width)
        return self.rows(0, min(_MOST_SAMPLE_ROWS, max(_FEWEST_SAMPLE_ROWS, fitting)))

    def cell(self, row: int, column: int) -> str:
        return self.rows(row, row + 1)[0][column].strip()

    def location(self, row: int, column: int) -> str:
        """Returns words such as 'row 3, column 2 (y)' for a message."""
        where = f"row {self.lines[row]}, column {column + self.first_column}"
        return f"{where} ({self.headings[column]})" if self.headings[column] else where

    def describe(self, columns: Sequence[int]) -> str:
        """Returns the headings of the columns for a message, or else their numbers."""
        if all(self.headings[column] for column in columns):
            return ", ".join(self.headings[column] for column in columns)
        numbers = ", ".join(str(column + self.first_column) for column in columns)
        return f"column{'s' * (len(columns) > 1)} {numbers}"

    def advice_to_choose(self, columns: Sequence[int], in_python: str) -> str:
        """Returns the flag that chooses the columns of a file, or else the advice for Python."""
        flag = self.hints.columns_flag(*(self.first_column + column for column in columns))
        return f"pass {flag}" if self.hints.is_file else in_python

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
        """Returns whether at least half of a column's sample holds plain numbers."""
        return 2 * sum(is_number(row[column]) for row in self.sample) >= len(self.sample)

    def holds_values(self, column: int) -> bool:
        """Returns whether a column is numeric, if numbers with a unit count too."""
        cells = (row[column] for row in self.sample)
        return self.is_numeric(column) or 2 * sum(map(is_value, cells)) >= len(self.sample)

    def counts_rows(self, column: int) -> bool:
        """Returns whether the sample and the last row of a column count up from 0 or 1."""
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
        return self.checked(values, columns, has_marks=bool(parser.marks))

    def checked(self, values: Array, columns: Sequence[int], *, has_marks: bool = False) -> Array:
        """Returns the values of these columns, unless one is too large or is no number."""
        if float(values.min()) >= -MAX_MAGNITUDE and float(values.max()) <= MAX_MAGNITUDE:
            return values  # Returning early saves the memory of the masks below.
        exempt = np.isnan(values) | (values == np.inf) if has_marks else None
        if unusable := first_unusable(values, exempt):
            (row, index), fault = unusable
            cell = self.cell(row, columns[index])
            raise InputError(f"{self.location(row, columns[index])}: {cell[:40]!r} is {fault}")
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
