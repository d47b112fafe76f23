"""Reads any solver's tour of an instance."""

import json
import os
import re
from collections import defaultdict
from typing import Any

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._errors import InputError
from gpu_tc._files import tsplib
from gpu_tc._files.grid import split_cells
from gpu_tc._files.instances import blamed_on
from gpu_tc._files.numbers import is_number
from gpu_tc._files.results import as_text, city_rows
from gpu_tc._files.source import decode, read_bytes
from gpu_tc._instance import Instance


def read_tour(path: str | os.PathLike[str], instance: Instance) -> Array:
    """Reads a TSPLIB tour, JSON, plain city numbers, or the instance's rows or names in visiting
    order. Returns each city once, numbered from 0."""
    with blamed_on(path):
        return instance._checked_tour(_cities(decode(read_bytes(path), None), instance), "the tour")


def _cities(text: str, instance: Instance) -> Any:
    if not text.strip():
        raise InputError("the file is empty")
    if text.lstrip().startswith(("{", "[")):
        return _from_json(text, instance)
    if tsplib.is_tsplib(text):
        entries = tsplib.split_entries(text)
        if "TOUR_SECTION" not in entries:
            raise InputError("TOUR_SECTION is missing")
        return _from_numbers(entries["TOUR_SECTION"].node_numbers(), instance)
    if (cities := _from_rows(text, instance)) is not None:
        return cities
    return _from_numbers(tsplib.Entry(re.sub("[,;]", " ", text), 1).node_numbers(), instance)


def _from_json(text: str, instance: Instance) -> Any:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    if isinstance(content, dict):
        if "tour" not in content:
            raise InputError('the JSON object has no "tour"')
        return content["tour"]
    if not all(type(node) is int and abs(node) < 2**53 for node in content):
        raise InputError("the tour must be whole city numbers")
    return _from_numbers(np.array(content, np.int64), instance)


def _from_numbers(nodes: Array, instance: Instance) -> Array:
    """By the instance's node numbers or, failing that, by position from 0."""
    numbers, count = tsplib.node_numbers_of(instance), len(instance)
    if len(nodes) == count + 1 and nodes[0] == count and nodes[0] != nodes[-1]:
        nodes = nodes[1:]  # Concorde begins with the number of cities
    if 0 in nodes and 0 not in numbers and nodes.max() < count:
        return nodes
    return tsplib.cities_of(instance, nodes, "the tour")


def _from_rows(text: str, instance: Instance) -> list[int] | None:
    """None if the text is a list of numbers rather than rows that `--output` could have written."""
    header, known, delimiter = city_rows(instance)
    cities_of_row = defaultdict(list)
    for city in reversed(range(len(instance))):
        cities_of_row[_key(known[city])].append(city)
        if len(known[city]) > 1 and instance._rows and instance._labels is not None:
            cities_of_row[_key([str(instance._labels[city])])].append(city)
    grid = split_cells(text, "\t" if "\t" in text else delimiter)
    keys = [_key(row) for row in grid.rows]
    has_header = header is not None and keys[0] == _key(header)
    if has_header:
        grid, keys = grid.after(1), keys[1:]
    unknown = next((i for i, key in enumerate(keys) if key not in cities_of_row), None)
    is_numbers = not has_header and all(map(is_number, re.split(r"[\s,;]+", text.strip())))
    if unknown is not None:
        if is_numbers or (
            not has_header and keys[0] not in cities_of_row and is_number(grid.rows[0][0])
        ):
            return None
        raise InputError(f"row {grid.lines[unknown]} is none of the instance's cities")
    # Equal rows are told apart by their order; a repeat too many is left for the check to name.
    return [cities.pop() if len(cities := cities_of_row[key]) > 1 else cities[0] for key in keys]


def _key(row: Any) -> tuple[str, ...]:
    return tuple(as_text(cell.strip()).strip() for cell in row)
