"""Reads a table or an array as the coordinates of cities."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, check_finite, numeric_table
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._tables import headings
from gpu_tc._tables.quantities import DEGREES, unit_in_heading
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table, as_labels
from gpu_tc._tables.warning import warn

_SAMPLE_POINTS = 1000  # The check for degrees looks at about this many points.
_FAR_FROM_ORIGIN = 2**20  # Points this many times their extent from 0 are shifted, if need be.


def checked_points(points: Any, *, any_width: bool = False) -> Array:
    """Returns the points as a new array of doubles. `any_width` allows any number of axes."""
    table = numeric_table(points, "coordinates")
    if table.shape[1] not in (2, 3) and not (any_width and table.size):
        is_square = table.shape[0] == table.shape[1]
        remedy = "; for distances, use Instance.from_matrix" if is_square else ""
        raise InputError(
            f"coordinates must have shape (n, 2) or (n, 3), not {table.shape}{remedy}; for any"
            " number of columns, name a metric, as in Instance(points, metric='euclidean')"
        )
    check_city_count(len(table))
    # Only long doubles can overflow, and `solve_many` would notice the cost of this context.
    with np.errstate(over="ignore") if table.dtype.itemsize > 8 else nullcontext():
        values = table.astype(np.float64, order="C")
    check_finite(values, "coordinates")
    # Doubles would drop the small differences between 64-bit integers or long doubles.
    if table.dtype.itemsize >= 8 and table.dtype != np.float64:
        extent = np.ptp(values, axis=0).max()
        if np.abs(values).max() > _FAR_FROM_ORIGIN * extent and _is_rounded(values, table):
            values = (table - table.min(axis=0)).astype(np.float64, order="C")
    return values


def _is_rounded(values: Array, table: Array) -> bool:
    """Returns whether converting the table to doubles has changed any value."""
    if table.dtype.kind in "iu" and values.max() >= float(np.iinfo(table.dtype).max):
        return True  # The largest integers round up to a double that their type cannot hold.
    return bool(np.any(values.astype(table.dtype) != table))


def point_reading(
    values: Any, is_latlon: bool, lines: Array | range | None = None, *, any_width: bool = False
) -> Reading:
    """Checks an array of points. `lines` gives the row numbers for error messages."""
    points = checked_points(values, any_width=any_width)
    if is_latlon and points.shape[1] != 2:
        raise InputError("latitude and longitude must be two columns, not three")
    if is_latlon and (fault := off_the_globe(points)):
        raise InputError(f"row {fault[0] if lines is None else lines[fault[0]]}: {fault[1]}")
    return Reading("latlon" if is_latlon else "euclidean", points)


def off_the_globe(points: Array) -> tuple[int, str] | None:
    """Returns the first row that cannot be a latitude and longitude, with the reason."""
    for column, name, limit in ((0, "latitude", 90), (1, "longitude", 360)):
        beyond = np.abs(points[:, column]) > limit
        if beyond.any():
            row = int(np.argmax(beyond))
            is_angle = abs(points[row, column]) <= 360
            question = "are latitude and longitude swapped?" if is_angle else "is it in degrees?"
            return row, f"{name} {points[row, column]:g} is beyond {limit}; {question}"
    return None


def read(
    table: Table, columns: Sequence[int], values: Array | None = None, *, is_latlon: bool = False
) -> Reading:
    """Reads the columns as points. `values` holds their numbers if they are already parsed."""
    check_city_count(len(table))
    values = table.numbers(columns) if values is None else values
    if len(columns) <= 3 and not (is_latlon or table.unit):  # More columns are features, not axes.
        _check_one_unit(table, columns)
    if is_total_row(table.rows(len(table) - 1)[0], values):
        raise InputError(f"row {table.lines[-1]} is a total, not a city; remove it")
    reading = point_reading(values, is_latlon, table.lines, any_width=bool(table.hints.metric))
    reading.labels, reading.table = _labels(table, columns), table
    reading.source = table.describe(columns) if len(columns) < 9 else f"{len(columns):,} columns"
    reading.remarks = table.unit_remarks
    return reading


def is_total_row(names: Sequence[Any], values: Array) -> bool:
    """Returns whether a last row with these names is the sum of the others, to within 0.1%."""
    has_such_heading = any(headings.is_total(str(name)) for name in names)
    return has_such_heading and np.allclose(values[-1], np.nansum(values[:-1], axis=0), rtol=1e-3)


def _check_one_unit(table: Table, columns: Sequence[int]) -> None:
    """Refuses axes whose headings name different units, since distances would be distorted."""
    names = [table.headings[column] for column in columns]
    units = {unit: f"{name} is in {unit}" for name in names if (unit := unit_in_heading(name))}
    if len(units) > 1:
        raise InputError(
            f"the units are mixed: {', but '.join(units.values())}; convert them to one, and write"
            " it in each heading"
        )


def warn_if_degrees(table: Table, columns: Sequence[int], values: Array) -> None:
    """Warns if a plane has fractions in the range of degrees, clustered away from 0."""
    hints, sample = table.hints, values[:: 1 + len(values) // _SAMPLE_POINTS]
    low, high = np.abs(sample).min(axis=0), np.abs(sample).max(axis=0)
    if len(columns) != 2 or len(values) < 4 or hints.metric or high.max() > 180 or high.min() > 90:
        return
    names = [table.headings[column] or table.first_column + column for column in columns]
    is_away = np.any((low > 1) & (low > np.ptp(sample, axis=0)))
    is_fine = np.mean(sample % 0.5 != 0) > 0.5
    has_unit = table.unit or unit_in_heading(str(names[0]))
    if table.unit != DEGREES and (has_unit or not is_away or not is_fine):
        return
    # The latitude is the column that can be one. If both can, it is y, or else the first.
    is_x_first = bool({"x", "e", "east", "easting"} & set(headings.words(str(names[0]))))
    first, second = names[::-1] if high[0] > 90 or (is_x_first and high[1] <= 90) else names
    remedy = (
        f"pass --latlon {hints.columns_flag(first, second)}"
        if hints.is_file
        else f"use Instance.from_latlon(frame[{[first, second]}])"
    )
    warn(
        f"{table.describe(columns)} look like degrees, but were read as a plane; for places with"
        f" the latitude in {first if table.header else f'column {first}'}, {remedy}; for a plane,"
        f" {hints.advice.metric}"
    )


def _labels(table: Table, columns: Sequence[int]) -> Array | None:
    """Returns the cities' names, from a column that is called so or else the first with text."""
    others = [column for column in range(table.width) if column not in columns]
    label = headings.label_column(table.headings)
    if label not in others:
        others = [c for c in others if any(row[c].strip() for row in table.sample)]
        label = next((c for c in others if not table.is_numeric(c) or table.counts_rows(c)), None)
    return None if label is None else as_labels(table.names(label))
