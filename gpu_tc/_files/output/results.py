"""Writes a result in the format that the file's extension names."""

import csv
import dataclasses
import gzip
import io
import json
import math
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.output.atomic import replacing
from gpu_tc._files.output.description import description
from gpu_tc._files.output.route import as_geojson, as_gpx, places_of
from gpu_tc._files.tsplib import node_numbers_of
from gpu_tc._model.data import InstanceData
from gpu_tc._result import Result
from gpu_tc._tables.numbers import is_number
from gpu_tc._tables.warning import warn

_TABLES = {".csv": ",", ".tsv": "\t"}
_ROUTES = {".geojson": as_geojson, ".gpx": as_gpx}
_READ_ONLY_FORMATS = (".kml", ".kmz", ".xlsx", ".parquet", ".npy", ".npz")

STANDARD_OUTPUT = Path("-")


def check_format(path: Path, found: InstanceData | list[InstanceData]) -> None:
    """Checks before the search that its result can be written in this format."""
    if isinstance(found, InstanceData):
        if _extension(path) in _ROUTES:
            places_of(found)
        elif _extension(path) in _READ_ONLY_FORMATS:
            message = f"{path} will hold a TSPLIB tour, since {_extension(path)} is not written"
            warn(f"{message}; choose .csv, .json, .gpx or .geojson")
    elif _extension(path) not in (".json", *_TABLES):
        is_planar = found[0].coordinates is not None and found[0].coordinates.shape[1] == 2
        if _extension(path) in _ROUTES or not is_planar:
            raise InputError(f"cannot write this set to {path}; choose .json, .csv or .tsv")


def write_result(path: Path, instance: InstanceData, result: Result) -> None:
    """Writes the result of one problem."""
    extension = _extension(path)
    if extension == ".json":
        text = json.dumps(json_fields(instance, result)) + "\n"
    elif extension in _ROUTES:
        text = _ROUTES[extension](instance, result) + "\n"
    elif extension in _TABLES:
        header, rows, delimiter = city_rows(instance)
        visited = [rows[city] for city in result.tour.tolist()]
        text = _as_table(
            [header] * bool(header) + visited, "\t" if extension == ".tsv" else delimiter
        )
    else:
        text = _as_tsplib(instance, result)
    _write(path, text)


def write_results(path: Path, instances: Sequence[InstanceData], results: Sequence[Result]) -> None:
    """Writes the results of a set of problems."""
    extension = _extension(path)
    if extension == ".json":
        text = json.dumps(list(map(json_fields, instances, results))) + "\n"
    elif extension in _TABLES:
        has_bounds = results[0].lower_bound is not None
        header = ["problem", "length", "tour"] + ["lower_bound"] * has_bounds
        rows = [
            [str(index), str(result.length), " ".join(map(str, result.tour.tolist()))]
            + [str(result.lower_bound)] * has_bounds
            for index, result in enumerate(results)
        ]
        text = _as_table([header, *rows], _TABLES[extension])
    else:
        text = "".join(map(_as_line_of_set, instances, results))
    _write(path, text)


def json_fields(instance: InstanceData, result: Result) -> dict[str, Any]:
    """Returns the fields that `--json` prints."""
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    fields["tour"] = result.tour.tolist()
    fields["history"] = [
        {
            "seconds": entry.seconds,
            "batches": entry.batches,
            "temperature": entry.temperature,
            # JSON has no infinity, which is the length of a tour that needs a missing edge.
            "length": entry.length if math.isfinite(entry.length) else None,
        }
        for entry in result.history
    ]
    for optional in ("names", "lower_bound"):
        if fields[optional] is None:
            del fields[optional]
    if instance.reading.network is not None:
        fields["route"] = instance.route(result.tour, result.path)
    if instance.reading.is_file:
        fields["read"] = description(instance)
    return fields


def city_rows(instance: InstanceData) -> tuple[list[str], list[list[str]], str]:
    """Returns a header, a row for each city and a delimiter, from the user's table if any."""
    if (table := instance.reading.table) is not None:
        return table.header or [], table.rows(), ";" if table.delimiter == ";" else ","
    labels = instance.names or range(len(instance))
    if instance.coordinates is None:
        return ["city"], [[str(label)] for label in labels], ","
    is_latlon = instance.metric in ("latlon", "GEOM")
    axes = ["lat", "lon"] if is_latlon else "xyz"[: instance.coordinates.shape[1]]
    points = instance.coordinates.tolist()
    return (
        ["city", *axes],
        [[str(label), *map(repr, point)] for label, point in zip(labels, points, strict=True)],
        ",",
    )


def escape_formula(cell: str) -> str:
    """Puts an apostrophe before a cell that a spreadsheet would run as a formula."""
    is_formula = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula and not (is_number(cell) and cell[-1] not in "fFnNyY") else cell


def _extension(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).suffix.lower()


def _write(path: Path, text: str) -> None:
    data = text.encode(errors="replace")
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        return
    with replacing(path) as file:
        file.write(gzip.compress(data) if path.suffix.lower() == ".gz" else data)


def _as_line_of_set(instance: InstanceData, result: Result) -> str:
    nodes = (result.tour + 1).tolist()
    words = [*instance.values.ravel().tolist(), "output", *nodes, *nodes[: not result.path]]
    return " ".join(map(str, words)) + "\n"


def _as_table(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(escape_formula, row) for row in rows)
    # Without a byte-order mark, Excel reads UTF-8 as a local code page.
    return out.getvalue() if out.getvalue().isascii() else "\ufeff" + out.getvalue()


def _as_tsplib(instance: InstanceData, result: Result) -> str:
    nodes = node_numbers_of(instance.reading)[result.tour].tolist()
    lines = [
        f"NAME : {' '.join(instance.name.split())}.tour",
        f"COMMENT : {'Open path of length' if result.path else 'Length'} {result.length}",
        "TYPE : TOUR",
        f"DIMENSION : {len(nodes)}",
        "TOUR_SECTION",
        *map(str, nodes),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"
