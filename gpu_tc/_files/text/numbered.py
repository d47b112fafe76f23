"""Tells the numbers that label the cities of a matrix from the distances to one more city."""

import re
from collections.abc import Sequence

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._files.text.grid import used_width
from gpu_tc._tables.numbers import NO_EDGE_MARKS, is_zero
from gpu_tc._tables.warning import warn

_COMPARED_CITIES = 30  # Only this many first cities are compared.
_FAR = 3  # Numbers are out of scale if they differ from the longest distance by this factor.


def whole_numbers(row: Sequence[str]) -> list[int]:
    """Returns the cells as integers, or an empty list if any cell holds something else."""
    found = [
        re.fullmatch(r"(-?[0-9]{1,18})(?:\.0)?", cell.strip()) for cell in row[: used_width(row)]
    ]
    return [int(match[1]) for match in found if match] if all(found) else []


def label_a_square(rows: list[list[str]], line: int) -> bool:
    """Returns whether the numbers along both the top and the side of a square are labels."""
    (corner, *top), diagonal = rows[0], "".join(rows[1][1:2])
    # The first city's distance from itself would be a zero or look like the rest of the diagonal.
    if corner.casefold() not in (*NO_EDGE_MARKS, "x") or not (
        is_zero(diagonal) or diagonal == corner
    ):
        return True
    numbers, square = whole_numbers(top), _rough_square(rows)
    if len(set(top)) < len(top):
        return False
    if numbers and np.all(np.diff(numbers) == 1):
        return True
    first, others = square[0, 1:], square[1:, 1:]
    longest, has_zeros = _largest(others), diagonal != corner
    if has_zeros and (_largest(first) < longest / _FAR or np.ptp(first) > longest * _FAR):
        return True
    if not numbers:
        return False
    are_likely_labels = numbers == sorted(numbers) or max(numbers) > longest * _FAR
    if has_zeros and (are_likely_labels or _break_triangle_inequality(square, others)):
        message = f"row {line} was read as the cities' numbers"
        warn(f"{message}; if it holds distances, pass --no-header")
        return True
    raise ambiguous_header(line, "distances or the cities' numbers")


def label_a_triangle(rows: Sequence[list[str]], is_lower: bool) -> bool:
    """Returns whether the first numbers of a bare triangle are labels, and warns if they may be."""
    numbers = whole_numbers([cell for row in rows for cell in row[:1]])
    if len(set(numbers)) < len(rows):
        return False
    square = _rough_triangle([[], *rows] if is_lower else [*rows, []], is_lower)
    others = _rough_triangle([row[1:] for row in rows], is_lower)
    are_ascending = len(numbers) > 3 and numbers == sorted(numbers)
    look_like_labels = are_ascending or min(numbers) > _largest(others) * _FAR
    are_no_distances = _break_triangle_inequality(square, others)
    are_labels = look_like_labels and are_no_distances
    if look_like_labels or are_no_distances:
        warn(
            "the first number of each row may be a label or a distance, and was read as a"
            f" {'label' if are_labels else 'distance'}; to settle it, write the 0 of the diagonal"
            " in each row"
        )
    return are_labels


def ambiguous_header(line: int, meanings: str) -> InputError:
    """Returns the error for a first row that may be data or a header."""
    return InputError(
        f"row {line} may be {meanings}; pass --no-header for the first, or --header for the second"
    )


def _rough_square(rows: Sequence[Sequence[str]]) -> Array:
    """Returns the first cities' distances. A cell that has no positive number becomes NaN."""
    size = min(len(rows), _COMPARED_CITIES)
    square = np.zeros((size, size))
    for index, row in enumerate(rows[:size]):
        for column, cell in enumerate(row[:size]):
            if column != index and (number := re.match(r"\d{1,18}(?:[.,]\d+)?", cell)):
                square[index, column] = float(number[0].replace(",", "."))
    return np.where(square > 0, square, np.nan)


def _rough_triangle(rows: Sequence[list[str]], is_lower: bool) -> Array:
    """Returns the same as `_rough_square` for a triangle that has no diagonal."""
    first_rows = enumerate(rows[:_COMPARED_CITIES], 1)
    square = _rough_square([row if is_lower else [""] * blanks + row for blanks, row in first_rows])
    return np.asarray(np.fmax(square, square.T))


def _largest(values: Array) -> float:
    return float(np.nanmax(values, initial=0))


def _break_triangle_inequality(square: Array, others: Array) -> bool:
    """Returns whether a detour saves far more in the square than among the other distances.

    No detour is shorter than a true distance. The margin allows for rounding, and for costs that
    are no distances.
    """
    saving, usual = (_largest(d[:, None] - d[:, :, None] - d) for d in (square, others))
    known = others[~np.isnan(others)]
    # The margin is twice the others' best saving, plus half of their median.
    return len(known) > 0 and saving > 2 * usual + float(np.median(known)) / 2
