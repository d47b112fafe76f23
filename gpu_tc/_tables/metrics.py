"""Gives a reading the metric that the user has named."""

from dataclasses import replace

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_MAGNITUDE, MAX_MATRIX_CITIES
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn

# The kernels compute these themselves, for up to three axes. The values are SciPy's names.
KERNEL_METRICS = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}
ON_A_SPHERE = ("latlon", "sky", "GEO", "GEOM")

_TRIAL_POINTS = 1000  # Past the limit, this many points show whether SciPy knows the metric.


def with_metric(reading: Reading, hints: Hints) -> Reading:
    """Returns the points under the user's metric, or the matrix of their distances."""
    if reading.metric == "matrix":
        hints.refuse_for_distances()
    if hints.metric is None:
        return reading
    if reading.metric in ON_A_SPHERE:
        warn(
            "these are degrees on a sphere, but a metric treats them as a plane; for great"
            " circles, leave it out"
        )
    name = hints.metric.lower().replace("cityblock", "manhattan")
    count, axes = reading.values.shape
    if name in KERNEL_METRICS and axes <= 3:
        return replace(reading, metric=name)
    matrix = _distance_matrix(reading.values, name)
    remark = f"{name} distances between {count:,} points in {axes}-D"
    return replace(reading, metric="matrix", values=matrix, remarks=(remark, *reading.remarks))


def _distance_matrix(points: Array, name: str) -> Array:
    from scipy.spatial.distance import pdist, squareform

    is_too_large = len(points) > MAX_MATRIX_CITIES
    used = points[:_TRIAL_POINTS] if is_too_large else points
    try:
        with np.errstate(all="ignore"):
            distances = pdist(used, KERNEL_METRICS.get(name, name))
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
