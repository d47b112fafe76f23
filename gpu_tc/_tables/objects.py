"""Reads the data frames and the matrices that Python programs pass."""

import math
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, check_finite, numeric_table, on_host
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._tables import matrix, points
from gpu_tc._tables.frames import Frame, as_frame, is_numbered
from gpu_tc._tables.headings import are_known_headings, coordinate_columns
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import SQUARE_FRAME, interpret
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table, as_labels
from gpu_tc._tables.warning import warn
from gpu_tc._tables.weights import has_ones_on_diagonal, matrix_reading, warn_if_suspicious


def read_frame(frame: Frame, hints: Hints) -> Reading:
    """Reads a frame like the same table in a file, or like an array if it has no headings."""
    table = frame.table(hints)
    is_bare = not table.header and all(map(table.is_numeric, range(table.width)))
    if frame.geometry is not None and (found := _read_geometry(frame.geometry, table)):
        reading = found
    elif hints.is_file:
        # Numbers in the index must not pass for a coordinate, but a matrix needs its labels.
        is_needed = isinstance(frame.index[0], str) or len(frame.index) <= table.width
        with_index = is_needed and not is_numbered(frame.index)
        reading = interpret(frame.table(hints, with_index=with_index))
    elif is_bare and (table.width <= 3 or hints.metric):
        values = np.column_stack(frame.columns)
        reading = points.point_reading(values, hints.latlon, any_width=bool(hints.metric))
    elif _has_one_set_of_labels(frame) and not hints.metric:
        raise InputError(SQUARE_FRAME)
    else:
        reading = interpret(table)
    if reading.metric == "euclidean" and table.width == 3 and not (hints.metric or hints.is_file):
        warn_if_matrix(reading.values)
    if reading.labels is None and reading.metric != "matrix" and not is_numbered(frame.index):
        reading.labels = as_labels(frame.index)
    if not hints.is_file:
        reading.table = None  # The instance must not keep the user's frame alive.
    return reading


def read_matrix(given: Any, hints: Hints) -> Reading:
    """Reads anything that `Instance.from_matrix` takes."""
    if frame := as_frame(given):
        return _read_labelled(frame, hints)
    is_sparse = hasattr(given, "tocoo")
    table = _from_sparse(given) if is_sparse else _dense(given)
    _check_square(table.shape)
    is_whole = np.can_cast(table.dtype, np.int64) or (
        table.dtype.kind == "u" and table.max() < 2**63
    )
    weights = table.astype(np.int64 if is_whole else np.float64, order="C", copy=not is_sparse)
    if not has_ones_on_diagonal(weights):  # The check for similarities needs the ones.
        np.fill_diagonal(weights, 0)
    if not is_whole:
        check_finite(weights, "the matrix", exempt=np.isnan(weights) | (weights == np.inf))
    reading = matrix_reading(weights, hints)
    if is_sparse:
        warn_if_suspicious(reading.values, hints)
    return reading


def warn_if_matrix(values: Array) -> None:
    """Warns of three points in 3-D that could be the distances between three cities."""
    has_zero_diagonal = values.shape == (3, 3) and values.any() and not values.diagonal().any()
    if has_zero_diagonal and np.array_equal(values, values.T):
        warn("this 3 by 3 array was read as three points; for distances, use Instance.from_matrix")


