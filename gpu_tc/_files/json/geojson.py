"""Reads the places in GeoJSON (RFC 7946), where the longitude comes first."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.json.json_values import is_list_of, record_table
from gpu_tc._tables import points
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn

_PARTS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")
# This matches the reference systems in degrees, by EPSG or Esri number or as well-known text.
_GEOGRAPHIC = re.compile(r"CRS84|\b(?:4\d{3}|6318|6668|7844|104\d{3})\b|'GEOGC")


def is_geojson(content: Any) -> bool:
    first = content[0] if isinstance(content, list) and content else content
    if not isinstance(first, dict):
        return False
    kind = str(first.get("type"))
    if kind in _SHAPES:
        return "coordinates" in first
    return kind in _PARTS or kind == "Feature" or is_geojson(first.get("geometry"))


def read(content: Any, hints: Hints, source: str = "GeoJSON") -> Reading:
    """Reads the points as cities. Messages call the format `source`."""
    crs = content.get("crs") if isinstance(content, dict) else None
    shapes = list(_shapes(content, {}))
    if list(hints.columns or ()) == ["vertices"]:
        shapes = [(names, "MultiPoint", _vertices(positions)) for names, _, positions in shapes]
        hints = replace(hints, columns=None)
    is_geographic = not crs or (_GEOGRAPHIC.search(str(crs)) and _may_be_degrees(shapes))
    is_planar = not (is_geographic or hints.latlon)
    axes = ("x", "y") if is_planar else ("lat", "lon")
    records: list[dict[str, Any]] = []
    others, unplaced = [], []
    for properties, kind, coordinates in shapes:
        if not coordinates:
            unplaced.append(properties)
            continue
        if kind not in ("Point", "MultiPoint"):
            others.append(kind)
            continue
        for position in coordinates if kind == "MultiPoint" else [coordinates]:
            if not isinstance(position, list) or len(position) < 2:
                raise InputError(f"point {len(records) + 1} has no longitude and latitude")
            place = position[:2] if is_planar else position[1::-1]
            records.append(properties | dict(zip(axes, place, strict=True)))
    if unplaced:
        fault = f"the feature {json.dumps(unplaced[0]):.60} has a null or empty geometry"
        if not records:
            raise InputError(f"{fault}, and no other is a point")
        warn(f"{fault}; left out {len(unplaced):,} without a place")
    if not records:
        fault = f"the {source} has no Point or MultiPoint"
        if others:
            fault += f", only {others[0]}; to visit its vertices, pass"
            fault += f" {hints.columns_flag('vertices')}"
        raise InputError(fault)
    is_own_output = isinstance(content, dict) and "tour" in content  # It has the route as a line.
    if others and not is_own_output:
        warn(f"only points are cities; left out {len(others)} of type {others[0]} or the like")
    table = record_table(records, hints)
    if hints.columns:
        return interpret(table)
    columns = [table.headings.index(axis) for axis in axes]
    reading = points.read(table, columns, is_latlon=not is_planar)
    reading.source = source
    return reading


def _vertices(positions: list[Any]) -> list[Any]:
    """Returns the positions in nested lists. A closed line has its first position only once."""
    if not is_list_of(positions, list):
        return [positions] if positions else []
    found = [vertex for part in positions for vertex in _vertices(part)]
    return found[:-1] if len(found) > 1 and found[0] == found[-1] else found


def _may_be_degrees(shapes: list[tuple[dict[str, Any], str, list[Any]]]) -> bool:
    """Checks the first 100 points, since a few EPSG numbers from 4000 are grids in metres."""
    numbers = (x for _, kind, position in shapes[:100] if kind == "Point" for x in position[:2])
    return all(abs(number) <= 360 for number in numbers if isinstance(number, int | float))


def _shapes(
    item: Any, properties: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], str, list[Any]]]:
    """Yields each geometry's properties, type and coordinates."""
    if isinstance(item, list):
        for part in item:
            yield from _shapes(part, properties)
        return
    kind = str(item.get("type")) if isinstance(item, dict) else ""
    if kind in _PARTS:
        yield from _shapes(item.get(_PARTS[kind]), properties)
    elif kind in _SHAPES and isinstance(item.get("coordinates"), list):
        yield properties, kind, item["coordinates"]
    elif isinstance(item, dict) and "geometry" in item:
        given = item["properties"] if isinstance(item.get("properties"), dict) else item
        given = {"id": item.get("id")} | given | {"geometry": None}
        geometry = item["geometry"] or {"type": "Point", "coordinates": []}
        yield from _shapes(geometry, {k: v for k, v in given.items() if v is not None})
    else:
        owner = f"the feature {json.dumps(properties):.60}" if properties else "the GeoJSON"
        raise InputError(f"{owner} has {json.dumps(item):.60} in place of a geometry")
