"""A travelling salesman problem in the user's own terms."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_tc._arrays import Array, check_finite, city_numbers, numeric_table, on_host
from gpu_tc._columns import coordinate_columns
from gpu_tc._distances import DISTANCES
from gpu_tc._errors import InputError
from gpu_tc._limits import check_city_count


@dataclass(frozen=True)
class Rows:
    """The cells of the table that an instance was read from, a row for each city."""

    header: Sequence[str] | None
    cells: Sequence[Sequence[str]]
    delimiter: str


class Instance:
    """Cities and the distances between them.

    `Instance(points)` takes an (n, 2) or (n, 3) array, with Euclidean distances.
    See also `from_latlon`, `from_matrix` and `gpu_tc.read`.
    """

    name: str = ""

    _metric: str  # "matrix", or a key of DISTANCES
    _values: Array  # the matrix or the coordinates
    _required: Array = np.empty((0, 2), np.int64)
    _labels: Sequence[Any] | None = None  # what the file calls each city
    _numbers: Array | None = None  # a TSPLIB file's node numbers, ascending
    _rows: Rows | None = None

    def __init__(self, points: Any) -> None:
        self._metric, self._values = "euclidean", _checked_points(points)

    @classmethod
    def from_latlon(cls, latitude: Any, longitude: Any = None) -> Instance:
        """Places on the Earth, in degrees, at great-circle distances in kilometres.

        Takes two sequences, or one (n, 2) array of latitude and longitude.
        """
        if longitude is None:
            points = _checked_points(_frame_columns(latitude)[0])
        else:
            points = _checked_points(_side_by_side(latitude, longitude))
        if points.shape[1] != 2:
            raise InputError("latitude and longitude must be two columns, not three")
        if fault := off_the_globe(points):
            raise InputError(f"row {fault[0]}: {fault[1]}")
        return cls._of("latlon", points)

    @classmethod
    def from_matrix(cls, matrix: Any) -> Instance:
        """Cities at the distances `matrix[i, j]` from i to j.

        It need not be symmetric or positive. `inf` is a missing edge; the diagonal is ignored.
        """
        table = numeric_table(matrix, "the matrix")
        if table.shape[0] != table.shape[1]:
            rows, columns = table.shape
            raise InputError(f"the matrix must be square, but is {rows} by {columns}")
        check_city_count(len(table), matrix=True)
        is_whole = np.can_cast(table.dtype, np.int64) or (
            table.dtype.kind == "u" and table.max() < 2**63
        )
        weights = table.astype(np.int64 if is_whole else np.float64, order="C")
        np.fill_diagonal(weights, 0)
        if not is_whole:
            check_finite(weights, "the matrix", exempt=weights == np.inf)
        return cls._of("matrix", weights)

    @property
    def coordinates(self) -> Array | None:
        """A read-only row for each city, or None if the instance is a matrix."""
        return None if self._metric == "matrix" else self._values

    def length(self, tour: Any, *, path: bool = False) -> float:
        """The length of a tour, or of an open path, that visits every city once."""
        cities = self._checked_tour(tour, "the tour")
        origins = cities[:-1] if path or len(self) == 1 else cities
        legs = self._distances(origins, np.roll(cities, -1)[: len(origins)])
        if legs.dtype.kind == "i":
            return int(sum(legs.tolist()))
        total = math.fsum(legs.tolist())
        return int(total) if self._metric.isupper() else total

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<Instance {self.name or 'of'} {len(self):,} cities, {self._metric}>"

    @classmethod
    def _of(cls, metric: str, values: Array) -> Instance:
        instance = cls.__new__(cls)
        values.flags.writeable = False
        instance._metric, instance._values = metric, values
        return instance

    def _distances(self, origins: Array, destinations: Array) -> Array:
        if self._metric == "matrix":
            return np.asarray(self._values[origins, destinations])
        return DISTANCES[self._metric](self._values[origins], self._values[destinations])

    def _called(self, city: int) -> str:
        """A city as messages name it: by index, and by the file's word for it."""
        if self._labels is None or str(self._labels[city]) == str(city):
            return str(city)
        return f"{city} ({self._labels[city]} in the file)"

    def _checked_tour(self, tour: Any, what: str) -> Array:
        cities = city_numbers(tour, len(self), what)
        if cities.ndim != 1:
            raise InputError(f"{what} must be a flat sequence of cities")
        if len(cities) == len(self) + 1 and cities[0] == cities[-1]:
            cities = cities[:-1]
        visits = np.bincount(cities, minlength=len(self))
        faults = [
            f"{verb} city {self._called(int(np.argmax(wrong)))}"
            for verb, wrong in (("repeats", visits > 1), ("misses", visits == 0))
            if wrong.any()
        ]
        if faults:
            raise InputError(f"{what} {' and '.join(faults)}")
        return cities


def as_instance(problem: Any) -> Instance:
    if isinstance(problem, Instance):
        return problem
    if isinstance(problem, str | os.PathLike):
        raise InputError(f"to solve a file, read it first: gpu_tc.read({str(problem)!r})")
    points, is_latlon = _frame_columns(problem)
    return Instance.from_latlon(points) if is_latlon else Instance(points)


def off_the_globe(points: Array) -> tuple[int, str] | None:
    """The first row that is no latitude and longitude, and why."""
    for column, name, limit in ((0, "latitude", 90), (1, "longitude", 360)):
        beyond = np.abs(points[:, column]) > limit
        if beyond.any():
            row = int(np.argmax(beyond))
            hint = "are latitude and longitude swapped?" if column == 0 else "is it in degrees?"
            return row, f"{name} {points[row, column]:g} is beyond {limit}; {hint}"
    return None


def _frame_columns(frame: Any) -> tuple[Any, bool]:
    """A data frame's coordinates, and whether they are latitude and longitude."""
    if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
        return frame, False
    remedy = "pass only the coordinates, as in frame[['x', 'y']]"
    if named := coordinate_columns([str(column) for column in frame.columns], remedy):
        return frame.iloc[:, named[0]], named[1]
    if frame.shape[1] > 3:
        raise InputError(f"no columns are called x and y, or lat and lon; {remedy}")
    return frame, False


def _checked_points(points: Any) -> Array:
    table = numeric_table(_frame_columns(points)[0], "coordinates")
    if table.shape[1] not in (2, 3):
        is_square = table.shape[0] == table.shape[1]
        hint = "; for distances, use Instance.from_matrix" if is_square else ""
        raise InputError(f"coordinates must have shape (n, 2) or (n, 3), not {table.shape}{hint}")
    check_city_count(len(table))
    with np.errstate(over="ignore"):
        values = table.astype(np.float64, order="C")
    check_finite(values, "coordinates")
    # Doubles would drop the small differences between 64-bit integers or long doubles.
    if table.dtype.itemsize >= 8 and table.dtype != np.float64:
        extent = np.ptp(values, axis=0).max()
        if np.abs(values).max() > 2**20 * extent and np.any(values.astype(np.longdouble) != table):
            values = (table - table.min(axis=0)).astype(np.float64, order="C")
    values.flags.writeable = False
    return values


def _side_by_side(latitude: Any, longitude: Any) -> Array:
    first, second = np.ravel(on_host(latitude)), np.ravel(on_host(longitude))
    if len(first) != len(second):
        raise InputError(f"there are {len(first)} latitudes but {len(second)} longitudes")
    return np.column_stack([first, second])
