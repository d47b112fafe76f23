"""Tells a table's data from its header, and from titles, counts and comments."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise
from statistics import mode

import numpy as np

from gpu_tc._base.errors import InputError
from gpu_tc._files.text.grid import Grid, used_width
from gpu_tc._files.text.numbered import ambiguous_header, label_a_square, whole_numbers
from gpu_tc._files.text.text_table import TextTable
from gpu_tc._tables.headings import (
    axes_by_words,
    axis_of,
    end_columns,
    latlon_by_words,
    plain,
    possible_latlon,
)
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import is_number, is_value, is_zero, point_in
from gpu_tc._tables.quantities import is_unit
from gpu_tc._tables.warning import warn

_SEARCHED_ROWS = 50  # The header must be among this many first rows.
_MOST_INDENT = 80  # The # of a comment must be among this many first characters.


def split_header(grid: Grid, hints: Hints) -> TextTable:
    """Returns the table in a grid, with its header and without the rows above that."""
    is_one_column = max(map(used_width, grid.head)) < 2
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
            warn(f"row {line} was left out, since it is above the header")
    table.declared_cities = cities
    return table


def _holds_units(grid: Grid, index: int) -> bool:
    """Returns whether a row has only units or blanks, below a row that has a word in each cell."""
    above, row = grid.rows(index - 1, index + 1)
    is_header = used_width(above) == len(row) > 1 and not any(map(grid.has_digits, above))
    return is_header and all(map(is_unit, row))


def _is_like(row: Sequence[str], data: Sequence[str]) -> bool:
    """Returns whether a row has its numbers in the same columns as a row of data."""
    numbers = list(map(is_number, data))
    return sum(numbers) > 1 and list(map(is_number, row)) == numbers and row[0][:1] != "#"


def _named_header(grid: Grid, hints: Hints) -> int | None:
    """Returns the index of the last row above the data that names coordinates, or from and to."""
    wanted = hints.columns or ()
    names = {plain(name) for name in wanted if isinstance(name, str) and not name.isdecimal()}
    found, rows = None, grid.head[:_SEARCHED_ROWS]
    pair_width = min(
        3, mode(map(used_width, grid.head))
    )  # A pair has from, to and perhaps a weight.
    for index, (row, below) in enumerate(pairwise([*rows, []])):
        has_values = any(map(grid.is_value, row))
        if has_values and found is not None:
            break
        if has_values and hints.edges:
            if used_width(row) >= pair_width and not grid.is_comment(index, row):
                break
            continue  # This is a title, such as "Year,2024".
        # A row of a matrix may have a city Y, and an x on the diagonal. Axes have values below.
        cells = compress(row, map(grid.has_digits, below)) if has_values else row
        axes = {axis_of(cell) for cell in cells if not cell[:1].isdigit()}
        has_axes = {"x", "y"} <= axes or {"lat", "lon"} <= axes
        if has_axes or (names and names <= set(map(plain, row))) or _has_known_headings(row, grid):
            found = index
    if found is None or found + 1 == len(grid) or grid.delimiter != " ":
        return found
    # A title such as "Stops by x and y" has more words than the table has columns.
    return found if grid.widths[found] <= grid.usual_width(found + 1) else None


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
        is_short = used_width(row) <= max(margin, used_width(grid.head[titles]) - 2)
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
        # Data has two values or more in its first 100 cells, except for a list of named pairs.
        numbers = 1 if grid.delimiter != " " and sum(map(grid.has_digits, data[:100])) == 1 else 2
        marked = [i for i, record in enumerate(grid.records) if "#" in record[:_MOST_INDENT]]
        for i, row in zip(marked, grid.each_row(grid.records[i] for i in marked), strict=True):
            is_data = len(row) == width and sum(map(grid.has_digits, row)) >= numbers
            is_data &= not grid.is_comment(i, row) or data[0].startswith("#")
            kept[i] = is_data or not row[0].startswith("#")
        grid = grid.only(kept)
    if not len(grid):
        raise InputError("there are no cities")
    return grid


def rectangular(header: list[str] | None, body: Grid, hints: Hints) -> TextTable:
    """Returns the rows as a table, or names the first that has too many or too few cells."""
    usual = body.usual_width()
    if header and len(header) == usual - 1 and (
        not is_number(body.head[0][0]) or len(header) == len(body) > 3
    ):  # fmt: skip
        header = ["", *header]  # R leaves out the heading of the row labels.
    width = used_width(header) if header else usual
    if header and len(header) >= usual:
        width = max(width, usual)  # Columns may have no heading.
    used = used_width((header or [])[:width])
    for row in body.each_row(body.records):
        if (used := max(used, used_width(row[:width]))) == width:
            break
    width = max(1, used)
    # Cells may be left off after the last coordinate, since nothing can then shift.
    axes = [column for column, heading in enumerate(header or ()) if axis_of(heading)]
    axes = axes if len(axes) >= 2 else latlon_by_words(header or ()) or []
    needed = max(axes) + 1 if axes and body.delimiter != " " else width
    odd = np.flatnonzero((body.widths < needed) | (body.widths > width)).tolist()
    for index, row in zip(odd, body.each_row(body.records[i] for i in odd), strict=True):
        if len(row) < needed or used_width(row) > width:
            is_count = index == 0 and not header and len(row) < 3 and all(map(str.isdecimal, row))
            fault = "missing" if len(row) < width else "extra"
            remark = f"; if it is a count, {len(body) - 1} rows follow it" if is_count else ""
            raise InputError(
                f"row {body.lines[index]} has {len(row)} values, but"
                f" {'the header has' if header else 'other rows have'} {width}: column"
                f" {min(len(row), width) + 1} is {fault}{remark}"
            )
    return TextTable(header and header[:width], body, width, hints)


def _has_known_headings(row: Sequence[str], grid: Grid) -> bool:
    """Returns whether a row has headings such as 'stop_lat', or from and to."""
    if any(map(is_value, row)) or len(row) != grid.usual_width():
        return False
    has_ends = len(row) > 2 and any(second == first + 1 for first, second in end_columns(row))
    # Between spaces, a comment may be a sentence about x and y.
    axes = axes_by_words(row) if row[0].startswith("#") else None
    has_axes = axes and (grid.delimiter != " " or axes[1] == axes[0] + 1)
    return bool(has_ends or has_axes or latlon_by_words(row) or possible_latlon(row))


def _without_end_mark(grid: Grid) -> Grid:
    """Drops the -1 or the word that may end a file which begins with the number of its rows."""
    last = grid.rows(len(grid) - 1)[0]
    is_mark = used_width(last) == 1 and last[0].strip().casefold() in ("-1", "eof", "end")
    if is_mark and any(
        whole_numbers(row)[-1:] == [len(grid) - index - 2] and used_width(row) < grid.usual_width()
        for index, row in enumerate(grid.head[:_SEARCHED_ROWS])
    ):
        return grid.only(np.arange(len(grid)) < len(grid) - 1)
    return grid


def _counted_cities(grid: Grid, hints: Hints) -> int | None:
    """Returns the number of cities if the first row counts the cities of a list of pairs."""
    pairs = len(grid) - 1
    if not pairs or hints.matrix or hints.latlon or used_width(grid.head[1]) != 3:
        return None
    match whole_numbers(grid.head[0]):
        case [cities, count] if count == pairs:
            return cities
        case [cities] if hints.edges or cities * (cities - 1) in (pairs, 2 * pairs):
            return cities
    return None


def _title_rows(grid: Grid) -> int:
    """Returns how many of the first rows are titles."""
    rows = grid.head if len(grid.head) > _SEARCHED_ROWS else grid.rows(0, _SEARCHED_ROWS + 1)
    count = min(len(rows) - 1, _SEARCHED_ROWS)
    return next((at for at in range(count) if not _is_title(grid, at, *rows[at : at + 2])), count)


def _is_title(grid: Grid, index: int, row: Sequence[str], below: Sequence[str]) -> bool:
    """Returns whether a row is a count or a title, and neither the header nor data."""
    width, rows_below = grid.usual_width(), len(grid) - index - 1
    cells = [cell.strip() for cell in row if cell.strip()]
    if cells == [str(rows_below)]:
        return width > 1  # A lone number that counts the rows is no city.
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
    """Returns whether the first row holds words, or numbers that label the columns."""
    first, *rest = ([cell.strip() for cell in row] for row in grid.head)
    if not any(map(grid.has_digits, first)):
        return True
    if not rest:
        return False
    # A delimiter at the end of each row adds a blank, which is no label.
    top = first[: max(used_width(first), len(grid))]
    if len(top) == len(grid) and not is_number(top[0]) and _labels_cities(top, rest, grid):
        return True
    # pandas numbers the columns that have no name from 0, also the weights of a stacked matrix.
    is_stacked = end_columns(first) or all(re.fullmatch(r"(level_\d)?", c) for c in first[:-1])
    counted = [str(number) for number in range(len(first))]
    if first == ["", *counted[:-1]]:
        return True
    if is_stacked and first[-1] == "0" and 2 < len(first) < len(grid):
        return True
    if first == counted and len(first) <= 3 and all("." in cell for row in rest for cell in row):
        raise ambiguous_header(grid.lines[0], "a city or the columns' numbers")
    return first == counted and 3 < len(first) != len(grid)


def _labels_cities(first: list[str], rest: list[list[str]], grid: Grid) -> bool:
    """Returns whether the first row of a square repeats the labels in its first column."""
    (corner, *top), side = first, [row[0] for row in rest]
    if top[: len(side)] == side:
        return not all(map(grid.is_value, top)) or label_a_square([first, *rest], grid.lines[0])
    # Labels in another order would leave no zeros along the diagonal.
    has_zero_diagonal = all(is_zero("".join(row[at : at + 1])) for at, row in enumerate(rest, 1))
    return not corner and set(side) <= set(top) and not has_zero_diagonal
