"""Gives a reading the metric that the user has named."""

import warnings
from dataclasses import replace

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_MAGNITUDE, MAX_MATRIX_CITIES
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.reading import Reading

# The kernels compute these themselves, for up to three axes. The values are SciPy's names.
KERNEL_METRICS = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}
ON_A_SPHERE = ("latlon", "sky", "GEO", "GEOM")


def with_metric(reading: Reading, hints: Hints) -> Reading:
    """Returns the points under the user's metric, or the matrix of their distances."""
    if reading.metric == "matrix":
        hints.refuse_for_distances()
    if hints.metric is None:
        return reading
    if reading.metric in ON_A_SPHERE:
        warnings.warn(
            "these are degrees on a sphere, but a metric treats them as a plane; for great"
            " circles, leave it out",
            stacklevel=2,
        )
    name, (count, axes) = (
        hints.metric.lower().replace("cityblock", "manhattan"),
        reading.values.shape,
    )
    if name in KERNEL_METRICS and axes <= 3:
        return replace(reading, metric=name)
    matrix = _distance_matrix(reading.values, name)
    remark = f"{name} distances between {count:,} points in {axes}-D"
    return replace(reading, metric="matrix", values=matrix, remarks=(remark, *reading.remarks))


def _distance_matrix(points: Array, name: str) -> Array:
    from scipy.spatial.distance import pdist, squareform

    is_too_large = len(points) > MAX_MATRIX_CITIES
    try:
        with np.errstate(all="ignore"):
            # A part is enough to find out whether SciPy knows the name.
            distances = pdist(
                points[: 1000 if is_too_large else None], KERNEL_METRICS.get(name, name)
            )
    except (ValueError, np.linalg.LinAlgError) as error:
        raise InputError(
            f"the metric {name!r} cannot be used ({error}); choose euclidean, manhattan, chebyshev"
            " or another of SciPy's pdist, or none for latitude and longitude"
        ) from None
    if is_too_large:
        raise InputError(
            f"{name} distances in {points.shape[1]}-D need a matrix, and {len(points):,} cities are"
            f" more than its limit of {MAX_MATRIX_CITIES:,}; only euclidean, manhattan and"
            " chebyshev in up to 3-D need none"
        )
    matrix: Array = squareform(distances)
    if not distances.max(initial=0) <= MAX_MAGNITUDE:
        city = np.argmax(np.count_nonzero(~(matrix <= MAX_MAGNITUDE), axis=1))
        raise InputError(
            f"city {city} has no {name} distance to some others; is it all zeros, or is its row"
            " or a column constant?"
        )
    return matrix
