"""Tests reading JSON and GeoJSON."""

import json
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError
from gpu_tc._files.tours import read_tour
from tests.files.samples import CASES, DISTANCES, NAMES, PLACES, RECTANGLE
from tests.support import is_tour

FRAME = pd.DataFrame(RECTANGLE, columns=["x", "y"]).assign(name=NAMES)
POSITIONS = [[lon, lat] for lat, lon in PLACES]
WGS84 = {"wkid": 4326}
ESRI_POINTS = [{"x": x, "y": y} for x, y in POSITIONS]
EDGES = [(NAMES[a], NAMES[b], DISTANCES[a][b]) for a in range(4) for b in range(a + 1, 4)]


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def text(content):
    return content if isinstance(content, str) else json.dumps(content)


@pytest.mark.parametrize(
    "content",
    [
        *(FRAME.to_json(orient=way) for way in ("records", "columns", "index", "split", "values")),
        FRAME.to_json(orient="table"),
        FRAME.to_json(orient="records", lines=True),
        FRAME.to_dict("list"),
        "\n".join(map(json.dumps, RECTANGLE)),
        [["y", "x"], *([y, x] for x, y in RECTANGLE)],
        {"name": "four", "points": RECTANGLE},
        {"data": {"cities": FRAME.to_dict("records")}},
        dict(zip(NAMES, RECTANGLE, strict=True)),
        [{"id": 7, "position": point, "demand": 2} for point in RECTANGLE],
        [{"at": {"x": str(x), "y": str(y)}} for x, y in RECTANGLE],
        {"type": "MultiPoint", "coordinates": RECTANGLE, "crs": {"name": "EPSG:25832"}},
        {"points": RECTANGLE, "spatialReference": {"wkid": 102100, "latestWkid": 3857}},
    ],
    ids=range(17),
)
def test_the_same_points(read, content):
    instance = read(text(content))
    assert (instance._data.metric, instance.coordinates.tolist()) == ("euclidean", RECTANGLE)


@pytest.mark.parametrize(
    "content",
    [
        [{"lng": lon, "lat": lat} for lat, lon in PLACES],
        {"results": [{"geometry": {"location": {"lat": a, "lng": b}}} for a, b in PLACES]},
        {"type": "MultiPoint", "coordinates": [[*position, 300] for position in POSITIONS]},
        feature("MultiPoint", POSITIONS),
        [feature("Point", position, lat=1, x=2, y=3) for position in POSITIONS],
        "".join(f"\x1e{json.dumps(feature('Point', position))}\n" for position in POSITIONS),
        {
            "type": "GeometryCollection",
            "geometries": [{"type": "Point", "coordinates": position} for position in POSITIONS],
        },
        {"latlngs": PLACES},
        [{"home": {"type": "Point", "coordinates": position}} for position in POSITIONS],
        {"locations": [{"latitudeE7": a * 10**7, "longitudeE7": b * 10**7} for a, b in PLACES]},
        {
            "spatialReference": WGS84,
            "fields": [{"name": "FID"}, {"name": "x"}],
            "features": [{"attributes": {"FID": 1, "x": 5}, "geometry": xy} for xy in ESRI_POINTS],
        },
        [{"geometry": xy | {"spatialReference": WGS84}} for xy in ESRI_POINTS],
        {"spatialReference": WGS84, "candidates": [{"location": xy} for xy in ESRI_POINTS]},
        {"spatialReference": {"wkt": 'GEOGCS["GCS_WGS_1984"]'}, "points": POSITIONS},
    ],
    ids=range(14),
)
def test_the_same_places(read, content):
    instance = read(text(content))
    assert (instance._data.metric, instance.coordinates.tolist()) == ("latlon", PLACES)


@pytest.mark.parametrize(
    "content",
    [
        DISTANCES,
        [row[: index + 1] for index, row in enumerate(DISTANCES)],
        {"distance_matrix": DISTANCES, "depot": 0, "locations": RECTANGLE},
        {"sources_to_targets": [[{"time": d, "to_index": 9} for d in row] for row in DISTANCES]},
        {"rows": [{"elements": [{"distance": {"value": d}} for d in row]} for row in DISTANCES]},
        pd.DataFrame(DISTANCES, NAMES, NAMES).to_json(orient="index"),
        EDGES,
        {"nodes": NAMES, "links": [{"source": a, "target": b, "weight": d} for a, b, d in EDGES]},
        {city: {b: d for a, b, d in EDGES if a == city} for city in NAMES[:3]},
        {city: [[b, d] for a, b, d in EDGES if a == city] for city in NAMES},
        {city: [{"km": d, "to": b} for a, b, d in EDGES if a == city] for city in NAMES},
    ],
    ids=range(11),
)
def test_the_same_matrix(read, content):
    assert read(text(content))._data.values.tolist() == DISTANCES


@pytest.mark.parametrize(
    ("graph", "length"),
    [({"A": {"B": 3}}, 6), ({"A": {"D": 4}, "B": {"A": 3, "C": 4}, "C": {"D": 3}}, 14)],
)
def test_a_neighbour_needs_no_entry_of_its_own(read, graph, length):
    for instance in (read(text(graph)), gpu_tc.Instance.from_edges(graph)):
        assert gpu_tc.solve(instance).length == length


