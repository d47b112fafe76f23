"""Decides whether a table holds points, a matrix or a list of pairs, as docs/formats.md says."""

import re
from collections.abc import Sequence

from gpu_tc._base.errors import InputError
from gpu_tc._tables import coordinates, headings, matrix, pairs, places, point_cells
from gpu_tc._tables.numbers import is_zero
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table
from gpu_tc._tables.warning import warn

SQUARE_FRAME = "this frame is square; for distances, use Instance.from_matrix"

_AXIS_ORDERS = (["x", "y"], ["x", "y", "z"], ["lat", "lon"], ["lon", "lat"])
_MOST_CHOICES = 5  # An error offers at most this many pairs of coordinates.


def interpret(table: Table) -> Reading:
    """Applies the first rule that fits: the user's flags, then the headings, then the cells."""
    if table.hints.matrix and table.hints.columns:
        raise InputError("--matrix cannot be combined with --columns")
    if table.hints.matrix:
        return matrix.read(table)
    if table.hints.columns:
        return _by_chosen_columns(table, table.hints.columns)
    if table.hints.edges:
        return pairs.read(table, pairs.columns_of(table))
    rules = (_by_plain_axes, _as_matrix, _by_words_in_headings, _as_pairs, _as_small_square)
    for rule in rules:
        if reading := rule(table):
            return reading
    return _by_other_headings(table) or _by_cells(table)


def _by_chosen_columns(table: Table, wanted: Sequence[str | int]) -> Reading:
    """Reads the columns that `--columns` names as coordinates, or as pairs."""
    if reading := _in_the_order_given(table, wanted):
        return reading
    columns = [column for name in wanted for column in _columns_called(table, name)]
    if len(set(columns)) != len(columns):
        raise InputError("--columns takes different columns")
    if len(columns) == 1 and point_cells.holds_points(table, columns[0]):
        return point_cells.read_point_column(table, columns[0])
    if len(columns) == 1 and point_cells.holds_vectors(table, columns[0]):
        return point_cells.read_vectors(table, columns)
    if _are_pairs(table, columns):
        return pairs.read(table, pairs.columns_of(table, columns))
    if len(columns) not in (2, 3) and not table.hints.metric:
        raise InputError(
            "--columns takes two or three columns, or with --edges a weight; for any number of"
            " coordinates, also pass --metric euclidean"
        )
    if len(columns) == 2 and (reading := coordinates.read_places(table, columns)):
        return reading
    return coordinates.read_points(table, columns)


def _in_the_order_given(table: Table, wanted: Sequence[str | int]) -> Reading | None:
    """Reads `--columns lon,lat` or the like as the order of axes that have no such headings."""
    axes = [headings.axis_of(str(name)) for name in wanted]
    if any(map(headings.axis_of, table.headings)) and axes[0]:
        return None
    if axes[1:] in _AXIS_ORDERS and not axes[0]:
        column = table.column(wanted[0])
        is_point = point_cells.holds_points(table, column)
        return point_cells.read_point_column(table, column, axes[1]) if is_point else None
    if axes not in _AXIS_ORDERS:
        return None
    if (found := point_cells.find_point_column(table)) is not None:
        return point_cells.read_point_column(table, found, axes[0])
    columns = [column for column in range(table.width) if table.holds_values(column)]
    if table.header or len(columns) != len(axes):
        return None
    if axes[0] == "x":
        return coordinates.read_points(table, columns)
    return places.read_latlon(table, columns if axes[0] == "lat" else columns[::-1])


def _columns_called(table: Table, name: str | int) -> range:
    """Returns the column with this heading or number, or those in a range such as '2-9'."""
    ends = None if name in table.headings else re.fullmatch(r"(\d+)-(\d+)", str(name))
    first, last = map(table.column, map(int, ends.groups()) if ends else (name, name))
    return range(min(first, last), max(first, last) + 1)


