"""Splits delimited text into rows, which stay whole lines until their cells are needed."""

import csv
import importlib.util
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress, islice
from statistics import mode
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_CITIES, MAX_COLUMNS, MAX_LINE_LENGTH, MAX_MATRIX_CITIES
from gpu_tc._files.source import Text
from gpu_tc._files.text.lines import Lines, pieces_of
from gpu_tc._tables.numbers import is_number, is_value, point_in, value_test
from gpu_tc._tables.warning import warn

_SAMPLE_ROWS = 60  # This many first rows decide the delimiter.
# This many characters and cells of a line are enough to show its delimiter.
_SAMPLE_LENGTH, _SAMPLE_CELLS = 2000, 100
# The head of a grid has this many rows. A wide one has fewer, so as to fit this many cells.
_HEAD_ROWS, _FEWEST_HEAD_ROWS, _HEAD_CELLS = 1000, 8, 20_000
_SIGNS = '"#,'  # Text without these has no quoted cells, comments or decimal commas.
# Python 3.10's `csv` refuses a NUL character, so half of a surrogate pair stands in for it. The
# quote before it keeps such a row from the shortcuts that split a line without `each_row`.
_FOR_NUL = '"\udc00'
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_DECLARED = re.compile(r'"?sep=(.)"?(?:\n|$)', re.IGNORECASE)


@dataclass
class Grid:
    """Holds the text, the line number and the number of cells of each row that is not empty."""

    records: Sequence[str]
    lines: Array
    widths: Array
    delimiter: str  # " " stands for any white space.
    signs: str = _SIGNS  # A sign that is not among these need not be looked for.
    margin: int = 0  # This many empty columns were cut from the left.

    @classmethod
    def of_text(cls, text: Text, delimiter: str | None) -> "Grid":
        declared = _DECLARED.match(text.head)
        delimiter = delimiter or (declared[1] if declared else _guess_delimiter(text.head))
        _check_extent(text, delimiter)
        pieces = [piece for block in text.blocks() for piece in pieces_of(block)]
        if declared:  # Its line stays as an empty one, so that the others keep their numbers.
            pieces[0] = "".join(pieces[0].partition("\n")[1:])
        signs = "".join(sign for sign in _SIGNS if any(sign in piece for piece in pieces))
        records: Sequence[str]
        if delimiter != " " and ('"' in signs or not delimiter.isascii()):
            records, lines, widths = _quoted_records(_split_and_free(pieces), delimiter)
        else:
            records, lines, widths = _plain_records(pieces, delimiter)
        if not widths.any():
            raise InputError("there are no cities")
        if widths.max() > 2 * MAX_COLUMNS:
            raise _too_wide()
        return cls(records, lines, widths, delimiter, signs).only(widths > 0)

    @classmethod
    def of_cells(
        cls, rows: Iterable[Sequence[str]], lines: Sequence[int] | Array | None = None,
        delimiter: str = "\t",
    ) -> "Grid":  # fmt: skip
        """Builds a grid from rows that are already split, as those of JSON or a sheet are."""
        records: list[str] = []
        writer = csv.writer(SimpleNamespace(write=records.append), delimiter=delimiter)
        widths, signs = [], _SIGNS
        for row in rows:
            try:
                writer.writerow(row)
            except csv.Error:
                writer.writerow([cell.replace("\0", _FOR_NUL) for cell in row])
                signs = _SIGNS + _FOR_NUL
            records[-1] = records[-1].removesuffix("\r\n")
            widths.append(len(row))
        if not records:
            raise InputError("there are no cities")
        numbers = np.arange(1, len(records) + 1) if lines is None else np.asarray(lines)
        return cls(records, numbers, np.array(widths), delimiter, signs)

    def __len__(self) -> int:
        return len(self.records)

    def rows(self, start: int = 0, stop: int | None = None) -> list[list[str]]:
        return list(self.each_row(self.records[start:stop]))

    def each_row(self, records: Iterable[str]) -> Iterator[list[str]]:
        rows = _split(records, self.delimiter)
        if _FOR_NUL not in self.signs:
            return rows
        return ([cell.replace(_FOR_NUL, "\0") for cell in row] for row in rows)

    @cached_property
    def head(self) -> list[list[str]]:
        """Returns the first rows, from which titles and the header are judged."""
        fitting = np.searchsorted(np.cumsum(self.widths[:_HEAD_ROWS]), _HEAD_CELLS)
        return self.rows(0, max(_FEWEST_HEAD_ROWS, int(fitting)))

    @cached_property
    def is_value(self) -> Callable[[str], bool]:
        return value_test(self.head)

    def has_digits(self, cell: str) -> bool:
        """Returns whether a cell holds a value or a point, and so is no heading."""
        return self.is_value(cell) or point_in(cell) is not None

    def is_comment(self, index: int, row: Sequence[str]) -> bool:
        """Returns whether the row begins with # and a space."""
        is_moved = self.delimiter == " " and self.records[index].startswith(" #")
        return is_moved or row[0].startswith("# ")

    def only(self, kept: Array) -> "Grid":
        """Returns the rows for which the mask is true."""
        count = int(np.count_nonzero(kept))
        if kept[:count].all():
            return self._part(slice(count))
        records = list(compress(self.records, kept.tolist()))
        return replace(self, records=records, lines=self.lines[kept], widths=self.widths[kept])

    def after(self, count: int) -> "Grid":
        return self._part(slice(count, None))

    def without_margin(self) -> "Grid":
        """Cuts off the empty columns at the left."""
        mark = self.delimiter
        blanks = re.compile(f'(?:(?:"")?{re.escape(mark)})*')
        margin = min(found[0].count(mark) for found in map(blanks.match, self.records) if found)
        records = [record.split(mark, margin)[-1] for record in self.records]
        return replace(self, records=records, widths=self.widths - margin, margin=margin)

    def usual_width(self, start: int = 0) -> int:
        """Returns the most common number of cells in the first rows from `start`."""
        return int(mode(self.widths[start : start + _HEAD_ROWS].tolist()))

    def _part(self, rows: slice) -> "Grid":
        if len(self.lines[rows]) == len(self):
            return self
        lines, widths = self.lines[rows], self.widths[rows]
        return replace(self, records=self.records[rows], lines=lines, widths=widths)


