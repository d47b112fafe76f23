"""`gpu_tc.read` and `gpu_tc.read_many`: instances from any supported file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files import npy, sets, tsplib
from gpu_tc._files.json import graphs, json_tables, json_values
from gpu_tc._files.output.description import plain_text
from gpu_tc._files.source import NPY_MAGIC, Source, Text, opened
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.tables import read_grid
from gpu_tc._files.xlsx import workbook
from gpu_tc._model.instance import Instance
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.reading import Reading


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    latlon: bool = False,
    matrix: bool = False,
    edges: bool = False,
    directed: bool = False,
    missing: float | str | None = None,
    mirror: bool = False,
    shortest_paths: bool = False,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Instance:
    """Reads TSPLIB, a table, a workbook, JSON, GeoJSON or `.npy`, each also gzipped.

    The content decides the format, and "-" is standard input. The options settle what a table
    leaves open; each is also a flag of the command line.

    Args:
        columns: The coordinates, or the weight of pairs, by heading or by number from 1.
        latlon: The coordinates are latitude and longitude.
        matrix: The numbers are a matrix of distances.
        edges: The rows are from, to and a weight.
        directed: A pair that is given once goes only that way.
        missing: A number or text that stands for a missing edge.
        mirror: One triangle of a matrix holds the distances for both directions.
        shortest_paths: A route may pass through other cities on its way.
        header: Whether the first row holds headings.
        delimiter: The character between cells; " " means any white space.
        decimal: "." or ",".
        encoding: A Python codec, such as "cp1250".
        sheet: Of a workbook, by name or by number from 1.
    """
    first, *others = read_many(
        path, columns=columns, latlon=latlon, matrix=matrix, edges=edges, directed=directed,
        missing=missing, mirror=mirror, shortest_paths=shortest_paths, header=header,
        delimiter=delimiter, decimal=decimal, encoding=encoding, sheet=sheet,
    )  # fmt: skip
    if others:
        raise InputError(
            f"{os.fspath(path)} is a set of {len(others) + 1:,} problems, which gpu_tc.read_many"
            " and the command solve take"
        )
    return first


def read_many(path: str | os.PathLike[str], **options: Any) -> list[Instance]:
    """Reads a set of problems for `solve_many`, with the options of `read`.

    A set is a (b, n, 2) `.npy` array, or text with a problem on each line. Any other file that
    `read` takes is a set of one.
    """
    found = read_any(path, Hints(**options))
    return found if isinstance(found, list) else [found]


def read_any(path: str | os.PathLike[str], hints: Hints) -> Instance | list[Instance]:
    """A list if the file has the form of a set."""
    with opened(path) as source:
        found = _readings(source, hints)
        first = found[0] if isinstance(found, list) else found
        if hints.expects_distances and first.metric != "matrix":
            raise InputError(
                "this holds coordinates, but --matrix, --edges, --directed, --missing, --mirror"
                " and --shortest-paths are for distances"
            )
    name = plain_text(first.name) or plain_text(Path(path).name.partition(".")[0])

    def built(reading: Reading) -> Instance:
        reading.name, reading.is_file = name, True
        return Instance._from(reading)

    return list(map(built, found)) if isinstance(found, list) else built(found)


def _readings(source: Source, hints: Hints) -> Reading | list[Reading]:
    if source.start.startswith(workbook.MAGIC):
        return workbook.read(source, hints)
    if hints.sheet is not None:
        raise InputError("--sheet applies only to a workbook")
    if source.start.startswith(NPY_MAGIC):
        return npy.read(source, hints)
    text = Text(source, hints.encoding)
    if json_values.is_json(text.head):
        return json_tables.read(json_values.parse(text), hints)
    if tsplib.is_tsplib(text.head):
        return tsplib.read(text, hints)
    if text.head.lstrip().casefold().startswith("%%matrixmarket"):
        raise InputError("for Matrix Market, use Instance.from_matrix(scipy.io.mmread(path))")
    if text.head.lstrip().startswith(("<?xml", "<gpx", "<kml")):
        raise InputError("this is XML, as GPX and KML are; export the places as CSV or GeoJSON")
    if graphs.is_networkx(text.head):
        return graphs.read_networkx(text, hints)
    if sets.is_set(text.head if "\n" in text.head else next(text.blocks())):
        return sets.read(text, hints)
    return read_grid(Grid.of_text(text, hints.delimiter), hints)
