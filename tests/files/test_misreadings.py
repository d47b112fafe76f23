"""Input that looks like something else, and must be read rightly or refused."""

import json
from pathlib import Path

import pytest

import gpu_tc
from gpu_tc import InputError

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
        ("lat_rad,lon_rad\n0.9,0.2\n0.8,0.1", "radians"),
    ],
)
def test_a_doubtful_file_is_refused(read, content, message):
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