def _read_geometry(geometry: Any, table: Table) -> Reading | None:
    """Reads the points of a GeoSeries. Returns None if the table must be read instead."""
    hints, is_point = table.hints, np.asarray((geometry.geom_type == "Point") & ~geometry.is_empty)
    column = table.headings.index(str(geometry.name).strip())
    is_chosen = not hints.columns or (
        len(hints.columns) == 1 and str(hints.columns[0]) in (str(geometry.name), str(column + 1))
    )
    if not is_chosen or hints.expects_distances:
        return None
    if not is_point.all() and are_known_headings(table.headings):
        return None
    if not is_point.all():
        row = int(np.argmin(is_point))
        raise InputError(
            f"row {row} has {geometry.iloc[row]!s:.40} in place of a point; remove it, or use"
            " the frame's representative_point()"
        )
    if geometry.crs is None:
        if not (are_known_headings(table.headings) or hints.latlon or hints.metric):
            message = "the frame has no CRS, so its points are places if they can be degrees"
            warn(f"{message}; to say what they are, use set_crs()")
        return None
    is_latlon = geometry.crs.is_geographic or hints.latlon
    if is_latlon and geometry.crs.axis_info[0].unit_name != "degree":
        geometry = geometry.to_crs(4326)
    axes = [geometry.y, geometry.x] if is_latlon else [geometry.x, geometry.y]
    if not is_latlon and geometry.has_z.all():
        axes.append(geometry.z)
    return points.read(table, [column], np.column_stack(axes), is_latlon=is_latlon)


def _has_one_set_of_labels(frame: Frame) -> bool:
    """Returns whether the rows have the same labels as the columns, as in a matrix."""
    labels, size = frame.labels, len(frame.index)
    if size != len(labels) or is_numbered(labels) or set(frame.index) != set(labels):
        return False
    return size > 3 or not coordinate_columns(list(map(str, labels)), "")


def _read_labelled(frame: Frame, hints: Hints) -> Reading:
    """Reads a matrix whose rows are labelled by the index, or else by a column."""
    shape = len(frame.index), len(frame.columns)
    if shape[1] > shape[0] and is_numbered(frame.index):
        table = frame.table(hints)
        if table.is_numeric(0) and not (
            matrix.has_matching_labels(table) or matrix.is_square(table)
        ):
            _check_square(shape)
        return matrix.read(table)
    if shape[1] < shape[0]:
        _check_square(shape)
    if is_numbered(frame.index) and set(frame.labels) != set(frame.index):
        reading = matrix.read(frame.table(hints))
        reading.labels = as_labels(frame.labels)
        return reading
    reading = matrix.read(frame.table(hints, with_index=True))
    if is_numbered(frame.index):
        reading.labels = None
    return reading


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"the matrix must be square, but is {' by '.join(map(str, shape))}")
    check_city_count(shape[0], matrix=True)


def _dense(given: Any) -> Array:
    """Returns the matrix as an array, with inf for each cell that is None or masked."""
    given = on_host(given)
    if np.ma.is_masked(given):
        given = np.ma.filled(given.astype(float), np.inf)
    try:
        array = np.asarray(given)
    except ValueError:
        return numeric_table(given, "the matrix")  # Its error names the row of another length.
    if array.dtype == object:
        array = np.where(np.frompyfunc(lambda cell: cell is None, 1, 1)(array), np.inf, array)
    if array.ndim == 1 and len(array):
        return _from_condensed(numeric_table(array[None], "the distances")[0])
    return numeric_table(array if array.ndim else given, "the matrix")


def _from_condensed(distances: Array) -> Array:
    """Unfolds the upper triangle by rows, as SciPy's `pdist` gives it."""
    from scipy.spatial.distance import squareform

    size = (1 + math.isqrt(1 + 8 * len(distances))) // 2
    if size * (size - 1) // 2 != len(distances):
        raise InputError(
            "the matrix must have rows and columns, or one distance for each pair as from pdist;"
            f" but {len(distances)} is no number of pairs"
        )
    check_city_count(size, matrix=True)
    return np.asarray(squareform(distances))


def _from_sparse(given: Any) -> Array:
    """Returns the matrix as a dense array, with inf for each cell that is not stored."""
    _check_square(given.shape)
    stored = given.tocoo(copy=True)
    stored.sum_duplicates()
    if stored.dtype.kind not in "biuf":
        raise InputError(f"the matrix must be real numbers, not {stored.dtype}")
    is_full = np.count_nonzero(stored.row != stored.col) == stored.shape[0] * (stored.shape[0] - 1)
    weights = np.zeros(stored.shape, stored.dtype) if is_full else np.full(stored.shape, np.inf)
    weights[stored.row, stored.col] = stored.data
    return weights
