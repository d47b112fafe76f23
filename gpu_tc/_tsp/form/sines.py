"""Computes sines and cosines by arithmetic alone, so that every platform gets the same bits.

Those of NumPy and of the C libraries differ in the last bit, which breaks the ties of a grid
differently. These err by about 2^-70 before the last rounding, and so nearly always equal glibc's.
"""

import functools
import math

import numpy as np

from gpu_tc._base.arrays import Array

_STEPS = 256  # The table has this many angles in a radian.
_REACH = 7  # The table covers this many radians to either side of 0.
_BITS = 128  # The table is computed with this many binary places.
_HEAD_BITS = 26  # Products of two numbers with so few binary places are exact.
_BLOCK = 4096  # The temporary arrays of this many angles stay in the cache.


def on_portable_sphere(radians: Array) -> Array:
    """Returns the unit vector of each latitude and longitude."""
    (height, ring), (east, front) = map(sines_and_cosines, radians.T)
    return np.column_stack([ring * front, ring * east, height])


def sines_and_cosines(radians: Array) -> tuple[Array, Array]:
    sines, cosines = np.empty((2, len(radians)))
    for first in range(0, len(radians), _BLOCK):
        block = slice(first, first + _BLOCK)
        if np.abs(radians[block]).max() <= _REACH:
            sines[block], cosines[block] = _from_table(radians[block])
        else:  # Only a TSPLIB file with angles far off the globe gets here.
            sines[block], cosines[block] = np.sin(radians[block]), np.cos(radians[block])
    return sines, cosines


def _from_table(radians: Array) -> tuple[Array, Array]:
    """Returns sines and cosines from the table's nearest angle and a series for the remainder.

    For precision, each number is split into a head, whose products are exact, and a small tail.
    """
    steps = np.rint(radians * _STEPS)
    rows = steps.astype(np.intp) + _REACH * _STEPS
    sine_head, sine_tail, cosine_head, cosine_tail = _table().take(rows, axis=1)
    rest = radians - steps / _STEPS
    head = np.rint(rest * 2**_HEAD_BITS) / 2**_HEAD_BITS
    square = rest * rest
    # The sine of the rest is `head + tail`, and its cosine is `1 - drop`.
    tail = rest - head - rest * square * (1 / 6 - square / 120)
    drop = square * (1 / 2 - square * (1 / 24 - square / 720))
    sine, cosine = sine_head + sine_tail, cosine_head + cosine_tail
    return (
        (sine_head + cosine_head * head)
        + (sine_tail + cosine_tail * head + cosine * tail - sine * drop),
        (cosine_head - sine_head * head)
        + (cosine_tail - sine_tail * head - sine * tail - cosine * drop),
    )


@functools.cache
def _table() -> Array:
    """Returns rows with the heads and the tails of the sines, and then of the cosines."""
    one = 1 << _BITS
    terms = [(-1) ** (n // 2) * one // (_STEPS**n * math.factorial(n)) for n in range(16)]
    step_sine, step_cosine = sum(terms[1::2]), sum(terms[::2])
    sine, cosine, columns = 0, one, []
    for _ in range(_REACH * _STEPS + 1):
        columns.append((*_head_and_tail(sine), *_head_and_tail(cosine)))
        sine, cosine = (
            (sine * step_cosine + cosine * step_sine) >> _BITS,
            (cosine * step_cosine - sine * step_sine) >> _BITS,
        )
    positive = np.array(columns)
    return np.vstack([positive[:0:-1] * [-1, -1, 1, 1], positive]).T.copy()


def _head_and_tail(number: int) -> tuple[float, float]:
    head, tail = divmod(number, 1 << (_BITS - _HEAD_BITS))
    return math.ldexp(head, -_HEAD_BITS), math.ldexp(tail, -_BITS)
