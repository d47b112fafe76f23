"""Tells a table's data from its header, and from titles, counts and comments."""

import re
import warnings
from collections.abc import Iterable, Sequence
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
from gpu_tc._tables.numbers import GAPS, is_number, is_value, is_zero, point_in
from gpu_tc._tables.quantities import is_unit

_SEARCHED_ROWS = 50
_FAR = 3  # Numbers this many times larger or smaller than a matrix's distances are labels.


def split_header(grid: Grid, hints: Hints) -> TextTable:
    is_one_column = max(map(filled, grid.head)) < 2
    if is_one_column and not (hints.metric or any(point_in(row[0]) for row in grid.head)):
        raise InputError("found only one column; if there are more, pass --delimiter")
    at, cities = None if hints.header is False else _named_header(grid, hints), None
    if at is None:
        grid = _without_end_mark(without_comments(grid))
        titles = _title_rows(grid)
        if hints.header is not False and titles and _holds_units(grid, titles):
            both = zip(*grid.rows(titles - 1, titles + 1), strict=False)
            with_units = [f"{name} ({unit})" if unit.strip(" -") else name for name, unit in both]
            return rectangular(with_units, without_comments(grid.after(titles + 1)), hints)
        grid = grid.after(titles)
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


def _holds_units(grid: Grid, index: int) -> bool:
    """Returns whether a row has only units or blanks, below a row that has a word in each cell."""
    above, row = grid.rows(index - 1, index + 1)
    is_header = filled(above) == len(row) > 1 and not any(map(grid.has_digits, above))
    return is_header and all(map(is_unit, row))


def filled(row: Sequence[str]) -> int:
    """Returns the width without the empty cells at the end."""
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
    pair_width = min(3, mode(map(filled, grid.head)))  # A pair has from, to and perhaps a weight.
    for index, row in enumerate(grid.head[:_SEARCHED_ROWS]):
        if any(map(grid.is_value, row)) and (found is not None or hints.edges):
            if found is not None or (filled(row) >= pair_width and not grid.is_comment(index, row)):
                break
            continue  # This is a title, such as "Year,2024".
        axes = {axis_of(cell) for cell in row if not cell[:1].isdigit()}
        if row[0].strip() in ("X", "Y") and any(map(is_number, row[1:2])):
            continue  # This is a city's row in a matrix, whose diagonal may be marked with x.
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
    """Cuts off the empty columns left of a table, and any titles that stand in them."""
    if grid.delimiter == " " or grid.head[-1][0]:
        return grid
    cells = [[column for column, cell in enumerate(row) if cell] or [0] for row in grid.head]
    titles = next((index for index, row in enumerate(cells) if len(row) > 2), None)
    if titles is None:  # The table itself has no more than two columns.
        titles = next((index for index, row in enumerate(cells) if row[0]), 0)
    if not (margin := min(row[0] for row in cells[titles:])):
        return grid
    kept = np.ones(len(grid), bool)
    for index, row in enumerate(grid.head[:titles]):
        # A header may lack the cell above the row labels, but no more.
        is_short = filled(row) <= max(margin, filled(grid.head[titles]) - 2)
        is_title = is_short and not any(map(grid.has_digits, [row[0], *row[margin:]]))
        kept[index] = cells[index][0] >= margin or not is_title
    return grid.only(kept).without_margin()


def without_comments(grid: Grid) -> Grid:
    """Drops the rows that start with #, unless they look like data with no space after the #."""
    if len(grid) and "#" in grid.signs:
        width, kept = grid.usual_width(), np.ones(len(grid), bool)
        data = next(
            (row for row in reversed(grid.head) if not row[0].startswith("#")), grid.head[-1]
        )
        numbers = 1 if grid.delimiter != " " and sum(map(grid.has_digits, data[:100])) == 1 else 2
        marked = [i for i, record in enumerate(grid.records) if "#" in record[:80]]
        for i, row in zip(marked, grid.each_row(grid.records[i] for i in marked), strict=True):
            is_data = len(row) == width and sum(map(grid.has_digits, row)) >= numbers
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
        header = ["", *header]  # R leaves out the heading of the row labels.
    width = filled(header) if header else usual
    if header and len(header) >= usual:
        width = max(width, usual)  # Columns may have no heading.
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
    if any(map(is_value, row)) or len(row) != grid.usual_width():
        return False
    has_ends = len(row) > 2 and any(second == first + 1 for first, second in end_columns(row))
    # Between spaces, a comment may be a sentence about x and y.
    axes = worded_axes(row) if row[0].startswith("#") else None
    has_axes = axes and (grid.delimiter != " " or axes[1] == axes[0] + 1)
    return bool(has_ends or has_axes or worded_latlon(row) or possible_latlon(row))


def whole_numbers(row: Sequence[str]) -> list[int]:
    """Returns all the cells as numbers, or else none."""
    cells = [cell.strip() for cell in row[: filled(row)]]
    return list(map(int, cells)) if all(re.fullmatch("-?[0-9]{1,18}", c) for c in cells) else []


def longest_distance(cells: Iterable[str]) -> float:
    """Returns the largest whole part, which needs no knowledge of the decimal mark."""
    return max((float(x[0]) for cell in cells if (x := re.match(r"\d+", cell))), default=0)


