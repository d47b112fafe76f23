"""Tests that following the advice in the command's messages leads to the right result."""

import json
import re
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tests.files.advice_samples import EMBEDDINGS, KM, LABELLED, SQUARE, WIDE, graph_of
from tests.files.samples import CASES, DISTANCES, FIVE_PLACES, NAMES, RECTANGLE, npy, xlsx, zipped

JOBS_KM, PLANE = 252.620, 14.650
LAT_FIRST = "".join(f"{lat},{lon}\n" for lat, lon in FIVE_PLACES)
MATRIX = "0,3,5,4\n3,0,4,5\n5,4,0,3\n4,5,3,0\n"
RING = "1,2,3\n2,3,4\n3,4,3\n4,1,4\n"
GPX = (
    '<gpx><wpt lat="0" lon="0"/><rte>'
    + "".join(f'<rtept lat="{lat}" lon="{lon}"/>' for lat, lon in FIVE_PLACES)
    + "</rte></gpx>"
)
TINY = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 .3 0\n3 .3 .4\n4 0 .4"
LOOP = [place[::-1] for place in [*FIVE_PLACES, FIVE_PLACES[0]]]
KML = "<kml><Placemark>{}</Placemark></kml>"
LINE = "<LineString><coordinates>{}</coordinates></LineString>".format(
    " ".join(f"{lon},{lat},0" for lon, lat in LOOP)
)
TRACK = "".join(f"<gx:coord>{lon} {lat} 0</gx:coord>" for lon, lat in LOOP)
CALLED_RA = pd.DataFrame(RECTANGLE, ["Ra", "Dec", "Jan", "Feb"], ["a", "b"])

