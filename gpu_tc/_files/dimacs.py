"""Reads DIMACS graphs, which have a line such as 'p sp 4 8' and arcs such as 'a 1 2 3'."""

import re
from dataclasses import replace

import numpy as np

from gpu_tc._base.errors import InputError
from gpu_tc._files.source import Text
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.header import rectangular
from gpu_tc._tables import pairs
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.reading import Reading

_PROBLEM = re.compile(r"\s*(?:c\b.*\n\s*)*p[ \t]+([a-z]+)[ \t]+(\d{1,18})[ \t]+(\d{1,18})\s")


def is_dimacs(head: str) -> bool:
    return bool(_PROBLEM.match(head) and re.search(r"^ *[ae][ \t]+\d+[ \t]+\d", head, re.MULTILINE))


def read(text: Text, hints: Hints) -> Reading:
    """Reads arcs, which are one-way, or edges. Those without a weight have the weight 1."""
    problem = _PROBLEM.match(text.head)
    assert problem is not None
    grid = Grid.of_text(text, " ")
    kinds = np.array([record.lstrip()[0] for record in grid.records])
    letter = "a" if "a" in kinds else "e"
    if len(odd := grid.lines[~np.isin(kinds, ["c", "p", letter])]):
        raise InputError(f"line {odd[0]} is neither a comment nor begins with {letter!r}")
    grid = grid.only(kinds == letter)
    # Some files count each edge in both directions.
    if int(problem[3]) not in (len(grid), len(grid) * (1 + (letter == "e"))):
        raise InputError(f"there should be {problem[3]} edges, but there are {len(grid)}")
    if grid.widths.max() == 3:
        grid = Grid.of_cells(([*row, "1"] for row in grid.each_row(grid.records)), grid.lines)
    hints = replace(hints, edges=True, directed=hints.directed or letter == "a", mirror=False)
    table = rectangular(["kind", "from", "to", "weight"], grid, hints)
    table.declared_cities = int(problem[2])
    reading = pairs.read(table, [1, 2, 3], has_parallel_roads=True)
    reading.source = f"{len(grid):,} {'arcs' if letter == 'a' else 'edges'} of a DIMACS graph"
    return reading
