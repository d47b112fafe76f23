"""Tells a table's data from its header, and from titles, counts and comments."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from statistics import mode

import numpy as np

from gpu_tc._base.errors import InputError
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.text_table import TextTable
from gpu_tc._tables.headings import (
    axis_of,
    end_columns,
    plain,
    possible_latlon,
    worded_axes,
    worded_latlon,
)
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import has_digits, is_number, point_in

_SEARCHED_ROWS = 50


def split_header(grid: Grid, hints: Hints) -> TextTable:
    if max(map(filled, grid.head)) < 2 and not any(point_in(row[0]) for row in grid.head):
        raise InputError("found only one column; if there are more, pass --delimiter")
    at, cities = None if hints.header is False else _named_header(grid, hints), None
    if at is None:
        grid = _without_end_mark(without_comments(grid))
        grid = grid.after(_title_rows(grid))
        if (cities := _counted_cities(grid, hints)) is not None:
            grid, hints = grid.after(1), replace(hints, edges=True)
        if hints.header or (hints.header is None and _starts_with_header(grid)):
            at = 0
    header = None if at is None else grid.rows(at, at + 1)[0]
    body = grid if at is None else without_comments(grid.after(at + 1))
    table = rectangular(header, body, hints)
    for line, row in zip(grid.lines, grid.rows(0, at or 0), strict=False):
        if _is_like(row, body.head[0]):
            warnings.warn(f"row {line} was left out, since it is above the header", stacklevel=2)
    table.declared_cities = cities
    return table


def filled(row: Sequence[str]) -> int:
    """The width without the empty cells at the end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _is_like(row: Sequence[str], data: Sequence[str]) -> bool:
    numbers = list(map(is_number, data))
    return sum(numbers) > 1 and list(map(is_number, row)) == numbers and row[0][:1] != "#"


def _named_header(grid: Grid, hints: Hints) -> int | None:
    wanted = hints.columns or ()
    names = {plain(name) for name in wanted if isinstance(name, str) and not name.isdecimal()}
    found = None
    pair_width = min(3, mode(map(filled, grid.head)))  # from, to and any weight
    for index, row in enumerate(grid.head[:_SEARCHED_ROWS]):
        if any(map(is_number, row)) and (found is not None or hints.edges):
            if found is not None or (filled(row) >= pair_width and not grid.is_comment(index, row)):
                break
            continue  # a title, such as "Year,2024"
        axes = {axis_of(cell) for cell in row if not cell[:1].isdigit()}
        if (
            {"x", "y"} <= axes
            or {"lat", "lon"} <= axes
            or (names and names <= set(map(plain, row)))
            or _is_worded_header(row, grid)
        ):
            found = index
    # A title such as "Stops by x and y" is wider than the data, and a matrix may have cities X, Y.
    if found is None or found + 1 == len(grid):
        return found
    if grid.delimiter == " " and grid.widths[found] > grid.usual_width(found + 1):
        return None
    return found


def without_offset(grid: Grid) -> Grid:
    """A table need not begin in the first column of its sheet, though its titles may."""
    if grid.delimiter == " " or grid.head[-1][0]:
        return grid
    cells = [[column for column, cell in enumerate(row) if cell] or [0] for row in grid.head]
    titles = next((index for index, row in enumerate(cells) if len(row) > 2), None)
    if titles is None:  # the table itself has no more than two columns
        titles = next((index for index, row in enumerate(cells) if row[0]), 0)
    if not (margin := min(row[0] for row in cells[titles:])):
        return grid
    kept = np.ones(len(grid), bool)
    for index, row in enumerate(grid.head[:titles]):
        # A header may lack the cell above the row labels, but no more.
        is_short = filled(row) <= max(margin, filled(grid.head[titles]) - 2)
        is_title = is_short and not any(map(has_digits, [row[0], *row[margin:]]))
        kept[index] = cells[index][0] >= margin or not is_title
    return grid.only(kept).without_margin()


