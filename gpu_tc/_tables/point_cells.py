"""Reads a column that has a whole point in each cell, such as '60.5, 10.5' or an embedding."""

import json
import re
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, numeric_table
from gpu_tc._base.errors import InputError
from gpu_tc._tables import headings, points
from gpu_tc._tables.numbers import NumberParser, is_number, point_in
from gpu_tc._tables.places import SEARCHED_COLUMNS, axis_in
from gpu_tc._tables.quantities import angle_in
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table
from gpu_tc._tables.warning import warn

# A list of four numbers or more is a vector. Unlike a point, it needs a metric.
_FOUR_NUMBERS = re.compile(r"[\[(](?:\s*(?:np\.\w+\()?[-+.\de]+\)?\s*[,\])]){4}")


def find_point_column(table: Table) -> int | None:
    """Finds a column with a whole point in each cell, unless others hold the coordinates."""
    found = [
        column
        for column in range(min(table.width, SEARCHED_COLUMNS))
        if holds_points(table, column)
    ]
    named = [
        column
        for column in found
        if headings.is_position(table.headings[column])
        or re.search("point|°", table.cell(0, column).casefold())
    ]
    if found and not named and sum(map(table.is_numeric, range(table.width))) >= 2:
        return None
    if len(named or found) > 1:
        remedy = table.hints.advice.coordinates
        raise InputError(f"{table.describe(named or found)} all hold points; {remedy}")
    return next(iter(named or found), None)


def holds_points(table: Table, column: int) -> bool:
    """Returns whether most cells of a column hold two or three numbers."""
    cells = [row[column] for row in table.sample]
    return 2 * sum(bool(point_in(cell)) and not is_number(cell) for cell in cells) > len(cells)


def read_point_column(table: Table, column: int, first_axis: str | None = None) -> Reading:
    """Reads a point from each cell. `first_axis` is what the user calls its first number."""
    cells = [point_in(text) for text in table.texts(column)]
    count = len(next(filter(None, cells), []))
    for row, cell in enumerate(cells):
        if cell is None or len(cell) != count:
            text = table.cell(row, column)[:40]
            raise InputError(f"{table.location(row, column)}: {text!r} is not {count or 2} numbers")
    axes = [axis for cell in cells for axis in cell or ()]
    parser = NumberParser(split=angle_in)
    values = parser.parse(axes, ".", lambda index: table.location(index // count, column))
    values = table.checked(values.reshape(-1, count), [column] * count)
    first_axis = axis_in(axes[0]) or first_axis or _first_axis(table, column, values)
    if first_axis == "x":
        return points.read(table, [column], values)
    reading = points.read(
        table, [column], values[:, [0, 1] if first_axis == "lat" else [1, 0]], is_latlon=True
    )
    reading.remarks += (f"{'latitude' if first_axis == 'lat' else 'longitude'} first",)
    return reading


def _first_axis(table: Table, column: int, values: Array) -> str:
    """Returns whether the first number in each cell is "lat", "lon" or "x"."""
    hints, example = table.hints, table.cell(0, column).casefold()
    may_be_degrees = np.abs(values[:, :2]).max() <= 180 and not hints.metric
    if "point" in example:  # Well-known text, as in POINT (10 60), has the longitude first.
        return "lon" if may_be_degrees or hints.latlon else "x"
    if named := headings.order_in(table.headings[column]):
        return named[0]
    if not hints.latlon and not (
        may_be_degrees and any("." in row[column] for row in table.sample)
    ):
        return "x"
    # Maps copy a place as "latitude, longitude", but programs write their lists either way.
    if example.startswith(("[", "(")) or values.shape[1] == 3:
        chosen = (hints.columns or ())[:1]
        lat_first, lon_first, plane = (
            hints.columns_flag(*chosen, axes) if hints.is_file else f"call it {axes!r}"
            for axes in ("lat,lon", "lon,lat", "x,y")
        )
        if not hints.latlon:
            raise InputError(
                f"{table.describe([column])} may hold degrees, in either order;"
                f" {'pass ' * hints.is_file}{lat_first} or {lon_first} or {plane}"
            )
        warn(
            f"{table.describe([column])} was read as latitude first; if longitude comes first,"
            f" {'pass ' * hints.is_file}{lon_first}"
        )
    return "lat"


def holds_vectors(table: Table, column: int) -> bool:
    """Returns whether the first cell of a column is a list of four numbers or more."""
    return _FOUR_NUMBERS.match(table.sample[0][column].strip()) is not None


def read_vectors(table: Table, columns: list[int]) -> Reading:
    """Reads the one column of lists as points, which need a metric."""
    hints, called = table.hints, table.describe(columns)
    if len(columns) > 1:
        remedy = hints.advice.coordinates if hints.is_file else "pass a frame with only one of them"
        raise InputError(f"{called} all hold lists of numbers; {remedy}")
    if not hints.metric:
        raise InputError(
            f"{called} holds lists of numbers; to use each as a point, {hints.advice.metric}, or"
            " name another metric such as cosine"
        )
    rows = list(map(_as_list, table.names(columns[0])))
    return points.read(table, columns, numeric_table(rows, called))


def _as_list(cell: Any) -> Any:
    """Parses the text of a list. Other text stays as it is, for the error that names its row."""
    try:
        return json.loads(f"[{cell[1:-1]}]") if isinstance(cell, str) else cell
    except (ValueError, RecursionError):
        return [cell]
