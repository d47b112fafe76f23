"""Reads the graphs that Python programs pass as rows of edges, mappings or NetworkX objects."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from gpu_tc._base.arrays import on_host
from gpu_tc._base.errors import InputError
from gpu_tc._tables import pairs
from gpu_tc._tables.columns import ColumnTable, as_column
from gpu_tc._tables.frames import as_frame
from gpu_tc._tables.headings import is_identifier, is_weight
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.numbers import is_value
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import as_labels, as_text
from gpu_tc._tables.warning import warn


def is_graph(value: Any) -> bool:
    """Returns whether this is a NetworkX graph, without importing NetworkX."""
    return all(hasattr(type(value), name) for name in ("is_directed", "nodes", "edges"))


def is_view_of_edges(value: Any) -> bool:
    """Returns whether this is a view such as NetworkX's `graph.edges`."""
    return type(value).__module__.startswith("networkx.") and "Edge" in type(value).__name__


def read_edges(edges: Any, hints: Hints) -> Reading:
    """Reads anything that `Instance.from_edges` takes."""
    if is_graph(edges):
        return _read_graph(edges, hints)
    edges, cities, kind = on_host(edges), None, type(edges)
    is_view = kind.__module__.startswith("networkx.")
    if is_view and not kind.__name__.startswith(("Edge", "MultiEdge")):
        hints = replace(hints, directed=True)  # Other views list each direction.
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] == 3:
        return interpret(ColumnTable(None, list(edges.T), hints))
    is_triples = isinstance(edges, list | tuple) and all(map(_is_triple, edges[:1]))
    if not is_triples and (frame := as_frame(edges)):
        return interpret(frame.table(hints))
    if isinstance(edges, Mapping) and is_view_of_edges(edges):
        edges = [(*ends[:2], attributes) for ends, attributes in edges.items()]
    elif isinstance(edges, Mapping) and all(isinstance(x, Mapping) for x in edges.values()):
        cities = len(set(edges).union(*edges.values()))
        edges = [(origin, *edge) for origin, ways in edges.items() for edge in ways.items()]
        if all(_holds_parallel_edges(ways) for *_, ways in edges):
            edges, is_view = [(a, b, way) for a, b, ways in edges for way in ways.values()], True
    elif isinstance(edges, Mapping):
        edges = [
            (*pair, weight) if isinstance(pair, tuple) else pair for pair, weight in edges.items()
        ]
    if isinstance(edges, str) or not isinstance(edges, Iterable) or hasattr(edges, "tocoo"):
        raise InputError(f"edges must be rows of from, to and a weight, not {kind.__name__}")
    table = _table_of(list(edges), hints)
    table.declared_cities = cities
    return pairs.read(table, [0, 1, 2], has_parallel_roads=is_view)


def _read_graph(graph: Any, hints: Hints) -> Reading:
    if hints.directed and not graph.is_directed():
        raise InputError("this graph has no directions; leave out directed=True, or use a DiGraph")
    nodes = list(graph.nodes)
    are_numbers = all(isinstance(node, Integral) and abs(int(node)) < 2**63 for node in nodes)
    labels = np.sort(np.array(nodes, np.int64)) if are_numbers else as_labels(nodes)
    if not (rows := list(graph.edges(data=True))):
        raise InputError("the graph has no edges; for points, pass their coordinates")
    if not any(attributes for *_, attributes in rows) and "pos" in graph.nodes[nodes[0]]:
        message = "the edges have no weights, so each counts as 1"
        warn(f"{message}; for distances, pass the nodes' 'pos' as points")
    city_of = {node: city for city, node in enumerate(labels.tolist())}
    ends = pairs.Ends(np.array([(city_of[a], city_of[b]) for a, b, _ in rows], np.int64), labels)
    table = _table_of(rows, replace(hints, directed=graph.is_directed()))
    return pairs.read(table, [0, 1, 2], ends, has_parallel_roads=True)


def _holds_parallel_edges(value: Any) -> bool:
    """Returns whether this is `{key: attributes}`, as between two nodes of a multigraph."""
    ways = value.values() if isinstance(value, Mapping) else ()
    return bool(ways) and all(isinstance(way, Mapping) for way in ways)


def _is_triple(row: Any) -> bool:
    return isinstance(row, tuple | list | np.ndarray) and len(row) == 3


def _table_of(rows: Sequence[Any], hints: Hints) -> ColumnTable:
    for index, row in enumerate(rows):
        if not _is_triple(row):
            raise InputError(f"edges: row {index} is {row!r:.60}, not from, to and a weight")
    columns: list[Sequence[Any]] = [[row[column] for row in rows] for column in range(3)]
    if rows and all(isinstance(weight, Mapping) for weight in columns[2]):
        columns[2] = _weights_among_attributes(rows)
    return ColumnTable(None, list(map(as_column, columns)), hints)


def _weights_among_attributes(rows: Sequence[Any]) -> list[Any]:
    """Returns each edge's "weight", or else its only numeric attribute, or else 1."""
    keys = dict.fromkeys(
        key
        for _, _, attributes in rows
        for key, value in attributes.items()
        if key == "weight" or (isinstance(value, Real) and not isinstance(value, bool))
    )
    found = ["weight"] if "weight" in keys else [key for key in keys if not is_identifier(str(key))]
    # Files such as GraphML may give their numbers as text.
    found += [
        key
        for key, value in rows[0][2].items()
        if not {key, "weight"} & set(found) and is_weight(str(key)) and is_value(as_text(value))
    ]
    if len(found) > 1:
        likeliest = max(found, key=lambda key: is_weight(str(key)))
        raise InputError(
            f"the edges have more than one weight ({', '.join(map(str, found))}); choose one, as"
            f" in Instance.from_edges(graph.edges(data={likeliest!r}))"
        )
    if not found:
        return [1] * len(rows)
    for origin, destination, attributes in rows:
        if found[0] not in attributes:
            raise InputError(f"the edge from {origin} to {destination} has no {found[0]!r}")
    return [attributes[found[0]] for _, _, attributes in rows]
