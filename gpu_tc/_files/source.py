"""Bytes and text from a file or standard input: unpacked, decoded and within the limits."""

import codecs
import gzip
import io
import os
import re
import sys
import warnings
import zlib
from typing import BinaryIO

from gpu_tc._errors import InputError
from gpu_tc._limits import MAX_ARRAY_BYTES, MAX_TEXT_BYTES

NPY_MAGIC = b"\x93NUMPY"

_CHUNK = 2**24
_MAX_EXPANSION = 250  # real data packs about tenfold, and a bomb a thousandfold
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        if os.fspath(path) == "-":
            data = _within_limit(sys.stdin.buffer)
        else:
            with open(path, "rb") as file:
                data = _within_limit(file, known_size=os.fstat(file.fileno()).st_size)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as unpacked:
            return _within_limit(unpacked, packed_size=len(data))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None


def decode(data: bytes, encoding: str | None) -> str:
    """Text with plain line ends and no byte-order mark."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive; save the sheet as CSV")
    try:
        text = data.decode(encoding or _marked_encoding(data))
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding or _marked_encoding(data) != "utf-8":
            raise InputError(f"cannot be decoded: {error}; try another --encoding") from None
        # Numbers are the same in every code page, so only names can come out wrong.
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            message = "the file is not UTF-8 and was read as cp1252; if names look wrong, pass"
            warnings.warn(f"{message} --encoding", stacklevel=2)
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError("this is not a text file; if it is, pass --encoding")
    return re.sub("\r+\n?", "\n", text) if "\r" in text else text


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of digits and Latin letters is zero.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _within_limit(
    stream: BinaryIO | gzip.GzipFile, known_size: int = 0, packed_size: int = 0
) -> bytes:
    chunks = [stream.read(_CHUNK)]
    limit = MAX_ARRAY_BYTES if chunks[0].startswith(NPY_MAGIC) else MAX_TEXT_BYTES
    size = len(chunks[0])
    while chunks[-1]:
        if max(size, known_size) > limit:
            raise InputError(f"the data is larger than the limit of {limit / 2**30:.0f} GiB")
        if packed_size and size > max(2 * _CHUNK, _MAX_EXPANSION * packed_size):
            raise InputError(
                f"the gzip data expands more than the limit of {_MAX_EXPANSION} times, like a"
                " decompression bomb; if it is genuine, unpack it first"
            )
        chunks.append(stream.read(_CHUNK))
        size += len(chunks[-1])
    return b"".join(chunks)
