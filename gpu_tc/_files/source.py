"""Unpacks and decodes a file or standard input, within the limits on size.

Bytes and text come in blocks and can be read again, so nothing large is held before it is checked.
"""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, BinaryIO, cast

import numpy as np

from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_ARRAY_BYTES, MAX_EXPANSION, MAX_LINE_LENGTH, MAX_TEXT_BYTES
from gpu_tc._tables.warning import warn

NPY_MAGIC = b"\x93NUMPY"

_BLOCK = 2**20  # This many bytes are read at a time. The first block decides the format.
_HARMLESS_BYTES = 2**25  # Compressed data may unpack to this many bytes, whatever its ratio.
_PROBED_BYTES = 400  # This many first bytes show whether text is UTF-16.
# Programs often declare the wrong kind of Unicode, but its bytes show which it is.
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator["Source"]:
    """Opens a file, and puts its name before the message of any error while it is open."""
    is_standard = os.fspath(path) == "-"
    try:
        with ExitStack() as stack:
            if is_standard and sys.stdin is None:
                raise InputError("it is closed")
            file = sys.stdin.buffer if is_standard else stack.enter_context(open(path, "rb"))
            yield Source(file if not is_standard and os.path.isfile(path) else _copied(file))
        return
    except InputError as error:
        fault = str(error)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        fault = f"the gzip data is damaged: {error}"
    except OSError as error:
        fault = f"cannot be read: {error.strerror or error}"
    except MemoryError:
        fault = "there is not enough memory to read it"
    raise InputError(f"{'standard input' if is_standard else os.fspath(path)}: {fault}")


class Source:
    """Gives the bytes of a file, and unpacks gzip data. `start` holds the first block."""

    def __init__(self, file: IO[bytes], size: int | None = None) -> None:
        self.stored_size = file.seek(0, os.SEEK_END) if size is None else size
        file.seek(0)
        self._is_packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        self._stream = gzip.GzipFile(fileobj=file, mode="rb") if self._is_packed else file
        self.start = self._stream.read(_BLOCK)
        _check_size(self.stored_size, self.start)

    def blocks(self) -> Iterator[bytes]:
        self._stream.seek(0)
        size = 0
        while block := self._stream.read(_BLOCK):
            size += len(block)
            _check_size(size, self.start)
            if self._is_packed:
                check_expansion(size, self.stored_size, "the gzip data")
            yield block

    def seekable(self) -> IO[bytes]:
        """Returns the unpacked bytes as a file, for a library that reads them in its own order."""
        if self._is_packed:
            return io.BytesIO(b"".join(self.blocks()))
        self._stream.seek(0)
        return cast("IO[bytes]", self._stream)


class Text:
    """Gives decoded text with plain line ends. `head` holds the first block."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        if declared := _XML_ENCODING.match(source.start):
            encoding = encoding or declared[1].decode()
        self._source, self._errors = source, "strict"
        self._encoding = _encoding_of(source.start, encoding)
        # A line counts as a row if it is long enough for two numbers.
        self.size = self.line_count = self.row_count = 0
        is_utf8 = self._measure(check_utf8=not encoding and self._encoding == "utf-8")
        if not is_utf8:
            # Numbers are the same in every code page, so only names can come out wrong.
            self._encoding, self._errors = "cp1252", "replace"
        self.head = next(self._decoded(), "").rstrip("\0\x1a")
        self.is_short = self.size <= _BLOCK  # A short text is all in `head`.
        _check_is_text(self.head)
        if not is_utf8:
            message = "the file is not UTF-8 and was read as cp1252; if names look wrong, pass"
            warn(f"{message} --encoding")

    def whole(self) -> str:
        return _check_is_text("".join(self._decoded()).rstrip("\0\x1a"))

    def blocks(self) -> Iterator[str]:
        """Yields whole lines, without the line end after the last."""
        rest = ""
        for text in self._decoded():
            lines, end, last = text.rpartition("\n")
            if end:
                yield _check_is_text(rest + lines)
            rest = last if end else rest + last
            if len(rest) > MAX_LINE_LENGTH:
                raise InputError(f"a line is longer than the limit of {MAX_LINE_LENGTH >> 20} MiB")
        yield _check_is_text(rest.rstrip("\0\x1a"))

    def _measure(self, *, check_utf8: bool) -> bool:
        """Measures the text. Returns False if it should be UTF-8, but is not."""
        decoder, is_utf8 = codecs.getincrementaldecoder("utf-8")(), True
        line_end, last_end = ord("\n" if b"\n" in self._source.start else "\r"), -1
        for block in self._source.blocks():
            ends = self.size + np.flatnonzero(np.frombuffer(block, np.uint8) == line_end)
            self.size += len(block)
            self.line_count += len(ends)
            self.row_count += int(np.count_nonzero(np.diff(ends, prepend=last_end) > 3))
            last_end = ends[-1] if len(ends) else last_end
            if check_utf8 and is_utf8 and (not block.isascii() or decoder.getstate()[0]):
                try:
                    decoder.decode(block)
                except UnicodeError:
                    is_utf8 = False
        self.row_count += int(self.size - last_end > 3)
        return is_utf8 and not decoder.getstate()[0]

    def _decoded(self) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(self._encoding)(self._errors)
        held = ""  # A block may end between CR and LF.
        try:
            for index, block in enumerate(self._source.blocks()):
                text = held + decoder.decode(block)
                text = text if index else text.lstrip("\ufeff")
                held = "\r" * text.endswith("\r")
                if "\r" in text:
                    text = text.rstrip("\r").replace("\r\r\n", "\n").replace("\r\n", "\n")
                yield text.replace("\r", "\n")
            yield decoder.decode(b"", final=True) + "\n" * len(held)
        except UnicodeError as error:
            raise InputError(f"cannot be decoded: {error}; try another --encoding") from None


def check_expansion(size: int, packed_size: int, what: str) -> None:
    if size > max(_HARMLESS_BYTES, MAX_EXPANSION * packed_size):
        raise InputError(
            f"{what} expands more than the limit of {MAX_EXPANSION} times, like a"
            " decompression bomb; if it is genuine, unpack it first"
        )


def _check_size(size: int, start: bytes) -> None:
    limit = MAX_ARRAY_BYTES if start.startswith((NPY_MAGIC, b"PK\x03\x04")) else MAX_TEXT_BYTES
    if size > limit:
        raise InputError(f"the data is larger than the limit of {limit / 2**30:.0f} GiB")


def _check_is_text(text: str) -> str:
    if "\0" in text:
        raise InputError("this is not a text file; if it is, pass --encoding")
    return text


def _copied(pipe: BinaryIO) -> BinaryIO:
    """Copies a pipe into memory, since the readers go through their input more than once."""
    copy = io.BytesIO()
    copy.write(start := pipe.read(_BLOCK))
    while copy.write(pipe.read(_BLOCK)):
        _check_size(copy.tell(), start)
    return copy


def _encoding_of(start: bytes, given: str | None) -> str:
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    if given:
        try:
            "a".encode(given)  # This also refuses codecs that are not for text.
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {given!r}") from None
        name = codecs.lookup(given).name
        return f"{name}-le" if name in ("utf-16", "utf-32") and not marked else name
    # In UTF-16 without a mark, every other byte of digits and Latin letters is zero.
    probe = start[:_PROBED_BYTES]
    even, odd = probe[::2].count(0), probe[1::2].count(0)
    if not marked and max(even, odd) > len(probe) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return marked or "utf-8"
