"""Turns each row of a list of pairs into one-way roads, as its columns and the flags say."""

import re
from typing import NamedTuple

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables.headings import is_weight, reverse_columns, words
from gpu_tc._tables.table import Table
from gpu_tc._tables.weights import with_missing_edges

_FORWARD, _BOTH, _BACKWARD = 1, 0, -1
_YES = ("1", "true", "t", "yes", "y", "ja", "oui", "x")
_NO = ("0", "false", "f", "no", "n", "nein", "non")
_IN_WORDS = (
    dict.fromkeys(("forward", "ft", "oneway", "directed", "->"), _FORWARD)
    | dict.fromkeys(("both", "twoway", "bothways", "bidirectional", "undirected", "<->", ""), _BOTH)
    | dict.fromkeys(("backward", "tf", "reverse", "reversed", "<-"), _BACKWARD)
)
_ONE_WAY = (
    _IN_WORDS
    | dict.fromkeys(_YES, _FORWARD)
    # osm2pgrouting writes 2 for "no", and 3 for a road whose direction changes by the hour.
    | dict.fromkeys((*_NO, "null", "nan", "2", "3", "unknown", "reversible", "alternating"), _BOTH)
    | {"-1": _BACKWARD}
)
_TWO_WAY = dict.fromkeys(_YES, _BOTH) | dict.fromkeys(_NO, _FORWARD)
_BY_LETTER = {"b": _BOTH, "f": _FORWARD, "t": _BACKWARD}  # Geofabrik's road files use these.
_MEANINGS = dict.fromkeys(("oneway", "directed"), _ONE_WAY) | dict.fromkeys(
    ("twoway", "bidirectional"), _TWO_WAY
)


class Roads(NamedTuple):
    """Holds one-way roads, each with the row of the table that it came from."""

    origins: Array
    destinations: Array
    weights: Array
    rows: Array


def direction_columns(table: Table) -> list[int]:
    """Returns the columns that give a direction or the cost of the way back."""
    named = [column for column in range(table.width) if _meanings(table, column)]
    return [*ways_back(table).values(), *named]


def ways_back(table: Table) -> dict[int, int]:
    """Maps each weight to the column for the way back, unless that column is left blank."""
    return {
        column: back
        for column, back in reverse_columns(table.headings).items()
        if table.hints.missing == "" or not _is_blank(table, back)
    }


def _is_blank(table: Table, column: int) -> bool:
    blanks = {"", "nan"}
    return table.cell(0, column) in blanks and blanks.issuperset(table.texts(column))


def _meanings(table: Table, column: int) -> dict[str, int] | None:
    """Returns the direction that each word in a column stands for, if it holds directions."""
    key = _key(heading := table.headings[column])
    is_one_way = re.search("oneway|einbahn|sensunique", key) and not is_weight(heading)
    # Words such as Gephi's "Directed" need no heading.
    is_spelled_out = _word(table.cell(0, column)) in _IN_WORDS and any(
        re.fullmatch("(one|two)way|(un)?directed", _word(row[column])) for row in table.sample
    )
    if not (key in _MEANINGS or is_one_way or is_spelled_out or key in ("direction", "dir")):
        return None
    meanings = _MEANINGS.get(key, _ONE_WAY if is_one_way else _IN_WORDS)
    meanings = _IN_WORDS | _BY_LETTER if {"b", "B"} & set(table.texts(column)) else meanings
    # Under a heading such as "direction" or "one-way fare", the first cells must confirm it.
    is_sure = key in _MEANINGS or all(_word(row[column]) in meanings for row in table.sample)
    return meanings if is_sure else None


def one_way_roads(table: Table, cities: Array, column: int) -> Roads:
    """Returns the roads, given the two cities of each row and the column of the weight."""
    forward = backward = _weights(table, cities, column)
    if reverse := ways_back(table):
        # In pgRouting's tables a negative cost closes that direction, whichever weight is used.
        cost, unit = column if column in reverse else min(reverse), table.unit
        costs = [_weights(table, cities, each) for each in (cost, reverse[cost])]
        goes_forward, goes_back = (each >= 0 for each in costs)
        backward, table.unit = costs[1] if cost == column else forward, unit
    else:
        directions = _directions(table)
        goes_forward, goes_back = directions != _BACKWARD, directions == _BACKWARD
        # A two-way row also gives the way back, unless another such row gives that itself.
        is_two_way, count = directions == _BOTH, cities.max() + 1
        origins, destinations = cities[is_two_way].T
        is_given = np.isin(destinations * count + origins, origins * count + destinations)
        goes_back[is_two_way] = ~is_given
    ahead, back = np.flatnonzero(goes_forward), np.flatnonzero(goes_back)
    return Roads(
        np.concatenate([cities[ahead, 0], cities[back, 1]]),
        np.concatenate([cities[ahead, 1], cities[back, 0]]),
        np.concatenate([forward[ahead], backward[back]]),
        np.concatenate([ahead, back]),
    )


def _weights(table: Table, cities: Array, column: int) -> Array:
    """Returns the weight of each row, with inf for a missing edge and 0 for a loop."""
    given = table.weights([column]).astype(np.float64, copy=False)
    given[cities[:, 0] == cities[:, 1]] = 0

    def locate(row: int, _: int) -> tuple[str, str]:
        return table.location(row, column), table.cell(row, column)

    return with_missing_edges(given, table.hints, locate)[:, 0]


def _directions(table: Table) -> Array:
    """Returns the direction of each row. A column of directions overrules `directed`."""
    if not (columns := direction_columns(table)):
        return np.full(len(table), _FORWARD if table.hints.directed else _BOTH, np.int8)
    texts = table.texts(column := columns[0])
    meanings = _meanings(table, column) or {}
    direction_of = {text: meanings.get(_word(text)) for text in dict.fromkeys(texts)}
    for text, direction in direction_of.items():
        if direction is None:
            where = table.location(texts.index(text), column)
            raise InputError(f"{where}: {text[:40]!r} is no direction; write yes or no")
    return np.array([direction_of[text] for text in texts], np.int8)


def _word(cell: str) -> str:
    """Returns one spelling for cells such as 'One-way' and 'one way', or '1' and '1.0'."""
    return re.sub(r"(?<=[a-z])[-_ ]|\.0$", "", cell.strip().casefold())


def _key(heading: str) -> str:
    """Returns one spelling for headings such as 'is_oneway' and 'One Way'."""
    return "".join(words(heading)).removeprefix("is")
