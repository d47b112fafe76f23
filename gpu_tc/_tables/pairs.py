"""A table as a list of pairs: from, to and a weight in each row."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_MATRIX_CITIES, check_city_count
from gpu_tc._tables.headings import end_columns, is_identifier, is_weight
from gpu_tc._tables.names import as_meant, as_seen
from gpu_tc._tables.numbers import GAPS, is_number, tidy
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table, as_labels
from gpu_tc._tables.weights import as_whole, matrix_reading, warn_of_doubts, without_gaps

# A leading zero, as in a postal code, belongs to a name.
_WHOLE = re.compile(r"[+-]?(?:0|[1-9]\d{0,14})(?:\.0*)?|\d\.\d+e\+\d\d", re.ASCII)


@dataclass(frozen=True)
class Ends:
    """The two cities of each row, as indices of `labels`."""

    cities: Array
    labels: Array

    @classmethod
    def of_numbers(cls, numbers: Array) -> "Ends | None":
        """Numbered cities are in the order of their numbers. None unless all are whole."""
        if np.any(numbers != np.floor(numbers)) or np.abs(numbers).max() >= 2**53:
            return None
        whole = numbers.astype(np.int64)
        lowest = whole.min()
        if whole.max() - lowest > 2**22:
            labels, cities = np.unique(whole, return_inverse=True)
            return cls(cities.reshape(-1, 2), labels)
        whole -= lowest
        is_used = np.bincount(whole.ravel()) > 0  # far quicker than sorting
        return cls((np.cumsum(is_used) - 1)[whole], np.flatnonzero(is_used) + lowest)

    @classmethod
    def of_columns(cls, table: Table, columns: Sequence[int]) -> "Ends":
        """Named cities are in the order in which they first appear."""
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
                raise InputError(f"{table.place(row, columns[side])}: the city is missing")
            label = as_seen(name) if isinstance(name, str) else name
            index_of[name] = labels.setdefault(label, len(labels))
        cities = np.fromiter(map(index_of.__getitem__, names), np.int64, len(names))
        return cls(cities.reshape(-1, 2), as_labels(list(labels)))

    def are_pairs(self, weights: Array) -> bool:
        """Whether they could hardly be x and y: few numbers, that no two rows pair alike."""
        count, (origins, destinations) = len(self.labels), self.cities.T
        is_loop = origins == destinations
        if not 4 <= count <= min(len(origins), MAX_MATRIX_CITIES) or weights[is_loop].any():
            return False
        if np.all(weights == weights[0]):  # a flat grid of points
            return False
        return bool(np.diff(np.sort(origins * count + destinations)).all())

    @property
    def are_complete(self) -> bool:
        """Whether each city is paired with each other one."""
        count = len(self.labels)
        if 2 * len(self.cities) < count * (count - 1):
            return False
        is_given = np.eye(count, dtype=bool)
        is_given[self.cities[:, 0], self.cities[:, 1]] = True
        return bool((is_given | is_given.T).all())

    @property
    def are_consecutive(self) -> bool:
        return self.labels[0] in (0, 1) and self.labels[-1] - self.labels[0] < len(self.labels)


def find_ends(table: Table) -> tuple[int, int] | None:
    """The columns of from and to, if the headings or the names in them show a list of pairs."""
    if named := end_columns(table.headings):
        ends = next((pair for pair in named if not table.is_numeric(pair[0])), named[0])
        # Beside two coordinates, "from" and "to" may be dates.
        return ends if len(_weight_columns(table, ends)) < 2 or _share_names(table, ends) else None
    if table.width < 3:
        return None
    if beside_weight := _ends_beside_weight(table):
        return beside_weight
    ends = _leading_columns(table)
    weights = _weight_columns(table, ends)
    if any(map(table.is_numeric, ends)):
        has_weight = any(is_weight(table.headings[column]) for column in weights)
        return (
            ends if has_weight and _are_whole(table, ends) and _form_a_graph(table, ends) else None
        )
    if len(weights) == 1:
        return ends if _share_names(table, ends) else None
    return ends if weights and _form_a_graph(table, ends) else None


def has_named_ends_and_weight(table: Table) -> bool:
    named = end_columns(table.headings)
    return bool(named) and any(map(is_weight, table.headings)) and _share_names(table, named[0])


def may_be_ring(table: Table) -> bool:
    """Whether a short table leads from each number in its first column to another of them."""
    first, second = ([row[column].strip() for row in table.sample] for column in (0, 1))
    return len(first) > 3 and set(first) == set(second) and not any(map(str.__eq__, first, second))


def columns_of(table: Table, chosen: Sequence[int] = ()) -> list[int]:
    """From, to and the weight, of which the user may have chosen the last or all."""
    if len(chosen) == 3:
        return list(chosen)
    if table.width < 3 or len(chosen) > 1:
        raise InputError("a list of pairs takes three columns: from, to and a weight")
    ends = find_ends(table) or next(iter(end_columns(table.headings)), _leading_columns(table))
    weights = chosen or _weight_columns(table, ends)
    if len(weights) > 1:
        raise InputError(
            f"this is a list of pairs with more than one weight ({table.called(weights)});"
            f" {table.hints.advice.weight}"
        )
    if not weights:  # reading it names the bad cell
        weights = [max(set(range(table.width)) - set(ends))]
    if weights[0] in ends:
        raise InputError(f"the weight cannot be {table.called(weights)}, which holds cities")
    return [*ends, *weights]


def read(table: Table, columns: Sequence[int], ends: Ends | None = None) -> Reading:
    hints, ends = table.hints, ends or Ends.of_columns(table, columns[:2])
    _check_cities(table, columns, ends.labels)
    given = table.weights(columns[2:]).astype(np.float64, copy=False)
    given[ends.cities[:, 0] == ends.cities[:, 1]] = 0
    given = without_gaps(
        given, hints, lambda row, _: (table.place(row, columns[2]), table.cell(row, columns[2]))
    )
    settled = replace(hints, missing=None, mirror=False, directed=True)
    reading = matrix_reading(_matrix(table, ends, given[:, 0]), settled)
    warn_of_doubts(reading.values, settled)
    reading.values, reading.labels = as_whole(reading.values), ends.labels
    reading.numbers = ends.labels if ends.labels.dtype.kind == "i" else None
    reading.source = f"{len(table):,} pairs in {table.called(columns)}"
    return reading


def _check_cities(table: Table, columns: Sequence[int], labels: Array) -> None:
    count, declared = len(labels), table.declared_cities
    check_city_count(count, matrix=True)
    if declared is not None and declared != count:
        fault = "; a city with no pair is unreachable" if count < declared else ""
        raise InputError(f"there should be {declared} cities, but the pairs name {count}{fault}")
    names = [label for label in labels if isinstance(label, str)]
    # A first pair with no number for its weight passes for the header.
    *ends, weight = (table.headings[column] for column in columns)
    is_doubtful = table.hints.header is None and not weight.isalpha() and not is_weight(weight)
    if is_doubtful and set(ends) & set(names):
        raise InputError(f"the weight from {ends[0]} to {ends[1]} is {weight!r}, not a number")
    spellings: dict[str, str] = {}
    for name in names:
        other = spellings.setdefault(as_meant(name), name)
        if other != name and sum(map(str.isalpha, name)) > 2:
            warnings.warn(f"{other!r} and {name!r} were read as two cities", stacklevel=4)
            break


def _matrix(table: Table, ends: Ends, weights: Array) -> Array:
    origins, destinations = ends.cities.T
    matrix = np.full((len(ends.labels),) * 2, np.inf)
    if not table.hints.directed:
        matrix[destinations, origins] = weights
    matrix[origins, destinations] = weights
    if (differs := matrix[origins, destinations] != weights).any():
        if not table.hints.shortest_paths:
            first = np.argmax(differs)
            twins = np.all(ends.cities == ends.cities[first], axis=1) & (weights != weights[first])
            rows = sorted(table.lines[int(row)] for row in (first, np.argmax(twins)))
            a, b = ends.labels[ends.cities[first]]
            raise InputError(f"rows {rows[0]} and {rows[1]} give two weights from {a} to {b}")
        # Of two roads between the same places, a route takes the shorter.
        matrix.fill(np.inf)
        np.minimum.at(matrix, (origins, destinations), weights)
        is_given = np.zeros(matrix.shape, bool)
        is_given[origins, destinations] = True
        return matrix if table.hints.directed else np.where(is_given, matrix, matrix.T)
    return matrix


def _ends_beside_weight(table: Table) -> tuple[int, int] | None:
    """If a column is called a weight: any two others in a row that hold much the same cities."""
    is_called_so = list(map(is_weight, table.headings))
    for ends in pairwise(range(min(table.width, 20) * any(is_called_so))):
        cells = [tidy(row[column]) for row in table.sample for column in ends]
        if any(is_called_so[column] for column in ends) or any(
            is_number(cell) and not _WHOLE.fullmatch(cell) for cell in cells
        ):
            continue
        first, second = (list(map(str, table.names(column))) for column in ends)
        origins, destinations = set(first), set(second)
        is_shared = 2 * len(origins & destinations) >= len(cities := origins | destinations) > 2
        if is_shared and "" not in cities and not any(map(str.__eq__, first, second)):
            return ends
    return None


def _leading_columns(table: Table) -> tuple[int, int]:
    """The first two, after any that numbers the rows."""
    has_index = table.width > 3 and table.counts_rows(0) and (
        table.is_numeric(1) == table.is_numeric(2)
    )  # fmt: skip
    return (1, 2) if has_index else (0, 1)


def _weight_columns(table: Table, ends: tuple[int, int]) -> list[int]:
    taken = {*ends, *(column for pair in end_columns(table.headings) for column in pair)}
    found = [
        column
        for column in range(table.width)
        if column not in taken
        and not is_identifier(table.headings[column])
        and (
            table.is_numeric(column)
            or _is_sparse(table, column)
            or _is_called_weight(table, column)
        )
    ]
    return [c for c in found if c > min(ends) or not table.counts_rows(c)]


def _is_called_weight(table: Table, column: int) -> bool:
    """Even if its cells, such as '3 km', cannot be read: no other column may take its place."""
    return is_weight(table.headings[column]) and all(
        re.search(r"\d", row[column]) for row in table.sample
    )


def _is_sparse(table: Table, column: int) -> bool:
    cells = [row[column] for row in table.sample if row[column].strip().casefold() not in GAPS]
    return bool(cells) and all(map(is_number, cells))


def _are_whole(table: Table, columns: Sequence[int]) -> bool:
    return all(_WHOLE.fullmatch(tidy(row[column])) for row in table.sample for column in columns)


def _share_names(table: Table, ends: tuple[int, int]) -> bool:
    origins, destinations = (set(map(str, table.names(column))) for column in ends)
    return bool(origins & destinations - {""})


def _form_a_graph(table: Table, ends: tuple[int, int]) -> bool:
    """Cities recur on both sides and no pair does, unlike in a name and its town, or x and y."""
    if table.counts_rows(ends[0]):
        return False
    first, second = (list(map(str, table.names(column))) for column in ends)
    origins, destinations = set(first), set(second)
    cities, loops = origins | destinations, sum(map(str.__eq__, first, second))
    return (
        "" not in cities
        and loops in (0, len(cities))
        and 2 * len(origins & destinations) >= len(cities)
        and len(origins) < len(set(zip(first, second, strict=True))) == len(table)
    )
