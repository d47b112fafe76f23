"""Finds the table in JSON: rows, records, columns, a graph, or a routing service's answer."""

import re
import string
import warnings
from dataclasses import replace
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.json import esri, geojson, graphs
from gpu_tc._files.json.json_values import as_cell, is_list_of, record_table
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.tables import read_grid
from gpu_tc._tables import headings
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import as_labels

_MATRIX_KEY = re.compile("dist|duration|times?$|weights?$|costs?$|matri", re.IGNORECASE)
_EDGE_KEYS = ("edges", "links")
_NAME_KEYS = ("names", "labels", "cities", "locations", "origin_addresses")


def read(content: Any, hints: Hints) -> Reading:
    if geojson.is_geojson(content):
        return geojson.read(content, hints)
    if features := esri.as_features(content):
        return geojson.read(features, hints, "Esri JSON")
    if isinstance(content, dict):
        return _of_object(content, hints)
    if is_list_of(content, dict):
        return interpret(record_table(content, hints))
    if is_list_of(content, str):
        content = [[cell] for cell in content]
    if not is_list_of(content, list):
        raise InputError(
            "a JSON list must hold a list or an object for each city"
            if content
            else "there are no cities"
        )
    if hints.header is None and not is_list_of(content[0], str):
        hints = replace(hints, header=False)
    for number, row in enumerate(content, 1):
        if not any(str(value).strip() for value in row):
            raise InputError(f"row {number} is empty")
    return read_grid(Grid.of_cells([as_cell(x, hints) for x in row] for row in content), hints)


def _of_object(content: dict[str, Any], hints: Hints) -> Reading:
    if is_list_of(content.get("columns"), object) and is_list_of(content.get("data"), list):
        names = content.get("index") or range(len(content["data"]))  # as pandas splits a frame
        if not isinstance(names, list | range) or len(names) != len(content["data"]):
            raise InputError("'index' must be a list with an entry for each row of 'data'")
        rows = [[name, *row] for name, row in zip(names, content["data"], strict=True)]
        return read([["", *content["columns"]], *rows], replace(hints, header=True))
    matrices, chosen = _matrices(content), hints.columns[0] if hints.columns else None
    if chosen not in (*matrices, *_EDGE_KEYS) and _is_table(content.get(str(chosen))):
        return _of_member(content, hints)
    if matrices:
        return _of_matrices(content, matrices, hints)
    if columns := _columns(content):
        return interpret(record_table(columns, hints))
    if edges := next((key for key in _EDGE_KEYS if _is_table(content.get(key))), None):
        return _of_graph(content, edges, hints)
    if graph := graphs.read_adjacency(content, hints):
        return graph
    values = list(content.values())
    if len(values) > 1 and is_list_of(values, list) and not any(map(_is_table, values)):
        if all(isinstance(cell, str) and cell in content for row in values for cell in row):
            raise InputError('the neighbours need weights, as in {"A": {"B": 3}}')
        return read([[name, *row] for name, row in content.items()], hints)
    if len(values) > 1 and is_list_of(values, dict) and not any(map(_holds_tables, values)):
        return read([{"name": name} | record for name, record in content.items()], hints)
    return _of_member(content, hints)


def _of_member(content: dict[str, Any], hints: Hints) -> Reading:
    tables = [key for key, value in content.items() if _is_table(value) or _holds_tables(value)]
    tables = [key for key in tables if key != "schema"]
    tables = tables or [key for key, value in content.items() if isinstance(value, dict | list)]
    if not tables:
        raise InputError("the JSON object holds no points, matrix or list of pairs")
    key, hints = _chosen(tables, hints)
    for other, value in content.items():
        is_point = _is_place(value)
        if other != key and (is_point or (is_list_of(value, int | float) and len(value) == 2)):
            warnings.warn(f"{other!r} was left out; the cities are those of {key!r}", stacklevel=2)
    rows = content[key]
    if (axes := headings.order_in(key)) and is_list_of(rows, list) and len(rows[0]) == 2:
        rows = rows if isinstance(rows[0][0], str) else [list(axes), *rows]  # as under 'latlngs'
    reading = read(rows, hints)
    reading.remarks = (f"under {key!r}", *reading.remarks)
    return reading


def _of_graph(content: dict[str, Any], key: str, hints: Hints) -> Reading:
    is_directed = hints.directed or content.get("directed") is True
    reading = read(content[key], replace(hints, edges=True, directed=is_directed, mirror=False))
    nodes = content.get("nodes")
    if isinstance(nodes, list) and len(nodes) > len(reading.values):
        raise InputError(
            f"there are {len(nodes)} nodes, but the {key} name {len(reading.values)}; the others"
            " are unreachable"
        )
    return reading


def _of_matrices(content: dict[str, Any], matrices: dict[str, Any], hints: Hints) -> Reading:
    key, hints = _chosen(list(matrices), hints)
    for ends in (("sources", "destinations"), ("origin_addresses", "destination_addresses")):
        first, second = (content.get(end) for end in ends)
        if first and second and _locations(first) != _locations(second):
            raise InputError(f"the {ends[0]} and the {ends[1]} must be the same, in one order")
    reading = read(matrices[key], replace(hints, matrix=True))
    for names in map(content.get, _NAME_KEYS):
        if is_list_of(names, str) and len(names or ()) == len(reading.values):
            reading.labels = as_labels(names or ())
    reading.source = key
    return reading


