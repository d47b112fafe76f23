"""Reads graphs that are not yet tables, namely adjacency lists and NetworkX's edge lists."""

import re
from dataclasses import replace
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.json.json_values import is_list_of, record_table
from gpu_tc._files.source import Text
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.tables import read_grid
from gpu_tc._tables.headings import are_known_headings
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.reading import Reading

_NEIGHBOUR_KEYS = ("to", "target", "destination", "dest", "node", "neighbor", "neighbour")
_NETWORKX_EDGE = re.compile(
    r"^(\S+ \S+) \{(?:'weight': (?:np\.\w+\()?([^,)}]+)\)?\}\s*$|['}])", re.M
)


def read_adjacency(content: dict[str, Any], hints: Hints) -> Reading | None:
    """Reads an object that maps each city to its neighbours. Returns None for any other."""
    edges_of = {}
    for city, value in content.items():
        if (edges := _edges(value, hints)) is None:
            return None
        edges_of[city] = edges
    neighbours = [{name for name, _ in edges} for edges in edges_of.values()]
    if not (named := set().union(*neighbours)):
        return None
    # Records have inner keys too, but every record has the same ones.
    common = list(set.intersection(*neighbours))
    if are_known_headings(common) and (len(common) < len(content) or not named <= set(content)):
        return None
    weights = (weight for edges in edges_of.values() for _, weight in edges)
    if named.isdisjoint(content) and not (
        (len(common) < 2 or hints.expects_distances)
        and all(isinstance(weight, int | float) for weight in weights)
    ):
        return None
    records = [
        {"from": city, "to": name} | (weight if isinstance(weight, dict) else {"weight": weight})
        for city, edges in edges_of.items()
        for name, weight in edges
    ]
    table = record_table(records, replace(hints, edges=True))
    table.declared_cities = len(named.union(content))
    return interpret(table)


def is_networkx(head: str) -> bool:
    return _NETWORKX_EDGE.match(head) is not None


def read_networkx(text: Text, hints: Hints) -> Reading:
    """Reads lines such as "1 2 {'weight': 3}"."""
    grid = Grid.of_text(text, "\t")
    edges = [_NETWORKX_EDGE.match(record.strip()) for record in grid.records]
    rows = [[*edge[1].split(), edge[2]] for edge in edges if edge and edge[2]]
    if len(rows) < len(edges):
        raise InputError(
            "each edge needs a weight and nothing else; call it 'weight', write the edges with"
            " NetworkX's write_weighted_edgelist, and pass --edges"
        )
    hints = replace(hints, edges=True, header=False, columns=None, mirror=False)
    return read_grid(Grid.of_cells(rows, grid.lines), hints)


def _edges(value: Any, hints: Hints) -> list[tuple[str, Any]] | None:
    """Reads {"B": 3}, [["B", 3]] or [{"to": "B", "weight": 3}]."""
    if isinstance(value, dict):
        return list(value.items())
    # Two numbers are a point, unless a flag asks for distances.
    names = (str, int) if hints.expects_distances else (str,)
    if value == [] or (
        is_list_of(value, list) and all(len(x) == 2 and type(x[0]) in names for x in value)
    ):
        return [(str(name), weight) for name, weight in value]
    for key in _NEIGHBOUR_KEYS if is_list_of(value, dict) else ():
        if all(key in edge and len(edge) == 2 for edge in value):
            return [(str(x[key]), next(x[other] for other in x if other != key)) for x in value]
    return None
