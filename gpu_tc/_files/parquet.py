"""Reads a Parquet file as the data frame that it holds."""

import math

from gpu_tc._base.errors import InputError, first_line, installing
from gpu_tc._base.limits import MAX_ARRAY_BYTES, MAX_CITIES
from gpu_tc._files.source import Source
from gpu_tc._tables import objects
from gpu_tc._tables.frames import as_frame
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.reading import Reading

MAGIC = b"PAR1"


def read(source: Source, hints: Hints) -> Reading:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"Parquet needs pyarrow; {installing('parquet')}; or save the table as CSV"
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(source.seekable())
        shape = file.metadata.num_rows, file.metadata.num_columns
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = max(8 * math.prod(shape), sum(group.total_byte_size for group in groups))
        if shape[0] > MAX_CITIES or size > MAX_ARRAY_BYTES:
            raise InputError(f"the table is past the limit of {MAX_CITIES:,} rows or 3 GiB")
        is_geographic = b"geo" in (file.metadata.metadata or {})
        frame = as_frame(_geo_frame(source) if is_geographic else file.read(use_threads=False))
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        if isinstance(error, InputError | MemoryError):
            raise
        raise InputError(f"this is no whole Parquet file: {first_line(error)}") from None
    assert frame is not None
    return objects.read_frame(frame, hints)


def _geo_frame(source: Source) -> object:
    try:
        import geopandas
    except ImportError:
        raise InputError("GeoParquet needs GeoPandas; run: pip install geopandas") from None
    return geopandas.read_parquet(source.seekable())
