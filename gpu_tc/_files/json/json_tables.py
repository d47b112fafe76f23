"""Finds the table in JSON, which may hold rows, records, columns, a graph or matrices."""

from dataclasses import replace
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.json import esri, geojson, graphs
from gpu_tc._files.json.json_values import as_cell, is_list_of, record_table
from gpu_tc._files.json.keys import are_headings, refuse_a_column_of_times
from gpu_tc._files.json.matrices import matrices_in
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.tables import read_grid
from gpu_tc._tables import headings
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import as_labels
from gpu_tc._tables.warning import warn
from gpu_tc._tables.weights import along_shortest_paths, as_whole

_EDGE_KEYS = ("edges", "links")
_NAME_KEYS = ("names", "labels", "cities", "locations", "origin_addresses")


def read(content: Any, hints: Hints) -> Reading:
    """Reads any JSON value, or the part of one that holds the cities."""
    if geojson.is_geojson(content):
        return geojson.read(content, hints)
    if features := esri.as_features(content):
        return geojson.read(features, hints, "Esri JSON")
    if isinstance(content, dict):
        return _of_object(content, hints)
    if is_list_of(content, dict):
        return interpret(record_table(content, hints))
    if hints.matrix and is_list_of(content, int | float):
        if not (flat := matrices_in({"the list": content}, "the list")):
            raise InputError("a flat matrix must be n² numbers, with zeros on its diagonal")
        return _of_matrices({}, flat, hints)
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
    is_pair = len(content[0]) == 2 and is_list_of(content[0], int | float)
    if is_pair and hints.latlon and not hints.columns and abs(content[0][1]) <= 90:
        remedy = f"if longitude comes first, pass {hints.columns_flag('lon,lat')}"
        warn(f"the pairs were read as latitude first; {remedy}")
    for number, row in enumerate(content, 1):
        if not any(str(value).strip() for value in row):
            raise InputError(f"row {number} is empty")
    return read_grid(Grid.of_cells([as_cell(x, hints) for x in row] for row in content), hints)


def _of_object(content: dict[str, Any], hints: Hints) -> Reading:
    """Reads an object by the first of its possible forms that fits."""
    if is_list_of(content.get("columns"), object) and is_list_of(content.get("data"), list):
        # pandas writes a frame in this form with orient="split".
        names = content.get("index") or range(len(content["data"]))
        if not isinstance(names, list | range) or len(names) != len(content["data"]):
            raise InputError("'index' must be a list with an entry for each row of 'data'")
        rows = [[name, *row] for name, row in zip(names, content["data"], strict=True)]
        return read([["", *content["columns"]], *rows], replace(hints, header=True))
    chosen = str(hints.columns[0]) if hints.columns else None
    # Several chosen keys are columns, even if the first could be a flat matrix.
    matrices = matrices_in(content, chosen if len(hints.columns or ()) == 1 else None)
    member = content.get(str(chosen))
    if chosen not in (*matrices, *_EDGE_KEYS) and (_is_table(member) or _holds_tables(member)):
        return _of_member(content, hints)
    if chosen not in content and (owner := _owner_of_matrix(content, chosen)):
        return _of_object(owner, hints)
    if matrices:
        return _of_matrices(content, matrices, hints)
    if columns := _columns(content, hints):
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
        if not hints.columns:
            refuse_a_column_of_times(content, hints)
        return read([{"name": name} | record for name, record in content.items()], hints)
    return _of_member(content, hints)


def _of_member(content: dict[str, Any], hints: Hints) -> Reading:
    """Reads the only member that holds a table, or the one that `--columns` names."""
    tables = [key for key, value in content.items() if _is_table(value) or _holds_tables(value)]
    tables = [key for key in tables if key != "schema"]
    tables = tables or [key for key, value in content.items() if isinstance(value, dict | list)]
    if not tables:
        raise InputError("the JSON object holds no points, matrix or list of pairs")
    key, hints = _chosen(tables, hints)
    for other, value in content.items():
        is_point = _is_place(value)
        if other != key and (is_point or (is_list_of(value, int | float) and len(value) == 2)):
            warn(f"{other!r} was left out; the cities are those of {key!r}")
    rows = content[key]
    are_pairs = is_list_of(rows, list) and len(rows[0]) == 2 and not isinstance(rows[0][0], str)
    if are_pairs and (axes := headings.order_in(key)):
        rows = [list(axes), *rows]  # A key such as 'latlngs' gives the order of the axes.
    reading = read(rows, hints)
    reading.remarks = (f"under {key!r}", *reading.remarks)
    return reading


