"""Tests that input which looks like something else is read rightly or refused."""

import json
import string
import unicodedata
from pathlib import Path

import pytest

import gpu_tc
from gpu_tc import InputError
from tests.files.samples import DISTANCES, PLACES, RECTANGLE

PAIRS = [("A", "B", 3), ("B", "C", 4), ("C", "D", 3), ("D", "A", 4), ("A", "C", 5), ("B", "D", 5)]


def table(header, row, pairs=PAIRS):
    return "\n".join([header, *(row.format(*pair) for pair in pairs)])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            table("Line,Station A,Station B,Distance,Time", "Red,{},{},{},6"),
            {"columns": ["Distance"]},
        ),
        (table("city1,city2,km,minutes", "{},{},{},9", PAIRS[:4]), {"columns": ["km"]}),
        ("node1,node2,distance\n1,2,3\n2,3,4\n3,4,3\n4,1,4", {}),
        (table("dist,i,j", "{2},{0},{1}"), {"edges": True}),
        (table("level_0,level_1,0", "{},{},{}"), {}),
        (table(",,0", "{},{},{}"), {}),
        (table("", "{} {} {{'weight': {}}}").strip(), {}),
        (table("W,X,Y,Z", "{},{},{},{}", DISTANCES), {}),
        (table(",,W,X,Y,Z", ",,{},{},{},{}", DISTANCES), {}),
        (table('Distances\n"",W,X,Y,Z', '"","{}","{}","{}","{}"', DISTANCES), {}),
        (table("Depot X Y Inn", "{} {} {} {}", DISTANCES), {}),
        (json.dumps(dict(zip("WXYZ", DISTANCES, strict=True))), {}),
        ("9999\n3 9999\n5 4 9999\n4 5 3 9999", {}),
    ],
)
def test_distances_are_read_as_distances(read, content, options):
    instance = read(content, **options)
    assert len(instance) == 4 and gpu_tc.solve(instance).length == 14


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            table("from,to,duration,toll", "{},{},0:0{}:00,1"),
            r"more than one weight \(duration, toll",
        ),
        (table("from,to,distance,lanes", "{},{},{} km,2"), "more than one weight"),
        (table("Line,Station A,Station B,Distance,Time", "Red,{},{},{},6"), "more than one weight"),
        (
            table("origin,destination,dest_lat,dest_lon,km", "{},{},50.5,8.5,{}"),
            "pairs of cities, or places",
        ),
        ("%%MatrixMarket matrix coordinate real symmetric\n4 4 6\n2 1 3\n3 1 5", "mmread"),
        ("name,lat,ns,lon,ew\nQuito,0.2,S,78.5,W\nOslo,59.9,N,10.7,E", "ns names hemispheres"),
        ("1 2 {'weight': 3}\n2 3 {'weight': 4, 'lanes': 2}", "write_weighted_edgelist"),
        ("<?xml version='1.0'?>\n<kml>\n10,60,0\n11,60,0\n</kml>", "KML has no Point"),
        ("W,X,Y,Z\nn/a,3,5,4\n3,0,4,5\n5,4,0,3\n4,5,3,0", "cities or axes"),
        (table("W,X,Y,Z,Remark", "{},{},{},{},ok", DISTANCES), "cities or axes"),
        ("Breite;Länge\ndeg;deg\n48,1374;11,5755\n52,52;13,405", "row 2, column 1"),
        ("lat_rad,lon_rad\n0.9,0.2\n0.8,0.1", "radians"),
    ],
)
def test_an_ambiguous_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("system", "options"), [(4674, {}), (7844, {}), (9999, {"latlon": True})])
def test_geojson_in_degrees_is_on_the_earth(read, system, options):
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{system}"}}
    content = {"type": "MultiPoint", "crs": crs, "coordinates": [[0, 0], [1, 0]]}
    assert read(json.dumps(content), **options).length([0, 1]) == pytest.approx(222.39, abs=0.01)


def test_a_depot_that_is_left_out_is_named(read):
    stops = [{"lat": 59 + i, "lng": 9} for i in range(3)]
    with pytest.warns(UserWarning, match="'depot' was left out"):
        read(json.dumps({"depot": {"name": "d", "location": stops[0]}, "stops": stops}))


@pytest.mark.filterwarnings("default")
def test_a_tour_whose_numbers_are_also_other_cities_names_gets_a_warning(cli):
    Path("stops.csv").write_text("id,x,y\n3,0,0\n1,3,0\n4,3,4\n2,0,4")
    Path("tour").write_text("3 1 4 2")
    assert "positions in their file" in cli("length", "stops.csv", "tour").stderr
    Path("square.csv").write_text("x,y\n0,0\n3,0\n3,4\n0,4")
    Path("tour").write_text('{"tour": [1, 2, 3, 4]}')
    assert cli("length", "square.csv", "tour").stdout == "14.0\n"