def _matrices(content: dict[str, Any]) -> dict[str, Any]:
    """Most services have a matrix for each measure, but some have an object in each cell."""
    cells = content.get("sources_to_targets")
    if is_list_of(content.get("rows"), dict):
        cells = [row.get("elements") for row in content["rows"]]
    if cells and is_list_of(cells, list) and all(is_list_of(row, dict) for row in cells):
        keys = dict.fromkeys(key for row in cells for cell in row for key in cell)
        return {
            key: [[_measure(cell.get(key)) for cell in row] for row in cells]
            for key in filter(_MATRIX_KEY.search, keys)
        }
    return {
        key: value
        for key, value in content.items()
        if _MATRIX_KEY.search(key)
        and is_list_of(value, list)
        and len(value[0]) + len(value[-1]) >= len(value)
        and not any(isinstance(cell, str) and cell.isalpha() for cell in value[0])
    }


def _measure(cell: Any) -> Any:
    return cell.get("value") if isinstance(cell, dict) else cell


def _locations(stops: Any) -> Any:
    return [stop.get("location") for stop in stops] if is_list_of(stops, dict) else stops


def _columns(content: dict[str, Any]) -> list[dict[str, Any]] | None:
    """The records of an object that has a list, or an object, for each column."""
    columns = {
        key: dict(enumerate(value)) if isinstance(value, list) else value
        for key, value in content.items()
        if isinstance(value, list | dict)
    }
    if _are_cities(columns) or not headings.name_columns(list(columns)):
        return None
    rows = dict.fromkeys(row for column in columns.values() for row in column)
    if columns.keys() & rows.keys():  # neighbours, which happen to be called X and Y
        return None
    return [{key: column.get(row, "") for key, column in columns.items()} for row in rows]


def _are_cities(members: dict[str, dict[Any, Any]]) -> bool:
    """Even though some are called X and Y, or East Lansing and North Platte."""
    inner = [[key for key in member if isinstance(key, str)] for member in members.values()]
    if inner and all(_are_fields(keys, list(members)) for keys in inner):
        return True
    if len(members) <= 3:
        return False
    keys, are_letters = list(members), all(len(key) == 1 for key in members)
    are_points = all(
        len(member) in (2, 3) and is_list_of(list(member.values()), int | float)
        for member in members.values()
    )
    has_headings = any(headings.axis_of(key) or headings.is_identifier(key) for key in keys)
    # Places may be called origin and destination, or Lat Krabang and Long Beach.
    origins = [list(members[key].values()) for key in keys if headings.plain(key) == "from"]
    may_be_pairs = len(members[keys[0]]) > 2 or any(is_list_of(each, int) for each in origins)
    has_headings |= may_be_pairs and bool(headings.end_columns(keys))
    unlike_places = [key for key in keys if " " not in key or _is_spelled_out(key)]
    has_headings |= bool(headings.worded_latlon(unlike_places))
    is_alphabet = "".join(keys).lower() in string.ascii_lowercase
    return is_alphabet or (are_points and (are_letters or not has_headings))


def _are_fields(inner: list[str], outer: list[str]) -> bool:
    """Whether the inner keys are the headings. A frame's index may look like headings too."""
    if not headings.name_columns(inner) or set(inner) & set(outer):
        return False
    inner_axes, outer_axes = (set(map(headings.axis_of, keys)) for keys in (inner, outer))
    if any(pair <= inner_axes & outer_axes for pair in ({"x", "y"}, {"lat", "lon"})):
        return _rank_as_headings(inner) <= _rank_as_headings(outer)
    if {"x", "y"} <= outer_axes:
        return bool(headings.worded_latlon(inner))
    return not {"lat", "lon"} <= outer_axes


def _rank_as_headings(keys: list[str]) -> tuple[bool, bool, int]:
    """The lower, the more like headings. Names have capitals more often, and are more numerous."""
    has_capitals = not all(key.islower() for key in keys if headings.axis_of(key))
    return not any(map(_is_spelled_out, keys)), has_capitals, len(keys)


def _is_spelled_out(key: str) -> bool:
    return not {"latitude", "longitude"}.isdisjoint(headings.words(key))


def _is_place(value: Any) -> bool:
    """Whether an object has coordinates, perhaps within a member."""
    return isinstance(value, dict) and (
        headings.name_columns(list(value))
        or any(map(headings.is_position, value))
        or any(map(_is_place, value.values()))
    )


def _chosen(keys: list[str], hints: Hints) -> tuple[str, Hints]:
    if hints.columns and hints.columns[0] in keys:
        return str(hints.columns[0]), replace(hints, columns=hints.columns[1:] or None)
    if len(keys) > 1:
        raise InputError(
            f"the JSON has several tables ({', '.join(keys[:20])}); choose one with --columns"
        )
    return keys[0], hints


def _is_table(value: Any) -> bool:
    return is_list_of(value, list | dict)


def _holds_tables(value: Any) -> bool:
    """Whether an object wraps the cities, and is not one itself."""
    if not isinstance(value, dict) or not value:
        return False
    members = list(value.values())
    return any(map(_is_table, members)) or (len(members) > 2 and _is_table(members))
