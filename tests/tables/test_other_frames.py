"""Tests that records and other libraries' frames mean what the same pandas frame means."""

from collections import namedtuple
from dataclasses import make_dataclass
from datetime import timedelta

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gpu_tc
from gpu_tc import InputError, Instance
from gpu_tc._model.instance import as_instance
from tests.files.samples import (
    DISTANCES,
    FIVE_PLACES,
    FIVE_PLACES_KM,
    LATITUDES,
    LONGITUDES,
    NAMES,
    RECTANGLE,
    TREES,
)

pl = pytest.importorskip("polars")

HOUSE = np.array([(0, 0), (30, 0), (30, 40), (0, 40), (15, 50)])


class ArrowStream:
    """Imitates a frame that offers only Arrow's interface."""

    def __init__(self, columns):
        self.__arrow_c_stream__ = pa.table(columns).__arrow_c_stream__


class GpuFrame:
    """Imitates cuDF's frame, which looks like pandas but refuses to become a NumPy array."""

    iloc = None

    def __init__(self, columns):
        self.to_pandas = lambda: pd.DataFrame(columns)

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a host array is not allowed")


def rows_as(make_class):
    def build(columns):
        return [
            make_class("Row", list(columns))(*row) for row in zip(*columns.values(), strict=True)
        ]

    return build


KINDS = {
    "Polars": pl.DataFrame,
    "lazy Polars": pl.LazyFrame,
    "Arrow": pa.table,
    "Arrow batch": pa.RecordBatch.from_pydict,
    "Arrow stream": ArrowStream,
    "cuDF": GpuFrame,
    "dictionaries": lambda columns: pd.DataFrame(columns).to_dict("records"),
    "named tuples": rows_as(namedtuple),
    "dataclasses": rows_as(make_dataclass),
    "structured array": lambda columns: pd.DataFrame(columns).to_records(index=False),
}
any_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


@any_kind
@pytest.mark.parametrize(
    "columns",
    [
        {"lat": LATITUDES, "lon": LONGITUDES},
        {"id": [5, 9, 2, 7, 4], "longitude": LONGITUDES, "latitude": LATITUDES},
        {"name": TREES, "location": [{"lng": lon, "lat": lat} for lat, lon in FIVE_PLACES]},
        {"name": TREES, "lonlat": [place[::-1] for place in FIVE_PLACES]},
    ],
    ids=range(4),
)
def test_places(kind, columns):
    expected = as_instance(pd.DataFrame(columns))
    for instance in (as_instance(kind(columns)), Instance.from_latlon(kind(columns))._data):
        assert instance.coordinates.tolist() == FIVE_PLACES and instance.names == expected.names
        assert instance.length_of(np.array([0, 3, 2, 4, 1]), False) == FIVE_PLACES_KM


@any_kind
def test_pairs_and_matrices(kind):
    roads = {"km": [3, 4, 5], "source": list("abc"), "target": list("bca"), "oneway": [True] * 3}
    instance = Instance.from_edges(kind(roads | {"lanes_id": [1, 2, 1]}))
    assert (instance.length([0, 1, 2]), instance.length([0, 2, 1])) == (12, np.inf)
    shuffled = {name: DISTANCES[NAMES.index(name)] for name in sorted(NAMES)}
    instance = Instance.from_matrix(kind({"name": NAMES} | shuffled))
    assert (instance._data.values.tolist(), instance.names) == (DISTANCES, NAMES)


@any_kind
def test_a_missing_value_is_named(kind):
    with pytest.raises(InputError, match=r"row 1, column 1 \(y\)"):
        gpu_tc.solve(kind({"x": [0.0, 1.0], "y": [0.0, None]}))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_durations_are_seconds(kind):
    times = [timedelta(minutes=5), timedelta(days=1), timedelta(seconds=0.5)]
    instance = Instance.from_edges(kind({"from": list("abc"), "to": list("bca"), "time": times}))
    assert instance.length([0, 1, 2]) == 86700.5


