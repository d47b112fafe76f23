"""Reads a file that lists the stops on a road network."""

import os
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.json import json_values
from gpu_tc._files.source import Text, opened
from gpu_tc._files.text.grid import split_line
from gpu_tc._tables.headings import is_identifier, words
from gpu_tc._tables.hints import StopFinder

_HEADINGS = ("node", "junction", "vertex", "osmid", "stop", "name", "city", "place", "id")


def read_stops(path: str | os.PathLike[str], encoding: str | None) -> StopFinder:
    """Reads a JSON list, a line of stops, a stop on each line, or a table with a column of them."""
    with opened(path) as source:
        text = Text(source, encoding)
        if not json_values.is_json(text.head):
            lines = [line.strip() for line in text.whole().split("\n") if line.strip(" \t,;")]
            return partial(_stops_in, lines)
        stops = json_values.parse(text)
        stops = stops.get("stops") if isinstance(stops, dict) else stops
        if not stops or not json_values.is_list_of(stops, str | int | float):
            raise InputError("the stops must be a JSON list of names or numbers")
        return lambda _: list(stops)


def _stops_in(lines: list[str], is_node: Callable[[Any], bool]) -> list[str]:
    """Returns the stops in these lines, given a test for the names of nodes."""
    lines = [line for line in lines if is_node(line) or not line.startswith(("#", "sep="))]
    if not lines:
        return []
    delimiter = next((mark for mark in "\t;|," if mark in lines[-1]), "," if lines[1:] else " ")
    rows = [[line] if is_node(line) else split_line(line, delimiter) for line in lines]
    if len(rows) == 1:
        return list(filter(None, rows[0]))
    # A first row is a header only if it has a known heading. Otherwise it may be a misspelt stop.
    has_header = not any(map(is_node, rows[0])) and any(map(_is_heading, rows[0]))
    header, rows = rows[0] * has_header, rows[has_header:]
    columns = list(zip_longest(*rows, fillvalue=""))
    # Of the columns that mostly hold nodes, the heading that is most like "node" decides.
    found = [at for at, cells in enumerate(columns) if 2 * sum(map(is_node, cells)) >= len(cells)]
    ranks = {at: _rank("".join(header[at : at + 1])) for at in found or range(len(columns))}
    best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
    if found and len(best) > 1:
        raise InputError("several columns could be the stops; give one the heading 'node'")
    return list(columns[best[0]])


def _is_heading(cell: str) -> bool:
    if cell == "0":  # pandas gives this heading to a series that has no name.
        return True
    return not any(map(str.isdigit, cell)) and (_rank(cell) < len(_HEADINGS) or is_identifier(cell))


def _rank(heading: str) -> int:
    """Returns a low number for a heading that is likely to stand above the stops."""
    found = {word.removesuffix("s") for word in words(heading)}
    return next((at for at, word in enumerate(_HEADINGS) if word in found), len(_HEADINGS))
