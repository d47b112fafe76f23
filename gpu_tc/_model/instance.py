"""Defines `Instance`, and turns whatever the user passes to `solve` into its data."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, on_host, switch
from gpu_tc._base.errors import InputError
from gpu_tc._model.data import InstanceData
from gpu_tc._result import Result
from gpu_tc._tables import graphs, objects, places
from gpu_tc._tables.columns import ColumnTable
from gpu_tc._tables.frames import Frame, as_frame
from gpu_tc._tables.hints import ARGUMENTS, Hints
from gpu_tc._tables.metrics import with_metric
from gpu_tc._tables.points import checked_points, point_reading
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn


class Instance:
    """Holds the cities of a travelling salesman problem and the distances between them.

    Pass an instance to `gpu_tc.solve`. Cities are indexed from 0, and `len` counts them. The
    constructor takes points. For other input, use `from_latlon`, `from_matrix`, `from_edges` or
    `gpu_tc.read`.

    Args:
        points: An (n, 2) or (n, 3) array, a data frame or a list of records. With a `metric`,
            there may be any number of columns, or one column of lists such as embeddings.
        metric: "euclidean", "manhattan", "chebyshev", or another name that SciPy's `pdist`
            knows, such as "cosine". SciPy's metrics need a matrix, which limits them to 20,000
            cities, and so do points with more than three columns. By default distances are
            Euclidean, except that the coordinate reference system of a GeoDataFrame decides.

    Raises:
        InputError: The points cannot be used. The message says why.

    Example:
        >>> Instance([(0, 0), (3, 0), (3, 4)], metric="manhattan").length([0, 1, 2])
        14.0
    """

    def __init__(self, points: Any, *, metric: str | None = None) -> None:
        hints = Hints(metric=metric, advice=ARGUMENTS)
        if frame := as_frame(points):
            has_crs = getattr(frame.geometry, "crs", None) is not None
            if frame.geometry is not None and not has_crs:
                hints = replace(hints, metric=metric or "euclidean")
            reading = _read_points(frame, hints)
            if metric is None and not has_crs and reading.metric != "euclidean":
                message = "Instance reads these degrees as a plane; for great circles, pass the"
                warn(f"{message} frame itself to solve")
                reading.metric = "euclidean"
        else:
            reading = point_reading(points, False, any_width=metric is not None)
        self._data = InstanceData(with_metric(reading, hints))

    @classmethod
    def from_latlon(cls, latitude: Any, longitude: Any = None) -> Instance:
        """Returns an instance of places on the Earth, at great-circle distances in kilometres.

        Args:
            latitude: The latitude of each place, in degrees. Without `longitude`, pass an (n, 2)
                array with the latitude first, or a data frame, whose headings may give the order.
            longitude: The longitude of each place, in degrees.

        Example:
            >>> round(Instance.from_latlon([0, 0], [0, 90]).length([0, 1], path=True))
            10008
        """
        hints = Hints(latlon=True, advice=ARGUMENTS)
        if longitude is not None:
            return instance_with(InstanceData(_read_side_by_side(latitude, longitude, hints)))
        if frame := as_frame(latitude):
            return instance_with(InstanceData(_read_points(frame, hints)))
        return instance_with(InstanceData(point_reading(latitude, True)))

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        missing: float | str | None = None,
        mirror: bool = False,
        shortest_paths: bool = False,
    ) -> Instance:
        """Returns an instance in which `matrix[i, j]` is the distance from city i to city j.

        Args:
            matrix: A square array, a SciPy sparse array, a vector from SciPy's `pdist`, or a
                data frame, whose columns are matched to its rows by label. It need not be
                symmetric or positive, and the diagonal is ignored. `inf` and `None` are missing
                edges, as is what a sparse array does not store.
            missing: Another value that stands for a missing edge.
            mirror: If true, one triangle holds the distances for both directions.
            shortest_paths: If true, the way between two cities may pass through others.

        Example:
            >>> Instance.from_matrix([[0, 1], [2, 0]]).length([0, 1])
            3
        """
        hints = Hints(
            matrix=True, missing=missing, mirror=mirror, shortest_paths=shortest_paths,
            advice=ARGUMENTS,
        )  # fmt: skip
        return instance_with(InstanceData(objects.read_matrix(matrix, hints)))

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        *,
        directed: bool = False,
        missing: float | str | None = None,
        shortest_paths: bool = False,
        stops: Iterable[Any] | None = None,
    ) -> Instance:
        """Returns an instance from a graph. A tour cannot use an edge that is not given.

        Numbered cities are indexed in the order of their numbers, and others as they first appear.

        Args:
            edges: Rows of (from, to, weight), a data frame, a NetworkX graph or a view of its
                edges, `{(from, to): weight}` or `{from: {to: weight}}`.
            directed: If true, each edge goes only one way. A NetworkX graph has its own direction.
            missing: A value that stands for a missing edge.
            shortest_paths: If true, the way between two cities may pass through other nodes.
            stops: The nodes to visit, which become the cities, in this order. The others are
                only junctions, so this implies `shortest_paths`. See also `route`.

        Example:
            >>> roads = [("Depot", "J", 1), ("J", "Shop", 1), ("J", "Far", 50)]
            >>> Instance.from_edges(roads, stops=["Depot", "Shop"]).length([0, 1])
            4
        """
        hints = Hints(
            edges=True, directed=directed, missing=missing, shortest_paths=shortest_paths,
            stops=stops, advice=ARGUMENTS,
        )  # fmt: skip
        return instance_with(InstanceData(graphs.read_edges(edges, hints)))

    @property
    def name(self) -> str:
        """Returns the name that the file gives the instance, or else the file's own name."""
        return self._data.name

    @name.setter
    def name(self, name: str) -> None:
        self._data.name = name

    @property
    def names(self) -> list[Any] | None:
        """Returns what the input calls each city, or None if it has no names or numbers."""
        return self._data.names

    @property
    def coordinates(self) -> Array | None:
        """Returns a read-only row for each city, or None if the instance is a matrix."""
        return self._data.coordinates

    def length(self, tour: Any, *, path: bool = False) -> float:
        """Checks that a tour visits every city once, and returns its length.

        Args:
            tour: The index of each city, in visiting order.
            path: If true, the tour does not return to its first city.

        Example:
            >>> Instance([(0, 0), (3, 0), (3, 4)]).length([0, 1, 2], path=True)
            7.0
        """
        data = self._data
        return data.length_of(data.checked_tour(tour, "the tour"), switch(path, "path"))

    def route(self, tour: Any, *, path: bool = False) -> list[Any]:
        """Returns the name of every node along a tour, with the junctions between its cities.

        There are junctions only under `shortest_paths`. A closed tour ends where it began.
        Nodes that have no names are given by index.

        Args:
            tour: A `Result`, or the index of each city in visiting order.
            path: If true, the tour does not return to its first city. A `Result` knows this.

        Example:
            >>> roads = [("Depot", "J", 1), ("J", "Shop", 1), ("J", "Far", 50)]
            >>> Instance.from_edges(roads, stops=["Depot", "Shop"]).route([0, 1])
            ['Depot', 'J', 'Shop', 'J', 'Depot']
        """
        path = switch(path, "path")
        if isinstance(tour, Result):
            tour, path = tour.tour, path or tour.path
        return self._data.route(self._data.checked_tour(tour, "the tour"), path)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        return f"<Instance {self.name or 'of'} {len(self):,} cities, {self._data.metric}>"


