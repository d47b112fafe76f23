"""Converts the user's distances to the integers on which the kernels search."""

import math
from typing import Any, NamedTuple

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._model.data import InstanceData
from gpu_tc._model.distances import EARTH_RADIUS, WHOLE_METRICS, geo_radians, on_unit_sphere
from gpu_tc._native import MISSING, Norm, shifted_points
from gpu_tc._tsp.form.sines import on_portable_sphere

_POINT_BITS = 38  # The extent gets this many bits, so that the longest tour fits in 63.
_WEIGHT_BITS = 36  # A matrix's range gets this many bits, which leaves `MISSING` far above it.
_SPHERE_RADIUS = 2**35  # This must equal the radius in kernels/metric.h.
_BLOCK = 32  # This many rows of a matrix are converted at once.
_TILE = 4 * _BLOCK  # Symmetry is checked in square tiles with this many rows.
_PRECISION_BITS = 6  # Where distances are coarse, penalties get this many binary places more.
_PRECISION = 2**_PRECISION_BITS
_LARGEST_EXPONENT = 1000  # A float can safely hold 2 to this power.

# Weights are compressed if their range is more than this many times a typical cheap edge.
_WIDEST_RANGE = 2**28
# Those above this many times such an edge then grow only with their logarithm.
_KNEE = 2**20
# The typical cheap edge is estimated from at most this many rows.
_SAMPLED_ROWS = 256

_NORMS = {
    "euclidean": Norm.EUCLIDEAN,
    "manhattan": Norm.MANHATTAN,
    "chebyshev": Norm.MAXIMUM,
    "EUC": Norm.EUCLIDEAN,
    "CEIL": Norm.CEILING,
    "ATT": Norm.ATT,
    "MAN": Norm.MANHATTAN,
    "MAX": Norm.MAXIMUM,
}


class IntegerDistances(NamedTuple):
    """Holds the kernels' distances.

    The user's distance is the kernels' times `unit`, plus `shift`.
    """

    norm: Norm
    values: Array  # These are points, with three coordinates each, or weights.
    unit: float = 1
    shift: float = 0
    # A penalty has this many steps in one unit of distance.
    precision: int = 1
    is_exact: bool = False  # This is true if the conversion has rounded nothing.
    lacks_edges: bool = False
    # This is false if `unit` and `shift` do not give back the user's distances, even up to
    # rounding, because large weights were compressed or all are missing.
    is_faithful: bool = True


def integer_distances(instance: InstanceData, *, is_portable: bool = True) -> IntegerDistances:
    """Returns the instance's distances as the kernels take them.

    If `is_portable` is false, cities on a sphere are placed by this platform's own sines.
    """
    if instance.coordinates is None:
        return _of_matrix(instance.values)
    return _of_points(instance.metric, instance.coordinates, is_portable)


def _of_points(metric: str, coordinates: Array, is_portable: bool) -> IntegerDistances:
    on_sphere = on_portable_sphere if is_portable else on_unit_sphere
    if metric == "GEO":
        points = on_sphere(geo_radians(coordinates))
        return IntegerDistances(Norm.GEO, points, precision=_PRECISION, is_exact=True)
    if metric in ("latlon", "sky"):
        points = on_sphere(np.radians(coordinates))
        radius = EARTH_RADIUS if metric == "latlon" else math.degrees(1)
        return IntegerDistances(Norm.SPHERE, points, radius / _SPHERE_RADIUS)
    if metric == "GEOM":
        points = on_sphere(np.radians(coordinates))
        return IntegerDistances(Norm.GEOM, points, precision=_PRECISION, is_exact=True)
    if coordinates.shape[1] == 1:
        coordinates = np.pad(coordinates, ((0, 0), (0, 1)))
    shifted, extent = shifted_points(coordinates)
    bits = math.frexp(extent)[1]
    if metric in WHOLE_METRICS and bits <= _POINT_BITS:
        precision = _PRECISION if bits <= _POINT_BITS - _PRECISION_BITS else 1
        points = np.pad(coordinates, ((0, 0), (0, 3 - coordinates.shape[1])))
        return IntegerDistances(_NORMS[metric], points, precision=precision, is_exact=True)
    scaled = np.ldexp(shifted, _POINT_BITS - bits, out=shifted)
    return IntegerDistances(_NORMS[metric], scaled, math.ldexp(1, bits - _POINT_BITS))