# Each row has a file, the flags of a first try, the flags that the message offers, and the length.
# The message leaves the value in braces for the user to choose.
ADVICE = [
    ("corner-empty.csv", "", "--no-header", 24),
    ("corner-empty.csv", "--matrix", "--no-header", 24),
    (MATRIX.replace("0", "-", 1).replace("3", "6"), "", "--no-header", 18),
    (",2,4,5\n2,0,3,4\n4,3,0,6\n5,4,6,0", "", "--no-header", 16),
    (",9,4,7\n9,0,3,4\n4,3,0,6\n7,4,6,0", "", "--header", 13),
    ("0,1\n0.0,0.0\n3.0,4.0", "", "--header", 10),
    ("0,1\n0.0,0.0\n0.0,4.0", "", "--no-header", 8),
    ("degrees-as-xy.csv", "", "--latlon --columns Y,X", KM),
    ("degrees-as-xy.csv", "", "--metric euclidean", 4.315),
    ("degrees-as-xy.csv", "--latlon", "--columns Y,X", KM),
    (LAT_FIRST, "", "--latlon --columns 1,2", KM),
    (
        "Mid X,Mid Y\n" + "".join(f"{b},{a}\n" for a, b in FIVE_PLACES),
        "",
        '--latlon --columns "Mid Y,Mid X"',
        KM,
    ),
    ("".join(f"{lon + 100},{lat}\n" for lat, lon in FIVE_PLACES), "", "--latlon --columns 2,1", KM),
    ("id-x-y-bare.txt", "", "--columns 2,3", PLANE),
    ("id-x-y-bare.txt", "--metric manhattan", "--columns 2,3", 16),
    ("2 0 0\n5 3 0\n6 3 4\n9 0 4", "", "--columns 2,3", 14),
    ("2 0 0\n4 0 0\n9 0 0\n11 0 0", "", "--columns 1,2,3", 18),
    ("id-x.csv", "", "--metric euclidean", 60),
    ("index,value\n" + SQUARE, "", "--columns {index,value}", 14),
    (",3,5,4\n4,0,4,5\n5,4,0,3\n3,5,3,0", "", "--matrix", 13),
    ("two-latlon.json", "", "--columns pickup_lat,pickup_lon", 286.259),
    ("x1,y1,x2,y2\n0,0,1,1\n3,4,1,2", "", "--columns x2,y2", 2),
    ("jobs.json", "", "--columns {jobs,lon,lat}", JOBS_KM),
    ("jobs.json", "--columns jobs", "--columns jobs,lon,lat", JOBS_KM),
    ("jobs.json", "--columns jobs", "--columns jobs,lat,lon", 386.202),
    ("jobs.json", "--columns jobs", "--columns jobs,x,y", 3.490),
    ("jobs.json", "--columns jobs --latlon", "--columns jobs,lon,lat", JOBS_KM),
    ('a,b\n"[0.0, 0.0]",x\n"[90.0, 0.0]",y', "--columns a", "--columns a,lon,lat", 20015.114),
    ('a,b\n"(0,0)","(1,1)"\n"(3,4)","(1,2)"', "", "--columns {a}", 10),
    (
        json.dumps({"stops": [place[::-1] for place in FIVE_PLACES]}) + "\n",
        "--latlon",
        "--columns lon,lat",
        KM,
    ),
    (
        '{"a": {"x": [0, 3], "y": [0, 4]},\n"b": {"x": [0, 1], "y": [0, 0]}}',
        "",
        "--columns {a}",
        10,
    ),
    ("x,y,z,w\n0,0,0,0\n1,2,3,4", "--metric manhattan", "--columns 1,2,3,4", 20),
    (",x,note\n0,0,a\n1,30,b\n2,10,c", "", "--metric euclidean", 60),
    (",12,2,7,1\n12,0,3,5,4\n2,3,0,4,5\n7,5,4,0,3\n1,4,5,3,0", "", "--no-header", 14),
    ("7 1.5 0\n2 4.5 0\n9 4.5 4\n4 1.5 4", "", "--columns 2,3", 14),
    ("flat-matrix.json", "", "--columns {travelTimes}", 2400),
    ("features.csv", "--path", "--metric euclidean", 2.371),
    ("features.csv", "--path --columns 2-5", "--metric euclidean", 2.371),
    ("a,b,c\n0,0,7\n3,4,9", "", "--columns {a,b}", 10),
    ("a,b,c\n" + RING, "", "--edges", 14),
    ("0,3,5,4\n3,1,4,5\n5,4,2,3\n4,5,3,7", "", "--matrix", 14),
    ("A,B,3\nC,D,4", "", "--metric euclidean", 2),
    (MATRIX, "--metric chebyshev", "--columns 1-4", 14),
    ("0,3,4\n3,0,5\n4,5,0", "", "--matrix", 12),
    ("0,3,4\n3,0,5\n4,5,0", "", "--columns {1,2}", 13.814),
    ("0,0,0\n3,0,0\n0,4,0", "", "--metric euclidean", 12),
    ("x,y,z\n0,3,4\n3,0,5\n4,5,0", "", "--matrix", 12),
    ("W,X,Y,Z,Remark\n" + MATRIX.replace("\n", ",ok\n"), "", "--matrix", 14),
    ("x,y,lat,lon\n0,0,1,1\n3,4,2,2", "", "--columns {x,y}", 10),
    ("Breite;Länge\n0;0\n0;90", "", "--latlon", 20015.114),
    ("Breite;Länge\n0;0\n0;90", "", "--columns {1,2}", 180),
    (RING, "", "--edges", 14),
    ("0,1,3\n1,2,4\n2,3,3\n0,3,4", "", "--edges", 14),
    ("pairs-two-weights.csv", "", "--columns {metres}", 1400),
    ("from,to,lat_to,lon_to,km\nA,B,1,1,3\nB,C,2,2,4\nC,A,3,3,5", "", "--columns {km}", 12),
    ("roads.csv", "", "--shortest-paths", 104),
    ("minus-one.csv", "", "--missing -1", 14),
    ("minus-one.csv", "--shortest-paths", "--missing -1", 14),
    (MATRIX.replace("5", ""), "", "--missing ''", 14),
    (MATRIX.replace("5", "NA"), "", "--missing 'NA'", 14),
    (MATRIX.replace("5", "closed"), "", "--missing {closed}", 14),
    ("triangle-zero.csv", "", "--mirror", 14),
    (LABELLED.rename(columns={"Gate": "Gaet"}).to_csv(), "", "--matrix", 14),
    ("x\ty\n0\t0\n3,000\t4", "", "--decimal ,", 10),
    ("x\ty\n0\t0\n3,000\t0", "", "--decimal .", 6000),
    (SQUARE.replace(",", "/"), "", "--delimiter {/}", 14),
    ("name,x,y\nŁódź,0,0\nB,3,4".encode("cp1250"), "", "--encoding {cp1250}", 10),
    (xlsx(May=RECTANGLE, June=RECTANGLE[:3]), "", "--sheet {June}", 12),
    (zipped(a_npy=npy(RECTANGLE), b_npy=npy(RECTANGLE[:3])), "", "--columns {b}", 12),
    (npy(np.pad(RECTANGLE, ((0, 0), (0, 3)))), "", "--metric euclidean", 14),
    (npy(np.array(DISTANCES)[:3, :3]), "", "--matrix", 12),
    (GPX, "", "--columns route", KM),
    (KML.format(LINE), "", "--columns vertices", KM),
    (KML.format(f"<gx:Track>{TRACK}</gx:Track>"), "", "--columns vertices", KM),
    (json.dumps({"type": "Polygon", "coordinates": [LOOP]}) + "\n", "", "--columns vertices", KM),
    (EMBEDDINGS.to_csv(), "", "--metric euclidean", 14),
    (EMBEDDINGS.to_parquet(), "", "--metric euclidean", 14),
    (EMBEDDINGS.to_json(orient="records", lines=True), "", "--metric euclidean", 14),
    (
        EMBEDDINGS.assign(twice=(2 * WIDE).tolist()).to_parquet(),
        "--metric euclidean",
        "--columns {twice}",
        28,
    ),
    ("Ra,Dec,Jan\n0,3,4\n3,0,5\n4,5,0", "", "--matrix", 12),
    ("RA,DEC,JAN\n0,30,40\n30,0,50\n40,50,0", "", "--matrix", 120),
    ("Ra,Dec,Mag\n350,0,1\n80,0,2", "", "--columns 1,2", 180),
    (CALLED_RA.to_json() + "\n", "", "--columns {a,b}", 14),
    (json.dumps(CALLED_RA.reset_index().to_dict("list")) + "\n", "", "--columns {a,b}", 14),
    ('{"a_x": [0, 3], "a_y": [0, 4], "b_x": [1, 1], "b_y": [1, 2]}\n', "", "--columns a_x,a_y", 10),
    ('{"ra": [350, 80], "dec": [0, 0], "mag": [1, 2]}\n', "", "--columns ra,dec", 180),
    (
        '{"ra": [350, 80, 35], "dec": [0, 0, 0], "mag": [1, 2, 3], "r": [4, 5, 6]}\n',
        "",
        "--columns ra,dec",
        180,
    ),
    (npy(np.array(DISTANCES)[:3, :3]), "", "--columns {1,2}", 13.814),
    (npy(WIDE), "", "--columns {1,2}", 14),
    ("W,X,Y,Z\n0,0,0,1\n7,0,4,2\n2,3,0,3\n5,3,4,0", "", "--columns {X,Y}", 14),
    ("from,to,lat_to,lon_to,km\nA,B,0,0,3\nB,A,0,90,4", "", "--columns {lat_to,lon_to}", 20015.114),
    ("0,1,3\n1,2,4\n2,3,3\n0,3,4", "", "--columns {1,2}", 6.828),
    ("x1,y1,x2,y2\n0,0,1,1\n1,1,3,2", "--metric manhattan", "--columns {x1,y1,x2,y2}", 10),
    (EMBEDDINGS.assign(a=[0, 3, 3, 0], b=[0, 0, 4, 4], c=1).to_csv(), "", "--columns {a,b}", 14),
    (TINY, "", "--metric euclidean", 1.4),
]


