"""Reports formulas that a program wrote into a workbook without calculating them."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.tables import read_grid
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn

# This matches the end of a formula in a sheet's XML, and any value that was saved with it.
_RESULT = re.compile(rb"(?:[/:]f>|[<:]f [^<>]{0,200}/>)\s*(?:<(?:\w+:)?v>([^<]*))?")


@dataclass
class Sheet:
    """Holds a worksheet, and the formulas in it that have no result."""

    values: Any
    formulas: Any  # This is the same sheet with its formulas, if some may lack a result.
    placeholder: int | None  # A formula without a result has this value.
    uncalculated: dict[str, str] = field(default_factory=dict)  # It maps cells to formulas.


def saved_results(data: IO[bytes]) -> tuple[bool, int | None]:
    """Returns whether a formula may lack its result, and what stands in for it.

    Libraries that write formulas save no value, or save 0 for all and ask for a calculation.
    """
    results: set[bytes] = set()
    is_stale = False
    with zipfile.ZipFile(data) as archive:
        for name in archive.namelist():
            if name.endswith("workbook.xml"):
                is_stale = b'fullCalcOnLoad="1"' in archive.read(name)
            elif "sheets/" in name and re.search(rb"f[ >]", part := archive.read(name)):
                results.update((found[1] or b"")[:2] for found in _RESULT.finditer(part))
    return (True, 0) if is_stale and results == {b"0"} else (b"" in results, None)


def values_of(sheet: Sheet) -> Iterator[Sequence[Any]]:
    """Yields the rows. A formula that was never calculated gives its text, and not a blank."""
    if sheet.formulas is None:
        yield from sheet.values.iter_rows(values_only=True)
        return
    for saved, written in zip(sheet.values.iter_rows(), sheet.formulas.iter_rows(), strict=True):
        row = [cell.value for cell in saved]
        for column, cell in enumerate(written):
            is_text = saved[column].data_type == "str"  # Its result may well be empty.
            if cell.data_type == "f" and row[column] == sheet.placeholder and not is_text:
                text = str(getattr(cell.value, "text", cell.value))
                row[column] = sheet.uncalculated[cell.coordinate] = text
        yield row


def read_around_formulas(grid: Grid, uncalculated: dict[str, str], hints: Hints) -> Reading:
    """Reads a grid with uncalculated formulas, which are an error only in a needed cell."""
    if not uncalculated:
        return read_grid(grid, hints)

    def fault(cell: str) -> str:
        return (
            f"cell {cell} has the formula {uncalculated[cell]:.40} but no saved value; open the"
            " workbook in a spreadsheet program, recalculate and save it"
        )

    first = next(iter(uncalculated))
    try:
        reading = read_grid(grid, hints)
    except InputError as error:
        blamed = (cell for cell, text in uncalculated.items() if repr(text[:40]) in str(error))
        cell = next(blamed, None)
        raise InputError(fault(cell) if cell else f"{error}; also, {fault(first)}") from None
    names = set(map(str, () if reading.labels is None else reading.labels))
    if reading.metric == "matrix" and not names.isdisjoint(uncalculated.values()):
        raise InputError(fault(next(c for c, text in uncalculated.items() if text in names)))
    warn(f"{fault(first)}, if it is needed")
    return reading