def without_comments(grid: Grid) -> Grid:
    """A row that starts with # is data if it has the width and the numbers of data, and no
    space after the mark."""
    if len(grid) and "#" in grid.signs:
        width, kept = grid.usual_width(), np.ones(len(grid), bool)
        data = next(
            (row for row in reversed(grid.head) if not row[0].startswith("#")), grid.head[-1]
        )
        numbers = 1 if grid.delimiter != " " and sum(map(has_digits, data[:100])) == 1 else 2
        marked = [i for i, record in enumerate(grid.records) if "#" in record[:80]]
        for i, row in zip(marked, grid.each_row(grid.records[i] for i in marked), strict=True):
            is_data = len(row) == width and sum(map(has_digits, row)) >= numbers
            is_data &= not grid.is_comment(i, row) or data[0].startswith("#")
            kept[i] = is_data or not row[0].startswith("#")
        grid = grid.only(kept)
    if not len(grid):
        raise InputError("there are no cities")
    return grid


def rectangular(header: list[str] | None, body: Grid, hints: Hints) -> TextTable:
    usual = body.usual_width()
    if header and len(header) == usual - 1 and (
        not is_number(body.head[0][0]) or len(header) == len(body) > 3
    ):  # fmt: skip
        header = ["", *header]  # R leaves out the heading of the row labels
    width = filled(header) if header else usual
    if header and len(header) >= usual:
        width = max(width, usual)  # columns may have no heading
    used = filled((header or [])[:width])
    for row in body.each_row(body.records):
        if (used := max(used, filled(row[:width]))) == width:
            break
    width = max(1, used)
    # Cells may be left off after the last coordinate, since nothing can then shift.
    axes = [column for column, heading in enumerate(header or ()) if axis_of(heading)]
    axes = axes if len(axes) >= 2 else worded_latlon(header or ()) or []
    needed = max(axes) + 1 if axes and body.delimiter != " " else width
    odd = np.flatnonzero((body.widths < needed) | (body.widths > width)).tolist()
    for index, row in zip(odd, body.each_row(body.records[i] for i in odd), strict=True):
        if len(row) < needed or filled(row) > width:
            is_count = index == 0 and not header and len(row) < 3 and all(map(str.isdecimal, row))
            raise InputError(
                f"row {body.lines[index]} has {len(row)} values, but"
                f" {'the header has' if header else 'other rows have'} {width}: column"
                f" {min(len(row), width) + 1} is {'missing' if len(row) < width else 'extra'}"
                + f"; if it is a count, {len(body) - 1} rows follow it"
                * bool(is_count)
            )
    return TextTable(header and header[:width], body, width, hints)


def _is_worded_header(row: Sequence[str], grid: Grid) -> bool:
    if any(map(is_number, row)) or len(row) != grid.usual_width():
        return False
    has_ends = len(row) > 2 and any(second == first + 1 for first, second in end_columns(row))
    is_commented = row[0].startswith("#") and grid.delimiter != " "
    return has_ends or bool(
        worded_latlon(row) or possible_latlon(row) or (is_commented and worded_axes(row))
    )


def _whole_numbers(row: Sequence[str]) -> list[int]:
    """All its cells, or else none."""
    cells = [cell.strip() for cell in row[: filled(row)]]
    return list(map(int, cells)) if all(re.fullmatch("-?[0-9]{1,18}", c) for c in cells) else []


def _without_end_mark(grid: Grid) -> Grid:
    """A file that begins with the number of its rows may end with -1, or with a word."""
    last = grid.rows(len(grid) - 1)[0]
    is_mark = filled(last) == 1 and last[0].strip().casefold() in ("-1", "eof", "end")
    if is_mark and any(
        _whole_numbers(row)[-1:] == [len(grid) - index - 2] and filled(row) < grid.usual_width()
        for index, row in enumerate(grid.head[:_SEARCHED_ROWS])
    ):
        return grid.only(np.arange(len(grid)) < len(grid) - 1)
    return grid


