"""A tour as GeoJSON (RFC 7946), for a map."""

import json
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._model.distances import in_degrees
from gpu_tc._model.instance import Instance
from gpu_tc._result import Result


def places_of(instance: Instance) -> Array:
    """Longitude and latitude."""
    degrees = in_degrees(instance._metric, instance._values)
    if degrees is None:
        raise InputError("GeoJSON needs places with latitude and longitude; see --latlon")
    latitude, longitude = degrees.T
    wrapped = np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)
    return np.column_stack([wrapped, latitude])


def as_geojson(instance: Instance, result: Result) -> str:
    """The route as a line, and a point for each stop."""
    stops, tour = places_of(instance)[result.tour].tolist(), result.tour.tolist()
    lines = _cut_at_date_line(stops if result.path and len(stops) > 1 else [*stops, stops[0]])
    kind, route = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
    features = [_feature(kind, route, {"name": instance.name, "length": result.length})]
    for index, (city, stop) in enumerate(zip(tour, stops, strict=True)):
        name = {"name": result.names[index]} if result.names else {}
        features.append(_feature("Point", stop, name | {"order": index + 1, "index": city}))
    return json.dumps({"type": "FeatureCollection", "tour": tour, "features": features})


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _cut_at_date_line(stops: list[list[float]]) -> list[list[list[float]]]:
    """A map would draw a leg across it the long way round."""
    lines = [[stops[0]]]
    for (x, y), (next_x, next_y) in pairwise(stops):
        if abs(next_x - x) > 180:
            edge = 180 if x > 0 else -180
            crossing = y + (next_y - y) * (edge - x) / (next_x + 2 * edge - x or 1)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_x, next_y])
    return lines