def _are_pairs(table: Table, columns: list[int]) -> bool:
    """Returns whether the user has chosen a weight, or from, to and a weight."""
    hints = table.hints
    if hints.metric or len(columns) != 3:
        is_weight = len(columns) == 1 and (hints.expects_distances or pairs.find_ends(table))
        return hints.edges or bool(is_weight)
    if hints.expects_distances or not any(map(table.holds_values, columns[:2])):
        return True
    names = [table.headings[column] for column in columns[:2]]
    return not any(map(headings.axis_of, names)) and (
        bool(headings.end_columns(names)) or set(columns[:2]) == set(pairs.find_ends(table) or ())
    )


def _by_plain_axes(table: Table) -> Reading | None:
    """Reads columns that are called just x and y, or lat and lon."""
    hints = table.hints
    # Points that are called X, Y and Z match some headings too, so a wider table must match all.
    is_wider = table.width > len(table) + 1
    if matrix.has_matching_labels(table, fully=is_wider) and not _has_axes_beside_matrix(table):
        return None
    named = headings.coordinate_columns(table.headings, hints.advice.coordinates)
    if not named:
        return None
    columns, is_latlon = named
    if _are_axes_cities(table):
        return _matrix(table)
    if is_latlon:
        return places.read_latlon(table, columns)
    if hints.latlon and hints.is_file and not places.by_hemisphere(table, columns):
        x, y = (table.headings[column] for column in columns[:2])
        raise InputError(
            f"with --latlon, say which column is the latitude; if it is {y}, also pass"
            f" {hints.columns_flag(y, x)}"
        )
    # For a frame, the caller has put the latitude first.
    return coordinates.read_points(table, sorted(columns) if hints.latlon else columns)


def _are_axes_cities(table: Table) -> bool:
    """Returns whether headings such as X and Y name the cities of a matrix, and not axes."""
    size, advice, is_square = len(table), table.hints.advice, matrix.is_square(table)
    if is_square and table.hints.expects_distances:
        return True
    # A square overrules the headings only if it has no remarks and at most one column of labels.
    is_square = is_square and table.width <= size + 1 and table.is_numeric(table.width - 1)
    is_symmetric = is_square and matrix.is_symmetric(table)
    if size <= 3:
        if is_symmetric and table.hints.is_file:  # `read_frame` warns about a frame.
            warn(f"3 by 3 numbers were read as three points; for distances, {advice.matrix}")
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
            f"{table.describe(letters)} may be cities or axes; for distances, {advice.matrix}, or"
            f" {advice.coordinates}"
        )
    return False


def _as_matrix(table: Table) -> Reading | None:
    """Reads a square that has matching labels, or one value along its diagonal."""
    is_matrix = matrix.has_matching_labels(table) or (len(table) > 3 and matrix.is_square(table))
    return _matrix(table) if is_matrix and not _has_axes_beside_matrix(table) else None


def _has_axes_beside_matrix(table: Table) -> bool:
    """Returns whether coordinates stand left of a matrix, and no flag asks for the distances."""
    square = matrix.value_columns(table)
    before = coordinates.headings_of_values(table)[: square.start] if square else []
    has_axes = headings.axes_by_words(before) or headings.latlon_by_words(before)
    return bool(has_axes) and not table.hints.expects_distances


def _matrix(table: Table) -> Reading:
    """Reads a table that looks like a matrix, unless the user has asked for points."""
    hints = table.hints
    if hints.metric and (columns := matrix.value_columns(table)):
        first, last = (table.first_column + column for column in (columns[0], columns[-1]))
        remedy = f"also pass {hints.columns_flag(f'{first}-{last}')}"
        raise InputError(
            "this looks like a matrix of distances, which needs no metric; if its rows are points,"
            f" {remedy if hints.is_file else 'pass only their numbers, as an array'}"
        )
    if not hints.is_file:
        raise InputError(SQUARE_FRAME)
    return matrix.read(table)


def _by_words_in_headings(table: Table) -> Reading | None:
    """Reads columns under headings such as 'stop_lat' or 'x_coord'."""
    hints, names = table.hints, coordinates.headings_of_values(table)
    if columns := headings.latlon_by_words(names):
        reading = places.read_latlon_or_plane(table, columns)
    elif not hints.latlon and (columns := headings.axes_by_words(names)):
        # A height is the third axis if the table has no other column.
        heights = {"height", "elevation", "altitude", "depth"} & set(map(headings.plain, names))
        reading = coordinates.read_points(
            table, [0, 1, 2] if len(names) == 3 and heights else columns
        )
    else:
        return None
    if pairs.has_named_ends_and_weight(table):
        raise InputError(
            f"the rows may be pairs of cities, or places; {hints.advice.weight}, or"
            f" {hints.advice.coordinates}"
        )
    return reading