def test_a_routing_table_with_two_measures_needs_a_choice(read):
    content = text({"durations": [[0, 1], [2, 0]], "distances": [[0, 30], [40, 0]]})
    with pytest.raises(InputError, match=r"durations, distances.* --columns"):
        read(content)
    assert read(content, columns="distances").length([0, 1]) == 70


def test_a_stop_that_no_route_reaches_is_named(read):
    table = [[0, 1, None], [1, 0, None], [None, None, 0]]
    with pytest.raises(InputError, match=r"city 2 \(Gate in the file\) is unreachable"):
        gpu_tc.solve(read(text({"durations": table, "names": NAMES[:3]})))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"depot": {"x": 9, "y": 9}, "stops": RECTANGLE}, "'depot' was left out"),
        ([feature("MultiPoint", POSITIONS), feature("Polygon", [POSITIONS])], "1 of type Polygon"),
        (
            [feature("MultiPoint", POSITIONS), {"properties": {"name": "Inn"}, "geometry": None}],
            "Inn.* null .* left out 1",
        ),
        (
            {"spatialReference": WGS84, "features": [{"geometry": x} for x in [*ESRI_POINTS, {}]]},
            "left out 1",
        ),
    ],
)
def test_what_is_left_out_gets_a_warning(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert len(read(text(content))) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[[0, 0],\n [3, 0],\n [3, 4],\n", "not valid JSON"),
        ("{'x': 1, 'y': 2}\n{'x': 3, 'y': 4}", "not valid JSON"),
        ('{"a": [0, 0], "b": [1, 1], "a": [2, 2]}', "key 'a' twice"),
        ([1, 2, 3, 4], "a list or an object for each city"),
        ("# stops\n" + (CASES / "places.geojsonl").read_text(encoding="utf-8"), "not valid JSON"),
        ([], "no cities"),
        ({"code": "NoTable"}, "holds no points"),
        ([{"x": 1, "y": 2}, {}], r"row 2, column 1 \(x\): the value is missing"),
        ([[0, 0], [1, None], [2, 2]], "row 2, column 2: the value is missing"),
        ([[0], [1, 1], [2, 2], [3, 3]], "row 1"),
        ({"durations": [[0, 1, 2], [1, 0, 3]]}, "square"),
        ({"durations": DISTANCES, "sources": NAMES, "destinations": NAMES[::-1]}, "the same"),
        (feature("LineString", POSITIONS), "only LineString"),
        (feature("Point", [60, 100]), "swapped"),
        ({"type": "Feature", "properties": {"name": "Inn"}, "geometry": None}, "Inn.* null"),
        ({"A": ["B"], "B": ["A"]}, "need weights"),
        ({"A": {"B": 3}, "B": {"C": 4}, "D": {}}, "unreachable"),
    ],
    ids=range(17),
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(text(content))


COORDINATES = st.floats(-1e100, 1e100)


@settings(max_examples=50)
@given(st.lists(st.tuples(COORDINATES, COORDINATES, st.text()), min_size=1, max_size=5))
@example([(0.0, 1.0, "a\0b"), (2.0, 3.0, "c")])
def test_records_keep_every_digit_and_name(read, rows):
    instance = read(json.dumps([{"x": x, "y": y, "name": name} for x, y, name in rows]))
    assert instance.coordinates.tolist() == [[x, y] for x, y, _ in rows]
    assert instance.names == [name.strip() for _, _, name in rows]


WORDS = st.sampled_from(
    [
        *("x", "y", "lat", "lon", "from", "to", "name", "tour", "type", "coordinates", "geometry"),
        *("features", "Feature", "FeatureCollection", "Point", "MultiPoint", "durations", "rows"),
        *("elements", "links", "nodes", "columns", "data", "index", "sources", "destinations", ""),
        *("spatialReference", "attributes", "points", "paths", "latlngs"),
    ]
)
VALUES = st.recursive(
    st.one_of(st.none(), st.integers(0, 3), st.floats(), WORDS, st.just(RECTANGLE)),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=12,
)


@settings(max_examples=200)
@given(st.lists(VALUES, max_size=4) | st.dictionaries(WORDS, VALUES, max_size=4))
def test_any_json_gives_an_instance_or_a_clear_error(read, tmp_path, content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        with suppress(InputError):
            assert not np.isnan(read(json.dumps(content))._data.values).any()
        with suppress(InputError):
            assert is_tour(read_tour(tmp_path / "table", gpu_tc.Instance(RECTANGLE)), 4)


def test_a_flat_matrix_has_the_missing_edges_that_its_service_reports(read):
    flat = {"numOrigins": 2, "numDestinations": 2, "travelTimes": [0, 5, 7, 0]}
    content = {"matrix": flat | {"errorCodes": [0, 3, 1, 0]}}
    assert read(text(content))._data.values.tolist() == [[0, 5], [np.inf, 0]]
    with pytest.raises(InputError, match="square, but is 1 by 4"):
        read(text({"matrix": flat | {"numOrigins": 1, "numDestinations": 4}}))


def test_a_list_of_times_beside_coordinates_is_no_flat_matrix(read):
    content = {"x": [0, 3, 3, 0], "y": [0, 0, 4, 4], "time": [0, 5, 5, 0]}
    assert read(text(content)).coordinates.tolist() == RECTANGLE


def test_the_order_of_bare_pairs_can_be_given(read):
    assert read(text({"stops": POSITIONS}), columns="stops,lon,lat").coordinates.tolist() == PLACES
    assert read(text(POSITIONS), columns="lon,lat").coordinates.tolist() == PLACES