def _of_graph(content: dict[str, Any], key: str, hints: Hints) -> Reading:
    is_directed = hints.directed or content.get("directed") is True
    if is_directed and hints.mirror:
        raise InputError("--mirror does not apply to a directed graph")
    reading = read(content[key], replace(hints, edges=True, directed=is_directed))
    nodes = content.get("nodes")
    if hints.stops is None and isinstance(nodes, list) and len(nodes) > len(reading.values):
        raise InputError(
            f"there are {len(nodes)} nodes, but the {key} name {len(reading.values)}; the others"
            " are unreachable"
        )
    return reading


def _of_matrices(content: dict[str, Any], matrices: dict[str, Any], hints: Hints) -> Reading:
    """Reads the chosen matrix, with any list of names that stands beside it."""
    key, hints = _chosen(list(matrices), hints)
    for ends in (("sources", "destinations"), ("origin_addresses", "destination_addresses")):
        first, second = (content.get(end) for end in ends)
        if first and second and _locations(first) != _locations(second):
            raise InputError(f"the {ends[0]} and the {ends[1]} must be the same, in one order")
    reading = read(matrices[key], replace(hints, matrix=True, shortest_paths=False, stops=None))
    for names in map(content.get, _NAME_KEYS):
        if is_list_of(names, str) and len(names or ()) == len(reading.values):
            reading.labels = as_labels(names or ())
    if hints.shortest_paths:  # This comes last, since stops may be given by name.
        reading = along_shortest_paths(reading, hints)
        reading.values = as_whole(reading.values)
    reading.source = key
    return reading


def _owner_of_matrix(content: dict[str, Any], chosen: str | None) -> dict[str, Any] | None:
    """Finds the inner object that holds the chosen matrix, or a routing service's flat ones."""
    for value in content.values():
        if isinstance(value, dict) and (found := matrices_in(value, chosen)):
            is_flat = any(not _is_table(value.get(key)) for key in found)
            if chosen in found or (is_flat and chosen is None):
                return value
    return None


def _locations(stops: Any) -> Any:
    return [stop.get("location") for stop in stops] if is_list_of(stops, dict) else stops


def _columns(content: dict[str, Any], hints: Hints) -> list[dict[str, Any]] | None:
    """Returns the records of an object that has a list, or an object, for each column."""
    columns = {
        key: dict(enumerate(value)) if isinstance(value, list) else value
        for key, value in content.items()
        if isinstance(value, list | dict)
    }
    are_chosen = len(hints.columns or ()) > 1 and columns.keys() >= set(hints.columns or ())
    if not are_chosen and not are_headings(columns, hints):
        return None
    rows = dict.fromkeys(row for column in columns.values() for row in column)
    if columns.keys() & rows.keys():  # Keys on both levels are cities with their neighbours.
        return None
    return [{key: column.get(row, "") for key, column in columns.items()} for row in rows]


def _is_place(value: Any) -> bool:
    """Returns whether an object has coordinates, perhaps within a member."""
    return isinstance(value, dict) and (
        headings.are_known_headings(list(value))
        or any(map(headings.is_position, value))
        or any(map(_is_place, value.values()))
    )


def _chosen(keys: list[str], hints: Hints) -> tuple[str, Hints]:
    """Returns the only key or the one that `--columns` names, and the hints for its value."""
    if hints.columns and hints.columns[0] in keys:
        return str(hints.columns[0]), hints.within(str(hints.columns[0]))
    if len(keys) > 1:
        raise InputError(
            f"the JSON has several tables ({', '.join(keys[:20])}); choose one with --columns"
        )
    return keys[0], hints


def _is_table(value: Any) -> bool:
    return is_list_of(value, list | dict)


def _holds_tables(value: Any) -> bool:
    """Returns whether an object wraps the cities, and is not one itself."""
    if not isinstance(value, dict) or not value:
        return False
    members = list(value.values())
    has_columns = is_list_of(members, list) and headings.are_known_headings(list(value))
    return has_columns or any(map(_is_table, members)) or (len(members) > 2 and _is_table(members))
