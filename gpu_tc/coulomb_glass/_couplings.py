"""Computes the interactions of sites, with open or periodic boundaries."""

from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, on_host, real_number
from gpu_tc._base.errors import InputError

_BLOCK = 2**16  # This many distances are computed at once, so that they stay in the cache.


def checked_box(box: Any, axes: int) -> Array:
    """Returns the period of each axis, which is infinite if the axis is open."""
    box = on_host(box)
    sides = box.tolist() if isinstance(box, np.ndarray) else box
    if isinstance(sides, str) or not np.iterable(sides):
        sides = [sides] * axes
    periods = np.array([real_number(side, "a side of the box") for side in sides])
    if len(periods) != axes:
        raise InputError(f"positions have {axes} axes, but the box has {len(periods)} sides")
    if np.any(periods <= 0):
        raise InputError(f"a side of the box must be positive, not {periods.min():g}")
    return periods


def couplings_of(positions: Array, box: Array | None) -> Array:
    """Returns 1 / r for each pair of sites, and 0 on the diagonal.

    In a box, r is to the nearest image.
    """
    size, axes = positions.shape
    periods = np.full(axes, np.inf) if box is None else box
    wrapped = np.fmod(positions - positions.min(axis=0), periods) if box is not None else positions
    # 0.1 and 1.1 are one place if the period is 1, although they are rounded differently.
    roundings = 4 * np.spacing(np.abs(positions).max(axis=0))
    couplings, rows = np.empty((size, size)), max(1, _BLOCK // size)
    for first in range(0, size, rows):
        block = slice(first, first + rows)
        squares = np.zeros_like(couplings[block])
        for axis, period, rounding in zip(wrapped.T, periods, roundings, strict=True):
            apart = np.abs(axis[block, None] - axis)
            if period < np.inf:
                apart = np.minimum(apart, period - apart)
                apart[apart <= rounding] = 0
            squares += apart**2
        np.fill_diagonal(squares[:, block], np.inf)
        if not squares.all():
            row, other = np.argwhere(squares == 0)[0]
            where = "" if box is None else " in the periodic box"
            raise InputError(f"sites {first + row} and {other} coincide{where}")
        couplings[block] = 1 / np.sqrt(squares)
    return couplings