def instance_with(data: InstanceData) -> Instance:
    """Wraps the data in the class that users see."""
    instance = Instance.__new__(Instance)
    instance._data = data
    return instance


def data_of(problem: Any) -> InstanceData:
    """Returns the data of anything that `solve` takes."""
    if isinstance(problem, str | os.PathLike):
        raise InputError(f"to solve a file, read it first: gpu_tc.read({str(problem)!r})")
    if isinstance(problem, InstanceData):
        return problem
    if isinstance(problem, Instance):
        return problem._data
    if graphs.is_graph(problem) or graphs.is_view_of_edges(problem):
        return Instance.from_edges(problem)._data
    if frame := as_frame(problem):
        return InstanceData(objects.read_frame(frame, Hints(advice=ARGUMENTS)))
    data = InstanceData.of("euclidean", checked_points(problem))
    objects.warn_if_matrix(data.values)
    return data


def as_instance(problem: Any) -> InstanceData:
    """Returns the data of a problem that is to be solved, and refuses an unreachable city."""
    data = data_of(problem)
    data.check_reachable(path=True)
    return data


def stacked_instances(problems: Any) -> list[InstanceData] | None:
    """Checks a 3-D array of problems all at once, which is far faster than one by one.

    Returns None for other input, and for an array that `as_instance` may refuse or warn about.
    """
    is_stack = type(problems) is np.ndarray and problems.ndim == 3 and problems.dtype == np.float64
    if not is_stack or problems.shape[1] <= 3 or not problems.size:
        return None
    try:
        points = checked_points(problems.reshape(-1, problems.shape[2]))
    except InputError:
        return None
    return [InstanceData.of("euclidean", each) for each in points.reshape(problems.shape)]


def _read_points(frame: Frame, hints: Hints) -> Reading:
    reading = objects.read_frame(frame, hints)
    if reading.metric == "matrix":
        raise InputError("this frame is a list of pairs; use Instance.from_edges")
    return reading


def _read_side_by_side(latitude: Any, longitude: Any, hints: Hints) -> Reading:
    """Reads two sequences of degrees, which may be text such as 12°30'S."""
    columns = [np.ravel(on_host(latitude)), np.ravel(on_host(longitude))]
    if len(columns[0]) != len(columns[1]):
        raise InputError(f"there are {len(columns[0])} latitudes but {len(columns[1])} longitudes")
    if not all(len(column) and isinstance(column[0], str) for column in columns):
        return point_reading(np.column_stack(columns), True)
    return places.read_latlon(ColumnTable(None, columns, hints), [0, 1])
