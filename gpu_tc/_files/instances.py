"""Defines `gpu_tc.read` and `gpu_tc.read_many`, which choose the reader for a file."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files import archives, dimacs, npy, parquet, sets, tsplib, unsupported
from gpu_tc._files.json import graphs, json_tables, json_values
from gpu_tc._files.output.description import plain_text
from gpu_tc._files.source import NPY_MAGIC, Source, Text, opened
from gpu_tc._files.stops import read_stops
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.tables import read_grid
from gpu_tc._files.xlsx import workbook
from gpu_tc._files.xml import document, places
from gpu_tc._model.data import InstanceData
from gpu_tc._model.instance import Instance, instance_with
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.metrics import with_metric
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn

# These options have no effect on a format, so they get a warning.
_LAYOUT = ("header", "delimiter", "decimal")
_UNUSED_OPTIONS = {
    "a table": (),
    "a workbook": ("delimiter", "encoding"),
    "an array": (*_LAYOUT, "encoding"),
    "Parquet": ("header", "delimiter", "encoding"),
    "JSON": ("delimiter",),
    "TSPLIB": _LAYOUT,
    "XML": ("delimiter",),
    "a graph": ("columns", "mirror", "header", "delimiter"),
    "a set of problems": ("header", "delimiter"),
}


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    latlon: bool = False,
    metric: str | None = None,
    matrix: bool = False,
    edges: bool = False,
    directed: bool = False,
    missing: float | str | None = None,
    mirror: bool = False,
    shortest_paths: bool = False,
    stops: Iterable[Any] | str | os.PathLike[str] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Instance:
    """Reads an instance from a file, whose content decides the format.

    The file may be TSPLIB, CSV or other text in columns, an .xlsx workbook, Parquet, JSON, GeoJSON,
    GPX, KML, KMZ, a DIMACS graph, .npy or .npz, and it may be gzipped. Most files need no option.
    If a file could mean two things, the error names a flag of the command line, such as
    `--shortest-paths`. Pass the argument of the same name, such as `shortest_paths=True`.

    Args:
        path: The file, or "-" for standard input.
        columns: The columns of the coordinates, or of the weight of an edge, by heading or by
            number from 1. In JSON, .npz or KMZ, the first entry may name the part to read.
        latlon: If true, the coordinates are latitude and longitude, and distances are in km.
        metric: The distance between points, such as "manhattan" or "cosine". See `Instance`.
        matrix: If true, the numbers are a matrix of distances.
        edges: If true, each row is an edge, with from, to and a weight.
        directed: If true, an edge that is given once goes only that way.
        missing: A number or text that stands for a missing edge, such as -1 or "NA".
        mirror: If true, one triangle of a matrix holds the distances for both directions.
        shortest_paths: If true, the way between two cities may pass through others.
        stops: The only nodes to visit, or a file that lists them. It implies `shortest_paths`.
        header: Whether the first row holds headings. By default the content decides.
        delimiter: The character between cells. " " means any white space.
        decimal: The decimal mark, "." or ",".
        encoding: The name of a Python codec, such as "cp1250".
        sheet: The sheet of a workbook, by name or by number from 1.

    Raises:
        InputError: The file cannot be read, or it needs an option to say what it means.

    Example:
        >>> holes = gpu_tc.read("board.csv", columns=["Mid X", "Mid Y"], metric="chebyshev")
        >>> result = gpu_tc.solve(holes)
    """
    first, *others = read_many(
        path, columns=columns, latlon=latlon, metric=metric, matrix=matrix, edges=edges,
        directed=directed, missing=missing, mirror=mirror, shortest_paths=shortest_paths,
        stops=stops, header=header, delimiter=delimiter, decimal=decimal, encoding=encoding,
        sheet=sheet,
    )  # fmt: skip
    if others:
        raise InputError(
            f"{os.fspath(path)} is a set of {len(others) + 1:,} problems, which gpu_tc.read_many"
            " and the command solve take"
        )
    return first


def read_many(path: str | os.PathLike[str], **options: Any) -> list[Instance]:
    """Reads a file of many problems, and returns a list of instances for `solve_many`.

    Args:
        path: A .npy or .npz file with a (b, n, 2) array of b problems, or text with a problem on
            each line, as "x y x y ... output". Any other file that `read` takes gives one instance.
        **options: Any options of `read`. They apply to each problem.

    Raises:
        InputError: The file cannot be read, or it needs an option to say what it means.

    Example:
        >>> results = gpu_tc.solve_many(gpu_tc.read_many("tsp50.npy"))
    """
    found = read_any(path, Hints(**options))
    return [instance_with(data) for data in (found if isinstance(found, list) else [found])]


def read_any(path: str | os.PathLike[str], hints: Hints) -> InstanceData | list[InstanceData]:
    """Returns the instance in a file, or a list if the file is a set of problems."""
    if isinstance(hints.stops, str | os.PathLike):
        hints = replace(hints, stops=read_stops(hints.stops, hints.encoding))
    with opened(path) as packed:
        try:
            with archives.unpacked(packed, hints) as (source, hints):
                kind, reader = _reader_of(source, hints)
                check_options(kind, hints)
                found = reader(hints)
        except InputError as error:
            unsupported.refuse_by_name(os.fspath(path), error)
            raise
        name = Path(path).name.partition(".")[0]
        if isinstance(found, list):
            return [instance_from(reading, hints, name) for reading in found]
        return instance_from(found, hints, name)


def check_options(kind: str, hints: Hints) -> None:
    """Makes sure that no option is ignored in silence."""
    if hints.sheet is not None and kind != "a workbook":
        raise InputError("--sheet applies only to a workbook")
    for name in _UNUSED_OPTIONS[kind]:
        if getattr(hints, name) is not getattr(Hints, name):
            warn(f"--{name} has no effect on {kind}")


def instance_from(reading: Reading, hints: Hints, name: str) -> InstanceData:
    """Applies the user's metric to what was read from a file, and gives it a name."""
    if hints.expects_distances and reading.metric != "matrix":
        raise InputError(
            "this holds coordinates, but --matrix, --edges, --directed, --missing, --mirror,"
            " --shortest-paths and --stops are for distances"
        )
    reading = with_metric(reading, hints)
    reading.name, reading.is_file = plain_text(reading.name) or plain_text(name), True
    return InstanceData(reading)


