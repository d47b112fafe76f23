"""Tests that following the advice of Python's errors and warnings leads to the right result."""

import lzma
import re

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import gpu_tc
from gpu_tc import InputError, Instance
from tests.files.advice_samples import EMBEDDINGS, KM, LABELLED, SQUARE, WIDE, graph_of
from tests.files.samples import DISTANCES, FIVE_PLACES, RECTANGLE

XY = pd.DataFrame(FIVE_PLACES, columns=["y", "x"])
TWO_PAIRS = pd.DataFrame(np.hstack([FIVE_PLACES] * 2), columns=["a_lat", "a_lon", "b_lat", "b_lon"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "given", "code", "length"),
    [
        ("frame", XY, "Instance.from_latlon(frame[['y', 'x']])", KM),
        ("points", XY, "Instance(points, metric='euclidean')", 4.315),
        ("frame", TWO_PAIRS, "frame[['b_lat', 'b_lon']]", KM),
        ("points", WIDE, "Instance(points, metric='euclidean')", 14),
        (
            "points",
            pd.DataFrame(WIDE, columns=list("abcde")),
            "Instance(points, metric='euclidean')",
            14,
        ),
        (
            "frame",
            pd.DataFrame([[0, 0, 1, 1], [3, 4, 2, 2]], columns=["x", "y", "lat", "lon"]),
            "frame[['x', 'y']].to_numpy()",
            10,
        ),
        ("points", EMBEDDINGS, "Instance(points, metric='euclidean')", 14),
        (
            "points",
            pd.DataFrame({"id": [7, 9, 2, 4], "vector": list(WIDE.astype(np.float32))}),
            "Instance(points, metric='euclidean')",
            14,
        ),
        ("matrix", LABELLED, "Instance.from_matrix", 14),
        ("matrix", np.array(DISTANCES), "Instance.from_matrix", 14),
        ("graph", graph_of(km=2, minutes=3), "Instance.from_edges(graph.edges(data='km'))", 8),
        ("graph", nx.star_graph(3), "Instance.from_edges(graph, shortest_paths=True)", 6),
    ],
    ids=range(12),
)
def test_the_python_that_a_message_offers(name, given, code, length):
    with pytest.raises((InputError, UserWarning), match=re.escape(code)):
        gpu_tc.solve(given)
    problem = eval(code, {"Instance": Instance, name: given})
    result = gpu_tc.solve(problem(given) if callable(problem) else problem)
    assert result.length == pytest.approx(length, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "save", "code"),
    [
        ("m.mtx", scipy.io.mmwrite, "Instance.from_matrix(scipy.io.mmread(path))"),
        ("m.npz", scipy.sparse.save_npz, "Instance.from_matrix(scipy.sparse.load_npz(path))"),
        (
            "g.graphml",
            lambda path, m: nx.write_graphml(nx.Graph(m), path),
            "networkx.read_graphml(path)",
        ),
        ("g.gexf", lambda path, m: nx.write_gexf(nx.Graph(m), path), "networkx.read_gexf(path)"),
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_python_for_a_format_that_is_not_read(tmp_path, name, save, code):
    save(path := str(tmp_path / name), scipy.sparse.csr_array(np.array(DISTANCES)))
    with pytest.raises(InputError, match=re.escape(code)):
        gpu_tc.read(path)
    names = {"Instance": Instance, "scipy": scipy, "networkx": nx, "path": path}
    assert gpu_tc.solve(eval(code, names)).length == 14


PAIRS = pd.DataFrame({"at": [list(place) for place in FIVE_PLACES]})
ROADS = pd.DataFrame({"from": list("ABC"), "to": list("BCA"), "km": [3, 4, 5]})
XYZW = pd.DataFrame([[0, 0, 0, 0], [1, 1, 1, 1]], columns=list("xyzw"))
GAPS = np.where(np.array(DISTANCES) == 5, -1, DISTANCES)


@pytest.mark.parametrize(
    ("first", "advice", "mended", "length"),
    [
        (lambda: PAIRS, "call it 'lat,lon'", lambda: PAIRS.set_axis(["lat,lon"], axis=1), KM),
        (
            lambda: Instance(LABELLED, metric="chebyshev"),
            "pass only their numbers, as an array",
            lambda: Instance(LABELLED.to_numpy(), metric="chebyshev"),
            14,
        ),
        (
            lambda: Instance(XYZW, metric="euclidean"),
            "to use all columns, pass an array",
            lambda: Instance(XYZW.to_numpy(), metric="euclidean"),
            4,
        ),
        (
            lambda: Instance.from_edges(ROADS.assign(minutes=9)),
            "only the columns of from, to and one weight",
            lambda: Instance.from_edges(ROADS),
            12,
        ),
        (
            lambda: Instance(ROADS, metric="euclidean"),
            "use Instance.from_edges",
            lambda: Instance.from_edges(ROADS),
            12,
        ),
        (
            lambda: Instance.from_edges(graph_of(km=2), directed=True),
            "leave out directed=True",
            lambda: Instance.from_edges(graph_of(km=2)),
            8,
        ),
        (
            lambda: Instance.from_matrix(GAPS, shortest_paths=True),
            "pass missing=-1",
            lambda: Instance.from_matrix(GAPS, shortest_paths=True, missing=-1),
            14,
        ),
    ],
    ids=range(7),
)
def test_the_changes_that_a_message_asks_for_in_python(first, advice, mended, length):
    with pytest.raises((InputError, UserWarning), match=re.escape(advice)):
        gpu_tc.solve(first())
    assert gpu_tc.solve(mended()).length == pytest.approx(length, abs=1e-3)


def with_geopandas(path):
    geopandas.GeoSeries.from_xy(*np.transpose(RECTANGLE), crs=25832).to_file(path)
    return geopandas.read_file(path)


def with_scipy(path):
    scipy.io.savemat(path, {"cities": RECTANGLE})
    return scipy.io.loadmat(path)["cities"]


def with_pickle(path):
    pd.DataFrame(RECTANGLE, columns=["x", "y"]).to_pickle(path)
    return pd.read_pickle(path)


def as_parquet(path):
    pd.DataFrame(RECTANGLE, columns=["x", "y"]).to_feather(path)
    pd.read_feather(path).to_parquet(converted := path.with_suffix(".parquet"))
    return gpu_tc.read(converted)


def unpacked(path):
    path.write_bytes(lzma.compress(SQUARE.encode()))
    path.with_suffix("").write_bytes(lzma.decompress(path.read_bytes()))
    return gpu_tc.read(path.with_suffix(""))


@pytest.mark.parametrize(
    ("name", "advice", "write_and_convert"),
    [
        ("holes.shp", "geopandas.read_file", with_geopandas),
        ("holes.gpkg", "geopandas.read_file", with_geopandas),
        ("holes.mat", "scipy.io.loadmat", with_scipy),
        ("holes.pkl", "load it in Python", with_pickle),
        ("holes.feather", "save the table as Parquet", as_parquet),
        ("holes.csv.xz", "unpack it first", unpacked),
    ],
)
def test_the_conversion_that_a_message_asks_for(name, advice, write_and_convert, tmp_path):
    converted = write_and_convert(tmp_path / name)
    with pytest.raises(InputError, match=advice):
        gpu_tc.read(tmp_path / name)
    assert gpu_tc.solve(converted).length == 14


def test_the_advice_for_a_frame_without_a_crs():
    frame = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*np.transpose(RECTANGLE)))
    with pytest.warns(UserWarning, match="use set_crs"):
        gpu_tc.solve(frame)
    assert gpu_tc.solve(frame.set_crs(25832)).length == 14
