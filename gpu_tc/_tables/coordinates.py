"""Finds the columns of a table that hold coordinates, and reads them as points or as places."""

from collections.abc import Sequence

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables import headings, pairs, places, points
from gpu_tc._tables.metrics import KERNEL_METRICS
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table
from gpu_tc._tables.warning import warn


def read_places(table: Table, columns: Sequence[int]) -> Reading | None:
    """Reads two of the columns as places if their headings or cells show angles."""
    all_names = headings_of_values(table)
    names = [name if column in columns else "" for column, name in enumerate(all_names)]
    if found := headings.latlon_by_words(names):
        is_plain = all(headings.axis_of(names[column]) for column in found)
        return (places.read_latlon if is_plain else places.read_latlon_or_plane)(table, found)
    if found := places.by_hemisphere(table, columns):
        return places.read_latlon_or_plane(table, found)
    if not table.hints.metric and (found := headings.sky_columns(names)):
        if names[found[1]] == "Ra" and len({*columns} & {*possible_coordinates(table)}) > 2:
            remedy = table.advice_to_choose(found[::-1], "pass only those two columns")
            raise InputError(
                f"{table.describe(found[::-1])} may be angles in the sky, or names; for the first,"
                f" {remedy}; for the second, {table.hints.advice.coordinates}"
            )
        return (places.read_latlon if table.hints.latlon else places.read_sky)(table, found)
    found = headings.possible_latlon(names)
    return places.read_possible_latlon(table, found) if found else None


def read_points(table: Table, columns: Sequence[int]) -> Reading:
    """Reads the columns as points, unless a flag or letters such as N and E show places."""
    if table.hints.latlon:
        return places.read_latlon(table, columns)
    if len(columns) == 2 and (found := places.by_hemisphere(table, columns)):
        return places.read_latlon_or_plane(table, found)
    reading = points.read(table, columns)
    points.warn_if_degrees(table, columns, reading.values)
    if table.hints.metric and not table.hints.columns and len(columns) < table.width:
        _warn_of_other_features(table, columns)
    return reading


def _warn_of_other_features(table: Table, columns: Sequence[int]) -> None:
    """Warns if the user named a metric, and the headings left out other columns of numbers."""
    hints = table.hints
    # Beside the x and y of a drill or a plotter, other numbers are rotations, sizes and the like.
    if len(columns) == 2 and str(hints.metric).lower() in KERNEL_METRICS:
        return
    possible = possible_coordinates(table)
    if others := [column for column in possible if column not in columns]:
        remedy = table.advice_to_choose(possible, "pass an array")
        warn(f"{table.describe(others)} was left out; to use all columns, {remedy}")


def headings_of_values(table: Table) -> list[str]:
    """Returns the headings, with a blank for each column that holds no numbers or angles."""
    return [
        name if name and (table.holds_values(column) or places.holds_angles(table, column)) else ""
        for column, name in enumerate(table.headings)
    ]


def possible_coordinates(table: Table) -> list[int]:
    """Returns the columns that could be coordinates, without one that identifies the rows."""
    columns = [column for column in range(table.width) if table.is_numeric(column)]
    label = _identifier(table, columns)
    if len(columns) == table.width == 3 and label == 0 and _is_ring(table):
        remedy = f"for from, to and a weight, {table.hints.advice.edges}"
        warn(f"column {table.first_column} was read as the points' numbers; {remedy}")
    columns = [column for column in columns if column != label]
    if len(columns) < 2:  # Cells with units are coordinates only if plain numbers are too few.
        return [c for c in range(table.width) if c != label and table.holds_values(c)]
    return columns


def _identifier(table: Table, numeric: list[int]) -> int | None:
    """Returns the column that is called an id, or a first numeric one that counts the rows."""
    label = headings.label_column(table.headings)
    if label in numeric or not numeric:
        return label
    heading = table.headings[first := numeric[0]]
    # Of two columns, the first is a coordinate unless it is the unnamed index of a data frame.
    is_index = bool(table.header) and not heading
    may_count = is_index or (len(numeric) > 2 and not headings.axis_of(heading))
    is_identifier = headings.is_identifier(heading) or (may_count and table.counts_rows(first))
    return first if is_identifier else None


def _is_ring(table: Table) -> bool:
    """Returns whether the first two columns could be the edges of a cycle."""
    if headings.is_identifier(table.headings[0]) or table.hints.expects_distances:
        return False
    first, second = ([row[column].strip() for row in table.sample] for column in (0, 1))
    return len(first) > 3 and set(first) == set(second) and not any(map(str.__eq__, first, second))


def read_three_numbers(table: Table, columns: list[int]) -> Reading:
    """Tells x, y and z from an identifier, x and y, and from a list of pairs."""
    hints, values = table.hints, table.numbers(columns)
    numbers = [table.first_column + column for column in columns]
    ends = None if hints.metric else pairs.Ends.of_numbers(values[:, :2])
    if ends and ends.are_pairs(values[:, 2]):
        if ends.are_complete:
            return pairs.read(table, columns, ends)
        if ends.are_consecutive:
            raise InputError(
                f"the rows may be from, to and a weight, or points; {hints.advice.edges}, or"
                f" {hints.advice.coordinates}"
            )
    may_identify = not table.header and _are_distinct_whole_numbers(values[:, 0])
    if may_identify:
        flag = table.advice_to_choose(columns[1:], "leave it out")
        doubt = f"{table.describe(columns[:1])} may be x or an identifier; for a plane, {flag}"
        if np.all(np.diff(values[:, 0]) > 0) or np.any(values != np.floor(values)):
            in_space = table.advice_to_choose(columns, "pass an array")
            raise InputError(f"{doubt}; for points in 3-D, {in_space}")
        warn(f"these were read as points in 3-D, but {doubt}")
    reading = points.read(table, columns, values, is_latlon=hints.latlon)
    likeliest = numbers[1:] if may_identify else numbers[:2]
    reading.remarks += (f"{hints.columns_flag(*likeliest)} picks two",)
    if ends and not may_identify:
        reading.remarks += ("--edges reads from, to and a weight",)
    return reading


def _are_distinct_whole_numbers(values: Array) -> bool:
    return bool(np.all(values == np.floor(values)) and np.diff(np.sort(values)).all())
