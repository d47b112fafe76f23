"""Tests graph formats, binary tables, and the errors for formats that are not read."""

import bz2
import gzip
import io
import pickle
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError
from tests.files.samples import CASES, DISTANCES, FIVE_PLACES, NAMES, RECTANGLE, TREES, zipped

DIMACS = (CASES / "small.gr").read_text()
EDGES = st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6), st.integers(0, 99)), max_size=12)
RING = [(node, node % 6 + 1, 50) for node in range(1, 7)]


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def matrix_of(arcs):
    matrix = np.full((6, 6), np.inf)
    for a, b, weight in arcs:
        matrix[a - 1, b - 1] = min(weight, matrix[a - 1, b - 1])
    np.fill_diagonal(matrix, 0)
    return matrix.tolist()


@settings(max_examples=50)
@given(EDGES, st.sampled_from([" ", "\t", "  "]))
def test_the_arcs_of_dimacs_are_one_way(read, extra, space):
    arcs = RING + extra
    lines = ["c roads, 2020", "c", f"p sp 6 {len(arcs)}", "c a 1 2"]
    lines += [space.join(map(str, ("a", *arc))) for arc in arcs]
    assert read("\n".join(lines))._data.values.tolist() == matrix_of(arcs)


@settings(max_examples=50)
@given(EDGES)
def test_graphs_without_weights(read, extra):
    edges = [(a, b) for a, b, _ in RING + extra]
    head = "NAME: g\nTYPE: HCP\nDIMENSION: 6\nEDGE_DATA_FORMAT: {}\nEDGE_DATA_SECTION\n"
    neighbours = [" ".join(str(b) for a, b in edges if a == node) for node in range(1, 7)]
    for text in (
        f"p edge 6 {len(edges)}\n" + "".join(f"e {a} {b}\n" for a, b in edges),
        head.format("EDGE_LIST") + "".join(f"{a} {b}\n" for a, b in edges) + "-1\nEOF",
        head.format("ADJ_LIST")
        + "".join(f"{a} {x} -1\n" for a, x in enumerate(neighbours, 1))
        + "-1",
    ):
        both_ways = [(*ends, 1) for a, b in edges for ends in ((a, b), (b, a))]
        assert read(text)._data.values.tolist() == matrix_of(both_ways)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DIMACS.replace("4 8", "4 9"), "9 edges, but there are 8"),
        (DIMACS.replace("4 8", "5 8"), "5 cities, but the pairs name 4"),
        (DIMACS.replace("a 2 3 4", "a 2 3 far"), "row 5, column 4"),
        (DIMACS.replace("a 2 3 4", "a 2 3"), "row 5 has 3 values"),
        (DIMACS + "n 1 s", "line 11"),
        ("TYPE: HCP\nDIMENSION: 3\nEDGE_DATA_SECTION\n1 2\n3\n-1", "odd number"),
        ("TYPE: HCP\nDIMENSION: 3\nEDGE_DATA_SECTION\n-1", "no cities"),
        ("TYPE: HCP\nEDGE_DATA_FORMAT: ADJ_LIST\nEDGE_DATA_SECTION\n1 -1\n-1", "no cities"),
    ],
    ids=range(8),
)
def test_the_faults_of_a_graph_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz_is_read_as_npy(read, tmp_path, save):
    assert read(saved(save, RECTANGLE)).coordinates.tolist() == RECTANGLE
    both = saved(save, costs=DISTANCES, table=np.fliplr(DISTANCES))
    assert read(both, columns="costs", matrix=True)._data.values.tolist() == DISTANCES
    assert read(both, columns="table,4,3").coordinates[0].tolist() == [0, 3]
    (tmp_path / "set").write_bytes(saved(save, locs=[RECTANGLE] * 3))
    assert len(gpu_tc.read_many(tmp_path / "set")) == 3


def test_parquet_is_read_as_its_frame(read):
    frame = pd.DataFrame(FIVE_PLACES, TREES, ["lat", "lon"])[["lon", "lat"]].assign(demand=1)
    for content in (frame.to_parquet(), gzip.compress(frame.reset_index().to_parquet())):
        instance = read(content)
        assert (instance.coordinates.tolist(), instance.names) == (FIVE_PLACES, TREES)
    assert read(frame.to_parquet(), columns="demand,lat").coordinates[0].tolist() == [1, 60.1]
    filtered = pd.DataFrame(RECTANGLE, [3, 8, 9, 14], ["a", "b"])
    assert read(filtered.to_parquet()).coordinates.tolist() == RECTANGLE
    matrix = read(pd.DataFrame(DISTANCES, NAMES, NAMES).iloc[:, ::-1].to_parquet())
    assert (matrix._data.values.tolist(), matrix.names) == (DISTANCES, NAMES)
    with pytest.raises(InputError, match="no whole Parquet file"):
        read(frame.to_parquet()[:-20])


