"""Reads any solver's tour of an instance."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._files import npy, sets, tsplib
from gpu_tc._files.json import json_values
from gpu_tc._files.output.results import city_rows, escape_formula
from gpu_tc._files.output.route import places_of
from gpu_tc._files.source import NPY_MAGIC, Text, opened
from gpu_tc._files.text.grid import Grid, used_width
from gpu_tc._files.xml import document, places
from gpu_tc._model.data import InstanceData
from gpu_tc._model.instance import Instance, data_of
from gpu_tc._tables.headings import words
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.names import normalized
from gpu_tc._tables.numbers import is_number, tidy
from gpu_tc._tables.warning import warn

_ARROW = re.compile("->|=>|→")
_ANNOUNCED = re.compile(r"^ *(?:tour|route|path) *: *(\S.*)", re.IGNORECASE | re.MULTILINE)
_NUMBERS = re.compile(r"[-+\d\s.,;e]*")
_DECIMAL = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")
_ORDER_WORDS = {"order", "position", "rank", "seq", "sequence", "step", "visit"}
_LINK_WORDS = {"next", "to", "succ", "successor", "prev", "previous", "pred", "predecessor"}
_CITY_WORDS = ("name", "city", "node", "vertex", "stop", "tour", "route", "path", "id", "index")


def read_tour(path: str | os.PathLike[str], instance: Instance) -> Array:
    """Reads a tour from a file, and checks that it visits every city once.

    Args:
        path: The file, or "-" for standard input. It may be a TSPLIB tour, a result of gpu-tc,
            Concorde's output, or a list of city names or numbers as text, JSON or .npy.
        instance: The instance whose cities the tour visits.

    Returns:
        The index of each city, counted from 0, in visiting order.

    Raises:
        InputError: The file cannot be read, or the tour misses or repeats a city.

    Example:
        >>> instance = gpu_tc.read("berlin52.tsp")
        >>> instance.length(read_tour("berlin52.opt.tour", instance))
        7542
    """
    return read_tour_of(path, data_of(instance))


def read_tour_of(path: str | os.PathLike[str], instance: InstanceData) -> Array:
    """Does the same as `read_tour`, for the data of an instance."""
    with opened(path) as source:
        if source.start.startswith(NPY_MAGIC):
            cities = _from_list(npy.load(source).tolist(), instance)
        else:
            cities = _from_text(Text(source, None), instance)
        return instance.checked_tour(cities, "the tour")


def read_tours(path: str | os.PathLike[str], instances: Sequence[InstanceData]) -> list[Array]:
    """Reads the tours of a set: a JSON list of results, or lines in the form of the set itself."""
    with opened(path) as source:
        text = Text(source, None)
        if json_values.is_json(text.head):
            tours = json_values.parse(text)
        else:
            tours = [_numbers(tour).tolist() for _, _, tour in sets.each_line(text)]
        if not isinstance(tours, list) or len(tours) != len(instances):
            raise InputError(f"there must be a tour for each of the {len(instances):,} problems")
        return [
            instance.checked_tour(_from_json(tour, instance), f"tour {index}")
            for index, (tour, instance) in enumerate(zip(tours, instances, strict=True))
        ]


def _from_text(text: Text, instance: InstanceData) -> Any:
    if json_values.is_json(text.head):
        return _from_json(json_values.parse(text), instance)
    if document.is_xml(text.head):
        return _from_gpx(document.parse(text), instance)
    content = text.whole()
    if not content.strip():
        raise InputError("the file is empty")
    if tsplib.is_tsplib(content):
        entries = tsplib.split_entries(content)
        if "TOUR_SECTION" not in entries:
            raise InputError("TOUR_SECTION is missing")
        return _from_numbers(entries["TOUR_SECTION"].node_numbers(), instance)
    if (cities := _from_own_rows(text, instance)) is not None:
        return cities
    content = re.sub(r"^[^\S\n]*#.*", "", content, flags=re.MULTILINE)
    if announced := _ANNOUNCED.search(content):
        content = announced[1]
    plain = _ARROW.sub(" ", content.replace('"', ""))
    if _NUMBERS.fullmatch(plain) and not _has_two_columns(plain, len(instance)):
        with suppress(InputError):  # It may be a column of the file's own numbers for its cities.
            return instance.checked_tour(_from_names(_lines(content), instance), "the tour")
        nodes = _numbers(plain)
        if plain.startswith("0\n") and len(nodes) == len(instance) + 1 and nodes[-1] != 0:
            warn("the first 0 was read as a heading, as pandas writes it")
            nodes = nodes[1:]
        return _from_plain_numbers(nodes, instance)
    lines, names = _lines(content), {_key([str(name)]) for name in instance.names or ()}
    # Whole lines are tried first, since a name may contain a comma or a space.
    is_name = [_key([line]) in names for line in lines]
    if 2 * sum(is_name) > len(lines):
        return _from_names(lines[len(lines) > len(instance) and not is_name[0] :], instance)
    if arrows := [line for line in lines if _ARROW.search(line)]:
        return _from_cells(_ARROW.split(arrows[0]), instance)
    if announced:
        return _from_cells(content.split("," if "," in content else None), instance)
    return _from_table(Grid.of_text(text, None), names, instance)


def _from_gpx(root: Element, instance: InstanceData) -> list[int]:
    """Finds each point of the route among the places, to within about ten centimetres."""

    def key(longitude: float, latitude: float) -> tuple[str, ...]:
        return str(round(longitude, 6) % 360), str(round(latitude, 6) + 0.0)

    if root.tag != "gpx":
        raise InputError("this is XML, but no GPX route")
    has_route = root.find("rte/rtept") is not None
    visited = places.read(root, Hints(columns=["route"] if has_route else None)).values.tolist()
    known = [key(*place) for place in places_of(instance).tolist()]
    numbers = [f"point {number}" for number in range(1, len(visited) + 1)]
    return _matched([key(*place[::-1]) for place in visited], known, numbers)


def _lines(content: str) -> list[str]:
    return [line for line in content.split("\n") if line.strip()]


def _has_two_columns(numbers: str, count: int) -> bool:
    """Returns whether there is a line for each city, with two numbers."""
    lines = _lines(re.sub("[,;]", " ", numbers))
    return len(lines) >= count > 1 and all(len(line.split()) == 2 for line in lines[-count:])


def _from_json(content: Any, instance: InstanceData) -> Any:
    if not isinstance(content, dict):
        return _from_list(content, instance)
    if isinstance(tour := content.get("tour"), list) and str not in map(type, tour) and 0 in tour:
        return tour  # `--json` writes the indices, which count from 0.
    for key in ("tour", "route", "order", "path"):
        if key in content:
            return _from_list(content[key], instance)
    raise InputError('the JSON object has no "tour"')


def _from_list(cities: Any, instance: InstanceData) -> Any:
    if not isinstance(cities, list) or not all(type(city) in (int, float, str) for city in cities):
        raise InputError("the tour must be whole city numbers, or names")
    if any(isinstance(city, str) for city in cities):
        return _from_cells(list(map(str, cities)), instance)
    return _from_plain_numbers(_numbers(" ".join(map(str, cities))), instance)


def _numbers(text: str) -> Array:
    return tsplib.Entry(re.sub("[,;]", " ", text), 1).node_numbers()


def _from_plain_numbers(nodes: Array, instance: InstanceData) -> Array:
    """Reads numbers as positions, and warns if they are also other cities' names."""
    cities = _from_numbers(nodes, instance)
    if instance.labels is not None:
        with suppress(InputError):
            if _from_names(list(map(str, nodes)), instance) != cities.tolist():
                warn(
                    "the tour's numbers were read as the cities' positions in their file; to mean"
                    " their names, write one on each line"
                )
    return cities


