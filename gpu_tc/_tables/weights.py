"""Turns a square of numbers into the matrix that is solved, with its missing edges."""

from collections.abc import Callable

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.network import read_network
from gpu_tc._tables.numbers import NumberParser, decimal_mark, is_number
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn

# Given a row and a column, it returns the cell's location in words and the cell's text.
LocateWeight = Callable[[int, int], tuple[str, str]]

_CHUNK = 2**18  # This many weights are converted at a time, to save memory.
_PLACEHOLDERS = (-1, -9, -99, -999, -9999)  # People write these for "no edge".


def in_array(row: int, column: int) -> tuple[str, str]:
    """Locates a blank in an array, for an error message."""
    return f"the matrix: row {row}, column {column}", "nan"


def matrix_reading(
    weights: Array, hints: Hints, labels: Array | None = None, locate: LocateWeight = in_array
) -> Reading:
    """Reads a square of int64, or of float64 with NaN for a blank, and changes it in place."""
    _warn_if_similarities(weights)
    np.fill_diagonal(weights, 0)
    remarks = ("mirrored from one triangle",) * _mirror(weights, hints)
    weights = with_missing_edges(weights, hints, locate)
    np.fill_diagonal(weights, 0)
    reading = Reading("matrix", weights, labels, remarks=remarks)
    return along_shortest_paths(reading, hints) if hints.shortest_paths else reading


def along_shortest_paths(direct: Reading, hints: Hints) -> Reading:
    """Returns a reading whose distances are the shortest paths through this matrix."""
    weights = direct.values
    ends = np.nonzero(weights != np.inf)
    reading = read_network(ends, weights[ends], len(weights), direct.labels, hints)
    reading.remarks = direct.remarks + reading.remarks
    if weights.dtype.kind == "i":
        reading.values = as_whole(reading.values)
    return reading


def with_missing_edges(weights: Array, hints: Hints, locate: LocateWeight) -> Array:
    """Puts inf where the user's mark for a missing edge is. Any other blank is an error."""
    if hints.missing is not None and (marked := _is_marked(weights, hints)).any():
        weights = weights.astype(np.float64, copy=False)
        weights[marked] = np.inf
    if np.isnan(weights.min()):
        where, cell = locate(*divmod(int(np.argmax(np.isnan(weights))), weights.shape[1]))
        remedy = hints.advice.missing.format(cell)
        raise InputError(f"{where}: the value is missing; if there is no such edge, {remedy}")
    return weights


def as_whole(weights: Array) -> Array:
    """Returns the weights as int64 in the same memory, if all are whole numbers."""
    if weights.dtype.kind == "i":
        return weights
    flat = weights.reshape(-1)
    chunks = [flat[start : start + _CHUNK] for start in range(0, len(flat), _CHUNK)]
    if not all(np.all((part == np.floor(part)) & (np.abs(part) <= 2**53)) for part in chunks):
        return weights
    for part in chunks:
        part.view(np.int64)[:] = part.astype(np.int64)
    return flat.view(np.int64).reshape(weights.shape)


def warn_if_suspicious(weights: Array, hints: Hints) -> None:
    """Warns of matrices that are valid, but are seldom what was meant."""
    lowest = weights.min()
    if (
        lowest in _PLACEHOLDERS
        and np.all((weights >= 0) | (weights == lowest))
        and weights.max() > 0
    ):
        remedy = hints.advice.missing.format(int(lowest))
        warn(f"{lowest:g} was read as a cost; if it means no edge, {remedy}")
    if len(weights) > 2 and not hints.directed:
        empty = _empty_triangle(weights, lambda part: (part == 0) | (part == np.inf))
        if empty is not None:
            warn(
                f"one triangle of the matrix is all {weights[empty][0]:g}, so it was read as"
                f" directed; if the other holds both directions, {hints.advice.mirror}"
            )


def has_ones_on_diagonal(weights: Array) -> bool:
    # The first entry rules out nearly all matrices, which saves reading the whole diagonal.
    return bool(0.999 < weights[0, 0] < 1.001 and np.allclose(weights.diagonal(), 1))


def _warn_if_similarities(weights: Array) -> None:
    """Warns of correlations and the like, which have ones on the diagonal and nothing above 1."""
    is_unit = len(weights) > 2 and has_ones_on_diagonal(weights)
    if is_unit and np.nanmin(weights) < 0.999 and np.nanmax(weights) < 1.001:
        warn(
            "these look like similarities, so the tour puts the least similar side by side;"
            " for distances, subtract each from 1"
        )


def _is_marked(weights: Array, hints: Hints) -> Array:
    """Returns the mask of the weights that equal the user's mark for a missing edge."""
    mark = hints.missing
    if isinstance(mark, str):
        cells = [mark if is_number(mark) else "nan"]
        decimal = hints.decimal or decimal_mark([(cells, lambda _: "--missing")], ",")
        mark = NumberParser().parse(cells, decimal, lambda _: "--missing")[0]
    return np.asarray(np.isnan(weights) if mark != mark else weights == mark)


def _mirror(weights: Array, hints: Hints) -> bool:
    """Fills a blank triangle from the other, and returns whether it did.

    A triangle of zeros or inf may be meant as it is, so it counts as blank only with `mirror`.
    """

    def is_empty(part: Array) -> Array:
        unused = hints.mirror and (part == 0) | (part == np.inf)
        return np.asarray(np.isnan(part) | _is_marked(part, hints) | unused)

    if hints.directed or (len(weights) < 3 and not hints.mirror):
        return False
    if (empty := _empty_triangle(weights, is_empty)) is not None:
        weights[empty] = weights.T[empty]
    elif hints.mirror and not np.array_equal(weights, weights.T):
        raise InputError("the matrix cannot be mirrored, since both its triangles hold distances")
    return empty is not None


def _empty_triangle(weights: Array, is_empty: Callable[[Array], Array]) -> Array | None:
    """Returns the mask of the one triangle that is empty, if there is one."""
    if not (is_empty(weights[0, 1:]).all() or is_empty(weights[1:, 0]).all()):
        return None
    lower, empty = np.tri(len(weights), k=-1, dtype=bool), is_empty(weights)
    found = [triangle for triangle in (lower, lower.T) if empty[triangle].all()]
    return found[0] if len(found) == 1 else None
