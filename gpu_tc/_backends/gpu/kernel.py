"""Describes the CUDA entry point: its source, its compiler options and its parameters."""

import hashlib
from pathlib import Path

import numpy as np

NAME = "run_jobs"
LANES = 32

# CuPy does not check a launch's arguments, so we check them against these element types. The arrays
# come first, and then the scalars. Structures are passed as bytes.
ARRAY_PARAMETERS = {
    **dict.fromkeys(
        ["layouts", "points", "float_points", "city_data", "candidates", "weights"], np.uint8
    ),
    **dict.fromkeys(["orders", "neighbours", "tables"], np.int32),
    "method": np.uint8,
    "jobs": np.uint8,
    "archives": np.int32,
    "outcomes": np.uint8,
    "slices": np.int32,
    "scratch": np.uint8,
}
SCALAR_PARAMETERS = dict.fromkeys(
    ["group_size", "fast_bytes", "bulk_bytes", "saved_bytes", "most_effort"], np.int64
)


def source_folder() -> Path:
    """Returns the folder of the kernels, which is in the package or, in a clone, beside it."""
    package = Path(__file__).parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


def source() -> str:
    return (source_folder() / "entry.cu").read_text(encoding="utf-8")


def options() -> tuple[str, ...]:
    # The cache's key covers the options but not the headers, so one option carries their digest.
    headers = b"".join(path.read_bytes() for path in sorted(source_folder().glob("*.h")))
    digest = hashlib.sha256(headers).hexdigest()[:16]
    # A fused multiply-add would round differently from the CPU, and change the tour.
    return "--std=c++17", "--fmad=false", f"-I{source_folder()}", f"-DHEADERS_{digest}"
