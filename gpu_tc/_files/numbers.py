"""Numbers as spreadsheets write them: with a decimal point or comma, and grouped thousands."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._errors import InputError


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{digits}|inf|infinity|nan)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '")
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_MAY_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def parse_numbers(
    cells: Sequence[str], delimiter: str, decimal: str | None, place: Callable[[int], str]
) -> Array:
    """Reads all cells under one convention. `place(i)` says where cell i stands."""
    everything = "".join(cells)
    if decimal != "," and (decimal or delimiter != ";") and not re.search("[,_]", everything):
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            pass
    cells = [_tidy(cell) for cell in cells]
    decimal = decimal or _decimal_mark(cells, delimiter, place)
    for index, cell in enumerate(cells):
        if not _PATTERNS[decimal].fullmatch(cell):
            if is_number(cell):
                fault = f"{cell!r} does not use the decimal mark {decimal!r}; see --decimal"
            else:
                fault = f"{cell[:40]!r} is not a number" if cell else "the value is missing"
            raise InputError(f"{place(index)}: {fault}")
    return np.array([cell.translate(_TO_PLAIN[decimal]) for cell in cells], dtype=np.float64)


def _tidy(cell: str) -> str:
    cell = cell.strip() if cell.isascii() else cell.translate(_TYPOGRAPHY).strip().rstrip("°")
    # Spreadsheets keep a number as text by writing '12 or ="12".
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def _decimal_mark(cells: Sequence[str], delimiter: str, place: Callable[[int], str]) -> str:
    doubtful = []
    for index, cell in enumerate(cells):
        if _MAY_BE_GROUPED.fullmatch(cell):
            doubtful.append(index)
            continue
        marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            return marks[0]
    if not doubtful:
        return "."
    example = cells[doubtful[0]]
    mark = example[-4]
    # Semicolons go with decimal commas, and all else with points. Against that custom, the mark
    # is surely decimal only if every value has it.
    if (mark == ",") == (delimiter == ";") or (mark == "." and len(doubtful) == len(cells)):
        return mark
    raise InputError(
        f"{place(doubtful[0])}: in {example!r}, the {mark!r} may mark decimals or thousands;"
        " pass --decimal . or --decimal ,"
    )
