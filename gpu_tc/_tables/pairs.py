"""Reads a table as a list of pairs, in which each row has from, to and a weight."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_MATRIX_CITIES
from gpu_tc._tables.directions import Roads, direction_columns, one_way_roads, ways_back
from gpu_tc._tables.headings import end_columns, is_identifier, is_weight, reverse_columns
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.names import normalized, simplified
from gpu_tc._tables.network import read_network
from gpu_tc._tables.numbers import NO_EDGE_MARKS, is_number, tidy
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table, as_labels
from gpu_tc._tables.warning import warn
from gpu_tc._tables.weights import as_whole, matrix_reading, warn_if_suspicious

_SEARCHED_COLUMNS = 20  # Cities without a known heading must be among this many first columns.
_MOST_COUNTERS = 2**22  # City numbers within this range are counted, which is faster than sorting.
# A number with a leading zero, such as a postal code, is a name.
_WHOLE = re.compile(r"[+-]?(?:0|[1-9]\d{0,14})(?:\.0*)?|\d(?:\.\d+)?[eE]\+\d\d", re.ASCII)


@dataclass(frozen=True)
class Ends:
    """Holds the two cities of each row, as indices into `labels`."""

    cities: Array
    labels: Array

    @classmethod
    def of_numbers(cls, numbers: Array) -> "Ends | None":
        """Puts cities in the order of their numbers. Returns None unless all are whole."""
        if np.any(numbers != np.floor(numbers)) or np.abs(numbers).max() >= 2**53:
            return None
        whole = numbers.astype(np.int64)
        lowest = whole.min()
        if whole.max() - lowest > _MOST_COUNTERS:
            labels, cities = np.unique(whole, return_inverse=True)
            return cls(cities.reshape(-1, 2), labels)
        whole -= lowest
        is_used = np.bincount(whole.ravel()) > 0
        return cls(
            (np.cumsum(is_used, dtype=np.int64) - 1)[whole], np.flatnonzero(is_used) + lowest
        )

    @classmethod
    def of_columns(cls, table: Table, columns: Sequence[int]) -> "Ends":
        """Puts named cities in the order in which they first appear."""
        if _are_whole(table, columns):
            with suppress(InputError):
                if ends := cls.of_numbers(table.numbers(columns)):
                    return ends
        names: list[Any] = [None] * (2 * len(table))
        names[::2], names[1::2] = (table.names(column) for column in columns)
        try:
            index_of = dict.fromkeys(names, 0)
        except TypeError as error:
            raise InputError(f"a city must be a name or a number: {error}") from None
        labels: dict[Any, int] = {}
        for name in index_of:
            if name is None or str(name) in ("", "nan", "<NA>", "null"):
                row, side = divmod(next(i for i, other in enumerate(names) if other is name), 2)
                raise InputError(f"{table.location(row, columns[side])}: the city is missing")
            label = normalized(name) if isinstance(name, str) else name
            index_of[name] = labels.setdefault(label, len(labels))
        cities = np.fromiter(map(index_of.__getitem__, names), np.int64, len(names))
        return cls(cities.reshape(-1, 2), as_labels(list(labels)))

    def are_pairs(self, weights: Array) -> bool:
        """Returns whether the rows look like the edges of a graph, and not like points."""
        count, (origins, destinations) = len(self.labels), self.cities.T
        is_loop = origins == destinations
        if not 4 <= count <= min(len(origins), MAX_MATRIX_CITIES) or weights[is_loop].any():
            return False
        if np.all(weights == weights[0]):  # Equal weights suggest a flat grid of points.
            return False
        return bool(np.diff(np.sort(origins * count + destinations)).all())

    @property
    def are_complete(self) -> bool:
        """Returns whether each city is paired with each other one."""
        count = len(self.labels)
        if 2 * len(self.cities) < count * (count - 1):
            return False
        is_given = np.eye(count, dtype=bool)
        is_given[self.cities[:, 0], self.cities[:, 1]] = True
        return bool((is_given | is_given.T).all())

    @property
    def are_consecutive(self) -> bool:
        """Returns whether the cities are numbered from 0 or 1 with no number left out."""
        return self.labels[0] in (0, 1) and self.labels[-1] - self.labels[0] < len(self.labels)


def find_ends(table: Table) -> tuple[int, int] | None:
    """Finds the columns of from and to, if the headings or the cities in them show pairs."""
    if named := end_columns(table.headings):
        ends = next((pair for pair in named if not table.is_numeric(pair[0])), named[0])
        # Beside two coordinates, "from" and "to" may be dates.
        return ends if len(_weight_columns(table, ends)) < 2 or _share_names(table, ends) else None
    if table.width < 3:
        return None
    # If a heading names a weight, any two adjacent columns may hold the cities.
    if any(has_such_heading := list(map(is_weight, table.headings))):
        for ends in pairwise(range(min(table.width, _SEARCHED_COLUMNS))):
            may_be_cities = all(
                not has_such_heading[c] and _may_name_cities(table, c) for c in ends
            )
            if may_be_cities and _hold_the_same_cities(table, ends):
                return ends
    ends = _leading_columns(table)
    if any(map(table.is_numeric, ends)) or not (weights := _weight_columns(table, ends)):
        return None
    if len(weights) == 1:
        return ends if _share_names(table, ends) else None
    # Two names and two numbers may also be a place, its town and its coordinates.
    has_repeats = len(set(table.texts(ends[0]))) < len(table)
    return ends if has_repeats and _hold_the_same_cities(table, ends) else None


def has_named_ends_and_weight(table: Table) -> bool:
    """Returns whether the headings name from, to and a weight, and the cities agree."""
    named = end_columns(table.headings)
    return bool(named) and any(map(is_weight, table.headings)) and _share_names(table, named[0])


def columns_of(table: Table, chosen: Sequence[int] = ()) -> list[int]:
    """Returns the columns of from, to and the weight. The user may choose one or all three."""
    if chosen and chosen[-1] in direction_columns(table):
        raise InputError(
            f"the weight cannot be {table.describe(chosen[-1:])}, which is about the way back"
        )
    if len(chosen) == 3:
        return list(chosen)
    if table.width < 3 or len(chosen) > 1:
        raise InputError("a list of pairs takes three columns: from, to and a weight")
    ends = find_ends(table) or next(iter(end_columns(table.headings)), _leading_columns(table))
    # OSMnx's one-way roads go from u to v, whichever of the two columns comes first.
    if direction_columns(table) and [table.headings[end] for end in ends] == ["v", "u"]:
        ends = ends[1], ends[0]
    weights = chosen or _weight_columns(table, ends)
    if len(weights) > 1:
        raise InputError(
            f"this is a list of pairs with more than one weight ({table.describe(weights)});"
            f" {table.hints.advice.weight}"
        )
    if not weights:  # Reading the last column raises an error that names the bad cell.
        others = set(range(table.width)) - {*ends, *direction_columns(table)}
        if not others:
            raise InputError("a list of pairs needs a column of weights beside its directions")
        weights = [max(others)]
    if weights[0] in ends:
        raise InputError(f"the weight cannot be {table.describe(weights)}, which holds cities")
    return [*ends, *weights]


def read(
    table: Table,
    columns: Sequence[int],
    ends: Ends | None = None,
    *,
    has_parallel_roads: bool = False,
) -> Reading:
    """Reads the columns as pairs. With `has_parallel_roads`, the shorter of two roads counts."""
    hints, ends = table.hints, ends or Ends.of_columns(table, columns[:2])
    hints.refuse_for_distances()
    if hints.mirror:
        warn("--mirror has no effect on a list of pairs")
    _check_cities(table, columns, ends.labels)
    roads = one_way_roads(table, ends.cities, columns[2])
    settled = replace(hints, missing=None, mirror=False, directed=True)
    if hints.stops is None:
        matrix = _matrix(table, ends, roads, has_parallel_roads or hints.shortest_paths)
        reading = matrix_reading(matrix, settled, ends.labels)
    else:
        reading = _between_stops(roads, ends.labels, settled)
    warn_if_suspicious(reading.values, settled)
    reading.values = as_whole(reading.values)
    reading.numbers = reading.labels if ends.labels.dtype.kind == "i" else None
    way_back = ways_back(table).get(columns[2])
    used = [*columns, *(direction_columns(table)[:1] if way_back is None else [way_back])]
    reading.source = f"{len(table):,} pairs in {table.describe(used)}"
    reading.remarks += table.unit_remarks
    return reading


def _between_stops(roads: Roads, labels: Array, hints: Hints) -> Reading:
    """Reads the roads as a sparse graph, since a matrix of all junctions would be too large."""
    keys = roads.origins * len(labels) + roads.destinations
    order = np.lexsort((roads.weights, keys))
    kept = order[np.diff(keys[order], prepend=-1) != 0]
    kept = kept[roads.weights[kept] != np.inf]
    ends = (roads.origins[kept], roads.destinations[kept])
    return read_network(ends, roads.weights[kept], len(labels), labels, hints)


def _check_cities(table: Table, columns: Sequence[int], labels: Array) -> None:
    """Checks the number of cities, and warns if two names may be one city misspelt."""
    count, declared, has_stops = len(labels), table.declared_cities, table.hints.stops is not None
    if count > MAX_MATRIX_CITIES and not has_stops:
        raise InputError(
            f"{count:,} cities are more than the limit of {MAX_MATRIX_CITIES:,} for a matrix; to"
            f" visit only some, pass {'--stops FILE' if table.hints.is_file else 'stops=[...]'}"
        )
    if declared is not None and (count > declared or (count < declared and not has_stops)):
        fault = "; a city with no pair is unreachable" if count < declared else ""
        raise InputError(f"there should be {declared} cities, but the pairs name {count}{fault}")
    names = [label for label in labels if isinstance(label, str)]
    # A first pair whose weight is no number has been mistaken for the header.
    *ends, weight = (table.headings[column] for column in columns)
    is_doubtful = table.hints.header is None and not weight.isalpha() and not is_weight(weight)
    if is_doubtful and set(ends) & set(names):
        raise InputError(f"the weight from {ends[0]} to {ends[1]} is {weight!r}, not a number")
    spellings: dict[str, str] = {}
    for name in names:
        other = spellings.setdefault(simplified(name), name)
        if other != name and sum(map(str.isalpha, name)) > 2:
            warn(f"{other!r} and {name!r} were read as two cities")
            break


def _matrix(table: Table, ends: Ends, roads: Roads, takes_shorter: bool) -> Array:
    origins, destinations, weights, rows = roads
    matrix = np.full((len(ends.labels),) * 2, np.inf)
    matrix[origins, destinations] = weights
    if (differs := matrix[origins, destinations] != weights).any():
        if not takes_shorter:
            a, b = origins[first := np.argmax(differs)], destinations[first]
            second = np.argmax((origins == a) & (destinations == b) & (weights != weights[first]))
            lines = sorted(table.lines[int(rows[road])] for road in (first, second))
            raise InputError(
                f"rows {lines[0]} and {lines[1]} give two weights from {ends.labels[a]} to"
                f" {ends.labels[b]}"
            )
        np.minimum.at(matrix, (origins[differs], destinations[differs]), weights[differs])
    return matrix


def _leading_columns(table: Table) -> tuple[int, int]:
    """Returns the first two columns, apart from one that numbers the rows."""
    has_index = table.width > 3 and table.counts_rows(0) and (
        table.is_numeric(1) == table.is_numeric(2)
    )  # fmt: skip
    return (1, 2) if has_index else (0, 1)


def _weight_columns(table: Table, ends: tuple[int, int]) -> list[int]:
    """Returns the columns that could be the weight. Plain numbers are preferred."""
    named = (column for pair in end_columns(table.headings) for column in pair)
    taken = {*ends, *named, *direction_columns(table), *reverse_columns(table.headings).values()}
    free = [
        column
        for column, heading in enumerate(table.headings)
        if column not in taken
        and not is_identifier(heading)
        and (column > min(ends) or is_weight(heading) or not table.counts_rows(column))
    ]
    found = [column for column in free if _may_be_weight(table, column)]
    return found or [column for column in free if table.holds_values(column)]


def _may_be_weight(table: Table, column: int) -> bool:
    cells = [
        row[column] for row in table.sample if row[column].strip().casefold() not in NO_EDGE_MARKS
    ]
    # A column that is called a weight must not lose its place because a cell cannot be read.
    has_such_heading = is_weight(table.headings[column])
    is_weight_cell = re.compile(r"\d").search if has_such_heading else is_number
    return table.is_numeric(column) or (bool(cells) and all(map(is_weight_cell, cells)))


def _are_whole(table: Table, columns: Sequence[int]) -> bool:
    return all(_WHOLE.fullmatch(tidy(row[column])) for row in table.sample for column in columns)


def _may_name_cities(table: Table, column: int) -> bool:
    cells = (tidy(row[column]) for row in table.sample)
    return all(_WHOLE.fullmatch(cell) or not is_number(cell) for cell in cells)


def _share_names(table: Table, ends: tuple[int, int]) -> bool:
    """Returns whether some city appears in both columns."""
    origins, destinations = (set(table.texts(column)) for column in ends)
    return bool(origins & destinations - {""})


def _hold_the_same_cities(table: Table, ends: tuple[int, int]) -> bool:
    """Returns whether most cities are in both columns, and none or all have a loop."""
    first, second = (table.texts(column) for column in ends)
    cities, loops = {*first, *second}, sum(map(str.__eq__, first, second))
    is_shared = 2 * len(set(first) & set(second)) >= len(cities) > 2
    return is_shared and "" not in cities and (not loops or loops == len(cities) < len(table))