def _from_numbers(nodes: Array, instance: InstanceData) -> Array:
    """Reads the instance's node numbers or, failing that, positions from 0, or names."""
    numbers, count = tsplib.node_numbers_of(instance.reading), len(instance)
    if len(nodes) == 2 + 3 * count and nodes[0] == nodes[1] == count:
        nodes = _along_edges(nodes[2:].reshape(-1, 3)[:, :2])
    elif len(nodes) == count + 1 and nodes[0] == count and nodes[0] != nodes[-1]:
        nodes = nodes[1:]  # Concorde begins with the number of cities.
    if 0 in nodes and 0 not in numbers and nodes.max() < count:
        return nodes
    if instance.labels is not None and not np.isin(nodes, numbers).all():
        with suppress(InputError):
            return np.array(_from_names(list(map(str, nodes)), instance))
    return tsplib.cities_of(instance.reading, nodes, "the tour")


def _along_edges(edges: Array) -> Array:
    """Follows the edges of a tour, as Concorde's linkern writes them."""
    neighbours = defaultdict(list)
    for a, b in edges.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    if odd := [node for node, others in neighbours.items() if len(others) != 2]:
        raise InputError(f"the edges are no tour: node {odd[0]} is on {len(neighbours[odd[0]])}")
    nodes = edges[0].tolist()
    while len(nodes) < len(edges):
        nodes.append(sum(neighbours[nodes[-1]]) - nodes[-2])
    return np.array(nodes[: len(edges)])


def _from_own_rows(text: Text, instance: InstanceData) -> list[int] | None:
    """Reads the rows that `--output` writes. Returns None for any other text."""
    if text.line_count + 1 < len(instance) and len(instance) > 1000:
        return None  # A long tour on few lines is no table, and may pass the limit on columns.
    header, known, delimiter = city_rows(instance)
    grid = Grid.of_text(text, "\t" if "\t" in text.head else delimiter)
    has_header = bool(header) and _key(grid.head[0]) == _key(header)
    grid, keys = grid.after(has_header), list(map(_key, known))
    rows = list(map(_key, grid.rows()))
    if not set(keys).issuperset(rows) and (len(keys[0]) == 1 or not has_header):
        return None
    return _matched(rows, keys, [f"row {line}" for line in grid.lines])


