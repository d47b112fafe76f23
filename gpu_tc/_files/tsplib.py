"""Reads instances in the format of TSPLIB95 (G. Reinelt, 1991)."""

import re
from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array, first_unusable
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._files.source import Text
from gpu_tc._tables import pairs
from gpu_tc._tables.columns import ColumnTable
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.points import off_the_globe
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn
from gpu_tc._tables.weights import as_whole, matrix_reading, warn_if_suspicious

_SEARCHED_CHARACTERS = 2**16  # A keyword must be among this many first characters.
_MOST_KEYWORD_LINES = 20  # Without a DIMENSION, all lines but this many are counted as nodes.
# A section is parsed in pieces of about 500,000 characters, to save memory.
_PIECE = re.compile(r".{1,500000}\S*", re.DOTALL)
# A keyword is a word at the start of a line, unless it is a number such as "inf".
_KEYWORD = re.compile(
    r"^[^\S\n]*(?!(?:inf|infinity|nan)\b)([a-z]\w*)[^\S\n]*(:?)", re.IGNORECASE | re.MULTILINE
)
_SIGNATURE = re.compile(
    r"^[^\S\n]*(?:(?:node_coord|edge_weight|edge_data|tour)_section\b"
    r"|edge_weight_type *:|dimension *:(?! *[a-z]))",
    re.IGNORECASE | re.MULTILINE,
)
_KEYS = ("NAME", "TYPE", "COMMENT", "DIMENSION", "CAPACITY", "EOF")
_KEY_ENDINGS = ("_SECTION", "_TYPE", "_FORMAT", "_EDGES")

# Each type has a metric and a number of axes.
_COORDINATE_TYPES = {
    "CEIL_2D": ("CEIL", 2),
    "ATT": ("ATT", 2),
    "GEO": ("GEO", 2),
    "GEOM": ("GEOM", 2),
} | {f"{metric}_{axes}D": (metric, axes) for metric in ("EUC", "MAN", "MAX") for axes in (2, 3)}
# Each format says whether it lists the upper triangle by rows, and whether it has the diagonal.
# One triangle by columns has the same order as the other by rows.
_TRIANGLES = {
    f"{side}{'_DIAG' * diagonal}_{order}": ((side == "UPPER") == (order == "ROW"), diagonal)
    for side in ("UPPER", "LOWER")
    for order in ("ROW", "COL")
    for diagonal in (False, True)
}


@dataclass(frozen=True)
class Entry:
    """Holds the text between a keyword and the next one, and the line where it starts."""

    text: str
    line: int

    @property
    def first_line(self) -> str:
        return self.text.partition("\n")[0].strip()

    def numbers(self, *, infinite: bool = False) -> Array:
        pieces = (_floats(piece[0].split()) for piece in _PIECE.finditer(self.text))
        values = np.concatenate([np.empty(0), *pieces])
        if unusable := first_unusable(values, np.isposinf(values) if infinite else None):
            [index], fault = unusable
            fault = "not a number" if np.isnan(values[index]) else fault
            raise InputError(f"{self._word_at(index)} is {fault}")
        return values

    def node_numbers(self) -> Array:
        """Returns whole numbers, up to the -1 that may end them."""
        values = self.numbers()
        ends = np.flatnonzero(values == -1)
        return _whole(values[: ends[0]] if len(ends) else values)

    def _word_at(self, index: int) -> str:
        for line, row in enumerate(self.text.split("\n"), self.line):
            if index < len(words := row.split()):
                return f"line {line}, column {index + 1}: {words[index][:40]!r}"
            index -= len(words)
        raise IndexError(index)


def is_tsplib(text: str) -> bool:
    return _SIGNATURE.search(text, 0, _SEARCHED_CHARACTERS) is not None


