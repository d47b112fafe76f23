"""NumPy's .npy files: points, a matrix or a list of pairs, or a stack of problems."""

import io
import math

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_ARRAY_BYTES, check_city_count, check_set_size
from gpu_tc._files.source import Source
from gpu_tc._tables import objects
from gpu_tc._tables.columns import ColumnTable
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.points import point_reading
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.weights import warn_of_doubts


def read(source: Source, hints: Hints) -> Reading | list[Reading]:
    array = load(source)
    if array.ndim != 3:
        return _problem(array, hints)
    readings = []
    for index, part in enumerate(array):
        try:
            readings.append(_problem(part, hints))
        except InputError as error:
            raise InputError(f"problem {index}: {error}") from None
    return readings


def load(source: Source) -> Array:
    """`numpy.load` would allocate whatever the header claims."""
    start, formats = io.BytesIO(source.start), np.lib.format
    try:
        is_first_version = formats.read_magic(start) == (1, 0)
        read_header = (
            formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        )
        shape, by_columns, dtype = read_header(start)
        if not 0 <= math.prod(shape) * dtype.itemsize <= MAX_ARRAY_BYTES:
            raise ValueError(f"its shape {shape} is past the limit of 3 GiB")
    except Exception as error:  # the header is Python source, whose parser raises many kinds
        raise InputError(f"this is no whole .npy array of numbers: {error}") from None
    if len(shape) == 3:
        check_set_size(shape[0], shape[0] * shape[1])
    if len(shape) in (2, 3):
        check_city_count(shape[-2], matrix=shape[-2] == shape[-1])
    data = bytearray()
    for block in source.blocks():
        data += block
    try:
        array = np.frombuffer(data, dtype, math.prod(shape), start.tell())
        return array.reshape(shape, order="F" if by_columns else "C")
    except ValueError as error:
        raise InputError(f"this is no whole .npy array of numbers: {error}") from None


def _problem(array: Array, hints: Hints) -> Reading:
    is_table = array.ndim == 2
    is_square = is_table and len(array) == array.shape[1]
    if is_table and (
        hints.edges or (hints.expects_distances and not is_square and not hints.matrix)
    ):
        return interpret(ColumnTable(None, list(array.T), hints, first_column=1))
    if hints.columns and is_table:
        width = array.shape[1]
        if not all(str(c).isdecimal() and 1 <= int(c) <= width for c in hints.columns):
            raise InputError(f"--columns must be numbers from 1 to {width}")
        array = array[:, [int(column) - 1 for column in hints.columns]]
    elif hints.expects_distances or (is_square and len(array) > 3):
        reading = objects.read_matrix(array, hints)
        warn_of_doubts(reading.values, hints)
        return reading
    elif array.shape == (3, 3) and np.all(np.diag(array) == 0):
        raise InputError("3 by 3 numbers may be points or distances; pass --matrix or --columns")
    return point_reading(array, hints.latlon)
