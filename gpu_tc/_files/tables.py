"""Reads a grid of cells, from a text file, a sheet or JSON."""

from dataclasses import replace

from gpu_tc._files import charts
from gpu_tc._files.grid import Grid
from gpu_tc._files.header import named_header, split_header
from gpu_tc._files.text_table import TextTable
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.meaning import interpret
from gpu_tc._tables.reading import Reading


def read_grid(grid: Grid, hints: Hints) -> Reading:
    if named_header(grid, hints.columns or ()) is None:
        grid = grid.without_margin()
    may_be_chart = not (hints.columns or hints.edges or hints.latlon)
    if may_be_chart and (square := charts.as_square(grid)):
        header, body = square
        return interpret(TextTable(header, body, body.usual_width(), replace(hints, matrix=True)))
    return interpret(split_header(grid, hints))
