"""Tells a table's data from its header, and from titles and comments."""

from collections.abc import Sequence

from gpu_tc._columns import axis_of, plain
from gpu_tc._errors import InputError
from gpu_tc._files.grid import Grid
from gpu_tc._files.numbers import is_number

_SEARCHED_ROWS = 50


def split_header(
    grid: Grid, has_header: bool | None, wanted: Sequence[str | int]
) -> tuple[list[str] | None, Grid]:
    """The headings, if any, and the rows of data, all of one width."""
    if max(map(_filled, grid.rows[:1000])) < 2:
        raise InputError("found only one column; if there are more, pass --delimiter")
    at = None if has_header is False else _named_header(grid, wanted)
    if at is None:
        grid = _without_comments(grid)
        grid = grid.after(_title_rows(grid))
        if has_header or (has_header is None and _starts_with_header(grid)):
            at = 0
    header = None if at is None else grid.rows[at]
    body = grid if at is None else _without_comments(grid.after(at + 1))
    return _rectangular(header, body)


def _filled(row: Sequence[str]) -> int:
    """The width without the empty cells at the end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _named_header(grid: Grid, wanted: Sequence[str | int]) -> int | None:
    names = {plain(name) for name in wanted if isinstance(name, str) and not name.isdecimal()}
    found = None
    for index, row in enumerate(grid.rows[:_SEARCHED_ROWS]):
        axes = {axis_of(cell) for cell in row}
        if (
            {"x", "y"} <= axes
            or {"lat", "lon"} <= axes
            or (names and names <= set(map(plain, row)))
        ):
            found = index
        elif found is not None and any(map(is_number, row)):
            break
    # A title such as "Stops by x and y" is wider than the data, and a matrix may have cities X, Y.
    if found is None or found + 1 == len(grid.rows):
        return found
    row, below = grid.rows[found], grid.after(found + 1)
    if grid.delimiter == " " and len(row) > below.usual_width():
        return None
    return found


def _without_comments(grid: Grid) -> Grid:
    """A row that starts with # is data if it has the width and the numbers of data."""
    width = grid.usual_width() if grid.rows else 0
    kept = [
        index
        for index, row in enumerate(grid.rows)
        if not row[0].startswith("#") or (len(row) == width and sum(map(is_number, row)) >= 2)
    ]
    if not kept:
        raise InputError("there are no cities")
    return Grid([grid.rows[i] for i in kept], [grid.lines[i] for i in kept], grid.delimiter)


def _title_rows(grid: Grid) -> int:
    width = grid.usual_width()
    for index, row in enumerate(grid.rows[:-1][:_SEARCHED_ROWS]):
        cells = [cell.strip() for cell in row if cell.strip()]
        if cells == [str(len(grid.rows) - index - 1)] and width > 1:
            continue  # the number of cities
        is_text = not any(map(is_number, cells))
        is_prose = len(row) != width and not is_number(cells[0]) and not is_number(cells[-1])
        is_sentence = grid.delimiter == " " and sum(map(is_number, cells)) < len(cells) / 2 > 1
        following = grid.rows[index + 1]
        is_above_text = is_text and not any(map(is_number, following))
        labels_matrix = is_text and len(row) == width - 1 == len(grid.rows) - index - 1
        if labels_matrix or not (
            is_prose or (is_sentence and len(row) != width) or is_above_text
            or (is_text and len(cells) == 1 and (len(row) == 1 or width == 2 or index == 0))
        ):  # fmt: skip
            return index
    return min(len(grid.rows) - 1, _SEARCHED_ROWS)


def _starts_with_header(grid: Grid) -> bool:
    first, *rest = ([cell.strip() for cell in row] for row in grid.rows[:1000])
    if not any(map(is_number, first)):
        return True
    # pandas numbers unnamed columns from 0, and leaves the cell above the row labels empty.
    if first[1:] == [row[0].strip() for row in grid.rows[1:]] and not is_number(first[0]):
        return True
    counted = [str(number) for number in range(len(first))]
    if rest and (first == ["", *counted[:-1]] or (first == counted and len(first) > 3)):
        return len(first) != len(grid.rows) or first != counted
    if rest and first == counted and all("." in cell for row in rest for cell in row):
        raise InputError(
            f"row {grid.lines[0]} may be a city or the columns' numbers; pass --header or"
            " --no-header"
        )
    return False


def _rectangular(header: list[str] | None, body: Grid) -> tuple[list[str] | None, Grid]:
    usual = body.usual_width()
    if header and len(header) == usual - 1 and not is_number(body.rows[0][0]):
        header = ["", *header]  # R leaves out the heading of the row labels
    width = _filled(header) if header else usual
    if header and len(header) >= usual:
        width = max(width, usual)  # columns may have no heading
    while width > 1 and not any(
        row[width - 1].strip() for row in (header or [], *body.rows) if len(row) >= width
    ):
        width -= 1
    # Cells may be left off after the last coordinate, since nothing can then shift.
    axes = [column for column, heading in enumerate(header or ()) if axis_of(heading)]
    needed = axes[-1] + 1 if len(axes) >= 2 and body.delimiter != " " else width
    for index, row in enumerate(body.rows):
        if len(row) == width:
            continue
        if len(row) < needed or _filled(row) > width:
            short = len(row) < width
            raise InputError(
                f"row {body.lines[index]} has {len(row)} values, but"
                f" {'the header has' if header else 'other rows have'} {width}: column"
                f" {min(len(row), width) + 1} is {'missing' if short else 'extra'}"
            )
        body.rows[index] = (row + [""] * width)[:width]
    return (header and header[:width]), body
