"""A table or an array as points in space, or as places on the Earth."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, check_finite, first_unusable, numeric_table
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._tables import headings
from gpu_tc._tables.numbers import is_number, point_in
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table, as_labels


def checked_points(points: Any) -> Array:
    """A new (n, 2) or (n, 3) array of doubles."""
    table = numeric_table(points, "coordinates")
    if table.shape[1] not in (2, 3):
        is_square = table.shape[0] == table.shape[1]
        hint = "; for distances, use Instance.from_matrix" if is_square else ""
        raise InputError(f"coordinates must have shape (n, 2) or (n, 3), not {table.shape}{hint}")
    check_city_count(len(table))
    # Only long doubles can overflow, and `solve_many` would notice the cost of this context.
    with np.errstate(over="ignore") if table.dtype.itemsize > 8 else nullcontext():
        values = table.astype(np.float64, order="C")
    check_finite(values, "coordinates")
    # Doubles would drop the small differences between 64-bit integers or long doubles.
    if table.dtype.itemsize >= 8 and table.dtype != np.float64:
        extent = np.ptp(values, axis=0).max()
        if np.abs(values).max() > 2**20 * extent and np.any(values.astype(np.longdouble) != table):
            values = (table - table.min(axis=0)).astype(np.float64, order="C")
    return values


def point_reading(values: Any, is_latlon: bool, lines: Array | range | None = None) -> Reading:
    points = checked_points(values)
    if is_latlon and points.shape[1] != 2:
        raise InputError("latitude and longitude must be two columns, not three")
    if is_latlon and (fault := off_the_globe(points)):
        raise InputError(f"row {fault[0] if lines is None else lines[fault[0]]}: {fault[1]}")
    return Reading("latlon" if is_latlon else "euclidean", points)


def off_the_globe(points: Array) -> tuple[int, str] | None:
    """The first row that is no latitude and longitude, and why."""
    for column, name, limit in ((0, "latitude", 90), (1, "longitude", 360)):
        beyond = np.abs(points[:, column]) > limit
        if beyond.any():
            row = int(np.argmax(beyond))
            may_be_longitude = abs(points[row, column]) <= 360
            hint = (
                "are latitude and longitude swapped?" if may_be_longitude else "is it in degrees?"
            )
            return row, f"{name} {points[row, column]:g} is beyond {limit}; {hint}"
    return None


def read(
    table: Table, columns: Sequence[int], is_latlon: bool, values: Array | None = None
) -> Reading:
    """`values` are the numbers of these columns, if they have been read already."""
    check_city_count(len(table))
    values = table.numbers(columns) if values is None else values
    is_called_total = any(map(headings.is_total, table.rows(len(table) - 1)[0]))
    if is_called_total and np.allclose(values[-1], values[:-1].sum(axis=0), rtol=1e-3):
        raise InputError(f"row {table.lines[-1]} is a total, not a city; remove it")
    if is_latlon:
        _check_signed_degrees(table, columns)
        values = _in_degrees(table, columns, values)
    reading = point_reading(values, is_latlon, table.lines)
    reading.labels, reading.table = _labels(table, columns), table
    reading.source = table.called(columns)
    return reading


def read_worded_latlon(table: Table, columns: Sequence[int]) -> Reading:
    """Headings such as 'Latitud' are also found above a map's grid, in metres."""
    values = table.numbers(columns)
    typical = np.median(np.abs(_in_degrees(table, columns, values[:1000])), axis=0)
    if table.hints.latlon or typical.min() <= 360:
        return read(table, columns, True, values)
    reading = read(table, sorted(columns), False, values[:, np.argsort(columns)])
    reading.remarks = ("too large for degrees",)
    return reading


def read_possible_latlon(table: Table, columns: Sequence[int]) -> Reading | None:
    """Headings such as 'Breite' and 'Länge' may be sizes too. None if they are no degrees."""
    hints, values = table.hints, table.numbers(columns)
    if hints.latlon or headings.mention_the_earth(table.headings):
        return read_worded_latlon(table, columns)
    if off_the_globe(np.median(np.abs(values), axis=0, keepdims=True)):
        return None
    if np.mean(values != values.round(2)) > 0.5:  # finer than sizes are measured
        return read(table, columns, True, values)
    if hints.columns:
        return None
    raise InputError(
        f"{table.called(columns)} may be latitude and longitude, or lie in a plane; for the first,"
        f" {hints.advice.latlon}; for the second, {hints.advice.coordinates}"
    )


