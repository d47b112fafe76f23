"""Numbers as spreadsheets write them: with a decimal point or comma, and grouped thousands."""

import math
import operator
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import compress

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables.quantities import CLOCK, DEGREES, Quantity, angle_in, quantity_in

Splitter = Callable[[str], Quantity | None]
Place = Callable[[int], str]  # It says where the cell of that index stands.

# What a cell of distances may hold instead of a number. NaN is blank, and inf is a missing edge.
GAPS = dict.fromkeys(("", "-", "na", "n/a", "#n/a"), "nan") | dict.fromkeys(
    ("null", "none", "∞"), "inf"
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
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
    """Returns the test for a value in a table that ends with these rows.

    Among plain numbers, cells such as '9:00' and '4D' are labels.
    """
    # The first row and the first column may hold labels, and a plain 0 goes with any unit.
    cells = [cell for row in rows[1:][-8:] or rows for cell in row[1:30]]
    plain = [cell for cell in cells if is_number(cell)]
    with_unit = sum(map(is_value, cells)) - len(plain)
    return is_value if with_unit >= len(plain) - sum(map(is_zero, plain)) else is_number


def point_in(cell: str) -> list[str] | None:
    """Returns the axes of a cell such as '60.5, 10.5', '[3, 4]' or '60.5°N 10.5°E'."""
    cell = tidy(cell)
    if match := _POINT.fullmatch(cell):
        return [axis for axis in match.groups() if axis]
    match = _TWO_ANGLES.fullmatch(cell) if len(cell) < 100 else None
    angles = [axis for axis in match.groups() if axis] if match else []
    return angles if angles and all(map(quantity_in, angles)) else None


def tidy(cell: str) -> str:
    cell = cell.strip() if cell.isascii() else cell.translate(_TYPOGRAPHY).strip().rstrip("°")
    # Spreadsheets keep a number as text by writing '12 or ="12".
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


class NumberParser:
    """Turns cells into numbers, a block at a time, and checks that all have the same unit."""

    def __init__(
        self, gaps: Mapping[str, str] | None = None, *, split: Splitter = quantity_in
    ) -> None:
        """Takes the marks for no edge, and the function that splits a cell with a unit."""
        self.gaps, self._split = gaps or {}, split
        self._first_with: dict[str, str] = {}  # For each unit, this says where it first stands.

    @property
    def unit(self) -> str:
        """Returns the unit of the numbers so far, which is empty if they have none."""
        return max(self._first_with, default="")

    def parse(self, cells: Sequence[str], decimal: str, place: Place) -> Array:
        if self.gaps:
            cells = [self.gaps.get(cell, cell) for cell in cells]
        everything = "".join(cells)
        if not any(mark in everything for mark in (",_" if decimal == "." else ".,_")):
            try:
                values = np.array(cells, dtype=np.float64)
            except ValueError:
                pass  # The slow way below names the cell.
            else:
                return self.without_unit(values, place)
        cells = [self.gaps.get(cell.casefold(), cell) for cell in map(tidy, cells)]
        values = np.zeros(len(cells))
        is_plain = np.array([bool(_PATTERNS[decimal].fullmatch(cell)) for cell in cells])
        values[is_plain] = [
            cell.translate(_TO_PLAIN[decimal]) for cell in compress(cells, is_plain)
        ]
        self.without_unit(values, place)
        for index in np.flatnonzero(~is_plain).tolist():
            values[index] = self._with_unit(cells[index], decimal, partial(place, index))
        return values

    def without_unit(self, values: Array, place: Place) -> Array:
        """Notes plain numbers and returns them. Zero and the marks for no edge need no unit."""
        if "" not in self._first_with:
            needs_unit = np.isfinite(values) & (values > 0 if self.gaps else values != 0)
            if needs_unit.any():
                self._note_unit("", place(int(np.argmax(needs_unit))))
        return values

    def _with_unit(self, cell: str, decimal: str, where: Callable[[], str]) -> float:
        quantity = self._split(cell)
        if quantity is None or not all(map(_PATTERNS[decimal].fullmatch, quantity.numbers)):
            raise InputError(f"{where()}: {self._fault(cell, quantity, decimal)}")
        if quantity.unit not in self._first_with:
            self._note_unit(quantity.unit, where())
            if quantity.unit == CLOCK:
                warnings.warn(f"{where()}: {cell!r} was read as {CLOCK}", stacklevel=2)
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
        remedy = "; if it means no edge, see --missing" if self.gaps and cell.isalpha() else ""
        return f"{cell[:40]!r} is not a number{remedy}"


def decimal_mark(blocks: Iterable[tuple[Sequence[str], Place]], delimiter: str) -> str:
    """Returns the decimal mark of all these cells. The first that leaves no doubt decides."""
    example, where, are_all_doubtful = "", "", True
    for cells, place in blocks:
        if not re.search("[.,]", "".join(cells)):
            are_all_doubtful = False
            continue
        for index, cell in enumerate(map(tidy, cells)):
            if not is_number(cell) and (quantity := angle_in(cell) or quantity_in(cell)):
                cell = quantity.numbers[-1]
                if quantity.unit == DEGREES and (found := re.search("[.,]", cell)):
                    return found[0]  # Angles have no thousands.
            if _MAY_BE_GROUPED.fullmatch(cell):
                example, where = example or cell, where or place(index)
                continue
            are_all_doubtful = False
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    if not example:
        return "."
    mark = example[-4]
    # Semicolons go with decimal commas, and all else with points. Against that custom, the mark
    # is surely decimal only if every value has it.
    if (mark == ",") == (delimiter == ";") or (mark == "." and are_all_doubtful):
        return mark
    raise InputError(
        f"{where}: in {example!r}, the {mark!r} may mark decimals or thousands;"
        " pass --decimal . or --decimal ,"
    )