def _without_end_mark(grid: Grid) -> Grid:
    """Drops the -1 or the word that may end a file which begins with the number of its rows."""
    last = grid.rows(len(grid) - 1)[0]
    is_mark = filled(last) == 1 and last[0].strip().casefold() in ("-1", "eof", "end")
    if is_mark and any(
        whole_numbers(row)[-1:] == [len(grid) - index - 2] and filled(row) < grid.usual_width()
        for index, row in enumerate(grid.head[:_SEARCHED_ROWS])
    ):
        return grid.only(np.arange(len(grid)) < len(grid) - 1)
    return grid


def _counted_cities(grid: Grid, hints: Hints) -> int | None:
    """Returns the number of cities, if it stands above a list of pairs, alone or with theirs."""
    pairs = len(grid) - 1
    if not pairs or hints.matrix or hints.latlon or filled(grid.head[1]) != 3:
        return None
    match whole_numbers(grid.head[0]):
        case [cities, count] if count == pairs:
            return cities
        case [cities] if hints.edges or cities * (cities - 1) in (pairs, 2 * pairs):
            return cities
    return None


def _title_rows(grid: Grid) -> int:
    rows = grid.head if len(grid.head) > _SEARCHED_ROWS else grid.rows(0, _SEARCHED_ROWS + 1)
    count = min(len(rows) - 1, _SEARCHED_ROWS)
    return next((at for at in range(count) if not _is_title(grid, at, *rows[at : at + 2])), count)


def _is_title(grid: Grid, index: int, row: Sequence[str], below: Sequence[str]) -> bool:
    width, rows_below = grid.usual_width(), len(grid) - index - 1
    cells = [cell.strip() for cell in row if cell.strip()]
    if cells == [str(rows_below)]:
        return width > 1  # This is the number of cities.
    if any(map(grid.has_digits, cells)):
        return len(row) != width and _is_sentence(grid, cells, below)
    if len(row) != width:
        return not len(row) == width - 1 == rows_below  # R has no heading above a matrix's labels.
    if not any(map(grid.has_digits, below)):
        # Of two rows of words, the second is the header, unless its first cell is a city above.
        return len(cells) < 3 or below[0].strip() not in cells[:2]
    return len(cells) == 1 < width and (width == 2 or index == 0)


def _is_sentence(grid: Grid, cells: Sequence[str], below: Sequence[str]) -> bool:
    """Tells a title with a number in it from a row of data that has gained or lost a cell."""
    if not grid.has_digits(cells[0]) and not grid.has_digits(cells[-1]):
        return True
    is_mostly_words = sum(map(is_number, cells)) < len(cells) / 2 and len(cells) > 2
    ends_like_data = all(map(is_number, [*cells[-2:], *below[-2:]]))
    return grid.delimiter == " " and is_mostly_words and not ends_like_data


def _starts_with_header(grid: Grid) -> bool:
    first, *rest = ([cell.strip() for cell in row] for row in grid.head)
    if not any(map(grid.has_digits, first)):
        return True
    if not rest:
        return False
    if len(first) == len(grid) and not is_number(first[0]) and _numbers_cities(first, rest, grid):
        return True
    # pandas numbers the columns that have no name from 0, also the weights of a stacked matrix.
    is_stacked = end_columns(first) or all(re.fullmatch(r"(level_\d)?", c) for c in first[:-1])
    counted = [str(number) for number in range(len(first))]
    if first == ["", *counted[:-1]] or (
        first[-1] == "0" and is_stacked and 2 < len(first) < len(grid)
    ):
        return True
    if first == counted and len(first) <= 3 and all("." in cell for row in rest for cell in row):
        raise _doubtful_header(grid, "a city or the columns' numbers")
    return first == counted and 3 < len(first) != len(grid)


def _numbers_cities(first: list[str], rest: list[list[str]], grid: Grid) -> bool:
    """Returns whether the numbers along the top and the side of a square are labels."""
    corner, top, side = first[0], first[1:], [row[0] for row in rest]
    if top[: len(side)] != side:
        # Labels in another order would leave no zeros along the diagonal.
        is_hollow = all(is_zero("".join(row[at : at + 1])) for at, row in enumerate(rest, 1))
        return not corner and set(side) <= set(top) and not is_hollow
    if corner.casefold() not in (*GAPS, "x") or not all(map(grid.is_value, top)):
        return True
    # With a blank corner, they could also be the distances from a first city.
    numbers = whole_numbers(top)
    if len(set(numbers)) < len(top):
        return False
    if numbers == list(range(numbers[0], numbers[0] + len(top))):
        return True
    if rest[0][1:2] == [corner]:  # The corner is like the rest of the diagonal.
        raise _doubtful_header(grid, "distances or the cities' numbers")
    cells = (cell for at, row in enumerate(rest, 1) for cell in row[1:at] + row[at + 1 :])
    longest = longest_distance(cells)
    could_be_distances = longest / _FAR <= max(numbers) <= min(numbers) + longest * _FAR
    if could_be_distances and all(map(is_zero, rest[0][1:2])):
        if numbers != sorted(numbers) and max(numbers) <= longest * _FAR:
            raise _doubtful_header(grid, "distances or the cities' numbers")
        message = f"row {grid.lines[0]} was read as the cities' numbers"
        warnings.warn(f"{message}; if it holds distances, pass --no-header", stacklevel=2)
    return True


def _doubtful_header(grid: Grid, meanings: str) -> InputError:
    return InputError(
        f"row {grid.lines[0]} may be {meanings}; pass --no-header for the first, or --header for"
        " the second"
    )
