"""Tests that inputs which users have had trouble with give the right result."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gpu_tc
from tests.files.samples import CASES, FIVE_PLACES_KM, TREES, zipped

POINTS = "0,0\n3,0\n3,4\n0,4\n1,5\n"


@pytest.mark.parametrize(
    ("command", "length"),
    [
        ("reverse-cost.csv --columns cost --shortest-paths", 9),
        ("reverse-cost.csv --shortest-paths", 9),
        ("oneway-column.csv --shortest-paths", 9),
        ("corner-empty.csv --no-header", 24),
        ("ra-dec.csv", pytest.approx(301.3, abs=0.05)),
        ("gps-n-e.csv", FIVE_PLACES_KM),
        ("jobs.json --columns jobs,lon,lat", pytest.approx(252.62, abs=0.005)),
        ("jobs.json --columns jobs,lon,lat --latlon", pytest.approx(252.62, abs=0.005)),
        ("id-x.csv --metric euclidean", 60),
        ("two-labels.csv", 24),
        ("stops.gpx", FIVE_PLACES_KM),
        ("stops.kml", FIVE_PLACES_KM),
        ("degrees-minutes.csv", FIVE_PLACES_KM),
        ("durations.csv", 2400),
        ("units.csv", 14),
        ("flat-matrix.json --columns travelTimes", 2400),
        ("flat-matrix.json --columns matrix,distances", 24000),
        ("small.gr", 14),
        ("features.csv --path --metric euclidean", pytest.approx(2.37077, abs=1e-5)),
        ("features.csv --path --metric cosine", pytest.approx(0.440496, abs=1e-6)),
    ],
)
def test_the_right_length_without_a_warning(cli, command, length):
    name, *flags = command.split()
    run = cli("solve", CASES / name, *flags, "--json")
    assert (run.stderr, json.loads(run.stdout)["length"]) == ("", length)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("corner-empty.csv", "--no-header"),
        ("two-latlon.json", "which pair of coordinates"),
        ("id-x.csv", "only x can hold coordinates"),
        ("matrix.csv --latlon", "--latlon is for coordinates"),
        ("holes.drl", "Excellon drill file; write the X and Y of its holes as CSV"),
    ],
)
def test_what_is_ambiguous_or_unsupported_is_an_error(cli, command, message):
    name, *flags = command.split()
    run = cli("solve", CASES / name, *flags)
    assert run.returncode == 1 and message in run.stderr


@pytest.mark.parametrize(
    ("command", "length", "words"),
    [
        ("degrees-as-xy.csv", 4.315, ["as a plane", "--latlon --columns Y,X"]),
        ("id-x-y-bare.txt", 177.203, ["--columns 2,3"]),
        ("correlation.csv", 2, ["similarities", "least similar side by side"]),
        ("jobs.json --columns jobs --latlon", 386.202, ["--columns jobs,lon,lat"]),
    ],
)
def test_an_ambiguous_reading_stays_with_a_warning(cli, command, length, words):
    name, *flags = command.split()
    run = cli("solve", CASES / name, *flags, "--json")
    assert json.loads(run.stdout)["length"] == pytest.approx(length, abs=1e-3)
    assert all(word in run.stderr for word in ["warning", *words])


@pytest.mark.parametrize(
    "rows",
    [
        "x,y\n0.61,0.72\n0.93,0.81\n0.77,0.99\n0.85,0.64",
        "x,y\n60,10\n61,10\n61,11\n60,11",
        "x (mm),y (mm)\n60.1,10.2\n60.9,10.4\n60.7,11.9\n60.2,11.4",
        "x,y\n1.1,70.2\n60.9,10.4\n33.7,41.9\n80.2,2.4",
    ],
)
def test_points_that_are_unlike_degrees_get_no_warning(cli, rows):
    Path("points.csv").write_text(rows)
    assert cli("solve", "points.csv").stderr == ""


@pytest.mark.parametrize(
    ("name", "length"),
    [("ra-dec.csv", r"301\.\d+°"), ("gps-n-e.csv", r"316\.\d+ km"), ("two-labels.csv", "24")],
)
def test_the_summary_gives_the_length_in_its_unit(cli, name, length):
    assert re.search(rf"^length +{length}$", cli("solve", CASES / name).stdout, re.MULTILINE)


def test_kmz_has_the_names(cli):
    Path("stops.kmz").write_bytes(
        zipped(doc_kml=(CASES / "stops.kml").read_text(encoding="utf-8"), icon_png="")
    )
    result = json.loads(cli("solve", "stops.kmz", "--json").stdout)
    assert result["length"] == FIVE_PLACES_KM and sorted(result["names"]) == TREES


@pytest.mark.parametrize(("metric", "length"), [("chebyshev", 14), ("manhattan", 16)])
def test_the_metric_of_a_machine(cli, metric, length):
    Path("holes.csv").write_text(POINTS)
    run = cli("solve", "holes.csv", "--metric", metric, "--json", "-o", "tour.json")
    assert json.loads(run.stdout)["length"] == length
    assert float(cli("length", "holes.csv", "tour.json", "--metric", metric).stdout) == length
    assert cli("verify", "random:8", "--metric", metric, "--backend", "cpu").returncode == 0


def test_a_hamiltonian_cycle_of_tsplib(tsplib):
    instance = gpu_tc.read(tsplib.parent / "hcp" / "alb1000.hcp.gz")
    assert gpu_tc.solve(instance, seed=1, backend="cpu", target=1000).length == 1000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("small.gr --metric manhattan", "--metric is for coordinates"),
        ("pairs-named.csv --latlon", "--latlon is for coordinates"),
        ("osrm-table.json --latlon", "--latlon is for coordinates"),
        ("triangle-blank.csv --latlon", "--latlon is for coordinates"),
        ("square.csv --latlon --metric manhattan", "cannot be combined"),
        ("stops.gpx --directed", "are for distances"),
        ("stops.gpx --metric manhattan", "treats them as a plane"),
        ("stops.kml --delimiter ;", "--delimiter has no effect on XML"),
        ("geom.tsp --no-header", "--header has no effect on TSPLIB"),
        ("small.gr --columns 4", "--columns has no effect"),
        ("pairs-named.csv --mirror", "--mirror has no effect"),
        ("square.csv --checkpoint-every 5", "no effect without --checkpoint"),
        ("square.csv -o tour.kml", "will hold a TSPLIB tour"),
        ("random:9 --matrix", "are for distances"),
        ("random:9 --decimal ,", "--decimal has no effect"),
    ],
)
def test_no_flag_is_ignored_in_silence(cli, arguments, message):
    name, *flags = arguments.split()
    assert message in cli("solve", name if ":" in name else CASES / name, *flags).stderr


def test_standard_output_gets_one_document(cli):
    assert len(json.loads(cli("solve", "random:9", "-o", "-", "--json").stdout)["tour"]) == 9
    run = cli("solve", "random:9", "-o", "-")
    assert run.stdout.startswith("NAME") and run.stdout.endswith("EOF\n")
    assert "stopped" in run.stderr


def test_reading_leaves_the_limit_of_the_csv_module_alone(tmp_path):
    (tmp_path / "long.csv").write_text(f'x,y,shape\n0,0,"{"a" * 200_000}"\n3,4,none\n')
    program = "import csv, gpu_tc; print(len(gpu_tc.read('long.csv')), csv.field_size_limit())"
    output = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert output.split() == ["2", "131072"] and csv.field_size_limit() == 131072
