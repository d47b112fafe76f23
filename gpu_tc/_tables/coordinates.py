"""Finds the columns of a table that hold coordinates, and reads them as points or as places."""

import warnings
from collections.abc import Sequence

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables import headings, pairs, places, points
from gpu_tc._tables.metrics import KERNEL_METRICS
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table


def read_places(table: Table, columns: Sequence[int]) -> Reading | None:
    """Reads the two of these columns whose headings or letters show them to be angles."""
    all_names = headings_of_values(table)
    names = [name if column in columns else "" for column, name in enumerate(all_names)]
    if found := headings.worded_latlon(names):
        is_plain = all(headings.axis_of(names[column]) for column in found)
        return (places.read_latlon if is_plain else places.read_worded_latlon)(table, found)
    if found := places.by_hemisphere(table, columns):
        return places.read_worded_latlon(table, found)
    if not table.hints.metric and (found := headings.sky_columns(names)):
        return (places.read_latlon if table.hints.latlon else places.read_sky)(table, found)
    found = headings.possible_latlon(names)
    return places.read_possible_latlon(table, found) if found else None


def read_points(table: Table, columns: Sequence[int]) -> Reading:
    """Reads these columns as points, unless a flag or the letters in them say they are places."""
    if table.hints.latlon:
        return places.read_latlon(table, columns)
    if len(columns) == 2 and (found := places.by_hemisphere(table, columns)):
        return places.read_worded_latlon(table, found)
    reading = points.read(table, columns)
    points.warn_if_degrees(table, columns, reading.values)
    if table.hints.metric and not table.hints.columns and len(columns) < table.width:
        _warn_of_other_features(table, columns)
    return reading


def _warn_of_other_features(table: Table, columns: Sequence[int]) -> None:
    hints = table.hints
    # Under a machine's metric, other numbers beside x and y are rotations, sizes and the like.
    if len(columns) == 2 and str(hints.metric).lower() in KERNEL_METRICS:
        return
    candidates = candidates_of(table)
    if others := [column for column in candidates if column not in columns]:
        numbers = (table.first_column + column for column in candidates)
        remedy = hints.columns_flag(*numbers) if hints.is_file else "an array"
        message = f"{table.called(others)} was left out; to use all columns, pass {remedy}"
        warnings.warn(message, stacklevel=5)


def headings_of_values(table: Table) -> list[str]:
    """Returns the headings, with a blank for each column that holds no numbers or angles."""
    return [
        name if name and (table.holds_values(column) or places.holds_angles(table, column)) else ""
        for column, name in enumerate(table.headings)
    ]


def candidates_of(table: Table) -> list[int]:
    """Returns the columns of numbers, without one that identifies the rows."""
    columns = [column for column in range(table.width) if table.is_numeric(column)]
    label = headings.label_column(table.headings)
    if label not in columns and columns:
        is_index = len(columns) > 2 or (bool(table.header) and not table.headings[columns[0]])
        is_axis = headings.axis_of(table.headings[columns[0]])
        is_counter = is_index and not is_axis and table.counts_rows(columns[0])
        is_called_so = headings.is_identifier(table.headings[columns[0]])
        label = columns[0] if is_called_so or is_counter else None
    if len(columns) == table.width == 3 and label == 0 and _is_ring(table):
        remedy = f"for from, to and a weight, {table.hints.advice.edges}"
        message = f"column {table.first_column} was read as the points' numbers; {remedy}"
        warnings.warn(message, stacklevel=4)
    columns = [column for column in columns if column != label]
    if len(columns) < 2:  # Times and weights are coordinates only if nothing else is.
        return [c for c in range(table.width) if c != label and table.holds_values(c)]
    return columns


def _is_ring(table: Table) -> bool:
    """Returns whether a short table leads from each number in its first column to another."""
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
        flag = f"pass {hints.columns_flag(*numbers[1:])}" if hints.is_file else "leave it out"
        doubt = f"{table.called(columns[:1])} may be x or an identifier; for a plane, {flag}"
        if np.all(np.diff(values[:, 0]) > 0) or np.any(values != np.floor(values)):
            in_space = f"pass {hints.columns_flag(*numbers)}" if hints.is_file else "pass an array"
            raise InputError(f"{doubt}; for points in 3-D, {in_space}")
        warnings.warn(f"these were read as points in 3-D, but {doubt}", stacklevel=4)
    reading = points.read(table, columns, values, is_latlon=hints.latlon)
    likeliest = numbers[1:] if may_identify else numbers[:2]
    reading.remarks += (f"{hints.columns_flag(*likeliest)} picks two",)
    if ends and not may_identify:
        reading.remarks += ("--edges reads from, to and a weight",)
    return reading


def _are_distinct_whole_numbers(values: Array) -> bool:
    return bool(np.all(values == np.floor(values)) and np.diff(np.sort(values)).all())