def test_the_names_that_polars_gives_to_columns_are_no_headings():
    assert as_instance(pl.DataFrame(np.array(RECTANGLE))).coordinates.tolist() == RECTANGLE
    matrix = Instance.from_matrix(pl.DataFrame(np.array(DISTANCES)))
    assert (matrix._data.values.tolist(), matrix.names) == (DISTANCES, None)


def test_an_arrow_table_keeps_the_index_of_pandas():
    table = pa.Table.from_pandas(pd.DataFrame(DISTANCES, NAMES, NAMES).iloc[::-1])
    assert Instance.from_matrix(table).names == NAMES[::-1]


def test_two_series_are_latitude_and_longitude():
    instance = Instance.from_latlon(pl.Series(LATITUDES), pa.array(LONGITUDES))
    assert instance.coordinates.tolist() == FIVE_PLACES


def geo_frame(x, y, crs, **columns):
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(x, y), crs=crs)


def test_the_crs_decides_the_metric():
    plane, places = geo_frame(*HOUSE.T, 25832), geo_frame(LONGITUDES, LATITUDES, 4326, name=TREES)
    for problem in (plane, plane.geometry, Instance(plane)):
        assert gpu_tc.solve(problem).length == pytest.approx(146.06, abs=0.005)
    projected = places.to_crs(25832)
    for problem in (places, places.geometry, Instance(places), Instance.from_latlon(projected)):
        assert gpu_tc.solve(problem).length == FIVE_PLACES_KM
    assert (
        as_instance(places).names == as_instance(places.set_index("name").geometry).names == TREES
    )
    assert gpu_tc.solve(Instance(plane, metric="manhattan")).length == 160


def test_angles_in_another_unit_are_converted():
    in_grads = geo_frame([0, 0], [0, 50], 4807)
    assert as_instance(in_grads).length_of(np.arange(2), True) == pytest.approx(5003.8, abs=0.5)


def test_a_frame_without_a_crs_gets_a_warning():
    with pytest.warns(UserWarning, match="set_crs"):
        assert gpu_tc.solve(geo_frame(LONGITUDES, LATITUDES, None)).length == FIVE_PLACES_KM
    assert Instance(geo_frame(*HOUSE.T, None)).coordinates.tolist() == HOUSE.tolist()


def test_other_shapes_need_points():
    areas = geo_frame(*HOUSE.T, 25832).buffer(1)
    with pytest.raises(InputError, match=r"row 0 has POLYGON.* representative_point"):
        gpu_tc.solve(areas)
    assert gpu_tc.solve(areas.representative_point()).length == pytest.approx(146.06, abs=0.5)
    with_columns = geopandas.GeoDataFrame({"lat": LATITUDES, "lon": LONGITUDES}, geometry=areas)
    assert gpu_tc.solve(with_columns).length == FIVE_PLACES_KM


def house_in(crs):
    return geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*HOUSE.T), crs=crs)


def test_a_geoseries_may_have_any_name():
    assert as_instance(house_in(25832).geometry.rename("centre")).metric == "euclidean"


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize(("crs", "metric"), [(25832, "euclidean"), (4326, "latlon")])
def test_the_crs_of_an_arrow_table_decides(encoding, crs, metric):
    table = house_in(crs).to_arrow(geometry_encoding=encoding, interleaved=False)
    assert as_instance(table).metric == as_instance(pa.table(table)).metric == metric


def test_the_crs_decides_for_a_chosen_geometry(tmp_path):
    house_in(25832).to_parquet(path := tmp_path / "house.parquet")
    assert gpu_tc.read(path, columns=["geometry"])._data.metric == "euclidean"


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this Polars has no such integers")
def test_integers_that_numpy_lacks():
    frame = pl.DataFrame(HOUSE, schema=["x", "y"]).cast(pl.Int128)
    assert as_instance(frame).coordinates.tolist() == HOUSE.tolist()


def test_degrees_that_become_a_plane_get_a_warning():
    with pytest.warns(UserWarning, match="as a plane; for great circles, pass the frame itself"):
        plane = Instance(pl.DataFrame({"lat": LATITUDES, "lon": LONGITUDES}))
    assert plane._data.metric == "euclidean"