@pytest.mark.parametrize(("content", "first", "offered", "length"), ADVICE, ids=range(len(ADVICE)))
def test_the_flags_that_a_message_offers(cli, content, first, offered, length):
    if isinstance(content, str):
        is_case = "\n" not in content and not content.startswith("<")
        content = (CASES / content).read_bytes() if is_case else content.encode()
    Path("input").write_bytes(content)
    assert re.sub(r" \{.*\}", "", offered) in cli("solve", "input", *first.split()).stderr
    flags = [*first.split(), *shlex.split(re.sub("[{}]", "", offered))]
    run = cli("solve", "input", *flags, "--json")
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout)["length"] == pytest.approx(length, abs=1e-3)
    assert "pass --" not in run.stderr


@pytest.mark.parametrize(
    ("content", "advice", "mended", "length"),
    [
        ("ra,dec\n0,0\n6,0", "ra_hours", "ra_hours,dec\n0,0\n6,0", 180),
        ("ra,dec\n0,0\n6,0", "ra_deg", "ra_deg,dec\n0,0\n6,0", 12),
        ("x,y\n0mm,0mm\n3mm,0.4cm", "convert them to one", "x,y\n0mm,0mm\n3mm,4mm", 10),
        ("x (km),y (m)\n0,0\n3,4000", "y (m) is in m; convert", "x (km),y (km)\n0,0\n3,4", 10),
        ("x_km,y_m\n0,0\n3,4000", "x_km is in km, but", "x_m,y_metres\n0,0\n3000,4000", 10_000),
        ("a,b\nkm,m\n0,0\n3,4000", "the units are mixed", "a,b\nkm,km\n0,0\n3,4", 10),
        (
            "a,b,km,oneway\nA,B,1,?\nB,C,1,no\nC,A,1,no",
            "yes or no",
            "a,b,km,oneway\nA,B,1,yes\nB,C,1,no\nC,A,1,no",
            3,
        ),
        (
            "1,.2,.1,.3\n.2,1,.9,.8\n.1,.9,1,.4\n.3,.8,.4,1",
            "subtract each from 1",
            "0,.8,.9,.7\n.8,0,.1,.2\n.9,.1,0,.6\n.7,.2,.6,0",
            1.9,
        ),
        ("name,x,y\nA,0,0\nB,3,4\nTotal,3,4", "remove it", "name,x,y\nA,0,0\nB,3,4", 10),
        (
            "lat,n,lon,e\n45,S,0,E\n45,N,0,E",
            "negative degrees",
            "lat,n,lon,e\n-45,S,0,E\n45,N,0,E",
            20015.114,
        ),
        (
            '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx><wpt lat="0" lon="0"/></gpx>',
            "remove it",
            '<gpx><wpt lat="0" lon="0"/></gpx>',
            0,
        ),
        (
            "c,A,B,C,D,demand\nA,0,1,2,3,5\nB,1,0,4,5,6\nC,2,4,0,6,1\nD,3,5,6,0,2",
            "remove the column",
            "c,A,B,C,D\nA,0,1,2,3\nB,1,0,4,5\nC,2,4,0,6\nD,3,5,6,0",
            14,
        ),
        (
            "lat_rad,lon_rad\n0,0\n0,1.5708",
            "convert it to degrees",
            "lat,lon\n0,0\n0,90",
            20015.114,
        ),
        ("x,y\n0,0\n1,\n3,4", "remove the row", "x,y\n0,0\n3,4", 10),
        ("x,y\n0,0\n1,\n3,4", "fill it in", "x,y\n0,0\n3,0\n3,4", 12),
        (
            LABELLED.rename(columns={"Gate": "Gaet"}).to_csv(),
            "spell them alike",
            LABELLED.to_csv(),
            14,
        ),
        (
            ",A,B,C,Total\nA,0,3,5,8\nB,3,0,4,7\nC,5,4,0,9\nTotal,8,7,9,24",
            "remove it and its column",
            ",A,B,C\nA,0,3,5\nB,3,0,4\nC,5,4,0",
            12,
        ),
        (
            "1\n2 30\n3 50 40\n4 40 50 30",
            "write the 0 of the diagonal",
            "1 0\n2 30 0\n3 50 40 0\n4 40 50 30 0",
            140,
        ),
        (
            '{"A": ["B", "C"], "B": ["C"], "C": ["A"]}',
            'as in {"A": {"B": 3}}',
            '{"A": {"B": 3, "C": 5}, "B": {"C": 4}, "C": {"A": 5}}',
            12,
        ),
        (
            TINY.replace("EUC_2D", "XRAY1"),
            "EUC_2D, EUC_3D",
            TINY.replace(" .", " "),
            14,
        ),
        (TINY, "scale the coordinates up", TINY.replace(" .", " "), 14),
        ((CASES / "holes.drl").read_text(), "X and Y of its holes", "X,Y\n" + SQUARE, 14),
    ],
    ids=range(22),
)
def test_the_edits_that_a_message_asks_for(cli, content, advice, mended, length):
    Path("input").write_text(content)
    assert advice in cli("solve", "input").stderr
    Path("input").write_text(mended)
    run = cli("solve", "input", "--json")
    assert (run.stderr, json.loads(run.stdout)["length"]) == ("", pytest.approx(length, abs=1e-3))