def test_a_directed_square_under_the_letters_of_axes_needs_a_flag(read):
    content = "W,X,Y,Z\n0,1,2,3\n4,0,5,6\n7,8,0,9\n1,2,3,0"
    with pytest.raises(InputError, match=r"cities or axes.* --matrix.* --columns"):
        read(content)
    assert read(content, matrix=True).length(range(4)) == 16
    assert read(content, columns="X,Y").coordinates[0].tolist() == [1, 2]


@pytest.mark.parametrize("header", ["id,x,y,z", "n,x,y,z"])
def test_numbered_points_with_zeros_on_the_diagonal_stay_points(read, header):
    assert read(f"{header}\n0,0,0,0\n1,0,1,0\n2,1,0,0\n3,1,1,0").coordinates.shape == (4, 3)


def test_what_may_be_distances_keeps_its_reading_with_a_warning(read):
    with pytest.warns(UserWarning, match="three points.* --matrix"):
        assert read("x,y,z\n0,1,1\n1,0,1\n1,1,0").coordinates.shape == (3, 3)
    with pytest.warns(UserWarning, match="--edges"):
        assert read("1 2 3\n2 3 4\n3 4 3\n4 1 4").coordinates.shape == (4, 2)


@pytest.mark.parametrize("point", [lambda x: [x, 1], lambda x: {"x": x, "y": 1}])
def test_cities_from_a_to_z_are_no_columns(read, point):
    content = {name: point(x) for x, name in enumerate(string.ascii_lowercase)}
    assert read(json.dumps(content)).coordinates.tolist() == [[x, 1] for x in range(26)]


@pytest.mark.parametrize(
    "header",
    [
        *("Boylam;Enlem", "Bujur;Lintang", "Kinh độ;Vĩ độ", "देशांतर;अक्षांश", "خط الطول;خط العرض"),
        *("geogr. Länge;geogr. Breite", "Länge (°);Breite (°)", "x_wgs84;y_wgs84"),
        *("Długość geograficzna;Szerokość geograficzna", "Γεωγραφικό μήκος;Γεωγραφικό πλάτος"),
        unicodedata.normalize("NFD", "Längengrad;Breitengrad"),
    ],
)
def test_degrees_in_other_languages(read, header):
    instance = read(table(header, "{1};{0}", PLACES))
    assert (instance._data.metric, instance.coordinates.tolist()) == ("latlon", PLACES)


@pytest.mark.parametrize("header", ["Länge;Breite", "LAENGE;BREITE", "lengte;breedte", "log;lat"])
def test_width_and_length_are_degrees_only_with_a_sign_of_it(read, header):
    fine = read(f"{header}\n11,5755;48,1374\n13,405;52,52")
    assert (fine._data.metric, fine.coordinates[0].tolist()) == ("latlon", [48.1374, 11.5755])
    assert read(table(f"Ort;{header}", "Au;{1};{0}", PLACES))._data.metric == "latlon"
    assert read(f"{header}\n1200;800\n600;400")._data.metric == "euclidean"
    coarse = table(header, "{1};{0}", PLACES)
    with pytest.raises(InputError, match=r"--latlon.* --columns"):
        read(coarse)
    for options in ({}, {"columns": "1,2"}):
        assert read(coarse, latlon=True, **options).coordinates.tolist() == PLACES
    assert read(coarse, columns="1,2")._data.metric == "euclidean"


def test_sizes_are_no_degrees(read):
    for header, row in (("Breite (cm);Länge (cm)", "{};{}"), ("x;y;Breite;Länge", "{};{};1;2")):
        instance = read(table(header, row, RECTANGLE))
        assert (instance._data.metric, instance.coordinates.tolist()) == ("euclidean", RECTANGLE)
    roads = table("von;nach;Länge;Breite", "{};{};{};7")
    assert read(roads, columns="Länge").length(range(4)) == 14


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("latitudeE7,longitudeE7", 10**7),
        ("lat_e6,lng_e6", 10**6),
        ("LATITUDEE7,LONGITUDEE7", 10**7),
        ("Lat (E7),Lon (E7)", 10**7),
        ("latitudeE7,longitudeE7", 1),
    ],
)
def test_degrees_as_whole_numbers_are_scaled(read, header, unit):
    instance = read(table(header, "{},{}", [(lat * unit, lon * unit) for lat, lon in PLACES]))
    assert (instance._data.metric, instance.coordinates.tolist()) == ("latlon", PLACES)


def test_only_the_parts_of_a_station_may_lack_coordinates(read):
    stops = table("stop_id,stop_lat,stop_lon,location_type", "s,{},{},0", PLACES)
    with pytest.warns(UserWarning, match="left out 2 of the rows, from row 6"):
        assert read(f"{stops}\nn,,,3\nb,,,4").coordinates.tolist() == PLACES
    with pytest.raises(InputError, match=r"row 6, column 2 .* remove the row"):
        read(f"{stops}\ns,,,0")


def test_a_header_left_of_its_rows_is_no_title(read):
    assert read(table("lat,lon", ",{},{}", PLACES))._data.metric == "latlon"
