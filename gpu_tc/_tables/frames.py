"""Brings the data frames of all libraries, and lists of records, into one form."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError, installing
from gpu_tc._base.limits import MAX_COLUMNS, MAX_JSON_VALUES
from gpu_tc._tables.columns import ColumnTable, as_column
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.table import as_labels


@dataclass
class Frame:
    """Holds the columns, their labels and the labels of the rows, as pandas does."""

    labels: list[Any]
    columns: list[Array]
    index: Sequence[Any]
    geometry: Any = None  # A frame from GeoPandas keeps its GeoSeries here.

    def table(self, hints: Hints, *, with_index: bool = False) -> ColumnTable:
        """Returns the frame as a table, whose first column may be the index."""
        # pandas writes "Unnamed: 0" for a column that had no heading in its file.
        header = [re.sub(r"^Unnamed: \d+$", "", str(label)) for label in self.labels]
        if with_index:
            columns = [as_column(self.index), *self.columns]
            return ColumnTable(["", *header], columns, hints, first_column=hints.is_file - 1)
        header_if_any = None if is_numbered(self.labels) else header
        return ColumnTable(header_if_any, self.columns, hints, first_column=int(hints.is_file))


def as_frame(value: Any) -> Frame | None:
    """Returns a data frame or a list of records as a `Frame`, and None for anything else."""
    if isinstance(value, np.ndarray):
        names = value.dtype.names
        return _of_columns({name: value[name] for name in names}) if names else None
    if isinstance(value, list | tuple):
        if not value or _as_record(value[0]) is None:
            return None
        columns = record_columns(list(map(_as_record, value)))
        return _of_columns({key: as_column(cells) for key, cells in columns.items()})
    if hasattr(value, "iloc") and not hasattr(type(value), "compute"):  # Dask's frames are lazy.
        return _of_pandas(value.to_pandas() if hasattr(value, "to_pandas") else value)
    return _of_other_library(value)


def is_numbered(labels: Sequence[Any]) -> bool:
    """Returns whether the labels of rows or columns are just 0, 1, 2 and so on."""
    if isinstance(labels, range):
        return labels == range(len(labels))
    return all(type(label) is int and label == number for number, label in enumerate(labels))


def record_columns(records: Sequence[Any]) -> dict[str, list[Any]]:
    """Returns a column for each key. Inner keys are joined, as in 'location.lat'."""
    if None in records:
        raise InputError(f"row {records.index(None)} is no record, as the first row is")
    flat = [dict(_flattened(record, "")) for record in records]
    keys = dict.fromkeys(key for record in flat for key in record)
    if not keys:
        raise InputError("there are no cities")
    if len(keys) > MAX_COLUMNS or len(keys) * len(flat) > MAX_JSON_VALUES:
        raise InputError(
            f"{len(flat):,} records with {len(keys):,} different keys are past the limit of"
            f" {MAX_COLUMNS:,} columns or {MAX_JSON_VALUES:,} values"
        )
    return {key: [record.get(key, "") for record in flat] for key in keys}


def _as_record(row: Any) -> Mapping[Any, Any] | None:
    if dataclasses.is_dataclass(row):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    return row if isinstance(row, Mapping) else row._asdict() if hasattr(row, "_asdict") else None


def _flattened(record: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if not isinstance(value, dict):
            yield f"{prefix}{key}", value
            continue
        if value.get("type") == "Point" and isinstance(value.get("coordinates"), list | tuple):
            # A point of GeoJSON has its longitude first.
            value = dict(zip(("lon", "lat"), value["coordinates"], strict=False))
        yield from _flattened(value, f"{prefix}{key}.")


def _of_pandas(frame: Any) -> Frame | None:
    geometry = frame.geometry if hasattr(type(frame), "crs") and hasattr(frame, "crs") else None
    if frame.ndim == 1:
        if geometry is None:
            return None
        frame = frame.to_frame("geometry")
        geometry = frame.geometry
    index = frame.index
    is_range = hasattr(index, "step")  # A RangeIndex need not become a list.
    rows = range(index.start, index.stop, index.step) if is_range else index.tolist()
    columns = [np.asarray(series) for _, series in frame.items()]
    return _with_inner_columns(Frame(frame.columns.tolist(), columns, rows, geometry))


def _of_other_library(value: Any) -> Frame | None:
    """Reads what narwhals knows, such as Polars, or what has Arrow's interface for tables."""
    import narwhals

    frame = narwhals.from_native(value, pass_through=True, allow_series=True)
    if frame is value and hasattr(value, "__arrow_c_stream__"):
        try:
            import pyarrow
        except ImportError:
            raise InputError(f"this frame needs pyarrow; {installing('parquet')}") from None
        frame = narwhals.from_native(value := pyarrow.table(value))
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        return None
    schema = getattr(frame.to_native(), "schema", None)
    if any(map(_is_geometry, schema or ())):
        with suppress(ImportError):  # Only GeoPandas can tell what the CRS means.
            import geopandas

            return _of_pandas(geopandas.GeoDataFrame.from_arrow(frame.to_native()))
    columns = {
        series.name: series.to_numpy()
        if series.dtype.is_float() or (series.dtype.is_integer() and "128" not in str(series.dtype))
        else as_labels(series.to_list())
        for series in frame.iter_columns()
    }
    # An Arrow table that was made by pandas says which of its columns is the index.
    described = getattr(schema, "pandas_metadata", None) or {}
    match described.get("index_columns"):
        case [str(name)] if name in columns:
            index = columns.pop(name).tolist()
            return dataclasses.replace(_of_columns(columns), index=index)
    return _of_columns(columns)


def _is_geometry(field: Any) -> bool:
    """Returns whether a field of an Arrow table is marked as GeoArrow."""
    marks = getattr(field, "metadata", None) or {}
    return bool(marks.get(b"ARROW:extension:name", b"").startswith(b"geoarrow."))


def _of_columns(columns: Mapping[str, Array]) -> Frame:
    # Polars, Arrow and NumPy call unnamed columns column_0 or f0, and so on.
    numbers = [re.sub("^(?:column_|f)", "", name) for name in columns]
    counted = list(map(str, range(len(columns) + 1)))
    is_unnamed = numbers == counted[:-1] or list(columns) == [f"column_{n}" for n in counted[1:]]
    labels = list(range(len(columns)) if is_unnamed else columns)
    rows = range(len(next(iter(columns.values()), ())))
    return _with_inner_columns(Frame(labels, list(columns.values()), rows))


def _with_inner_columns(frame: Frame) -> Frame:
    """Replaces each column of dictionaries by a column for each of their keys."""
    for at, cells in reversed(list(enumerate(frame.columns))):
        if len(cells) and isinstance(cells[0], dict) and cells[0]:
            inner = record_columns([{frame.labels[at]: cell} for cell in cells])
            frame.labels[at : at + 1] = inner
            frame.columns[at : at + 1] = map(as_column, inner.values())
    return frame
