"""Parses numbers as spreadsheets write them, with a decimal point or comma and with units."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import compress

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables.quantities import (
    CLOCK,
    DEGREES,
    LONGEST_QUANTITY,
    Quantity,
    angle_in,
    quantity_in,
)
from gpu_tc._tables.warning import warn

Splitter = Callable[[str], Quantity | None]
LocateCell = Callable[[int], str]  # It returns the row and column of a cell, in words.

# A cell of distances may hold these marks. A blank becomes NaN, and a missing edge becomes inf.
NO_EDGE_MARKS = dict.fromkeys(("", "-", "na", "n/a", "#n/a"), "nan") | dict.fromkeys(
    ("null", "none", "∞"), "inf"
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """Returns the pattern of a number with this decimal mark and this thousands separator."""
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{digits}|inf|infinity|nan)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '")
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_MAY_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ZERO = re.compile(r"[+-]?0+(?:[.,]0*)?(?:[eE][+-]?\d+)?")
_AXIS = r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)°?"
_POINT = re.compile(
    rf"(?:(?:srid=\d+;)?point\s*z?\s*)?[(\[]?\s*{_AXIS}(?:\s*[,;]\s*|\s+){_AXIS}"
    rf"(?:[,;\s]+{_AXIS})?\s*[)\]]?",
    re.IGNORECASE,
)
_TWO_ANGLES = re.compile(r"(.+?[NSEW])[,; ]*(.+[NSEW])|([NSEW].+?)[,; ]*([NSEW].+)")


def is_number(cell: str) -> bool:
    cell = tidy(cell)
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def is_zero(cell: str) -> bool:
    """Returns whether a cell holds 0, with or without a unit."""
    quantity = quantity_in(cell := tidy(cell))
    return all(map(_ZERO.fullmatch, quantity.numbers if quantity else [cell]))


def is_value(cell: str) -> bool:
    """Returns whether a cell holds a number, with or without a unit."""
    return is_number(cell) or quantity_in(tidy(cell)) is not None


def value_test(rows: Sequence[Sequence[str]]) -> Callable[[str], bool]:
    """Returns the function that tells values from labels in a table with these rows.

    Among plain numbers, cells such as '9:00' and '4D' are labels.
    """
    # The last 8 rows of 30 columns are enough. The first row and column may hold labels.
    cells = [cell for row in rows[1:][-8:] or rows for cell in row[1:30]]
    plain = [cell for cell in cells if is_number(cell)]
    with_unit = sum(map(is_value, cells)) - len(plain)
    return is_value if with_unit >= len(plain) - sum(map(is_zero, plain)) else is_number


def point_in(cell: str) -> list[str] | None:
    """Returns the axes of a cell such as '60.5, 10.5', '[3, 4]' or '60.5°N 10.5°E'."""
    cell = tidy(cell)
    if match := _POINT.fullmatch(cell):
        return [axis for axis in match.groups() if axis]
    match = _TWO_ANGLES.fullmatch(cell) if len(cell) <= 2 * LONGEST_QUANTITY else None
    angles = [axis for axis in match.groups() if axis] if match else []
    return angles if angles and all(map(quantity_in, angles)) else None


def tidy(cell: str) -> str:
    """Returns a cell without padding, and with plain minus signs, spaces and apostrophes."""
    cell = cell.strip() if cell.isascii() else cell.translate(_TYPOGRAPHY).strip().rstrip("°")
    # Spreadsheets keep a number as text by writing '12 or ="12".
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


class NumberParser:
    """Turns cells into numbers, a block at a time, and checks that all have the same unit."""

    def __init__(
        self, marks: Mapping[str, str] | None = None, *, split: Splitter = quantity_in
    ) -> None:
        """Takes the marks for no edge, and the function that splits a cell with a unit."""
        self.marks, self._split = marks or {}, split
        self._first_with: dict[str, str] = {}  # It maps each unit to its first cell.

    @property
    def unit(self) -> str:
        """Returns the unit of the numbers so far, which is empty if they have none."""
        return max(self._first_with, default="")

    def parse(self, cells: Sequence[str], decimal: str, locate: LocateCell) -> Array:
        """Returns the cells as numbers. NumPy parses them if they are all plain."""
        if self.marks:
            cells = [self.marks.get(cell, cell) for cell in cells]
        everything = "".join(cells)
        if not any(mark in everything for mark in (",_" if decimal == "." else ".,_")):
            try:
                values = np.array(cells, dtype=np.float64)
            except ValueError:
                pass  # The slower code below names the bad cell.
            else:
                return self.without_unit(values, locate)
        cells = [self.marks.get(cell.casefold(), cell) for cell in map(tidy, cells)]
        values = np.zeros(len(cells))
        is_plain = np.array([bool(_PATTERNS[decimal].fullmatch(cell)) for cell in cells])
        values[is_plain] = [
            cell.translate(_TO_PLAIN[decimal]) for cell in compress(cells, is_plain)
        ]
        self.without_unit(values, locate)
        for index in np.flatnonzero(~is_plain).tolist():
            values[index] = self._with_unit(cells[index], decimal, partial(locate, index))
        return values

    def without_unit(self, values: Array, locate: LocateCell) -> Array:
        """Records that these numbers have no unit. Zero and marks for no edge need none."""
        if "" not in self._first_with:
            needs_unit = np.isfinite(values) & (values > 0 if self.marks else values != 0)
            if needs_unit.any():
                self._note_unit("", locate(int(np.argmax(needs_unit))))
        return values

    def _with_unit(self, cell: str, decimal: str, where: Callable[[], str]) -> float:
        quantity = self._split(cell)
        if quantity is None or not all(map(_PATTERNS[decimal].fullmatch, quantity.numbers)):
            raise InputError(f"{where()}: {self._fault(cell, quantity, decimal)}")
        if quantity.unit not in self._first_with:
            self._note_unit(quantity.unit, where())
            if quantity.unit == CLOCK:
                warn(f"{where()}: {cell!r} was read as {CLOCK}")
        numbers = (float(number.translate(_TO_PLAIN[decimal])) for number in quantity.numbers)
        return math.fsum(map(operator.mul, numbers, quantity.factors))

    def _note_unit(self, unit: str, where: str) -> None:
        for other, elsewhere in self._first_with.items():
            if {unit, other} != {"", DEGREES}:
                raise InputError(
                    f"the units are mixed: {where} is in {unit or 'no unit'}, but {elsewhere} is"
                    f" in {other or 'no unit'}; convert them to one"
                )
        self._first_with[unit] = where

    def _fault(self, cell: str, quantity: Quantity | None, decimal: str) -> str:
        if is_number(cell) or (quantity and all(map(is_number, quantity.numbers))):
            return f"{cell!r} does not use the decimal mark {decimal!r}; see --decimal"
        if cell in ("", "null"):
            return "the value is missing; fill it in, or remove the row"
        remedy = "; if it means no edge, see --missing" if self.marks and cell.isalpha() else ""
        return f"{cell[:40]!r} is not a number{remedy}"


def decimal_mark(blocks: Iterable[tuple[Sequence[str], LocateCell]], delimiter: str) -> str:
    """Returns the decimal mark of the cells. The first unambiguous number decides."""
    example, where, are_all_doubtful = "", "", True
    for cells, locate in blocks:
        if not re.search("[.,]", "".join(cells)):
            are_all_doubtful = False
            continue
        for index, cell in enumerate(map(tidy, cells)):
            if not is_number(cell) and (quantity := angle_in(cell) or quantity_in(cell)):
                cell = quantity.numbers[-1]
                if quantity.unit == DEGREES and (found := re.search("[.,]", cell)):
                    return found[0]  # Angles have no thousands.
            if _MAY_BE_GROUPED.fullmatch(cell):
                example, where = example or cell, where or locate(index)
                continue
            are_all_doubtful = False
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    if not example:
        return "."
    mark = example[-4]
    # Files with semicolons usually have decimal commas, and others have decimal points. A point
    # beside semicolons is decimal only if every value has one.
    if (mark == ",") == (delimiter == ";") or (mark == "." and are_all_doubtful):
        return mark
    raise InputError(
        f"{where}: in {example!r}, the {mark!r} may mark decimals or thousands;"
        " pass --decimal . or --decimal ,"
    )