def split_entries(text: str) -> dict[str, Entry]:
    """Returns the entry of each keyword, up to any EOF."""
    keywords = [
        match
        for match in _KEYWORD.finditer(text)
        if match[2] or match[1].upper() in _KEYS or match[1].upper().endswith(_KEY_ENDINGS)
    ]
    entries: dict[str, Entry] = {}
    line, counted = 1, 0
    for match, following in zip(keywords, [*keywords[1:], None], strict=False):
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        key = match[1].upper()
        if key == "EOF":
            break
        if key in entries and key.endswith("_SECTION"):
            raise InputError(f"line {line}: a second {key}")
        entries[key] = Entry(text[match.end() : following.start() if following else None], line)
    return entries


def read(text: Text, hints: Hints) -> Reading:
    if hints.columns or hints.latlon or hints.edges:
        raise InputError("--columns, --latlon and --edges do not apply to a TSPLIB file")
    if not text.is_short:  # A file past a limit is refused before it fills the memory.
        head = split_entries(text.head)
        nodes = text.row_count - _MOST_KEYWORD_LINES if "NODE_COORD_SECTION" in head else 0
        size = _dimension(head) or nodes
        check_city_count(max(1, size), matrix="EDGE_WEIGHT_SECTION" in head)
    entries = split_entries(text.whole())
    kind = _word(entries, "TYPE") or "TSP"
    if kind == "TOUR":
        raise InputError("this is a tour, not an instance")
    if kind not in ("TSP", "ATSP", "HCP"):
        raise InputError(f"TYPE {kind} is not supported; only TSP, ATSP and HCP are")
    weight_type = _word(entries, "EDGE_WEIGHT_TYPE")
    if kind == "HCP":
        reading, weight_type = _from_edges(entries, hints), kind
    elif weight_type == "EXPLICIT" or (not weight_type and "EDGE_WEIGHT_SECTION" in entries):
        matrix = _matrix(entries)
        reading = matrix_reading(matrix, hints, np.arange(1, len(matrix) + 1))
        reading.numbers = reading.labels
        warn_if_suspicious(reading.values, hints)
    elif weight_type in _COORDINATE_TYPES:
        reading = _from_coordinates(entries, weight_type, hints)
    else:
        fault = f"{weight_type} is not supported" if weight_type else "is missing"
        raise InputError(f"EDGE_WEIGHT_TYPE {fault}; use EXPLICIT, {', '.join(_COORDINATE_TYPES)}")
    reading.labels = node_numbers_of(reading)
    reading.source = f"TSPLIB's {weight_type or 'EXPLICIT'}"
    reading.name = entries["NAME"].first_line if "NAME" in entries else ""
    if fixed := entries.get("FIXED_EDGES_SECTION") or entries.get("FIXED_EDGES"):
        ends = fixed.node_numbers()
        if len(ends) % 2:
            raise InputError("FIXED_EDGES_SECTION has an odd number of nodes")
        reading.required = cities_of(reading, ends, "FIXED_EDGES_SECTION").reshape(-1, 2)
    return reading


def node_numbers_of(reading: Reading) -> Array:
    """Returns the cities' numbers in the input, or else the numbers from 1."""
    return np.arange(1, len(reading.values) + 1) if reading.numbers is None else reading.numbers


def cities_of(reading: Reading, nodes: Array, what: str) -> Array:
    """Returns the index of the city that has each node number."""
    numbers = node_numbers_of(reading)
    order = np.argsort(numbers, kind="stable")
    cities = order[np.minimum(np.searchsorted(numbers, nodes, sorter=order), len(numbers) - 1)]
    if len(unknown := nodes[numbers[cities] != nodes]):
        raise InputError(f"{what} names node {unknown[0]}, which the instance does not have")
    return np.asarray(cities)


def _word(entries: dict[str, Entry], key: str) -> str:
    """Returns a keyword's value, without any remark after it."""
    words = entries[key].text.upper().split(maxsplit=1) if key in entries else []
    return words[0][:40] if words else ""


def _section(entries: dict[str, Entry], key: str) -> Entry:
    if key not in entries:
        raise InputError(f"{key} is missing")
    return entries[key]


def _dimension(entries: dict[str, Entry]) -> int | None:
    word = _word(entries, "DIMENSION")
    if word and not re.fullmatch(r"\+?[0-9]+", word):
        raise InputError(f"DIMENSION must be a whole number, not {word!r}")
    return int(word) if word else None


