"""Numbers as spreadsheets write them: with a decimal point or comma, and grouped thousands."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError

Place = Callable[[int], str]  # says where the cell of that index stands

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
_AXIS = r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)°?"
_POINT = re.compile(
    rf"(?:(?:srid=\d+;)?point\s*z?\s*)?[(\[]?\s*{_AXIS}(?:\s*[,;]\s*|\s+){_AXIS}"
    rf"(?:[,;\s]+{_AXIS})?\s*[)\]]?",
    re.IGNORECASE,
)


def is_number(cell: str) -> bool:
    cell = tidy(cell)
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def is_zero(cell: str) -> bool:
    return re.fullmatch(r"[+-]?0+(?:[.,]0*)?(?:[eE][+-]?\d+)?", tidy(cell)) is not None


def point_in(cell: str) -> list[str] | None:
    """The numbers of a cell such as '60.5, 10.5', '[3, 4]' or 'POINT (10.5 60.5)'."""
    match = _POINT.fullmatch(tidy(cell))
    return [axis for axis in match.groups() if axis] if match else None


def has_digits(cell: str) -> bool:
    """Whether it holds a number or a point, and so is no heading."""
    return is_number(cell) or point_in(cell) is not None


def tidy(cell: str) -> str:
    cell = cell.strip() if cell.isascii() else cell.translate(_TYPOGRAPHY).strip().rstrip("°")
    # Spreadsheets keep a number as text by writing '12 or ="12".
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def parse_numbers(
    cells: Sequence[str], decimal: str, place: Place, gaps: Mapping[str, str] | None = None
) -> Array:
    if gaps:
        cells = [gaps.get(cell, cell) for cell in cells]
    everything = "".join(cells)
    if not any(mark in everything for mark in (",_" if decimal == "." else ".,_")):
        with suppress(ValueError):
            return np.array(cells, dtype=np.float64)
    cells = [tidy(cell) for cell in cells]
    if gaps:
        cells = [gaps.get(cell.casefold(), cell) for cell in cells]
    for index, cell in enumerate(cells):
        if not _PATTERNS[decimal].fullmatch(cell):
            if is_number(cell):
                fault = f"{cell!r} does not use the decimal mark {decimal!r}; see --decimal"
            elif cell in ("", "null"):
                fault = "the value is missing; fill it in, or remove the row"
            elif gaps and cell.isalpha():
                fault = f"{cell[:40]!r} is not a number; if it means no edge, see --missing"
            else:
                fault = f"{cell[:40]!r} is not a number"
            raise InputError(f"{place(index)}: {fault}")
    return np.array([cell.translate(_TO_PLAIN[decimal]) for cell in cells], dtype=np.float64)


def decimal_mark(blocks: Iterable[tuple[Sequence[str], Place]], delimiter: str) -> str:
    """The one convention of all these cells. It stops at the first that leaves no doubt."""
    example, where, are_all_doubtful = "", "", True
    for cells, place in blocks:
        if not re.search("[.,]", "".join(cells)):
            are_all_doubtful = False
            continue
        for index, cell in enumerate(map(tidy, cells)):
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