def _from_table(grid: Grid, names: set[tuple[str, ...]], instance: InstanceData) -> Any:
    """Reads a row of cities, or a column, perhaps under a heading and beside their order."""
    rows = [row for row in grid.rows() if not row[0].startswith("#")]
    is_data = (
        is_number(row[0])
        or any(_key([cell]) in names for cell in row)
        or (len(row) == grid.usual_width() and any(map(is_number, row)))
        for row in rows
    )
    start = next((index for index, found in enumerate(is_data) if found), 0)
    if len(rows) > len(instance) and rows[0][:2] == ["", "0"]:
        start = 1  # pandas numbers the columns that have no name.
    header, rows = rows[start - 1] if start else [], rows[start:]
    if len(rows) == 1 < len(instance):
        return _from_cells(rows[0][: used_width(rows[0])], instance)
    columns = list(zip_longest(*(row[: used_width(row)] for row in rows), fillvalue=""))
    if len(columns) == 1 and (used_width(header) < 2 or grid.delimiter == " "):
        return _from_cells(columns[0], instance)
    return _from_columns(header[: len(columns)], columns, instance)


def _from_columns(
    header: list[str], columns: Sequence[Sequence[str]], instance: InstanceData
) -> Any:
    """Finds the column of cities by its heading, and sorts it by any column of ranks."""
    headings = [set(words(heading)) for heading in header]
    ranks = [index for index, heading in enumerate(headings) if heading & _ORDER_WORDS]
    chosen = [
        index
        for word in _CITY_WORDS
        for index, heading in enumerate(headings)
        if word in heading and index not in ranks
    ]
    counting = [tuple(map(str, range(first, first + len(columns[0])))) for first in (0, 1)]
    if not chosen:
        if len(columns) == 2 and columns[0] in counting and _is_index(header, *columns):
            return _from_cells(columns[1], instance)
        return _from_indexed_rows(header, columns, instance)
    cells = columns[next((index for index in chosen if columns[index] not in counting), chosen[0])]
    if ranks:
        order = _numbers(" ".join(map(tidy, columns[ranks[0]])))
        if len(order) != len(cells):
            raise InputError("each row needs one number for its place in the order")
        cells = [cells[row] for row in np.argsort(order, kind="stable")]
    return _from_cells(cells, instance)


def _is_index(header: list[str], numbers: Sequence[str], cells: Sequence[str]) -> bool:
    """Returns whether the numbers count the rows, and are not cities beside their successors."""
    if len(header) == 2 and set(words(header[1])) & (_ORDER_WORDS | _LINK_WORDS):
        return False
    if header and (not header[0] or set(words(header[0])) & _ORDER_WORDS):
        return True
    return set(numbers) != set(cells) or any(map(str.__eq__, numbers, cells))


def _from_indexed_rows(
    header: list[str], columns: Sequence[Sequence[str]], instance: InstanceData
) -> list[int]:
    """Reads the instance's rows as pandas saves them, with an index and 3.0 for 3."""

    def key(row: Sequence[str]) -> tuple[str, ...]:
        return _key([repr(float(cell)) if _DECIMAL.fullmatch(cell) else cell for cell in row])

    own_header, known, _ = city_rows(instance)
    if not own_header or _key(header[1:]) != _key(own_header):
        raise InputError(
            "the rows are not the instance's, and no column is called city or name; call it so,"
            " or write only the cities in visiting order"
        )
    rows = list(zip(*columns[1:], strict=True))
    called = [f"the row with index {index}" for index in columns[0]]
    return _matched(list(map(key, rows)), list(map(key, known)), called)


def _from_cells(cells: Sequence[str], instance: InstanceData) -> Any:
    """Reads the cells as names or, failing that, as numbers."""
    try:
        return _from_names(cells, instance)
    except InputError:
        if not all(map(is_number, cells)):
            raise
    return _from_numbers(_numbers(" ".join(map(tidy, cells))), instance)


def _from_names(cells: Sequence[str], instance: InstanceData) -> list[int]:
    known = [_key([str(name)]) for name in instance.names or ()]
    return _matched([_key([cell]) for cell in cells], known, [repr(c.strip()[:40]) for c in cells])


def _matched(
    keys: Sequence[tuple[str, ...]], known: Sequence[tuple[str, ...]], called: Sequence[str]
) -> list[int]:
    """Returns the city whose known key equals each key. `called` names the keys in errors."""
    cities_of = defaultdict(list)
    for city in reversed(range(len(known))):
        cities_of[known[city]].append(city)
    for key, name in zip(keys, called, strict=True):
        if key not in cities_of:
            raise InputError(f"{name} is none of the instance's cities")
    # Equal keys take their cities in turn. `checked_tour` reports a key that is used too often.
    return [cities.pop() if len(cities := cities_of[key]) > 1 else cities[0] for key in keys]


def _key(row: Sequence[str]) -> tuple[str, ...]:
    """Returns a row in a spelling that survives being written and read again."""
    return tuple(escape_formula(normalized(cell)) for cell in row[: used_width(row)])
