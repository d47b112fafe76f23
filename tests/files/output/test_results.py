"""Tests the files that a run writes."""

import json
import os
from pathlib import Path

import pytest

import gpu_tc
from tests.files.samples import CASES
from tests.support import full_disk, is_tour


def test_a_tour_as_geojson(cli):
    places = CASES / "places.geojson"
    assert cli("solve", places, "--start", "Gate", "-o", "t.geojson").returncode == 0
    route, *stops = json.loads(Path("t.geojson").read_text())["features"]
    line = route["geometry"]["coordinates"]
    assert line[0] == line[-1] == [11, 61] and stops[0]["properties"]["name"] == "Gate"
    assert [stop["geometry"]["coordinates"] for stop in stops] == line[:-1]
    assert [stop["properties"]["order"] for stop in stops] == [1, 2, 3, 4]
    assert cli("length", places, "t.geojson").stdout.startswith("331.895")
    assert gpu_tc.read("t.geojson").length(range(4)) == pytest.approx(331.895, abs=1e-3)


def test_a_route_is_cut_at_the_date_line(cli):
    Path("fiji.csv").write_text("lat,lon\n-16,179\n-18,181\n")
    cli("solve", "fiji.csv", "--path", "--start", 0, "-o", "t.geojson")
    route = json.loads(Path("t.geojson").read_text())["features"][0]["geometry"]
    assert route["coordinates"] == [[[179, -16], [180, -17]], [[-180, -17], [-179, -18]]]


def test_a_failed_write_keeps_the_old_file_and_the_tour(cli, monkeypatch):
    Path("t.tour").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    run = cli("solve", "random:9", "-o", "t.tour")
    assert run.returncode == 1 and "No space left" in run.stderr
    assert is_tour(json.loads(run.stdout)["tour"], 9)
    assert os.listdir() == ["t.tour"] and Path("t.tour").read_text() == "old"