def test_the_crs_of_geoparquet_decides(read):
    points = geopandas.points_from_xy(*np.transpose(RECTANGLE), crs=25832)
    assert read(saved(geopandas.GeoDataFrame(geometry=points).to_parquet)).length(range(4)) == 14


def test_without_pyarrow_the_extra_is_named(read, monkeypatch):
    content = pd.DataFrame(RECTANGLE, columns=["x", "y"]).to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"\[parquet\]"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("G21\nG90\nG0 X0 Y0\nG1 X3 Y4 F100\n", "G-code; write"),
        ("%\nN10 G90 G01 X3.Y4.\n", "G-code"),
        ("%\nT01\nX001000Y002000\n", "Excellon"),
        ("G04 top*\n%FSLAX46Y46*%\nX1Y2D03*\n", "Gerber"),
        ("  0\nSECTION\n  2\nENTITIES\n", "DXF"),
        ("c nodes\np aux sp co 2\nv 1 -73530767 41085396\n", "give the .gr file"),
        ('<?xml version="1.0"?><osm><node lat="1" lon="2"/></osm>', "OpenStreetMap"),
        ('<?xml version="1.0"?><stops/>', "only GPX and KML are read"),
        (saved(scipy.io.savemat, {"points": RECTANGLE}), "MATLAB file; save"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), r"\.xls workbook.* save the sheet"),
        (zipped(content_xml="<a/>"), r"\.ods"),
        (zipped(stops_shp=""), "shapefile"),
        (zipped(stops_csv="x,y"), "unzip it first"),
        (bz2.compress(b"x,y"), "unpack it first"),
        (saved(pd.DataFrame({"x": [1]}).to_feather), "Feather"),
    ],
    ids=range(15),
)
def test_a_format_that_is_not_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_cities_may_have_the_names_of_g_codes(read):
    assert read("name x y\nG1 0 0\nG2 3 4\nM48 1 1").names == ["G1", "G2", "M48"]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("G1 3 5\nG2 4\nM48\n", "G1 G2 M48"),
        ("G1 3 5\nG2 4\nX1Y2\n", "G1 G2 X1Y2"),
        ("G1 X1Y2 3\nG1 M48 5\nX1Y2 M48 4\n", "G1 X1Y2 M48"),
        ("IN;PU;3\nIN;PD;5\nPU;PD;4\n", "IN PU PD"),
    ],
)
def test_a_table_is_no_machine_code_whatever_its_names(read, content, names):
    instance = read(content)
    assert (instance.names, instance.length(range(3))) == (names.split(), 12)


@pytest.mark.parametrize("options", [{}, {"metric": "chebyshev"}, {"columns": "x,y"}])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("IN;SP1;\nPU0,0;\nPD30,0;\nPD30,40;\nPD0,40;\n", "HP-GL"),
        ("IN;\nPU 0,0;\nPD 30,0,30,40;\nPD 0,40;\n", "HP-GL"),
        ("; layers 2\nG21\nG0 X0 Y0 ; 1 2\nG1 X3 Y4 F100\nG1 X3 Y0\nM2\n", "G-code"),
        ("M48\nFMAT,2\nMETRIC,TZ\nT1C0.8\n%\nT1\nX0Y0\nX3.0Y4.0\nM30\n", "Excellon"),
    ],
)
def test_machine_code_is_named_under_any_flag(read, content, message, options):
    with pytest.raises(InputError, match=message):
        read(content, **options)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the pickle was loaded",)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_is_never_loaded(read, tmp_path, protocol):
    (tmp_path / "data.pkl").write_bytes(pickle.dumps(Trap(), protocol))
    with pytest.raises(InputError, match="pickle, which is never loaded"):
        gpu_tc.read(tmp_path / "data.pkl")
    with pytest.raises(InputError, match="npy"):
        read(saved(np.savez, np.array([Trap()])))


@pytest.mark.parametrize("columns", [None, ["x", "y"]])
def test_the_advice_for_an_array_of_each_axis(tmp_path, columns):
    np.savez(path := tmp_path / "axes.npz", x=[0, 3, 3, 0], y=[0, 0, 4, 4])
    with pytest.raises(InputError, match=r"pandas.DataFrame\(dict\(numpy.load\(path\)\)\)"):
        gpu_tc.read(path, columns=columns)
    assert gpu_tc.solve(pd.DataFrame(dict(np.load(path)))).length == 14
