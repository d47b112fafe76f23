"""Reads a column that has a list of many numbers in each cell, such as an embedding."""

import json
import re
from typing import Any

from gpu_tc._base.arrays import numeric_table
from gpu_tc._base.errors import InputError
from gpu_tc._tables import points
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table

# A shorter list is an ordinary point, which `places.py` reads.
_FOUR_NUMBERS = re.compile(r"[\[(](?:\s*(?:np\.\w+\()?[-+.\de]+\)?\s*[,\])]){4}")


def holds_vectors(table: Table, column: int) -> bool:
    return _FOUR_NUMBERS.match(table.sample[0][column].strip()) is not None


def read(table: Table, columns: list[int]) -> Reading:
    """Reads the one column of lists as points, which need a metric."""
    hints, called = table.hints, table.describe(columns)
    if len(columns) > 1:
        remedy = hints.advice.coordinates if hints.is_file else "pass a frame with only one of them"
        raise InputError(f"{called} all hold lists of numbers; {remedy}")
    if not hints.metric:
        raise InputError(
            f"{called} holds lists of numbers; to use each as a point, {hints.advice.metric}, or"
            " name another metric such as cosine"
        )
    rows = list(map(_as_list, table.names(columns[0])))
    return points.read(table, columns, numeric_table(rows, called))


def _as_list(cell: Any) -> Any:
    """Parses the text of a list. Other text stays as it is, for the error that names its row."""
    try:
        return json.loads(f"[{cell[1:-1]}]") if isinstance(cell, str) else cell
    except (ValueError, RecursionError):
        return [cell]
