"""Reads a grid of cells, from a text file, a sheet or JSON."""

from dataclasses import replace

import numpy as np

from gpu_tc._files.text import triangles
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.header import split_header, without_offset
from gpu_tc._files.text.text_table import TextTable
from gpu_tc._tables.headings import words
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn


def read_grid(grid: Grid, hints: Hints) -> Reading:
    """Reads the grid as a triangle of distances if it is one, and otherwise as a table."""
    grid = without_offset(grid)
    may_be_triangle = not (hints.columns or hints.edges or hints.latlon or hints.metric)
    if may_be_triangle and (square := triangles.as_square(grid, str(hints.missing))):
        header, body = square
        return interpret(TextTable(header, body, body.usual_width(), replace(hints, matrix=True)))
    return interpret(_without_unplaced_stops(split_header(grid, hints)))


def _without_unplaced_stops(table: TextTable) -> TextTable:
    """Leaves out the parts of a station, for which GTFS needs no coordinates."""
    needed = ("location_type", "stop_lat", "stop_lon")
    headings = ["_".join(words(heading)) for heading in table.headings]
    if not set(needed) <= set(headings):
        return table
    rows = zip(*(table.names(headings.index(name)) for name in needed), strict=True)
    unplaced = np.array([kind[:1] in ("3", "4") and not (lat or lon) for kind, lat, lon in rows])
    if unplaced.all() or not unplaced.any():
        return table
    warn(
        f"left out {unplaced.sum():,} of the rows, from row {table.lines[int(unplaced.argmax())]}:"
        " they are parts of a station (location_type 3 or 4) without coordinates"
    )
    return TextTable(table.header, table.body.only(~unplaced), table.width, table.hints)
