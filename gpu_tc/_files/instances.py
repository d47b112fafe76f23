"""`gpu_tc.read`: an instance from any supported file."""

import io
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gpu_tc._errors import InputError
from gpu_tc._files import tsplib
from gpu_tc._files.grid import split_cells
from gpu_tc._files.source import NPY_MAGIC, decode, read_bytes
from gpu_tc._files.table import Hints, Table
from gpu_tc._instance import Instance


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    latlon: bool = False,
    matrix: bool = False,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Reads TSPLIB, a table of coordinates or distances, or `.npy`, each also gzipped.

    The content decides the format, and "-" is standard input. The options settle what a table
    leaves open; each is also a flag of the command line.

    Args:
        columns: The two or three columns of coordinates, by heading or by number from 1.
        latlon: The coordinates are latitude and longitude.
        matrix: The numbers are distances.
        header: Whether the first row holds headings.
        delimiter: The character between cells; " " means any white space.
        decimal: "." or ",".
        encoding: A Python codec, such as "cp1250".
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"the delimiter must be one character, and no quote: {delimiter!r}")
    if matrix and (latlon or columns):
        raise InputError("--matrix cannot be combined with --latlon or --columns")
    if isinstance(columns, str):
        columns = [column.strip() for column in columns.split(",")]
    hints = Hints(columns, latlon, matrix, header, decimal)
    with blamed_on(path):
        data = read_bytes(path)
        if data.startswith(NPY_MAGIC):
            instance = _from_npy(data, hints)
        elif tsplib.is_tsplib(text := decode(data, encoding)):
            if columns or latlon:
                raise InputError("--columns and --latlon do not apply to a TSPLIB file")
            instance = tsplib.parse_instance(text)
        else:
            instance = Table(split_cells(text, delimiter), hints).instance()
    instance.name = instance.name or Path(path).name.partition(".")[0]
    return instance


@contextmanager
def blamed_on(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the file's name before the message of any error about it."""
    try:
        yield
    except InputError as error:
        name = "standard input" if os.fspath(path) == "-" else os.fspath(path)
        raise InputError(f"{name}: {error}") from None


def _from_npy(data: bytes, hints: Hints) -> Instance:
    # `numpy.load` would allocate whatever the header claims.
    stream = io.BytesIO(data)
    try:
        is_first_version = np.lib.format.read_magic(stream) == (1, 0)
        formats = np.lib.format
        read_header = (
            formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        )
        shape, by_columns, dtype = read_header(stream)
        array = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
        array = array.reshape(shape, order="F" if by_columns else "C")
    except Exception as error:  # the header is Python source, whose parser raises many kinds
        raise InputError(f"this is no whole .npy array of numbers: {error}") from None
    if hints.columns and array.ndim == 2:
        if not all(str(c).isdecimal() and 1 <= int(c) <= shape[1] for c in hints.columns):
            raise InputError(f"--columns must be numbers from 1 to {shape[1]}")
        array = array[:, [int(column) - 1 for column in hints.columns]]
    elif array.shape == (3, 3) and not hints.matrix and np.all(np.diag(array) == 0):
        raise InputError("3 by 3 numbers may be points or distances; pass --matrix or --columns")
    elif hints.matrix or (array.ndim == 2 and shape[0] == shape[1] > 3):
        return Instance.from_matrix(array)
    return Instance.from_latlon(array) if hints.latlon else Instance(array)
