"""Computes exact distances, and rounded ones as TSPLIB's documentation defines them."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def distance(metric: str, a: ArrayLike, b: ArrayLike) -> Any:
    """Returns the distance between two points, or between the rows of two arrays of points.

    Args:
        metric: "euclidean", "manhattan", "chebyshev", "latlon" (in kilometres) or "sky" (in
            degrees); or a TSPLIB type without its _2D or _3D, such as "EUC".
        a: A point, or an array with a point in each row.
        b: The other point or points.

    Example:
        >>> from cpu_reference import distance
        >>> float(distance("euclidean", (0, 0), (3, 4)))
        5.0
    """
    p, q = np.asarray(a, float).T, np.asarray(b, float).T  # Each now has a row for each axis.
    steps = np.abs(p - q)
    match metric:
        case "euclidean":
            return functools.reduce(np.hypot, steps)
        case "manhattan":
            return sum(steps)
        case "chebyshev":
            return steps.max(axis=0)
        case "sky":
            return np.degrees(_angle(p, q))
        case "latlon":
            return 6371.0088 * _angle(p, q)
        case "EUC":
            return _nint(np.sqrt(sum(steps * steps)))
        case "CEIL":
            return np.ceil(np.sqrt(sum(steps * steps)))
        case "MAN":
            return _nint(sum(steps))
        case "MAX":
            return _nint(steps).max(axis=0)
        case "ATT":
            exact = np.sqrt(sum(steps * steps) / 10)
            return _nint(exact) + (_nint(exact) < exact)
        case "GEO":
            return _geo(p, q)
        case "GEOM":
            return np.trunc(6378388 * _angle(p, q) + 1)
    raise ValueError(f"unknown metric {metric!r}")


def _nint(value: Any) -> Any:
    """Rounds to the nearest whole number, as TSPLIB's function of this name does."""
    return np.trunc(value + 0.5)


def _angle(a: Any, b: Any) -> Any:
    """Returns the angle between places in degrees, by Vincenty's formula for a sphere."""
    (lat_a, lon_a), (lat_b, lon_b) = np.radians(a), np.radians(b)
    sin_a, cos_a, sin_b, cos_b = np.sin(lat_a), np.cos(lat_a), np.sin(lat_b), np.cos(lat_b)
    east, along = cos_b * np.sin(lon_b - lon_a), cos_b * np.cos(lon_b - lon_a)
    north = cos_a * sin_b - sin_a * along
    return np.arctan2(np.hypot(east, north), sin_a * sin_b + cos_a * along)


def _geo(a: Any, b: Any) -> Any:
    """Returns TSPLIB's GEO distance, whose coordinates are in degrees and minutes."""

    def radians(value: Any) -> Any:
        return 3.141592 * (np.trunc(value) + 5 * (value - np.trunc(value)) / 3) / 180

    (lat_a, lon_a), (lat_b, lon_b) = radians(a), radians(b)
    q1, q2, q3 = np.cos(lon_a - lon_b), np.cos(lat_a - lat_b), np.cos(lat_a + lat_b)
    return np.trunc(6378.388 * np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1)) + 1)
