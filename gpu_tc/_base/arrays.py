"""Checks the arrays and numbers that users pass. An argument `what` names one in errors."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_MAGNITUDE

Array = NDArray[Any]

_LARGEST = np.float64(MAX_MAGNITUDE)  # A Python float would overflow in the type of the array.


def on_host(values: Any) -> Any:
    """Copies a CuPy array or a cuDF series to the host, since NumPy will not do that itself."""
    if not hasattr(values, "__cuda_array_interface__"):
        return values
    return values.to_numpy() if hasattr(values, "to_numpy") else values.get()


def numeric_table(values: Any, what: str) -> Array:
    """Returns a two-dimensional array of real numbers, which may share memory with `values`."""
    values = on_host(values)
    if np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        table = np.asarray(values)
    except ValueError:
        raise _ragged(values, what) from None
    if table.ndim > 0 and len(table) == 0:
        raise InputError("there are no cities")
    if table.ndim != 2:
        got = f"shape {table.shape}" if table.ndim else type(values).__name__
        raise InputError(f"{what} must have rows and columns, but got {got}")
    if table.dtype.kind in "OUS":
        return _cell_by_cell(table, what)
    if table.dtype.kind not in "biuf":
        raise InputError(f"{what} must be real numbers, not {table.dtype}")
    return table


def check_finite(table: Array, what: str, exempt: Array | None = None) -> None:
    if unusable := first_unusable(table, exempt):
        (row, column), fault = unusable
        value = table[row, column]
        raise InputError(f"{what}: row {row}, column {column} is {value}, which is {fault}")


def first_unusable(values: Array, exempt: Array | None = None) -> tuple[list[int], str] | None:
    """Returns the index of the first value that is too large or not finite, and which it is."""
    good = (values <= _LARGEST) & (values >= -_LARGEST)
    if exempt is not None:
        good |= exempt
    if good.all():
        return None
    index = np.unravel_index(np.argmin(good), values.shape)
    is_finite = np.isfinite(values[index])
    fault = f"beyond the limit of {_LARGEST:g}" if is_finite else "not finite"
    return list(map(int, index)), fault


def city_numbers(values: Any, count: int, what: str) -> NDArray[np.int64]:
    """Returns whole numbers from 0 to `count` - 1, in the shape given."""
    values = on_host(values)
    try:
        cities = np.asarray(values if hasattr(values, "shape") else _listed(values))
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None
    if cities.dtype.kind not in "iuf" or np.any(cities != np.floor(cities)):
        raise InputError(f"{what} must be whole city numbers")
    outside = cities[(cities < 0) | (cities >= count)]
    if outside.size:
        raise InputError(f"{what} names city {outside[0]}, but cities run from 0 to {count - 1}")
    return cities.astype(np.int64)


def whole_number(value: Any, what: str, least: int, most: int = 2**63 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}")
    if int(value) < least:
        raise InputError(f"{what} must be at least {least}, not {value}")
    if int(value) > most:
        raise InputError(f"{what} must be at most {most:,}, not {value}")
    return int(value)


def real_number(value: Any, what: str, least: float = -np.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or np.isnan(float(value)):
        raise InputError(f"{what} must be a number, not {value!r}")
    if float(value) < least:
        raise InputError(f"{what} must be at least {least:g}, not {value}")
    return float(value)


def flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)


def switch(value: Any, what: str) -> bool:
    """Checks a flag that may also be 0, 1 or None. It refuses text, since "no" would be true."""
    is_number = isinstance(value, numbers.Integral) and value in (0, 1)
    return bool(value) if value is None or is_number else flag(value, what)


def _listed(values: Any) -> Any:
    return list(values) if hasattr(values, "__iter__") else values


def _ragged(rows: Sequence[Any], what: str) -> InputError:
    """Returns an error that names the first row whose length is not the usual one."""
    widths = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    usual = max(dict.fromkeys(widths), key=widths.count)
    for row, width in enumerate(widths):
        if width != usual:
            return InputError(
                f"{what}: row {row} has {width} values, but others have {usual};"
                f" column {min(width, usual)} is {'missing' if width < usual else 'extra'}"
            )
    return InputError(f"{what} must be rows of single numbers")


def _cell_by_cell(table: Array, what: str) -> Array:
    converted = np.empty(table.shape)
    for (row, column), cell in np.ndenumerate(table):
        try:
            converted[row, column] = float(cell)
        except (TypeError, ValueError, OverflowError):
            message = f"{what}: row {row}, column {column} is {str(cell)!r}, which is not a number"
            raise InputError(message) from None
    return converted