def _reader_of(
    source: Source, hints: Hints
) -> tuple[str, Callable[[Hints], Reading | list[Reading]]]:
    """Returns what the format is called, and a function that reads it."""
    if source.start.startswith(archives.MAGIC):
        return "a workbook", partial(workbook.read, source)
    if source.start.startswith(NPY_MAGIC):
        return "an array", partial(npy.read, source)
    if source.start.startswith(parquet.MAGIC) and b"\x15" in source.start[:16]:
        return "Parquet", partial(parquet.read, source)
    unsupported.refuse_binary(source.start)
    text = Text(source, hints.encoding)
    if json_values.is_json(text.head):
        return "JSON", partial(json_tables.read, json_values.parse(text))
    if document.is_xml(text.head):
        return "XML", partial(places.read, document.parse(text))
    if dimacs.is_dimacs(text.head):
        return "a graph", partial(dimacs.read, text)
    if tsplib.is_tsplib(text.head):
        return "TSPLIB", partial(tsplib.read, text)
    unsupported.refuse_text(text.head)
    if graphs.is_networkx(text.head):
        return "a graph", partial(graphs.read_networkx, text)
    if sets.is_set(text.head if "\n" in text.head else next(text.blocks())):
        return "a set of problems", partial(sets.read, text)
    return "a table", partial(_read_table, text)


def _read_table(text: Text, hints: Hints) -> Reading:
    try:
        return read_grid(Grid.of_text(text, hints.delimiter), hints)
    except InputError:
        unsupported.refuse_machine_code(text.head)
        raise