def _as_pairs(table: Table) -> Reading | None:
    return pairs.read(table, pairs.columns_of(table)) if pairs.find_ends(table) else None


def _as_small_square(table: Table) -> Reading | None:
    """Asks what 3 by 3 numbers with one value along the diagonal are, unless a flag says it."""
    hints, advice = table.hints, table.hints.advice
    if not hints.is_file or hints.metric or hints.latlon or not matrix.is_square(table):
        return None
    if hints.expects_distances:
        return matrix.read(table)
    raise InputError(
        f"3 by 3 numbers may be points or distances; {advice.matrix}, or {advice.metric}"
        f" or {advice.coordinates}"
    )


def _by_other_headings(table: Table) -> Reading | None:
    """Asks which of several pairs of coordinates is meant, or reads other kinds of angles."""
    hints, names = table.hints, coordinates.headings_of_values(table)
    # A machine moves along one pair of axes, whereas other metrics may use all columns.
    takes_one_pair = (hints.metric or "").lower() in ("", "manhattan", "chebyshev")
    pairs_of_columns = headings.coordinate_pairs(names)
    found = places.without_minutes_and_seconds(table, pairs_of_columns)
    if len(found) == 1 < len(pairs_of_columns):
        return coordinates.read_places(table, found[0])
    if len(found) > 1 and takes_one_pair:
        choices = [[names[column] for column in pair] for pair in found[:_MOST_CHOICES]]
        flags = [
            f"pass {hints.columns_flag(*pair)}" if hints.is_file else f"pass frame[{pair}]"
            for pair in choices
        ]
        if hints.metric:
            flags.append("list more in --columns" if hints.is_file else "pass more as an array")
        raise InputError(f"which pair of coordinates is meant? Either {' or '.join(flags)}")
    return coordinates.read_places(table, range(min(table.width, places.SEARCHED_COLUMNS)))


def _by_cells(table: Table) -> Reading:
    """Reads a table whose headings say nothing, by the number and the kind of its columns."""
    hints, advice = table.hints, table.hints.advice
    if (column := point_cells.find_point_column(table)) is not None:
        return point_cells.read_point_column(table, column)
    matrix.refuse_if_not_square(table)
    columns = coordinates.possible_coordinates(table)
    if table.width >= 3 and hints.expects_distances:
        return pairs.read(table, pairs.columns_of(table))
    lists = [column for column in range(table.width) if point_cells.holds_vectors(table, column)]
    if lists and (hints.metric or len(columns) not in (2, 3)):
        return point_cells.read_vectors(table, lists)
    if len(columns) == 3 and (not table.header or (not hints.is_file and table.width == 3)):
        return coordinates.read_three_numbers(table, columns)
    if len(columns) == 2 or (columns and hints.metric):
        return coordinates.read_points(table, columns)
    if len(columns) > 2:
        raise InputError(
            f"{len(columns)} columns hold numbers, and none are called x and y, or lat and lon;"
            f" {advice.coordinates}, or {advice.metric} to use them all, or {advice.matrix} for"
            f" distances, or {advice.edges} for pairs"
        )
    if table.width < 2:
        raise InputError(f"row {table.lines[0]} and most others have only one column")
    has_label = table.is_numeric(0) == table.is_numeric(1) or any(
        map(headings.is_identifier, table.headings)
    )
    if columns and (table.width > 2 or has_label):
        for_pairs = f"; for from, to and a weight, {advice.edges}" * (table.width > 2)
        has_two = sum(map(table.is_numeric, range(table.width))) > 1
        for_plane = f"; for a plane, {advice.coordinates}" * has_two
        raise InputError(
            f"only {table.describe(columns)} can hold coordinates; for points on a line,"
            f" {advice.metric}{for_plane}{for_pairs}"
        )
    # Reading the last two columns raises an error that names the first bad cell.
    return coordinates.read_points(table, [table.width - 2, table.width - 1])
