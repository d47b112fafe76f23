"""Computes distances in the user's units. The kernels search on scaled integers instead."""

import functools
from collections.abc import Callable

import numpy as np

from gpu_tc._base.arrays import Array

EARTH_RADIUS = 6371.0088  # Great circles use this mean radius, in kilometres.
GEO_RADIUS = 6378.388  # TSPLIB's GEO uses this radius, in kilometres.
GEOM_RADIUS = 6378388  # GEOM uses this radius, in metres.


def geo_radians(coordinates: Array) -> Array:
    """Converts TSPLIB's degrees.minutes to radians, with TSPLIB's own value of pi."""
    degrees = np.trunc(coordinates)
    return np.asarray(3.141592 * (degrees + 5.0 * (coordinates - degrees) / 3.0) / 180.0)


def in_degrees(metric: str, coordinates: Array) -> Array | None:
    """Returns latitude and longitude, or None if the cities are not on the Earth."""
    if metric == "GEO":
        return np.asarray(np.degrees(geo_radians(coordinates)))
    return coordinates if metric in ("latlon", "GEOM") else None


def on_unit_sphere(radians: Array) -> Array:
    """Returns x, y and z for each row of latitude and longitude."""
    latitude, longitude = radians.T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _squared(a: Array, b: Array) -> Array:
    return np.asarray(((a - b) ** 2).sum(axis=1))


def _nearest_integer(values: Array) -> Array:
    """Rounds halves up as TSPLIB does, whereas NumPy rounds them to even."""
    return np.asarray(np.floor(values + 0.5))


def _geo(a: Array, b: Array) -> Array:
    (a_latitude, a_longitude), (b_latitude, b_longitude) = geo_radians(a).T, geo_radians(b).T
    across = np.cos(a_longitude - b_longitude)
    apart, together = np.cos(a_latitude - b_latitude), np.cos(a_latitude + b_latitude)
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * together)
    return np.asarray(np.floor(GEO_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1))


def _angle(a: Array, b: Array) -> Array:
    p, q = on_unit_sphere(np.radians(a)), on_unit_sphere(np.radians(b))
    # Unlike asin and acos, this form is accurate both nearby and at the antipode.
    return np.asarray(2 * np.arctan2(np.sqrt(_squared(p, q)), np.sqrt(_squared(p, -q))))


# Each function takes two arrays of points, and returns the distance for each row.
DISTANCES: dict[str, Callable[[Array, Array], Array]] = {
    "euclidean": lambda a, b: functools.reduce(np.hypot, np.abs(a - b).T),
    "manhattan": lambda a, b: np.abs(a - b).sum(axis=1),
    "chebyshev": lambda a, b: np.abs(a - b).max(axis=1),
    "sky": lambda a, b: np.degrees(_angle(a, b)),
    "latlon": lambda a, b: EARTH_RADIUS * _angle(a, b),
    "EUC": lambda a, b: _nearest_integer(np.sqrt(_squared(a, b))),
    "CEIL": lambda a, b: np.ceil(np.sqrt(_squared(a, b))),
    "ATT": lambda a, b: np.ceil(np.sqrt(_squared(a, b) / 10)),
    "MAN": lambda a, b: _nearest_integer(np.abs(a - b).sum(axis=1)),
    "MAX": lambda a, b: _nearest_integer(np.abs(a - b).max(axis=1)),
    "GEO": _geo,
    "GEOM": lambda a, b: np.floor(GEOM_RADIUS * _angle(a, b) + 1),
}
WHOLE_METRICS = {"EUC", "CEIL", "ATT", "MAN", "MAX", "GEO", "GEOM"}  # These give integers.
