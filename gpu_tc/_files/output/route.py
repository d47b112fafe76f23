"""Writes a tour for a map, a phone or a satnav, as GeoJSON (RFC 7946) or GPX 1.1."""

import json
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._files.output.description import plain_text
from gpu_tc._model.data import InstanceData
from gpu_tc._model.distances import in_degrees
from gpu_tc._result import Result

_GPX_NAMESPACE = "http://www.topografix.com/GPX/1/1"


def places_of(instance: InstanceData) -> Array:
    """Returns the longitude and latitude of each city."""
    degrees = in_degrees(instance.metric, instance.values)
    if degrees is None:
        raise InputError(
            "a route in GeoJSON or GPX needs places with latitude and longitude; see --latlon"
        )
    latitude, longitude = degrees.T
    wrapped = np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)
    return np.column_stack([wrapped, latitude])


def as_geojson(instance: InstanceData, result: Result) -> str:
    """Returns the route as a line, and a point for each stop."""
    stops, tour = places_of(instance)[result.tour].tolist(), result.tour.tolist()
    lines = _cut_at_date_line(stops if result.path and len(stops) > 1 else [*stops, stops[0]])
    kind, route = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
    features = [_feature(kind, route, {"name": instance.name, "length": result.length})]
    for index, (city, stop) in enumerate(zip(tour, stops, strict=True)):
        name = {"name": result.names[index]} if result.names else {}
        features.append(_feature("Point", stop, name | {"order": index + 1, "index": city}))
    return json.dumps({"type": "FeatureCollection", "tour": tour, "features": features})


def as_gpx(instance: InstanceData, result: Result) -> str:
    """Returns the stops in visiting order, both as waypoints and as a route.

    Some programs show only waypoints, and others navigate only along a route.
    """
    places = places_of(instance)[result.tour]
    places[places[:, 0] == 180, 0] = -180  # GPX allows a longitude of -180, but not 180.
    names = result.names or result.tour.tolist()
    stops = list(zip(names, places.tolist(), strict=True))
    root = ElementTree.Element("gpx", version="1.1", creator="gpu-tc", xmlns=_GPX_NAMESPACE)
    for stop in stops:
        _add_point(root, "wpt", *stop)
    route = ElementTree.SubElement(root, "rte")
    ElementTree.SubElement(route, "name").text = instance.name
    for stop in stops if result.path else [*stops, stops[0]]:
        _add_point(route, "rtept", *stop)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}'


def _add_point(parent: ElementTree.Element, tag: str, name: Any, place: list[float]) -> None:
    # GPX allows no exponent in a number.
    longitude, latitude = (np.format_float_positional(degrees, trim="0") for degrees in place)
    point = ElementTree.SubElement(parent, tag, lat=latitude, lon=longitude)
    ElementTree.SubElement(point, "name").text = plain_text(str(name))


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _cut_at_date_line(stops: list[list[float]]) -> list[list[list[float]]]:
    """Cuts each edge that crosses the date line, which a map would draw the long way round."""
    lines = [[stops[0]]]
    for (x, y), (next_x, next_y) in pairwise(stops):
        if abs(next_x - x) > 180:
            edge = 180 if x > 0 else -180
            crossing = y + (next_y - y) * (edge - x) / (next_x + 2 * edge - x or 1)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_x, next_y])
    return lines
