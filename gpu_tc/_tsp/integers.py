"""Integer images of the user's distances, on which the kernels search."""

import math
from dataclasses import dataclass

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._backends.batch import MISSING, Norm
from gpu_tc._distances import EARTH_RADIUS, geo_radians, on_unit_sphere
from gpu_tc._instance import Instance

_POINT_BITS = 38  # of an instance's extent; the longest tour then fits in 63 bits
_WEIGHT_BITS = 36  # of a matrix's range, which leaves `MISSING` far above it
_SPHERE_RADIUS = 2**35  # as in kernels/metric.h
_PRECISION = 64  # steps of a penalty in one unit of a coarse distance

_NORMS = {
    "euclidean": Norm.EUCLIDEAN,
    "EUC": Norm.EUCLIDEAN,
    "CEIL": Norm.CEILING,
    "ATT": Norm.ATT,
    "MAN": Norm.MANHATTAN,
    "MAX": Norm.MAXIMUM,
}


@dataclass(frozen=True)
class Image:
    """The user's distance is the kernels' times `unit`, plus `shift`."""

    norm: Norm
    values: Array  # points, with three coordinates each, or weights
    unit: float = 1
    shift: float = 0
    precision: int = 1
    is_exact: bool = False  # whether no rounding came in
    is_faithful: bool = True  # whether that formula holds, up to rounding, for every edge


def image_of(instance: Instance) -> Image:
    if instance.coordinates is None:
        return _of_matrix(instance._values)
    return _of_points(instance._metric, instance.coordinates)


def _of_points(metric: str, coordinates: Array) -> Image:
    if metric == "GEO":
        points = on_unit_sphere(geo_radians(coordinates))
        return Image(Norm.GEO, points, precision=_PRECISION, is_exact=True)
    if metric == "latlon":
        points = on_unit_sphere(np.radians(coordinates))
        return Image(Norm.SPHERE, points, EARTH_RADIUS / _SPHERE_RADIUS)
    if metric == "GEOM":
        points = on_unit_sphere(np.radians(coordinates))
        return Image(Norm.SPHERE, points, 6378388 / _SPHERE_RADIUS, is_faithful=False)
    points = np.zeros((len(coordinates), 3))
    points[:, : coordinates.shape[1]] = coordinates
    lowest = np.array([axis.min() for axis in points.T])
    bits = math.frexp(max(axis.max() - low for axis, low in zip(points.T, lowest, strict=True)))[1]
    if metric != "euclidean" and bits <= _POINT_BITS:
        precision = _PRECISION if bits <= _POINT_BITS - 6 else 1
        return Image(_NORMS[metric], points, precision=precision, is_exact=True)
    scaled = np.ldexp(points - lowest, _POINT_BITS - bits)
    return Image(_NORMS[metric], scaled, math.ldexp(1, bits - _POINT_BITS))


def _of_matrix(matrix: Array) -> Image:
    """Weights from 0 up. It is directed unless both directions round to nearly the same."""
    present = np.isfinite(matrix)
    np.fill_diagonal(present, False)
    if not present.any():
        return Image(Norm.MATRIX, np.full(matrix.shape, MISSING), is_faithful=False)
    lowest = matrix.min(where=present, initial=matrix.max()).item()
    # Unsigned arithmetic gives the right difference even where it exceeds 63 bits.
    excess = (matrix - lowest).view(np.uint64) if matrix.dtype.kind == "i" else matrix - lowest
    excess[~present] = 0
    is_exact = matrix.dtype.kind == "i" and excess.max() < 2**_WEIGHT_BITS
    excess = excess.astype(np.float64, copy=False)
    is_faithful = is_exact or not _compress_outliers(excess, present)
    bits = math.frexp(excess.max())[1]
    weights = np.rint(np.ldexp(excess, _WEIGHT_BITS - bits, out=excess), out=excess).astype(
        np.int64
    )
    weights[~present] = MISSING
    is_symmetric = all(
        np.abs(weights[i : i + 256] - weights[:, i : i + 256].T).max() <= (not is_exact)
        for i in range(0, len(weights), 256)
    )
    if is_symmetric and not is_exact:
        weights = np.minimum(weights, weights.T)
    norm, unit = Norm.MATRIX if is_symmetric else Norm.DIRECTED, math.ldexp(1, bits - _WEIGHT_BITS)
    return Image(norm, weights, unit, lowest, is_exact=is_exact, is_faithful=is_faithful)


def _compress_outliers(excess: Array, present: Array) -> bool:
    """Weights such as 1e18, which stand for "never", would leave no bits for the others."""
    cheapest = excess.min(axis=1, where=present & (excess > 0), initial=np.inf)
    typical = np.sort(cheapest)[np.isfinite(cheapest).sum() // 4]
    if not excess.max() > 2**28 * typical:
        return False
    knee = 2**20 * typical
    outliers = excess > knee
    excess[outliers] = knee * (1 + np.log(excess[outliers]) - np.log(knee))
    return True
