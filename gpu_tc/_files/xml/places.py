"""Reads the places in GPX and KML by turning them into the features of GeoJSON."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from gpu_tc._base.errors import InputError
from gpu_tc._files.json import geojson
from gpu_tc._files.unsupported import xml_error
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn

_GPX_LISTS = {"waypoints": "wpt", "route": "rtept", "track": "trkpt"}


def read(root: Element, hints: Hints) -> Reading:
    if root.tag == "gpx":
        kind, points = _gpx_points(root, hints.columns)
        features = [
            _feature(point, "Point", [point.get("lon", ""), point.get("lat", "")])
            for point in points
        ]
        return geojson.read(features, replace(hints, columns=None), f"the {kind} of GPX")
    if root.tag not in ("kml", "Document", "Folder"):
        raise xml_error(root.tag)
    features = [feature for mark in root.iter("Placemark") for feature in _kml_features(mark)]
    if root.find(".//NetworkLink") is not None:
        fault = "the KML links to another file, which is not read; export the places themselves"
        if not features:
            raise InputError(fault)
        warn(fault)
    return geojson.read(features, hints, "KML")


def _gpx_points(root: Element, chosen: Sequence[str | int] | None) -> tuple[str, list[Element]]:
    """Returns the chosen list of points, or else the first that the file has, with its name."""
    lists = {kind: found for kind, tag in _GPX_LISTS.items() if (found := list(root.iter(tag)))}
    if not lists:
        raise InputError("the GPX has no waypoint, route or track")
    kind = ",".join(map(str, chosen)) if chosen else next(iter(lists))
    if kind not in lists:
        raise InputError(f"for this GPX, --columns takes {' or '.join(lists)}")
    points = lists[kind]
    if kind != "waypoints" and len(points) > 1 and _position(points[0]) == _position(points[-1]):
        points.pop()  # A round trip ends where it began.
    visited = set(map(_position, points))
    for other in () if chosen else lists:
        if not visited.issuperset(map(_position, lists[other])):
            message = f"the cities are the {kind}; for the {other}, pass --columns {other}"
            warn(message)
    return kind, points


def _position(point: Element) -> tuple[str | None, str | None]:
    return point.get("lat"), point.get("lon")


def _kml_features(placemark: Element) -> list[dict[str, Any]]:
    """Returns a feature for each point of a placemark, or else one for all its other shapes."""
    if points := [each for point in placemark.iter("Point") for each in _positions(point)]:
        return [_feature(placemark, "Point", point) for point in points]
    kind = "LineString" if placemark.find(".//Polygon") is None else "Polygon"
    track = [(coord.text or "").split() for coord in placemark.iter("coord")]
    lines = [*map(_positions, placemark.iterfind(".//coordinates/..")), track]
    return [_feature(placemark, kind, list(filter(None, lines)))]


def _positions(shape: Element) -> list[list[str]]:
    text = re.sub(" ?, ?", ",", " ".join(shape.findtext("coordinates", "").split()))
    return [position.split(",") for position in text.split()]


def _feature(element: Element, kind: str, coordinates: list[Any]) -> dict[str, Any]:
    name = element.findtext("name")
    return {
        "type": "Feature",
        "properties": {"name": name.strip()} if name else {},
        "geometry": {"type": kind, "coordinates": coordinates},
    }
