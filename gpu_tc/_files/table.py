"""Coordinates or a distance matrix from the cells of a table. It never guesses silently."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._columns import axis_of, coordinate_columns, label_column, plain
from gpu_tc._errors import InputError
from gpu_tc._files.grid import Grid
from gpu_tc._files.header import split_header
from gpu_tc._files.numbers import is_number, parse_numbers
from gpu_tc._instance import Instance, Rows, off_the_globe
from gpu_tc._limits import MAX_MAGNITUDE, check_city_count

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal")
_CHOOSE = "choose the coordinates with --columns"


@dataclass(frozen=True)
class Hints:
    """What the user has said about a table."""

    columns: Sequence[str | int] | None = None
    latlon: bool = False
    matrix: bool = False
    header: bool | None = None
    decimal: str | None = None


class Table:
    def __init__(self, grid: Grid, hints: Hints) -> None:
        self.hints = hints
        self.header, self.body = split_header(grid, hints.header, hints.columns or ())
        self.rows = self.body.rows
        self.width = len(self.rows[0])
        if self.width < 2:
            raise InputError(f"row {self.body.lines[0]} and most others have only one column")

    def instance(self) -> Instance:
        hints = self.hints
        if hints.matrix:
            return self._matrix()
        if hints.columns:
            columns = [self._column(wanted) for wanted in hints.columns]
            if len(columns) not in (2, 3) or len(set(columns)) != len(columns):
                raise InputError("--columns takes two or three different columns")
            axes = [axis_of(self._heading(column)) for column in columns]
            if axes == ["lon", "lat"]:
                return self._coordinates(columns[::-1], True)
            return self._coordinates(columns, hints.latlon or axes == ["lat", "lon"])
        if self.header and self._has_row_labels():
            return self._matrix()
        if named := coordinate_columns(self.header or (), _CHOOSE):
            if hints.latlon and not named[1]:
                raise InputError("with --latlon, give the latitude and longitude as --columns")
            return self._coordinates(*named)
        if self._is_matrix():
            return self._matrix()
        return self._coordinates(self._unnamed_coordinates(), hints.latlon)

    def _heading(self, column: int) -> str:
        return self.header[column].strip() if self.header else ""

    def _column(self, wanted: str | int) -> int:
        headings = [self._heading(column) for column in range(self.width)]
        for same in (str, str.casefold, plain):
            found = [i for i, name in enumerate(headings) if same(name) == same(str(wanted))]
            if isinstance(wanted, str) and len(found) == 1:
                return found[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        known = f"{', '.join(headings)}, or " if self.header else ""
        raise InputError(f"no single column is {wanted!r}; choose from {known}1 to {self.width}")

    def _is_numeric(self, column: int) -> bool:
        sample = [row[column] for row in self.rows[:100]]
        return 2 * sum(map(is_number, sample)) >= len(sample)

    def _numbers(self, columns: Sequence[int], *, matrix: bool = False) -> Array:
        def place(index: int) -> str:
            row, column = divmod(index, len(columns))
            heading = self._heading(columns[column])
            where = f"row {self.body.lines[row]}, column {columns[column] + 1}"
            return f"{where} ({heading})" if heading else where

        cells = [row[column] for row in self.rows for column in columns]
        if matrix:
            cells[:: len(columns) + 1] = ["0"] * len(columns)
        values = parse_numbers(cells, self.body.delimiter, self.hints.decimal, place)
        good = (np.abs(values) <= MAX_MAGNITUDE) | (matrix & np.isposinf(values))
        if not good.all():
            index = int(np.argmin(good))
            raise InputError(f"{place(index)}: {cells[index].strip()!r} is not a usable number")
        return values.reshape(-1, len(columns))

    def _labels(self, column: int | None) -> list[str] | None:
        return None if column is None else [row[column].strip() for row in self.rows]

    def _counts_rows(self, column: int) -> bool:
        cells = [row[column].strip() for row in self.rows]
        return any(
            all(cell.isdecimal() and cell.lstrip("0") == str(i).lstrip("0")
                for i, cell in enumerate(cells, first))
            for first in (0, 1)
        )  # fmt: skip

    def _unnamed_coordinates(self) -> list[int]:
        columns = [column for column in range(self.width) if self._is_numeric(column)]
        if len(columns) < 2:
            return [self.width - 2, self.width - 1]  # reading them names the bad cell
        if len(columns) > 2 and label_column(self.header or ()) in columns:
            columns.remove(label_column(self.header or ()) or 0)
        elif len(columns) > 2 and self._counts_rows(columns[0]):
            del columns[0]
        if len(columns) == 3 and not self.header:
            first, *others = self._numbers(columns).T
            distinct_whole = np.all(first == np.floor(first)) and len(set(first)) == len(first)
            stands_out = np.all(np.diff(first) > 0) or np.any(others != np.floor(others))
            if distinct_whole and stands_out:
                raise InputError(f"column {columns[0] + 1} may be x or an identifier; {_CHOOSE}")
        elif len(columns) > 2:
            raise InputError(
                f"{len(columns)} columns hold numbers, and none are called x and y, or lat and"
                f" lon; {_CHOOSE}, or pass --matrix for distances"
            )
        return columns

    def _coordinates(self, columns: Sequence[int], is_latlon: bool) -> Instance:
        check_city_count(len(self.rows))
        points = self._numbers(columns)
        self._refuse_total_row(points)
        if is_latlon and (fault := off_the_globe(points)):
            raise InputError(f"row {self.body.lines[fault[0]]}: {fault[1]}")
        instance = Instance.from_latlon(points) if is_latlon else Instance(points)
        others = [column for column in range(self.width) if column not in columns]
        label = label_column(self.header or ())
        if label not in others:
            label = next(
                (c for c in others if not self._is_numeric(c) or self._counts_rows(c)), None
            )
        instance._labels = self._labels(label)
        instance._rows = Rows(self.header, self.rows, self.body.delimiter)
        return instance

    def _refuse_total_row(self, points: Array) -> None:
        is_called_so = any(cell in _TOTALS for cell in map(plain, self.rows[-1]))
        if is_called_so and np.allclose(points[-1], points[:-1].sum(axis=0), rtol=1e-3):
            raise InputError(f"row {self.body.lines[-1]} is a total, not a city; remove it")

    def _has_row_labels(self) -> bool:
        """Whether a first column beside a square of numbers names its rows."""
        if self.width != len(self.rows) + 1:
            return False
        if self.header:
            return sorted(_folded(self._labels(0) or ())) == sorted(_folded(self.header[1:]))
        return not self._is_numeric(0)

    def _is_matrix(self) -> bool:
        size, skipped = len(self.rows), int(self._has_row_labels())
        if self.width - skipped != size or size < 3 or not self._is_numeric(skipped):
            return False
        diagonal = {row[i + skipped].strip() for i, row in enumerate(self.rows)}
        if size > 3 or len(diagonal) > 1:
            return size > 3 and len(diagonal) == 1
        raise InputError(f"3 by 3 numbers may be points or distances; pass --matrix, or {_CHOOSE}")

    def _matrix(self) -> Instance:
        size = len(self.rows)
        skipped = self.width - size
        if skipped not in (0, 1) or (skipped and self._is_numeric(0) and not self.header):
            raise InputError(f"the matrix must be square, but is {size} by {self.width}")
        check_city_count(size, matrix=True)
        headings = [self._heading(column) for column in range(skipped, self.width)]
        labels = self._labels(0) if skipped else headings if self.header else None
        columns: Sequence[int] = range(skipped, self.width)
        names, found = _folded(labels or ()), _folded(headings)
        if names != found and sorted(names) == sorted(set(found)):
            columns = [skipped + found.index(name) for name in names]
        weights = self._numbers(columns, matrix=True)
        if np.all((weights == np.floor(weights)) & (np.abs(weights) <= 2**53)):
            weights = weights.astype(np.int64)
        instance = Instance.from_matrix(weights)
        instance._labels = labels
        return instance


def _folded(names: Sequence[str]) -> list[str]:
    return [name.strip().casefold() for name in names]
