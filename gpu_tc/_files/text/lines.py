"""Keeps the lines of a large text joined, since a string for each would double the time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import accumulate, chain
from typing import overload

_PIECE = 2**16  # A piece has about this many characters, so that it fits the CPU's cache.


def pieces_of(block: str) -> Iterator[str]:
    """Yields pieces of whole lines, without the line end after the last."""
    start = 0
    while (end := block.find("\n", start + _PIECE)) >= 0:
        yield block[start:end]
        start = end + 1
    yield block[start:]


class Lines(Sequence[str]):
    """Acts as a list of lines, but splits only one piece at a time. A slice copies nothing."""

    def __init__(self, pieces: list[str], line_counts: Iterable[int]) -> None:
        self._pieces = pieces
        self._latest: dict[int, list[str]] = {}  # All slices share the piece that was split last.
        self._firsts = list(accumulate(line_counts, initial=0))
        self._numbers = range(self._firsts[-1])

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> Lines: ...

    def __getitem__(self, index: int | slice) -> str | Lines:
        if isinstance(index, slice):
            assert index.step is None
            part = copy(self)
            part._numbers = self._numbers[index]
            return part
        piece = self._piece_of(number := self._numbers[index])
        return self._split(piece)[number - self._firsts[piece]]

    def __iter__(self) -> Iterator[str]:
        start, stop, firsts = self._numbers.start, self._numbers.stop, self._firsts
        return chain.from_iterable(
            self._split(piece)[max(0, start - firsts[piece]) : stop - firsts[piece]]
            for piece in range(self._piece_of(start), self._piece_of(stop - 1) + 1)
        )

    def _split(self, piece: int) -> list[str]:
        if (lines := self._latest.get(piece)) is None:
            self._latest.clear()
            lines = self._latest[piece] = self._pieces[piece].split("\n")
        return lines

    def _piece_of(self, number: int) -> int:
        return bisect_right(self._firsts, number) - 1
