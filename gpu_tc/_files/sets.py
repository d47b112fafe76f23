"""Reads machine-learning data sets, in which each line has x y x y ..., 'output' and a tour."""

import re
from collections.abc import Iterator

from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_set_size
from gpu_tc._files.source import Text
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import NumberParser, decimal_mark, is_number
from gpu_tc._tables.points import point_reading
from gpu_tc._tables.reading import Reading


def is_set(head: str) -> bool:
    line = re.search(r"^[^\S\n]*[^#\s].*", head, re.MULTILINE)
    points, output, _ = (line[0] if line else "").lower().partition("output")
    cells = _cells(points) if output else []
    return len(cells) >= 4 and all(map(is_number, cells[:4]))


def read(text: Text, hints: Hints) -> list[Reading]:
    if hints.columns:
        raise InputError("--columns does not apply to a set of problems")
    cities = 0
    # Counting is so much quicker than parsing that a set past the limit is refused at once.
    for count, (_, points, _) in enumerate(each_line(text), 1):
        is_plain = points.endswith(" ") and "  " not in points
        cities += (points.count(" ") if is_plain else len(_cells(points))) // 2
        check_set_size(count, cities)
    return [_problem(*line, hints) for line in each_line(text)]


def each_line(text: Text) -> Iterator[tuple[int, str, str]]:
    """Yields the number, the coordinates and the tour of each line."""
    lines = (line for block in text.blocks() for line in block.split("\n"))
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.lstrip().startswith("#"):
            points, _, tour = line.lower().partition("output")
            yield number, points, tour


def _cells(points: str) -> list[str]:
    """Splits the coordinates, at the same delimiter that stands before 'output'."""
    mark = points.rstrip()[-1:]
    return (points.replace(mark, " ") if mark in (",", ";") else points).split()


def _problem(number: int, points: str, tour: str, hints: Hints) -> Reading:
    def locate(index: int) -> str:
        return f"line {number}, column {index + 1}"

    cells, visited = _cells(points), len(set(re.findall(r"\d+", tour)))
    if len(cells) % 2 or (visited and 2 * visited != len(cells)):
        wanted = f"its tour has {visited} cities" if visited else "each city needs x and y"
        raise InputError(f"line {number} has {len(cells)} coordinates, but {wanted}")
    has_commas = "," in "".join(cells)
    decimal = hints.decimal or (decimal_mark([(cells, locate)], ";") if has_commas else ".")
    values = NumberParser().parse(cells, decimal, locate).reshape(-1, 2)
    try:
        return point_reading(values, hints.latlon)
    except InputError as error:
        raise InputError(f"line {number}: {error}") from None