def _of_matrix(matrix: Array) -> IntegerDistances:
    """Returns weights from 0 up, which are directed unless both ways round to nearly the same."""
    blocks = [slice(first, first + _BLOCK) for first in range(0, len(matrix), _BLOCK)]
    lowest, highest, lacks_edges = _extremes(matrix, blocks)
    if lowest > highest:
        return IntegerDistances(
            Norm.MATRIX, np.full(matrix.shape, MISSING), lacks_edges=True, is_faithful=False
        )
    is_exact = matrix.dtype.kind == "i" and highest - lowest < 2**_WEIGHT_BITS
    knee = math.inf if is_exact else _knee(matrix, lowest, float(highest - lowest))
    bits = math.frexp(_compressed(np.array([float(highest - lowest)]), knee).item())[1]
    weights = np.empty(matrix.shape, np.int64)
    for rows in blocks:  # The temporary arrays of a block stay in the cache.
        excess = _compressed(_excess(matrix[rows], lowest), knee)
        np.fill_diagonal(excess[:, rows], 0)
        excess *= math.ldexp(1, min(_WEIGHT_BITS - bits, _LARGEST_EXPONENT))
        if _WEIGHT_BITS - bits > _LARGEST_EXPONENT:  # The whole factor would overflow.
            np.ldexp(excess, _WEIGHT_BITS - bits - _LARGEST_EXPONENT, out=excess)
        np.rint(excess, out=excess)
        weights[rows] = np.minimum(excess, MISSING, out=excess) if lacks_edges else excess
    np.fill_diagonal(weights, MISSING)
    is_symmetric = _symmetrise(weights, tolerance=0 if is_exact else 1)
    return IntegerDistances(
        Norm.MATRIX if is_symmetric else Norm.DIRECTED, weights, math.ldexp(1, bits - _WEIGHT_BITS),
        lowest, is_exact=is_exact, lacks_edges=lacks_edges, is_faithful=knee == math.inf,
    )  # fmt: skip


def _symmetrise(weights: Array, tolerance: int) -> bool:
    """Returns whether the two directions of every edge differ by at most `tolerance`.

    If they do, both get the lower weight, since only rounding has set them apart.
    """
    bands = [slice(first, first + _TILE) for first in range(0, len(weights), _TILE)]
    tiles = [(rows, columns) for i, rows in enumerate(bands) for columns in bands[i:]]
    worst = 0
    for rows, columns in tiles:
        worst = max(worst, np.abs(weights[rows, columns] - weights[columns, rows].T).max())
        if worst > tolerance:
            return False
    if worst:
        for rows, columns in tiles:
            weights[rows, columns] = np.minimum(weights[rows, columns], weights[columns, rows].T)
            weights[columns, rows] = weights[rows, columns].T
    return True


def _extremes(matrix: Array, blocks: list[slice]) -> tuple[Any, Any, bool]:
    """Returns the lowest and the highest edge, and whether any is missing."""
    lowest, highest, lacks_edges = math.inf, -math.inf, False
    for rows in blocks if len(matrix) > 1 else []:
        block = matrix[rows].copy()
        own = np.arange(len(block))
        # The diagonal is no edge, so a neighbouring weight takes its place.
        block[own, own + rows.start] = block[own, own + rows.start - 1]
        most = block.max().item()
        if most == math.inf:
            lacks_edges = True
            most = block.max(where=block < math.inf, initial=-math.inf).item()
        lowest, highest = min(lowest, block.min().item()), max(highest, most)
    return lowest, highest, lacks_edges


def _excess(weights: Array, lowest: Any) -> Array:
    """Returns how far each weight lies above the lowest, as floats."""
    # Unsigned arithmetic gives the right difference even where it exceeds 63 bits.
    excess = weights - lowest
    return np.asarray(excess.view(np.uint64).astype(float) if excess.dtype.kind == "i" else excess)


def _knee(matrix: Array, lowest: Any, spread: float) -> float:
    """Returns the excess above which weights are compressed, or infinity if none need be.

    Weights such as 1e18, which stand for "never", would otherwise leave no bits for the others.
    """
    rows = np.arange(0, len(matrix), 1 + len(matrix) // _SAMPLED_ROWS)
    excess = _excess(matrix[rows], lowest)
    excess[np.arange(len(rows)), rows] = 0
    cheapest = excess.min(axis=1, where=excess > 0, initial=np.inf)
    # The typical cheap edge is the lower quartile of the rows' cheapest.
    typical = float(np.sort(cheapest)[np.isfinite(cheapest).sum() // 4])
    return _KNEE * typical if spread > _WIDEST_RANGE * typical else math.inf


def _compressed(excess: Array, knee: float) -> Array:
    """Makes the values above the knee grow only with their logarithm, in place."""
    if knee < math.inf:
        outliers = excess > knee
        excess[outliers] = knee * (1 + np.log(excess[outliers]) - np.log(knee))
    return excess