def split_line(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(_split([line], delimiter), [])]


def used_width(row: Sequence[str]) -> int:
    """Returns the width of a row without the empty cells at its end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _private_csv() -> Any:
    """Loads a private copy of the parser behind `csv`, and raises its limit on a cell.

    A polygon in a cell can pass the usual limit, but `csv` shares that with the whole process.
    """
    spec = importlib.util.find_spec("_csv")
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    module.field_size_limit(MAX_LINE_LENGTH)
    return module


_CSV = _private_csv()


def _csv_rows(lines: Iterable[str], delimiter: str) -> Any:
    return _CSV.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(records: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        for record in records:
            yield [a or b for a, b in _WORD.findall(record)] if '"' in record else record.split()
        return
    try:
        yield from _csv_rows(records, delimiter)
    except _CSV.Error as error:
        raise InputError(f"a cell cannot be read: {error}") from None


def _split_and_free(pieces: list[str]) -> list[str]:
    """Splits the pieces and frees each, so that the text is not held twice."""
    pieces.reverse()
    return [line for _ in range(len(pieces)) for line in pieces.pop().split("\n")]


def _plain_records(pieces: list[str], delimiter: str) -> tuple[Lines, Array, Array]:
    """Returns the rows, line numbers and widths of text in which each line is a row."""
    measures = []
    for number, piece in enumerate(pieces):
        measures.append(widths := _plain_widths(piece, delimiter))
        if odd := np.flatnonzero(widths < 0).tolist():
            lines = piece.split("\n")
            for index in odd:
                lines[index], widths[index] = _measured(lines[index], delimiter)
            pieces[number] = "\n".join(lines)
    records = Lines(pieces, map(len, measures))
    return records, np.arange(1, len(records) + 1), np.concatenate(measures)


def _plain_widths(block: str, delimiter: str) -> Array:
    """Returns the number of cells in each line, or -1 if `_measured` must count them."""
    text = np.frombuffer(f"\n{block}\n".encode(errors="replace"), np.uint8)
    is_end = text == ord("\n")
    if delimiter == " ":
        is_word = text > ord(" ")
        is_mark = is_word > np.roll(is_word, 1)  # A word begins here.
    else:
        is_mark = text == delimiter.encode()[0]
    events = np.flatnonzero(is_end | is_mark)
    ranks = np.flatnonzero(is_end[events])
    ends, widths = events[ranks], np.diff(ranks)
    if delimiter != " ":
        first = text[ends[:-1] + 1]
        widths[(first == delimiter.encode()[0]) | (first <= ord(" ")) | (first > ord("~"))] = -1
        return widths
    is_odd = text > ord("~")  # Such a character may be white space.
    for sign in '"#O':  # These may begin a quote, a comment or EOF.
        if sign in block:
            is_odd |= text == ord(sign)
    widths -= 1
    widths[np.searchsorted(ends, np.flatnonzero(is_odd)) - 1] = -1
    return widths


def _measured(record: str, delimiter: str) -> tuple[str, int]:
    """Returns a tidied record and its width, which is 0 for an empty row."""
    if delimiter != " ":
        return record, record.count(delimiter) + 1 if record.replace(delimiter, "").strip() else 0
    # The # must not become a cell, so its space moves to the front, where `is_comment` finds it.
    record = re.sub(r"^#\s+", " #", record.strip())
    return record, 0 if record in ("#", "EOF") else len(next(_split([record], " ")))


def _quoted_records(lines: list[str], delimiter: str) -> tuple[list[str], Array, Array]:
    """Returns the rows, line numbers and widths of text whose quoted cells may span lines."""
    # The extra line is a row of its own, unless a quote is still open.
    reader = _csv_rows((f"{line}\n" for line in chain(lines, [""])), delimiter)
    records, ends, widths = [], [0], []
    try:
        for row in reader:
            own = lines[ends[-1] : reader.line_num]
            if len(own) > 1:
                _check_spanning(own, ends[-1] + 1, row, delimiter, reader.line_num > len(lines))
            records.append("\n".join(own))
            ends.append(reader.line_num)
            widths.append(len(row) if "".join(row).strip() else 0)
    except _CSV.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None
    return records, np.minimum(ends[1:], len(lines)), np.array(widths)


def _check_spanning(
    lines: list[str], first: int, row: list[str], delimiter: str, is_open: bool
) -> None:
    """Reports a stray quote, which would swallow the rows after it."""
    if is_open and "".join(lines[1:]).strip():
        raise InputError(f"line {first}: a quote is left open until the end of the file")
    counts = [line.count(delimiter) for line in lines if line.strip()]
    if len(counts) > 1 and min(counts) >= len(row) - 1 > 0:
        last = first + len(lines) - 1
        warn(f"lines {first} to {last} are one row, since quotes join them")


def _check_extent(text: Text, delimiter: str) -> None:
    """Refuses a table that is past a limit before its rows fill the memory."""
    if text.line_count > 2 * MAX_CITIES + 2 * _SAMPLE_ROWS:
        raise InputError(f"there are more lines than the limit of {MAX_CITIES:,} cities allows")
    if text.row_count <= MAX_MATRIX_CITIES:
        return
    rows = [split_line(line, delimiter) for line in _sample_lines(text.head)]
    is_data = [len(row) > 1 and any(map(is_number, row)) for row in rows]
    count = text.row_count - (is_data.index(True) if any(is_data) else 0)
    if count > MAX_CITIES:
        raise InputError(f"{count:,} rows are more than the limit of {MAX_CITIES:,}")
    if rows and (
        max(map(len, rows)) > MAX_COLUMNS or sum(map(is_number, rows[0])) > MAX_MATRIX_CITIES
    ):
        raise _too_wide()


def _too_wide() -> InputError:
    return InputError(
        f"there are more columns than the limit of {MAX_MATRIX_CITIES:,} for a matrix"
    )


def _sample_lines(sample: str) -> list[str]:
    lines = (line[0] for line in re.finditer(".+", sample) if line[0].strip(" \t,;|"))
    return list(islice(lines, _SAMPLE_ROWS))


def _guess_delimiter(sample: str) -> str:
    """Returns the delimiter of most of the first rows. A tie goes by the order below."""
    lines = [line[:_SAMPLE_LENGTH] for line in _sample_lines(sample)]
    data = [line for line in lines if not line.lstrip().startswith("# ")]
    votes = Counter(filter(None, map(_delimiter_of, data or lines)))
    if not votes:
        return next((delimiter for delimiter in "\t;|," if delimiter in sample), " ")
    return max("\t;|, ", key=votes.__getitem__)


def _delimiter_of(line: str) -> str | None:
    """Returns the first delimiter that separates a line's values, or None if it has none."""
    for delimiter in "\t;|":
        if delimiter in line and _count_values(line, delimiter):
            return delimiter
    words = split_line(re.sub('"[^"]*"', "name", line), " ")
    if any("," in word and (word[-1] == "," or not is_number(word)) for word in words):
        # A comma outside a number is the delimiter, unless it is part of a name before numbers.
        if _count_values(line, ","):
            return ","
        return " " if _count_values(line, " ") > 1 and "\t" not in line else None
    if _count_values(line, " "):
        return None if "\t" in line else " "
    return "," if _count_values(line, ",") else None


def _count_values(line: str, delimiter: str) -> int:
    """Returns how many values a delimiter separates. A cell that holds a point counts as one."""
    cells = split_line(line, delimiter)[:_SAMPLE_CELLS]
    count = sum(map(is_number if delimiter == " " else is_value, cells))
    if count > 1 or (count and len(cells) > 2):  # A name and one number are more likely a title.
        return count
    # A cell such as "60,5 10,5" is a point with decimal commas.
    spellings = [*cells, *(cell.replace(",", ".") for cell in cells)]
    return int(delimiter != " " and len(cells) > 1 and any(map(point_in, spellings)))