def test_columns_of_minutes_are_not_offered_as_a_pair_of_their_own(cli):
    rows = "60,6,10,12\n60,54,10,24\n60,30,11,54\n60,12,11,30\n61,0,11,18"
    Path("input").write_text(f"lat_deg,lat_min,lon_deg,lon_min\n{rows}")
    assert json.loads(cli("solve", "input", "--json").stdout)["length"] == pytest.approx(
        KM, abs=1e-3
    )


@pytest.mark.parametrize(
    ("content", "flags", "advice", "mended", "length"),
    [
        (MATRIX, "--latlon", "leave it out", "", 14),
        (RING, "--edges --metric manhattan", "leave it out", "--edges", 14),
        (LAT_FIRST, "-o tour.gpx", "see --latlon", "-o tour.gpx --latlon", KM),
        ("x;y\n0;0\n1,5;2", "--decimal .", "see --decimal", "--decimal ,", 5),
        ("a,b,c\n0,0,7\n3,4,9", "--columns a,d", "choose from a, b, c", "--columns a,b", 10),
    ],
    ids=range(5),
)
def test_the_flags_that_a_message_asks_to_change(cli, content, flags, advice, mended, length):
    Path("input").write_text(content)
    assert advice in cli("solve", "input", *flags.split()).stderr
    run = cli("solve", "input", *mended.split(), "--json")
    assert (run.stderr, json.loads(run.stdout)["length"]) == ("", pytest.approx(length, abs=1e-3))


