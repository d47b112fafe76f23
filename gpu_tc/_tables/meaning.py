"""Decides whether a table holds points, a matrix or a list of pairs."""

import warnings
from collections.abc import Sequence

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables import headings, matrix, pairs, points
from gpu_tc._tables.numbers import is_zero
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table

SQUARE_FRAME = "this frame is square; for distances, use Instance.from_matrix"


def interpret(table: Table) -> Reading:
    """What the user has said comes first, then the headings, and then the cells."""
    hints, advice = table.hints, table.hints.advice
    if hints.matrix:
        return matrix.read(table)
    if hints.columns:
        return _chosen(table, hints.columns)
    if hints.edges:
        return pairs.read(table, pairs.columns_of(table))
    if matrix.has_matching_labels(table):
        return _matrix(table)
    is_square = matrix.is_square(table)
    if named := headings.coordinate_columns(table.headings, advice.coordinates):
        if not named[1] and _are_axes_cities(table, is_square):
            return _matrix(table)
        if not hints.latlon or named[1]:
            return points.read(table, *named)
        if hints.is_file:
            raise InputError("with --latlon, give the latitude and longitude as --columns")
        return points.read(table, sorted(named[0]), True)  # in the order of the caller
    if is_square and len(table) > 3:
        return _matrix(table)
    if worded := _worded_coordinates(table):
        if pairs.has_named_ends_and_weight(table):
            raise InputError(
                f"the rows may be pairs of cities, or places; {advice.weight}, or"
                f" {advice.coordinates}"
            )
        return worded
    if pairs.find_ends(table):
        return pairs.read(table, pairs.columns_of(table))
    if (columns := headings.possible_latlon(_numeric_headings(table))) and (
        places := points.read_possible_latlon(table, columns)
    ):
        return places
    if is_square and hints.is_file:
        if hints.expects_distances:
            return matrix.read(table)
        raise InputError(
            f"3 by 3 numbers may be points or distances; {advice.matrix}, or {advice.coordinates}"
        )
    if (column := points.find_point_column(table)) is not None:
        return points.read_point_column(table, column)
    matrix.refuse_if_lopsided(table)
    return _unnamed(table)


def _matrix(table: Table) -> Reading:
    if not table.hints.is_file:
        raise InputError(SQUARE_FRAME)
    return matrix.read(table)


def _are_axes_cities(table: Table, is_square: bool) -> bool:
    """Whether X and Y are the names of cities, above a matrix."""
    size, advice = len(table), table.hints.advice
    if is_square and table.hints.expects_distances:
        return True
    is_symmetric = is_square and matrix.is_symmetric(table)
    if size <= 3:
        if is_symmetric and table.hints.is_file:  # a frame gets the warning of an array
            message = f"3 by 3 numbers were read as three points; for distances, {advice.matrix}"
            warnings.warn(message, stacklevel=4)
        return False
    letters = [column for column, heading in enumerate(table.headings) if len(heading) == 1]
    if is_symmetric or (is_square and len(letters) >= size > 4):
        return True
    if len(letters) != size or table.counts_rows(letters[0]):
        return False
    # One odd cell on the diagonal, or a column of remarks, must not turn a matrix into points.
    diagonal = (row[column] for row, column in zip(table.sample, letters, strict=False))
    if is_square or sum(not is_zero(cell) for cell in diagonal) <= 1:
        raise InputError(
            f"{table.called(letters)} may be cities or axes; for distances, {advice.matrix}, or"
            f" {advice.coordinates}"
        )
    return False


def _chosen(table: Table, wanted: Sequence[str | int]) -> Reading:
    axes = points.names_axes(wanted)
    is_within_cells = axes and not any(map(headings.axis_of, table.headings))
    if is_within_cells and (column := points.find_point_column(table)) is not None:
        return points.read_point_column(table, column, axes)
    columns = [table.column(name) for name in wanted]
    if len(set(columns)) != len(columns) or len(columns) > 3:
        raise InputError("--columns takes two or three different columns")
    if len(columns) == 1 and points.holds_points(table, columns[0]):
        return points.read_point_column(table, columns[0])
    names = [table.headings[column] for column in columns]
    if _are_pairs(table, columns):
        return pairs.read(table, pairs.columns_of(table, columns))
    if len(columns) == 1:
        raise InputError("--columns takes two or three different columns, or with --edges a weight")
    if len(columns) == 2 and (order := headings.worded_latlon(names)):
        columns = [columns[index] for index in order]
        if all(map(headings.axis_of, names)):
            return points.read(table, columns, True)
        return points.read_worded_latlon(table, columns)
    order = headings.possible_latlon(names) if len(columns) == 2 else None
    places = order and points.read_possible_latlon(table, [columns[index] for index in order])
    return places or points.read(table, columns, table.hints.latlon)


