"""Splits delimited text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from gpu_tc._errors import InputError
from gpu_tc._files.numbers import is_number
from gpu_tc._limits import MAX_CITIES

_SAMPLE_ROWS = 60
_WORD = re.compile(r'"([^"]*)"|(\S+)')


@dataclass
class Grid:
    """The rows that are not empty, each with its line number."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str  # " " stands for any white space

    def after(self, count: int) -> "Grid":
        return Grid(self.rows[count:], self.lines[count:], self.delimiter)

    def usual_width(self) -> int:
        return Counter(map(len, self.rows[:1000])).most_common(1)[0][0]


def split_cells(text: str, delimiter: str | None) -> Grid:
    if text.count("\n") > 2 * MAX_CITIES:
        raise InputError(f"there are more lines than the limit of {MAX_CITIES:,} cities allows")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    grid = Grid([], [], delimiter or _guess_delimiter(text))
    for line, row in _rows(text, grid.delimiter):
        grid.rows.append(row)
        grid.lines.append(line)
    if not grid.rows:
        raise InputError("there are no cities")
    return grid


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        for line, content in enumerate(io.StringIO(text), 1):
            row = [a or b for a, b in _WORD.findall(content)] if '"' in content else content.split()
            if row[:1] == ["#"]:
                row = ["#" + row[1], *row[2:]] if row[1:] else []
            if row and row != ["EOF"]:
                yield line, row
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if "".join(row).strip():
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _guess_delimiter(text: str) -> str:
    """The one that leaves two numbers in most rows. On a tie, the rarer character wins."""
    sample = text[: 2**20]

    def score(delimiter: str) -> float:
        try:
            rows = [row[:100] for _, row in islice(_rows(sample, delimiter), _SAMPLE_ROWS)]
        except InputError:
            return 0
        total = 0.0
        for row in rows:
            words = [cell for cell in row if not is_number(cell)]
            # Spaces also occur within the names of a file whose delimiter is the comma.
            is_doubtful = delimiter == " " and any("," in word for word in words)
            total += (len(row) - len(words) >= 2) * (0.5 if is_doubtful else 1)
            total += (len(row) >= 2 and delimiter != " ") * 0.001 * (delimiter != ",")
        return total

    scores = {delimiter: score(delimiter) for delimiter in "\t;| ,"}
    best = max(scores.values())
    if best < 0.5:
        return next((delimiter for delimiter in "\t;|," if delimiter in sample), " ")
    # A bad cell or two must not hand the file to a delimiter that splits its numbers.
    marked = [delimiter for delimiter in "\t;|" if scores[delimiter] >= best / 2]
    return max(marked or scores, key=scores.__getitem__)
