"""Distances one at a time, as TSPLIB's documentation defines them, and the exact ones."""

import math
from collections.abc import Sequence


def distance(metric: str, a: Sequence[float], b: Sequence[float]) -> float:
    """`metric` is an exact one in lower case, or a TSPLIB type without its _2D or _3D."""
    steps = [abs(p - q) for p, q in zip(a, b, strict=True)]
    square = sum(step * step for step in steps)
    match metric:
        case "euclidean":
            return math.hypot(*steps)
        case "manhattan":
            return sum(steps)
        case "chebyshev":
            return max(steps)
        case "sky":
            return math.degrees(_angle(a, b))
        case "latlon":
            return 6371.0088 * _angle(a, b)
        case "EUC":
            return _nint(math.sqrt(square))
        case "CEIL":
            return math.ceil(math.sqrt(square))
        case "MAN":
            return _nint(sum(steps))
        case "MAX":
            return max(map(_nint, steps))
        case "ATT":
            exact = math.sqrt(square / 10)
            return _nint(exact) + (_nint(exact) < exact)
        case "GEO":
            return _geo(a, b)
        case "GEOM":
            return int(6378388 * _angle(a, b) + 1)
    raise ValueError(f"unknown metric {metric!r}")


def _nint(value: float) -> int:
    return int(value + 0.5)


def _angle(a: Sequence[float], b: Sequence[float]) -> float:
    """Between two places in degrees, by the haversine formula."""
    (lat_a, lon_a), (lat_b, lon_b) = map(math.radians, a), map(math.radians, b)
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_a - lon_b) / 2) ** 2
    return 2 * math.asin(min(1, math.sqrt(math.sin((lat_a - lat_b) / 2) ** 2 + across)))


def _geo(a: Sequence[float], b: Sequence[float]) -> int:
    def radians(value: float) -> float:
        return 3.141592 * (int(value) + 5 * (value - int(value)) / 3) / 180

    (lat_a, lon_a), (lat_b, lon_b) = map(radians, a), map(radians, b)
    q1, q2, q3 = math.cos(lon_a - lon_b), math.cos(lat_a - lat_b), math.cos(lat_a + lat_b)
    return int(6378.388 * math.acos(max(-1, min(1, ((1 + q1) * q2 - (1 - q1) * q3) / 2))) + 1)