def _floats(words: list[str]) -> Array:
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        return np.array([_number_or_nan(word) for word in words])


def _number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def _whole(values: Array) -> Array:
    if len(wrong := values[(values != np.floor(values)) | (np.abs(values) > 2**53)]):
        raise InputError(f"{wrong[0]:g} is not a node number")
    return values.astype(np.int64)


def _from_coordinates(entries: dict[str, Entry], weight_type: str, hints: Hints) -> Reading:
    metric, axes = _COORDINATE_TYPES[weight_type]
    section = _section(entries, "NODE_COORD_SECTION")
    check_city_count(max(1, section.text.count("\n") - 2))
    for line, row in enumerate(section.text.split("\n"), section.line):
        if len(row.split()) not in (0, 1 + axes):
            raise InputError(
                f"line {line} has {len(row.split())} columns, but {weight_type} needs a node"
                f" number and {axes} coordinates"
            )
    table = section.numbers().reshape(-1, 1 + axes)
    if _dimension(entries) not in (None, len(table)):
        raise InputError(f"DIMENSION is {_dimension(entries)}, but there are {len(table)} nodes")
    check_city_count(len(table))
    table = table[np.argsort(table[:, 0], kind="stable")]
    numbers = _whole(table[:, 0])
    if len(repeated := numbers[1:][np.diff(numbers) == 0]):
        raise InputError(f"node {repeated[0]} is listed twice")
    points = np.ascontiguousarray(table[:, 1:])
    if metric not in ("GEO", "GEOM") and not hints.metric and 0 < np.ptp(points, axis=0).max() <= 1:
        warn(
            f"all points lie within a unit square, so {weight_type} rounds distances to about 0"
            " or 1; scale the coordinates up, or pass --metric euclidean for exact distances"
        )
    if metric == "GEOM" and (fault := off_the_globe(points)):
        raise InputError(f"node {numbers[fault[0]]}: {fault[1]}")
    return Reading(metric, points, numbers=numbers)


def _from_edges(entries: dict[str, Entry], hints: Hints) -> Reading:
    """Gives each edge the weight 1, so that a Hamiltonian cycle is a tour of length n."""
    nodes = _whole(_section(entries, "EDGE_DATA_SECTION").numbers())
    lists = [each[each != -1] for each in np.split(nodes, np.flatnonzero(nodes == -1))]
    if _word(entries, "EDGE_DATA_FORMAT") == "ADJ_LIST":
        ends = np.array([(each[0], other) for each in lists for other in each[1:]])
    elif len(lists[0]) % 2:
        raise InputError("EDGE_DATA_SECTION has an odd number of nodes")
    else:
        ends = lists[0].reshape(-1, 2)
    table = ColumnTable(None, [*ends.T, np.ones(len(ends))], hints)
    table.declared_cities = _dimension(entries)
    return pairs.read(table, [0, 1, 2], pairs.Ends.of_numbers(ends))


def _matrix(entries: dict[str, Entry]) -> Array:
    layout = _word(entries, "EDGE_WEIGHT_FORMAT") or "FULL_MATRIX"
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise InputError(f"EDGE_WEIGHT_FORMAT {layout} is not supported")
    size = _dimension(entries)
    if size is None:
        raise InputError("DIMENSION is missing")
    values = _section(entries, "EDGE_WEIGHT_SECTION").numbers(infinite=True)
    is_upper, has_diagonal = _TRIANGLES.get(layout, (False, False))
    needed = size**2 if layout == "FULL_MATRIX" else size * (size - 1) // 2 + size * has_diagonal
    if len(values) != needed:
        raise InputError(
            f"DIMENSION {size} needs {needed} weights as {layout}, but there are {len(values)}"
        )
    check_city_count(size, matrix=True)
    values = as_whole(values)
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    triangle = np.tri(size, k=has_diagonal - 1, dtype=bool)
    matrix = np.zeros((size, size), values.dtype)
    matrix[triangle.T if is_upper else triangle] = values
    return np.asarray(matrix + matrix.T)
