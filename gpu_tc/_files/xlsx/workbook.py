"""Reads a sheet of an .xlsx workbook as the cells that its CSV file would have."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import datetime, time, timedelta
from itertools import islice
from typing import IO, Any

from gpu_tc._base.errors import InputError, installing
from gpu_tc._base.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from gpu_tc._files.source import Source
from gpu_tc._files.text.grid import Grid, used_width
from gpu_tc._files.xlsx.formulas import Sheet, read_around_formulas, saved_results, values_of
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import is_value, point_in
from gpu_tc._tables.reading import Reading

_LAST_ROW = 2**20  # A sheet of Excel has this many rows.
_SAMPLE_ROWS = 60  # This many first rows show whether a sheet holds data.


def read(source: Source, hints: Hints) -> Reading:
    try:
        sheet, rows = _chosen_rows(_checked_archive(source), hints)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged part fails in whichever parser meets it.
        raise InputError(
            f"this is no whole .xlsx workbook ({error}); save the sheet as CSV, or unzip it"
        ) from None
    width = max(map(len, rows.values()), default=0)
    _check_cells(width * len(rows))
    grid = Grid.of_cells((row + [""] * (width - len(row)) for row in rows.values()), list(rows))
    reading = read_around_formulas(grid, sheet.uncalculated, hints)
    reading.remarks = (f"sheet {sheet.values.title}", *reading.remarks)
    return reading


def _checked_archive(source: Source) -> IO[bytes]:
    with zipfile.ZipFile(data := source.seekable()) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"the workbook is larger than the limit of {MAX_WORKBOOK_BYTES >> 20} MiB, unpacked"
            )
    return data


def _chosen_rows(data: IO[bytes], hints: Hints) -> tuple[Sheet, dict[int, list[str]]]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"workbooks need openpyxl; {installing('xlsx')}; or save the sheet as CSV"
        ) from None
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore")  # openpyxl warns about styles, which do not matter.

        def sheets(*, data_only: bool) -> list[Any]:
            book = openpyxl.load_workbook(
                data, read_only=True, data_only=data_only, keep_links=False
            )
            for sheet in stack.enter_context(closing(book)).worksheets:
                sheet.reset_dimensions()  # Some programs write wrong dimensions.
            return list(book.worksheets)

        lacks_results, placeholder = saved_results(data)
        values = sheets(data_only=True)
        formulas = sheets(data_only=False) if lacks_results else [None] * len(values)
        both = zip(values, formulas, strict=True)
        sheet = _chosen_sheet([Sheet(*pair, placeholder) for pair in both], hints)
        return sheet, dict(_rows(sheet, hints))


def _chosen_sheet(sheets: list[Sheet], hints: Hints) -> Sheet:
    """Returns the sheet that `--sheet` names, or else the only visible one with numbers."""

    def has_data(sheet: Sheet) -> bool:
        rows = [row for _, row in islice(_rows(sheet, hints), _SAMPLE_ROWS)]
        formulas = set(sheet.uncalculated.values())
        return (
            sum(any(is_value(c) or point_in(c) or c in formulas for c in row) for row in rows) > 1
        )

    def titles(sheets: list[Sheet]) -> str:
        return ", ".join(sheet.values.title for sheet in sheets)

    if hints.sheet is None:
        found = [s for s in sheets if s.values.sheet_state == "visible" and has_data(s)]
        if len(found) < 2:
            return (found or sheets)[0]
        raise InputError(f"several sheets hold numbers ({titles(found)}); choose one with --sheet")
    known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    if isinstance(hints.sheet, str):
        known |= {sheet.values.title.casefold(): sheet for sheet in sheets}
    if (wanted := str(hints.sheet).casefold()) not in known:
        raise InputError(
            f"there is no sheet {hints.sheet!r}; choose from {titles(sheets)}, or 1 to"
            f" {len(sheets)}"
        )
    return known[wanted]


def _rows(sheet: Sheet, hints: Hints) -> Iterator[tuple[int, list[str]]]:
    """Yields the rows that are not empty, with their numbers."""
    count = 0
    for number, values in enumerate(values_of(sheet), 1):
        _check_cells(count := count + len(values))
        if number > _LAST_ROW:
            raise InputError(f"the sheet has more rows than the limit of {_LAST_ROW:,}")
        row = [_as_text(value, hints.decimal or ".") for value in values]
        if width := used_width(row):
            yield number, row[:width]


def _as_text(value: Any, decimal: str) -> str:
    if isinstance(value, datetime) and value.year == 1900:  # A duration over a day is a date.
        value = value - datetime(1899, 12, 31)
    if isinstance(value, time | timedelta):
        return re.sub(r"\.(?=\d+$)", decimal, str(value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    return "" if value is None else str(value)


def _check_cells(count: int) -> None:
    if count > MAX_WORKBOOK_CELLS:
        raise InputError(f"the sheet has more cells than the limit of {MAX_WORKBOOK_CELLS:,}")