def _counted_cities(grid: Grid, hints: Hints) -> int | None:
    """A list of pairs may begin with the number of cities, and then the number of pairs."""
    pairs = len(grid) - 1
    if not pairs or hints.matrix or hints.latlon or filled(grid.head[1]) != 3:
        return None
    match _whole_numbers(grid.head[0]):
        case [cities, count] if count == pairs:
            return cities
        case [cities] if hints.edges or cities * (cities - 1) in (pairs, 2 * pairs):
            return cities
    return None


def _title_rows(grid: Grid) -> int:
    width = grid.usual_width()
    rows = grid.head if len(grid.head) > _SEARCHED_ROWS else grid.rows(0, _SEARCHED_ROWS + 1)
    for index, row in enumerate(rows[:-1][:_SEARCHED_ROWS]):
        cells = [cell.strip() for cell in row if cell.strip()]
        if cells == [str(len(grid) - index - 1)] and width > 1:
            continue  # the number of cities
        is_text = not any(map(has_digits, cells))
        is_prose = len(row) != width and not has_digits(cells[0]) and not has_digits(cells[-1])
        is_sentence = grid.delimiter == " " and sum(map(is_number, cells)) < len(cells) / 2 > 1
        below = rows[index + 1]
        is_sentence &= not all(map(is_number, [*row[-2:], *below[-2:]]))  # a long name, and x y
        is_above_text = (
            is_text
            and not any(map(has_digits, below))
            and (
                len(cells) < 3 or below[0].strip() not in cells[:2]  # as in a matrix
            )
        )
        labels_matrix = is_text and len(row) == width - 1 == len(grid) - index - 1
        is_alone = len(cells) == 1 and (len(row) == 1 or width == 2 or index == 0)
        heads_points = len(below) == 1 and point_in(below[0])
        if labels_matrix or not (
            is_prose or (is_sentence and len(row) != width) or is_above_text
            or (is_text and is_alone and not heads_points)
        ):  # fmt: skip
            return index
    return min(len(grid) - 1, _SEARCHED_ROWS)


def _starts_with_header(grid: Grid) -> bool:
    first, *rest = ([cell.strip() for cell in row] for row in grid.head)
    if not any(map(has_digits, first)):
        return True
    if (
        rest
        and len(first) == len(grid)
        and not is_number(first[0])
        and _numbers_cities(first, rest, grid)
    ):
        return True
    if first[-1] == "0" and len(first) > 2 and (
        end_columns(first) or all(re.fullmatch(r"(level_\d)?", cell) for cell in first[:-1])
    ) and len(first) < len(grid):  # fmt: skip
        return True  # a matrix that pandas has stacked into pairs
    # pandas numbers unnamed columns from 0, and leaves the cell above the row labels empty.
    counted = [str(number) for number in range(len(first))]
    if rest and (first == ["", *counted[:-1]] or (first == counted and len(first) > 3)):
        return len(first) != len(grid) or first != counted
    if rest and first == counted and all("." in cell for row in rest for cell in row):
        raise InputError(
            f"row {grid.lines[0]} may be a city or the columns' numbers; pass --header or"
            " --no-header"
        )
    return False


def _numbers_cities(first: list[str], rest: list[list[str]], grid: Grid) -> bool:
    """Whether the numbers along the top and the side of a square are labels."""
    top, side = first[1:], [row[0] for row in rest]
    if not all(row[index : index + 1] == first[:1] for index, row in enumerate(rest, 1)):
        return top[: len(side)] == side or (not first[0] and set(side) <= set(top))
    # With the corner as blank as the diagonal, they could be the first city's distances.
    numbers = _whole_numbers(top)
    if top[: len(side)] != side or len(set(numbers)) < len(top):
        return False
    if numbers != list(range(numbers[0], numbers[0] + len(top))):
        raise InputError(
            f"row {grid.lines[0]} may be distances or the cities' numbers; pass --header or"
            " --no-header"
        )
    return True
