"""Draws a tour, or the history of a run. This needs Matplotlib, from the `plot` extra."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError, installing
from gpu_tc._model.data import InstanceData
from gpu_tc._model.distances import in_degrees
from gpu_tc._model.instance import as_instance
from gpu_tc._result import Minimum, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["history", "tour"]

_BLUE, _RED = "#1f4e8c", "#d1495b"
# Agg cannot draw one line of very many points, so a tour is drawn in pieces of this many edges.
_EDGES_PER_LINE = 20_000
# A tour of more than this many points becomes a bitmap, which keeps SVG and PDF files small.
_MOST_VECTOR_POINTS = 50_000
# Cities and history entries get a marker each only while there are this few.
_MOST_MARKED_CITIES = 1000
_MOST_MARKED_ENTRIES = 29


def tour(problem: Any, result: Result | Array, ax: Axes | None = None) -> Axes:
    """Draws a tour, and returns the axes. The first city is red, and so is the last of a path.

    Args:
        problem: Anything with coordinates that `solve` takes. A third coordinate is left out.
        result: A `Result`, or the cities of a closed tour.
        ax: The Matplotlib axes to draw on; by default, those of a new figure.

    Example:
        >>> import gpu_tc
        >>> points = [(0, 0), (3, 4), (0, 4), (3, 0)]
        >>> gpu_tc.plot.tour(points, gpu_tc.solve(points)).figure.savefig("tour.png")
    """
    instance = as_instance(problem)
    if instance.coordinates is None:
        raise InputError("a matrix has no coordinates to draw a tour on")
    is_path = isinstance(result, Result) and result.path
    cities = instance.checked_tour(
        result.tour if isinstance(result, Result) else result, "the tour"
    )
    ax = ax or _new_axes()
    visits = cities if is_path else np.append(cities, cities[0])
    x, y = _projected(instance, instance.coordinates, ax)[visits].T
    # Lines and markers shrink with the typical distance between cities.
    width = float(np.clip(60 / np.sqrt(len(cities)), 0.1, 1.4))
    is_bitmap = len(x) > _MOST_VECTOR_POINTS
    for first in range(0, len(x), _EDGES_PER_LINE):
        part = slice(first, first + _EDGES_PER_LINE + 1)
        ax.plot(x[part], y[part], color=_BLUE, linewidth=width, rasterized=is_bitmap)
    if len(cities) <= _MOST_MARKED_CITIES:
        ax.plot(x, y, "o", color=_BLUE, markersize=float(np.clip(40 / np.sqrt(len(x)), 1.5, 5)))
    ends = [0, -1] if is_path else [0]
    ax.plot(x[ends], y[ends], "o", color=_RED, markersize=5)
    length = result.length if isinstance(result, Result) else instance.length_of(cities, False)
    shown = f"{length:,}" if isinstance(length, int) else f"{length:,.7g}"
    name = instance.name.replace("$", r"\$") + ": " if instance.name else ""
    ax.set_title(f"{name}{len(cities):,} cities, length {shown}")
    return ax


def history(result: Result | Minimum, ax: Axes | None = None) -> Axes:
    """Draws the best length, or energy, and the temperature against time, and returns the axes.

    Args:
        result: What `solve` or `minimize` returned.
        ax: The Matplotlib axes to draw on; by default, those of a new figure.

    Example:
        >>> import numpy as np
        >>> import gpu_tc
        >>> result = gpu_tc.solve(np.random.default_rng(0).random((100, 2)))
        >>> gpu_tc.plot.history(result).figure.savefig("history.png")
    """
    ax = ax or _new_axes()
    seconds = [entry.seconds for entry in result.history]
    marker = "." if len(seconds) <= _MOST_MARKED_ENTRIES else ""
    style: dict[str, Any] = {"where": "post", "marker": marker}
    ax.step(seconds, [entry.energy for entry in result.history], color=_BLUE, **style)
    ax.set_xlabel("seconds")
    ax.set_ylabel("length" if isinstance(result, Result) else "energy", color=_BLUE)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_xlim(left=0)
    right_ax = ax.twinx()
    temperatures = [entry.temperature for entry in result.history]
    right_ax.step(seconds, temperatures, color=_RED, linewidth=1, **style)
    right_ax.set_ylabel("temperature", color=_RED)
    right_ax.set_ylim(0, 1.05 * max(temperatures) or 1)
    return ax


def _new_axes() -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(f"plots need Matplotlib; {installing('plot')}") from error
    return pyplot.figure(layout="constrained").add_subplot()


def _projected(instance: InstanceData, coordinates: Array, ax: Axes) -> Array:
    """Returns where each city goes on the axes, and sets their aspect and labels to match."""
    is_sky = instance.metric == "sky"
    if (degrees := coordinates if is_sky else in_degrees(instance.metric, coordinates)) is None:
        ax.set_aspect("equal", adjustable="datalim")
        return np.pad(coordinates, ((0, 0), (0, 1)))[:, :2]  # Points on a line have no y.
    latitude, longitude = degrees.T
    # The map is cut at the widest gap between the longitudes, which need not be the date line.
    around = np.sort((longitude + 180) % 360 - 180)
    west = around[np.argmax(np.diff(around, prepend=around[-1] - 360))] - 1e-9
    ax.set_aspect(1 / max(0.2, np.cos(np.radians(latitude.mean()))), adjustable="datalim")
    ax.set_xlabel("right ascension" if is_sky else "longitude")
    ax.set_ylabel("declination" if is_sky else "latitude")
    return np.column_stack([(longitude - west) % 360 + west, latitude])
