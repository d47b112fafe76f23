"""Finds the matrices in the answer of a routing service."""

import math
import re
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.json.json_values import is_list_of
from gpu_tc._tables.headings import are_known_headings

_MATRIX_KEY = re.compile("dist|duration|times?$|weights?$|costs?$|matri", re.IGNORECASE)


def matrices_in(content: dict[str, Any], chosen: str | None) -> dict[str, Any]:
    """Returns the rows of each matrix by its key. A cell may be an object of measures."""
    cells = content.get("sources_to_targets")
    if is_list_of(content.get("rows"), dict):
        cells = [row.get("elements") for row in content["rows"]]
    if cells and is_list_of(cells, list) and all(is_list_of(row, dict) for row in cells):
        keys = dict.fromkeys(key for row in cells for cell in row for key in cell)
        return {
            key: [[_measure(cell.get(key)) for cell in row] for row in cells]
            for key in filter(_MATRIX_KEY.search, keys)
        }
    found = {}
    for key, value in content.items():
        if _MATRIX_KEY.search(key) and _is_matrix(value):
            found[key] = value
        elif (key == chosen or _MATRIX_KEY.search(key)) and (rows := _unflattened(content, key)):
            found[key] = rows
    return found


def _measure(cell: Any) -> Any:
    return cell.get("value") if isinstance(cell, dict) else cell


def _is_matrix(value: Any) -> bool:
    """Returns whether a list has the shape of a square or a triangle, and no headings."""
    return (
        is_list_of(value, list)
        and len(value[0]) + len(value[-1]) >= len(value)
        and not any(isinstance(cell, str) and cell.isalpha() for cell in value[0])
    )


def _unflattened(content: dict[str, Any], key: str) -> list[list[Any]] | None:
    """Cuts one list of n² numbers into rows, if it has the diagonal of a matrix."""
    cells = content[key]
    if not is_list_of(cells, int | float | None):
        return None
    origins, destinations = content.get("numOrigins"), content.get("numDestinations")
    if origins != destinations:
        raise InputError(f"the matrix must be square, but is {origins} by {destinations}")
    size = math.isqrt(len(cells))
    is_square = size > 1 and size**2 == len(cells)
    if not is_square or (
        origins is None and (any(cells[:: size + 1]) or are_known_headings(list(content)))
    ):
        return None
    # HERE's service gives a number even where it found no route. Its code 3 is only a warning.
    codes = content.get("errorCodes")
    if isinstance(codes, list) and len(codes) == len(cells):
        cells = [cell if code in (0, 3) else None for cell, code in zip(cells, codes, strict=True)]
    return [cells[start : start + size] for start in range(0, len(cells), size)]
