"""Describes how an instance was read, so that the user can notice a wrong reading."""

import re

import numpy as np

from gpu_tc._model.data import InstanceData
from gpu_tc._tables.metrics import ON_A_SPHERE

_ESCAPE_CODE = re.compile(r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)")
_METRICS = {
    "euclidean": "straight lines",
    "manhattan": "Manhattan distances",
    "chebyshev": "Chebyshev distances",
    "sky": "angles in degrees",
    "latlon": "great-circle km",
    "GEO": "whole great-circle km",
    "GEOM": "whole great-circle metres",
}


def description(instance: InstanceData) -> str:
    """Returns a line such as '26 places from stop_lat, stop_lon; great-circle km'."""
    reading, metric = instance.reading, instance.metric
    source = f" from {reading.source}" if reading.source else ""
    if metric == "matrix":
        parts = [_matrix(instance) + source]
    else:
        kind = "places" if metric in ON_A_SPHERE else f"points in {reading.values.shape[1]}-D"
        parts = [f"{len(instance):,} {kind}{source}", _METRICS.get(metric, "whole distances")]
    return plain_text("; ".join([*parts, *reading.remarks]))


def plain_text(text: str) -> str:
    """Removes escape codes and control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in _ESCAPE_CODE.sub("", text)).strip()


def _matrix(instance: InstanceData) -> str:
    weights, cells_per_edge = instance.values, 1 if instance.is_directed else 2
    counts = {
        "missing edge{}": np.count_nonzero(weights == np.inf) // cells_per_edge,
        "edge{} of cost 0": (np.count_nonzero(weights == 0) - len(weights)) // cells_per_edge,
    }
    odd = [f"{n:,} {what.format('s' * int(n > 1))}" for what, n in counts.items() if n]
    kind = "directed" if instance.is_directed else "symmetric"
    return f"a {kind} matrix" + (f" with {' and '.join(odd)}" if odd else "")