def _are_pairs(table: Table, columns: list[int]) -> bool:
    """Whether the user has chosen a weight, or from, to and a weight."""
    if len(columns) != 3:
        return table.hints.edges or (len(columns) == 1 and pairs.find_ends(table) is not None)
    if table.hints.expects_distances or not any(map(table.is_numeric, columns[:2])):
        return True
    names = [table.headings[column] for column in columns[:2]]
    return not any(map(headings.axis_of, names)) and (
        bool(headings.end_columns(names)) or set(columns[:2]) == set(pairs.find_ends(table) or ())
    )


def _numeric_headings(table: Table) -> list[str]:
    return [name if name and table.is_numeric(i) else "" for i, name in enumerate(table.headings)]


def _worded_coordinates(table: Table) -> Reading | None:
    names = _numeric_headings(table)
    if columns := headings.worded_latlon(names):
        return points.read_worded_latlon(table, columns)
    if table.hints.latlon or not (columns := headings.worded_axes(names)):
        return None
    # A third column is an axis if it is all there is, and called so.
    if len(names) == 3 and {"height", "elevation", "altitude", "depth"} & set(
        map(headings.plain, names)
    ):
        columns = [0, 1, 2]
    return points.read(table, columns, False)


def _unnamed(table: Table) -> Reading:
    hints, advice = table.hints, table.hints.advice
    if table.width < 2:
        raise InputError(f"row {table.lines[0]} and most others have only one column")
    columns = [column for column in range(table.width) if table.is_numeric(column)]
    if table.width >= 3 and hints.expects_distances and len(columns) <= 3:
        return pairs.read(table, pairs.columns_of(table))
    if len(columns) == 1 and table.width >= 3:
        raise InputError(
            f"only {table.called(columns)} holds numbers; for from, to and a weight, {advice.edges}"
        )
    if len(columns) < 2:
        columns = [table.width - 2, table.width - 1]  # reading them names the bad cell
    elif len(columns) > 2 and (label := _identifier(table, columns)) is not None:
        columns.remove(label)
        if table.width == 3 and not table.header and pairs.may_be_ring(table):
            message = f"column {table.first_column} was read as the points' numbers"
            warnings.warn(f"{message}; for from, to and a weight, {advice.edges}", stacklevel=4)
    if len(columns) == 2:
        return points.read(table, columns, hints.latlon)
    if len(columns) == 3 and (not table.header or (not hints.is_file and table.width == 3)):
        return _three_numbers(table, columns)
    raise InputError(
        f"{len(columns)} columns hold numbers, and none are called x and y, or lat and lon;"
        f" {advice.coordinates}, or {advice.matrix} for distances, or {advice.edges} for pairs"
    )


def _identifier(table: Table, columns: Sequence[int]) -> int | None:
    if (label := headings.label_column(table.headings)) in columns:
        return label
    is_called_so = headings.is_identifier(table.headings[columns[0]])
    return columns[0] if is_called_so or table.counts_rows(columns[0]) else None


def _three_numbers(table: Table, columns: list[int]) -> Reading:
    """They may be x, y and z; an identifier, x and y; or from, to and a weight."""
    advice, values = table.hints.advice, table.numbers(columns)
    ends = pairs.Ends.of_numbers(values[:, :2])
    if ends and ends.are_pairs(values[:, 2]):
        if ends.are_complete:
            return pairs.read(table, columns, ends)
        if ends.are_consecutive:
            raise InputError(
                f"the rows may be from, to and a weight, or points; {advice.edges}, or"
                f" {advice.coordinates}"
            )
    if not table.header and _may_identify(values):
        raise InputError(
            f"{table.called(columns[:1])} may be x or an identifier; {advice.coordinates}"
        )
    reading = points.read(table, columns, table.hints.latlon, values)
    first, second, _ = (table.first_column + column for column in columns)
    reading.remarks = (f"--columns {first},{second} picks two",)
    if ends:
        reading.remarks += ("--edges reads from, to and a weight",)
    return reading


def _may_identify(values: Array) -> bool:
    first, others = values[:, 0], values[:, 1:]
    if np.any(first != np.floor(first)):
        return False
    stands_out = np.any(others != np.floor(others))
    return bool(np.all(np.diff(first) > 0) or (stands_out and np.diff(np.sort(first)).all()))
