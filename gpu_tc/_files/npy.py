"""Reads NumPy's .npy files, which hold points, a matrix, pairs or a set of problems."""

import io
import math

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_ARRAY_BYTES, check_city_count, check_set_size
from gpu_tc._files.source import Source
from gpu_tc._tables import objects
from gpu_tc._tables.columns import ColumnTable
from gpu_tc._tables.frames import as_frame
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.points import point_reading
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.weights import warn_if_suspicious


def read(source: Source, hints: Hints) -> Reading | list[Reading]:
    array = load(source)
    if array.ndim != 3:
        return read_array(array, hints)
    readings = []
    for index, part in enumerate(array):
        try:
            readings.append(read_array(part, hints))
        except InputError as error:
            raise InputError(f"problem {index}: {error}") from None
    return readings


def load(source: Source) -> Array:
    """Reads an array. `numpy.load` is not used, since it allocates whatever the header claims."""
    start, formats = io.BytesIO(source.start), np.lib.format
    try:
        is_first_version = formats.read_magic(start) == (1, 0)
        read_header = (
            formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        )
        shape, by_columns, dtype = read_header(start)
        if not 0 <= math.prod(shape) * dtype.itemsize <= MAX_ARRAY_BYTES:
            raise ValueError(f"its shape {shape} is past the limit of 3 GiB")
    except Exception as error:  # The header is Python source, whose parser raises many kinds.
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


def read_array(array: Array, hints: Hints) -> Reading:
    """Reads one problem. Without a flag, a square is a matrix and anything else is points."""
    if frame := as_frame(array):
        return objects.read_frame(frame, hints)
    is_table = array.ndim == 2
    is_square = is_table and len(array) == array.shape[1]
    are_pairs = hints.edges or (hints.expects_distances and not (is_square or hints.matrix))
    if is_table and (hints.columns or are_pairs):
        reading = interpret(ColumnTable(None, list(array.T), hints, first_column=1))
        reading.table = None
        return reading
    if hints.columns:
        raise InputError("--columns needs an array with rows and columns")
    has_zero_diagonal = is_square and not array.diagonal().any()
    is_matrix = is_square and len(array) > 3 and (has_zero_diagonal or not hints.metric)
    if hints.expects_distances or is_matrix:
        reading = objects.read_matrix(array, hints)
        warn_if_suspicious(reading.values, hints)
        return reading
    if has_zero_diagonal and len(array) == 3 and not hints.metric:
        raise InputError("3 by 3 numbers may be points or distances; pass --matrix or --columns")
    if is_table and array.shape[1] not in (2, 3) and not hints.metric:
        raise InputError(
            f"the array has {array.shape[1]} columns; choose the coordinates with --columns, or"
            " pass --metric euclidean to use them all"
        )
    return point_reading(array, hints.latlon, any_width=bool(hints.metric))