def test_the_advice_for_a_large_network_and_its_stops(cli):
    roads = "".join(f"{node},{node + 1},2\n" for node in range(20_000))
    Path("roads.csv").write_text(f"from,to,km\n{roads}")
    assert "pass --stops FILE" in cli("solve", "roads.csv").stderr
    Path("stops.csv").write_text("a,b\n1,5\n2,9\n3,7")
    assert "the heading 'node'" in cli("solve", "roads.csv", "--stops", "stops.csv").stderr
    Path("stops.csv").write_text("a,node\n1,5\n2,9\n3,7")
    run = cli("solve", "roads.csv", "--stops", "stops.csv", "--json")
    assert json.loads(run.stdout)["length"] == 16


def test_the_advice_for_edges_with_several_attributes(cli):
    nx.write_edgelist(graph_of(km=2, minutes=3), "input")
    message = cli("solve", "input").stderr
    assert re.search(r"call it 'weight'.*write_weighted_edgelist, and pass --edges", message)
    nx.write_weighted_edgelist(graph_of(weight=2, minutes=3), "input")
    assert json.loads(cli("solve", "input", "--edges", "--json").stdout)["length"] == 8


def test_the_advice_for_a_tour_in_a_table(cli):
    Path("input").write_text(LABELLED.to_csv())
    rows = "".join(f"{name},by van\n" for name in NAMES)
    Path("tour.csv").write_text(f"visit,remark\n{rows}")
    assert "no column is called city or name" in cli("length", "input", "tour.csv").stderr
    Path("tour.csv").write_text(f"city,remark\n{rows}")
    assert float(cli("length", "input", "tour.csv").stdout) == 14


def test_the_advice_for_the_output_of_a_set(cli):
    np.save("set.npy", [RECTANGLE, RECTANGLE])
    assert "choose .json" in cli("solve", "set.npy", "-o", "tours.gpx").stderr
    cli("solve", "set.npy", "-o", "tours.json")
    assert [each["length"] for each in json.loads(Path("tours.json").read_text())] == [14, 14]
