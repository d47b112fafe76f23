"""Readings of what Python programs pass: arrays, frames, sparse arrays and lists of pairs."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, check_finite, numeric_table, on_host
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._tables import matrix
from gpu_tc._tables.columns import ColumnTable, is_frame, is_numbered
from gpu_tc._tables.headings import coordinate_columns
from gpu_tc._tables.hints import ARGUMENTS, Hints
from gpu_tc._tables.meaning import SQUARE_FRAME, interpret
from gpu_tc._tables.points import point_reading
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import as_labels
from gpu_tc._tables.weights import matrix_reading, warn_of_doubts


def read_frame(frame: Any, *, latlon: bool = False) -> Reading:
    """As the same table in a file. Without headings, a few columns of numbers are an array."""
    table = ColumnTable.of_frame(frame, Hints(latlon=latlon, advice=ARGUMENTS))
    if not table.header and table.width <= 3 and all(map(table.is_numeric, range(table.width))):
        reading = point_reading(frame, latlon)
    elif table.width == len(table) and _has_one_set_of_labels(frame):
        raise InputError(SQUARE_FRAME)
    else:
        reading = interpret(table)
    if reading.metric == "euclidean" and frame.shape == reading.values.shape == (3, 3):
        warn_if_matrix(reading.values)
    if reading.labels is None and not is_numbered(frame.index):
        reading.labels = as_labels(frame.index.tolist())
    reading.table = None  # it shares the memory of the frame
    return reading


def read_points(frame: Any, *, latlon: bool) -> Reading:
    reading = read_frame(frame, latlon=latlon)
    if reading.metric == "matrix":
        raise InputError("this frame is a list of pairs; use Instance.from_edges")
    return reading


def read_matrix(given: Any, hints: Hints) -> Reading:
    if is_frame(given):
        return _read_labelled(given, hints)
    is_sparse = hasattr(given, "tocoo")
    table = _from_sparse(given) if is_sparse else _dense(given)
    _check_square(table.shape)
    is_whole = np.can_cast(table.dtype, np.int64) or (
        table.dtype.kind == "u" and table.max() < 2**63
    )
    weights = table.astype(np.int64 if is_whole else np.float64, order="C", copy=not is_sparse)
    np.fill_diagonal(weights, 0)
    if not is_whole:
        check_finite(weights, "the matrix", exempt=np.isnan(weights) | (weights == np.inf))
    reading = matrix_reading(weights, hints)
    if is_sparse:
        warn_of_doubts(reading.values, hints)
    return reading


def read_edges(edges: Any, hints: Hints) -> Reading:
    edges = on_host(edges)
    if is_frame(edges):
        return interpret(ColumnTable.of_frame(edges, hints))
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] == 3:
        return interpret(ColumnTable(None, list(edges.T), hints))
    cities = None
    if isinstance(edges, Mapping) and all(isinstance(x, Mapping) for x in edges.values()):
        cities = len(set(edges).union(*edges.values()))
        edges = [(origin, *edge) for origin, ways in edges.items() for edge in ways.items()]
    elif isinstance(edges, Mapping):
        edges = [
            (*pair, weight) if isinstance(pair, tuple) else pair for pair, weight in edges.items()
        ]
    if isinstance(edges, str) or not isinstance(edges, Iterable) or hasattr(edges, "tocoo"):
        raise InputError(f"edges must be rows of from, to and a weight, not {type(edges).__name__}")
    rows = list(edges)
    for index, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != 3:
            raise InputError(f"edges: row {index} is {row!r:.60}, not from, to and a weight")
    table = ColumnTable(None, list(map(as_labels, zip(*rows, strict=True))), hints)
    table.declared_cities = cities
    return interpret(table)


def warn_if_matrix(points: Array) -> None:
    """For three points in 3-D."""
    if points.any() and not points.diagonal().any() and np.array_equal(points, points.T):
        warnings.warn(
            "this 3 by 3 array was read as three points; for distances, use Instance.from_matrix",
            stacklevel=4,
        )


def _has_one_set_of_labels(frame: Any) -> bool:
    return not is_numbered(frame.columns) and set(frame.index) == set(frame.columns) and (
        len(frame) > 3 or not coordinate_columns(list(map(str, frame.columns)), "")
    )  # fmt: skip


def _read_labelled(frame: Any, hints: Hints) -> Reading:
    rows, columns = frame.shape
    has_label_column = columns == rows + 1 and is_numbered(frame.index)
    table = ColumnTable.of_frame(frame, hints, with_index=not has_label_column)
    if not has_label_column or (table.is_numeric(0) and not matrix.has_matching_labels(table)):
        _check_square(frame.shape)
    reading = matrix.read(table)
    if is_numbered(frame.index) and not has_label_column:
        is_named = set(frame.columns) != set(frame.index)
        reading.labels = as_labels(frame.columns.tolist()) if is_named else None
    return reading


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"the matrix must be square, but is {' by '.join(map(str, shape))}")
    check_city_count(shape[0], matrix=True)


def _dense(given: Any) -> Array:
    given = on_host(given)
    if np.ma.is_masked(given):
        given = np.ma.filled(given.astype(float), np.inf)
    try:
        array = np.asarray(given)
    except ValueError:
        return numeric_table(given, "the matrix")  # which names the odd row
    if array.dtype == object:
        array = np.where(np.frompyfunc(lambda cell: cell is None, 1, 1)(array), np.inf, array)
    if array.ndim == 1 and len(array):
        return _from_condensed(numeric_table(array[None], "the distances")[0])
    return numeric_table(array if array.ndim else given, "the matrix")


def _from_condensed(distances: Array) -> Array:
    """The upper triangle by rows, as SciPy's `pdist` gives it."""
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
    _check_square(given.shape)
    stored = given.tocoo(copy=True)
    stored.sum_duplicates()
    if stored.dtype.kind not in "biuf":
        raise InputError(f"the matrix must be real numbers, not {stored.dtype}")
    is_full = np.count_nonzero(stored.row != stored.col) == stored.shape[0] * (stored.shape[0] - 1)
    weights = np.zeros(stored.shape, stored.dtype) if is_full else np.full(stored.shape, np.inf)
    weights[stored.row, stored.col] = stored.data
    return weights
