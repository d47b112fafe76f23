"""Tests what the command prints for the files that users bring."""

import json
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from gpu_tc._cli import problem
from tests.files.samples import CASES, NAMES, RECTANGLE

KILOMETRES = pytest.approx(331.895, abs=1e-3)


@pytest.mark.parametrize(
    ("command", "length", "reading"),
    [
        ("pairs-two-weights.csv --columns metres", 1400, "6 pairs in from, to, metres"),
        ("pairs-two-weights.csv --columns from,to,metres", 1400, "6 pairs in from, to, metres"),
        ("pairs-two-weights.csv --columns 1,2,4", 190, "6 pairs in from, to, seconds"),
        ("pairs-bare.csv", 14, "6 pairs in columns 1, 2, 3"),
        ("pairs-bare.csv --edges", 14, "a symmetric matrix"),
        ("pairs-named.csv", 14, "a symmetric matrix"),
        ("pairs-named.csv --directed --path", 10, "a directed matrix with 6 missing edges"),
        ("pairs-counted.edg", 14, "6 pairs"),
        ("places.geojson", KILOMETRES, "4 places from GeoJSON; great-circle km"),
        ("places.geojsonl", KILOMETRES, "4 places from GeoJSON"),
        ("one-cell.csv", KILOMETRES, "4 places from coordinates"),
        ("prefixed-latlon.csv", KILOMETRES, "4 places from stop_lat, stop_lon; great-circle km"),
        ("longitude-first.csv --latlon", KILOMETRES, "Latitud, Longitud"),
        ("longitude-first.csv --latlon --columns 2,3", KILOMETRES, "Latitud, Longitud"),
        ("xy-cost.csv", pytest.approx(265.306, abs=1e-3), "5 points in 3-D"),
        ("xy-cost.csv", pytest.approx(265.306, abs=1e-3), "--columns 1,2 picks two"),
        ("xy-cost.csv --columns 1,2", 140, "5 points in 2-D"),
        ("minus-one.csv --missing -1", 14, "a symmetric matrix with 2 missing edges"),
        ("minus-one.csv --missing -1 --shortest-paths", 14, "shortest paths"),
        ("triangle-zero.csv --mirror", 14, "mirrored"),
        ("triangle-zero.csv --missing 0", 14, "mirrored"),
        ("triangle-blank.csv", 14, "mirrored"),
        ("r-matrix.csv", 14, "a symmetric matrix"),
        ("points.json", 14, "4 points in 2-D"),
        ("osrm-table.json", 14, "a directed matrix with 1 missing edge from durations"),
        ("geom.tsp", 330585, "GEOM"),
        ("count-and-footer.txt", 14, "4 points"),
    ],
)
def test_the_length_and_how_the_file_was_read(cli, command, length, reading):
    name, *flags = command.split()
    run = cli("solve", CASES / name, *flags, "--json")
    result = json.loads(run.stdout)
    assert run.stderr == "" and result["length"] == length and reading in result["read"]
    assert f"\nread      {result['read']}\n" in cli("solve", CASES / name, *flags).stdout


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("minus-one.csv", ["-1 was read as a cost", "--missing -1"]),
        ("triangle-zero.csv", ["directed", "--mirror"]),
    ],
)
def test_an_ambiguous_matrix_keeps_its_result_with_a_warning(cli, name, words):
    run = cli("solve", CASES / name, "--json")
    assert json.loads(run.stdout)["length"] == 4
    assert all(word in run.stderr for word in ["warning", *words])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("pairs-two-weights.csv", "(metres, seconds); choose one with --columns"),
        ("pairs-named.csv --directed", "city 0 (Mill in the file) is unreachable"),
        ("square.csv --shortest-paths", "are for distances"),
        ("square.csv --sheet 1", "only to a workbook"),
        ("square.csv -o t.geojson", "needs places with latitude and longitude"),
        ("r-matrix.csv --matrix --edges", "cannot be combined"),
        ("learning-set.txt --target 0", "--target does not apply to a set"),
        ("learning-set.txt -o t.geojson", "choose .json"),
    ],
)
def test_an_error_is_one_line(cli, command, message):
    name, *flags = command.split()
    run = cli("solve", CASES / name, *flags)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (1, "", 1)
    assert message in run.stderr


def test_a_network_with_no_tour_points_to_shortest_paths(cli):
    Path("star.csv").write_text("from,to,km\nHub,Mill,1\nHub,Pond,2\nHub,Gate,3\n")
    assert "add --shortest-paths" in cli("solve", "star.csv").stderr
    assert "length    12\n" in cli("solve", "star.csv", "--shortest-paths").stdout


def test_json_has_the_names_in_visiting_order(cli):
    flags = ("--path", "--start", "Pond", "--end", "Gate", "--json")
    result = json.loads(cli("solve", CASES / "pairs-named.csv", *flags).stdout)
    assert result["names"] == ["Pond", "Mill", "Barn", "Gate"] == [NAMES[i] for i in result["tour"]]


def test_a_set_is_solved_problem_by_problem(cli):
    np.save("set.npy", np.multiply.outer([0.1, 0.2], RECTANGLE))
    for path in (CASES / "learning-set.txt", "set.npy"):
        results = json.loads(cli("solve", path, "--json").stdout)
        assert [result["length"] for result in results] == pytest.approx([1.4, 2.8])
        shown = cli("solve", path).stdout
        assert "2 problems" in shown and "length 1.4:" in shown and "length 2.8:" in shown


@pytest.mark.parametrize("output", ["t.json", "t.txt"])
def test_the_tours_of_a_set_can_be_measured(cli, output):
    assert cli("solve", CASES / "learning-set.txt", "-o", output).returncode == 0
    assert cli("length", CASES / "learning-set.txt", output).stdout == "1.4\n2.8\n"


def test_a_set_as_a_table(cli):
    cli("solve", CASES / "learning-set.txt", "--path", "--start", 1, "--end", 2, "-o", "t.csv")
    header, first, _ = Path("t.csv").read_text(encoding="utf-8").splitlines()
    assert (header, first) == ("problem,length,tour", "0,1.0,1 0 3 2")


def test_the_seconds_include_the_reading(cli, monkeypatch):
    load, clock, delay = problem.load_any, time.monotonic, []

    def slow_load(arguments):
        delay.append(1000)
        return load(arguments)

    monkeypatch.setattr(problem, "load_any", slow_load)
    late = SimpleNamespace(monotonic=lambda: clock() + sum(delay))
    monkeypatch.setattr("gpu_tc._cli.solve.time", late)
    result = json.loads(cli("solve", "random:50", "--time-limit", 900, "--json").stdout)
    assert result["stop_reason"] == "time_limit" and result["seconds"] > 1000
