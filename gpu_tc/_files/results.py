"""Writes a result in the format that the file's extension names."""

import csv
import dataclasses
import gzip
import io
import json
import math
from collections.abc import Sequence
from pathlib import Path

from gpu_tc._files.atomic import replacing
from gpu_tc._files.numbers import is_number
from gpu_tc._files.tsplib import node_numbers_of
from gpu_tc._instance import Instance
from gpu_tc._result import Result


def write_result(path: Path, instance: Instance, result: Result) -> None:
    is_packed = path.suffix.lower() == ".gz"
    extension = (path.with_suffix("") if is_packed else path).suffix.lower()
    if extension == ".json":
        text = as_json(result) + "\n"
    elif extension in (".csv", ".tsv"):
        text = _as_rows(instance, result, is_tabbed=extension == ".tsv")
    else:
        text = _as_tsplib(instance, result)
    data = text.encode(errors="replace")
    with replacing(path) as file:
        file.write(gzip.compress(data) if is_packed else data)


def as_json(result: Result) -> str:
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
    return json.dumps(fields)


def city_rows(instance: Instance) -> tuple[Sequence[str] | None, Sequence[Sequence[str]], str]:
    """A header, a row for each city and a delimiter: the user's own, if there are any."""
    if (rows := instance._rows) is not None:
        return rows.header, rows.cells, ";" if rows.delimiter == ";" else ","
    labels = range(len(instance)) if instance._labels is None else instance._labels
    if instance.coordinates is None:
        return ["city"], [[str(label)] for label in labels], ","
    axes = (
        ["lat", "lon"] if instance._metric == "latlon" else "xyz"[: instance.coordinates.shape[1]]
    )
    points = instance.coordinates.tolist()
    return (
        ["city", *axes],
        [[str(label), *map(repr, point)] for label, point in zip(labels, points, strict=True)],
        ",",
    )


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    is_formula = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula and not (is_number(cell) and cell[-1] not in "fFnNyY") else cell


def _as_rows(instance: Instance, result: Result, *, is_tabbed: bool) -> str:
    header, rows, delimiter = city_rows(instance)
    out = io.StringIO()
    writer = csv.writer(out, delimiter="\t" if is_tabbed else delimiter, lineterminator="\n")
    for row in ([header] if header else []) + [rows[city] for city in result.tour.tolist()]:
        writer.writerow(map(as_text, row))
    # Without a byte-order mark, Excel reads UTF-8 as a local code page.
    return out.getvalue() if out.getvalue().isascii() else "\ufeff" + out.getvalue()


def _as_tsplib(instance: Instance, result: Result) -> str:
    nodes = node_numbers_of(instance)[result.tour].tolist()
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
