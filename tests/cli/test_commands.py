"""Tests the subcommands of the command line."""

import csv
import importlib.util
import json
import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

import gpu_tc
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.gpu import nvrtc
from tests.support import COMMAND, is_tour, not_on_windows, points

STOPS = 'name,x,y,note\nDepot,0,0,\n=cmd(),3,4,"a, b"\nZoë,3,0,-1\n@home,0,4,+x\n'


@pytest.fixture
def stops(cli):
    Path("stops.csv").write_text(STOPS, encoding="utf-8")
    return "stops.csv"


def test_json_is_one_object_with_the_results_fields(cli):
    run = cli(
        "solve",
        "random:60",
        "--json",
        "--seed",
        4,
        "--backend",
        "cpu",
        "--threads",
        1,
        "--preset",
        "paper",
        "--archive-size",
        2,
        "--stage",
        "b",
        "--batch-size",
        2,
    )
    result = json.loads(run.stdout)
    expected = gpu_tc.solve(points(60), seed=4, **result["settings"])
    assert (run.returncode, run.stderr) == (0, "")
    assert set(result) == {
        "tour",
        "length",
        "seconds",
        "seed",
        "backend",
        "devices",
        "stop_reason",
        "path",
        "settings",
        "history",
    }
    assert (result["tour"], result["length"]) == (expected.tour.tolist(), expected.length)
    assert set(result["history"][0]) == {"seconds", "batches", "temperature", "length"}


def test_cities_are_given_by_name_or_index(cli, stops):
    assert (
        "path      Zoë, Depot, @home, =cmd()"
        in cli("solve", stops, "--path", "--start", "Zoë", "--end", 1).stdout
    )
    assert "length    16.0" in cli("solve", stops, "--require", "Depot", "=cmd()").stdout


@pytest.mark.parametrize("output", ["t.tour", "t.json", "t.csv", "t.tsv", "t.csv.gz", "t"])
def test_each_output_can_be_measured_and_started_from(cli, stops, output):
    assert cli("solve", stops, "--output", output).returncode == 0
    assert cli("length", stops, output).stdout == "14.0\n"
    assert cli("solve", stops, "--initial-tour", output).returncode == 0
    assert sorted(os.listdir()) == sorted([stops, output])


def test_csv_output_is_the_users_rows_with_formulas_as_text(cli, stops):
    cli("solve", stops, "--path", "--start", "Zoë", "--end", 1, "-o", "route.csv")
    with open("route.csv", encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [
            ["name", "x", "y", "note"],
            ["Zoë", "3", "0", "-1"],
            ["Depot", "0", "0", ""],
            ["'@home", "0", "4", "'+x"],
            ["'=cmd()", "3", "4", "a, b"],
        ]
    assert cli("length", stops, "route.csv", "--path").stdout == "10.0\n"


@pytest.mark.parametrize(
    "tour",
    [
        "1 3 2 4",
        "0\n2\n1\n3\n0",
        "4\n0 2 1 3",
        "[1, 3, 2, 4]",
        "1,3,2,4",
        "Depot\nZoë\n=cmd()\n@home",
    ],
)
def test_length_reads_other_solvers_tours(cli, stops, tour):
    Path("tour").write_text(tour, encoding="utf-8")
    assert cli("length", stops, "tour").stdout == "14.0\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.tsp"], "absent.tsp: cannot be read"),
        (["solve", "random:x"], "random:N"),
        (["solve", "random:0"], "no cities"),
        (["solve", "random:99999999999"], "limit"),
        (["solve", "random:9", "--time-limit", "soon"], "--time-limit"),
        (["solve", "random:9", "--time-limit", "-1"], "at least 0"),
        (["solve", "random:999", "--backend", "reference"], "up to 200 cities"),
        (
            ["solve", "random:9", "--time-limit", 9999, "-o", "no/t.tour"],
            "folder no does not exist",
        ),
        (["solve", "random:9", "--time-limit", 9999, "--plot", "t.doc"], ".png"),
        (["solve", "stops.csv", "-o", "stops.csv"], "would overwrite the input"),
        (["solve", "stops.csv", "--start", "Mars"], "no city 'Mars'"),
        (["length", "stops.csv", "twice"], "repeats city 2 (Zoë in the file) and misses city 3"),
        ([], "COMMAND"),
    ],
)
def test_an_error_is_one_line(cli, stops, arguments, message):
    Path("twice").write_text("1 2 3 3")
    run = cli(*arguments)
    assert run.returncode != 0 and run.stdout == ""
    assert run.stderr.count("\n") == 1 and message in run.stderr


def test_standard_input():
    out = subprocess.check_output([*COMMAND, "solve", "-", "--json"], input=STOPS.encode())
    assert json.loads(out)["length"] == 14


@not_on_windows("has no pseudo-terminals of this kind")
def test_progress_shows_on_a_terminal():
    ours, theirs = os.openpty()
    arguments = [*COMMAND, "solve", "random:500", "--json", "--time-limit", "1"]
    with subprocess.Popen(
        arguments,
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    ):
        os.close(theirs)
        shown = b""
        # Linux ends a terminal's output with an error.
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(4096):
                shown += chunk
    assert b"length" in shown and b"temperature" in shown


@not_on_windows("cannot send these signals to another process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_tour(tmp_path, number):
    started, output = tmp_path / "started", tmp_path / "t.json"
    arguments = [
        "solve",
        "random:20000",
        "--time-limit",
        "3000",
        "--archive-size",
        "2",
        "--checkpoint",
        started,
        "-o",
        output,
    ]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
    result = json.loads(output.read_text())
    assert process.returncode == 0 and result["stop_reason"] == "interrupted"
    assert is_tour(result["tour"], 20000)


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_verify_agrees(cli, backend):
    run = cli("verify", "random:14", "--backend", backend)
    assert run.returncode == 0 and "agrees   reference" in run.stdout


def test_verify_catches_kernels_that_stop_early(cli, monkeypatch):
    run = CpuBackend.run

    def lazy(backend, batch, deadline):
        batch.method["stage"] = min(0, batch.method["stage"].item())
        return run(backend, batch, deadline)

    monkeypatch.setattr(CpuBackend, "run", lazy)
    verdict = cli("verify", "random:30", "--backend", "cpu")
    assert verdict.returncode == 1 and "DIFFERS" in verdict.stdout


def test_doctor_lists_back_ends_and_builds(cli, monkeypatch):
    if importlib.util.find_spec("cupy") is None:
        pytest.skip("the list of architectures comes from CuPy")
    monkeypatch.setattr(nvrtc, "compile_for", lambda sm: nvrtc.Resources(sm, 168, 600, 0, 0))
    run = cli("doctor", "--compile")
    assert run.returncode == 0 and "cpu        works" in run.stdout and "\ngpu " in run.stdout
    assert ["sm_86", "168", "600", "0", "0", "+", "0..2432", "12", "to", "12"] in map(
        str.split, run.stdout.splitlines()
    )