def find_point_column(table: Table) -> int | None:
    """A column with a whole point in each cell, unless others are more likely the coordinates."""
    found = [column for column in range(min(table.width, 1000)) if holds_points(table, column)]
    named = [
        column
        for column in found
        if headings.is_position(table.headings[column])
        or "point" in table.cell(0, column).casefold()
    ]
    if found and not named and sum(map(table.is_numeric, range(table.width))) >= 2:
        return None
    if len(named or found) > 1:
        remedy = table.hints.advice.coordinates
        raise InputError(f"{table.called(named or found)} all hold points; {remedy}")
    return next(iter(named or found), None)


def holds_points(table: Table, column: int) -> bool:
    cells = [row[column] for row in table.sample]
    return 2 * sum(bool(point_in(cell)) and not is_number(cell) for cell in cells) > len(cells)


def read_point_column(
    table: Table, column: int, axes: Sequence[str | None] | None = None
) -> Reading:
    """`axes` is what the user calls the numbers within a cell."""
    cells = [point_in(str(cell)) for cell in table.names(column)]
    count = len(next(filter(None, cells), []))
    for row, cell in enumerate(cells):
        if cell is None or len(cell) != count:
            text = table.cell(row, column)[:40]
            raise InputError(f"{table.place(row, column)}: {text!r} is not {count or 2} numbers")
    values = np.array(cells, np.float64)
    if unusable := first_unusable(values):
        raise InputError(f"{table.place(unusable[0][0], column)}: a number is {unusable[1]}")
    first = (axes or _axes_within(table, column, values))[0]
    order = {"lat": [0, 1], "lon": [1, 0]}.get(first or "x")
    reading = read(table, [column], bool(order), values[:, order] if order else values)
    if order:
        reading.remarks = (f"{'latitude' if first == 'lat' else 'longitude'} first",)
    return reading


def names_axes(wanted: Sequence[str | int]) -> list[str | None] | None:
    axes = [headings.axis_of(str(name)) for name in wanted]
    return axes if axes in (["x", "y"], ["x", "y", "z"], ["lat", "lon"], ["lon", "lat"]) else None


def _axes_within(table: Table, column: int, values: Array) -> tuple[str, str]:
    example = table.cell(0, column).casefold()
    may_be_degrees = np.abs(values[:, :2]).max() <= 180
    if "point" in example:  # the notation of databases and GIS
        return ("lon", "lat") if may_be_degrees or table.hints.latlon else ("x", "y")
    if named := headings.order_in(table.headings[column]):
        return named
    if table.hints.latlon:
        return "lat", "lon"
    if not may_be_degrees or not any("." in row[column] for row in table.sample):
        return "x", "y"
    # Maps copy a place as "latitude, longitude", but programs write their lists either way.
    if example.startswith(("[", "(")) or values.shape[1] == 3:
        raise InputError(
            f"{table.called([column])} may hold degrees, in either order; pass --columns lat,lon"
            " or --columns lon,lat or --columns x,y, or put that in its heading"
        )
    return "lat", "lon"


def _in_degrees(table: Table, columns: Sequence[int], values: Array) -> Array:
    units = [headings.units_per_degree(table.headings[column]) for column in columns]
    # People keep the heading when they convert the numbers.
    return values / units if max(units) > 1 and np.abs(values).max() > 360 else values


def _check_signed_degrees(table: Table, columns: Sequence[int]) -> None:
    for column in columns:
        if {"rad", "radians"} & set(headings.words(table.headings[column])):
            raise InputError(f"{table.called([column])} is in radians; convert it to degrees")
        if column + 1 < table.width and len(table.sample[0][column + 1].strip()) == 1:
            letters = {str(name).upper() for name in table.names(column + 1)}
            is_hemisphere = letters <= {"N", "S"} or letters <= {"E", "W"}
            if is_hemisphere and letters & {"S", "W"} and table.numbers([column]).min() >= 0:
                raise InputError(
                    f"{table.called([column + 1])} names hemispheres; write south and west as"
                    " negative degrees"
                )


def _labels(table: Table, columns: Sequence[int]) -> Array | None:
    others = [column for column in range(table.width) if column not in columns]
    label = headings.label_column(table.headings)
    if label not in others:
        others = [c for c in others if any(row[c].strip() for row in table.sample)]
        label = next((c for c in others if not table.is_numeric(c) or table.counts_rows(c)), None)
    return None if label is None else as_labels(table.names(label))
