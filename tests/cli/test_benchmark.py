"""Tests `gpu-tc benchmark`, at sizes that an emulated GPU can manage."""

import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from gpu.report import machines_of
from gpu.report import read as read_report

import gpu_tc
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._cli import benchmark
from gpu_tc._cli.benchmark_display import show_race
from gpu_tc._cli.benchmark_figures import gpu_figures, race_entry
from gpu_tc._cli.main import main
from gpu_tc._devices.device import Speed

BENCH = Path(__file__).parents[2] / "bench"
SMALL = {
    "_VERIFIED_CITIES": 12,
    "_THROUGHPUT_CITIES": 40,
    "_BATCH_SIZES": [1, 2],
    "_RACED_CITIES": [30],
}


def reported(path, *flags, **changes):
    """Runs a small benchmark, and returns its exit status, its output and its report."""
    with (
        mock.patch.multiple(benchmark, **SMALL | changes),
        redirect_stdout(StringIO()) as out,
        redirect_stderr(out),
    ):
        status = main(["benchmark", "-o", str(path), "--time-limit", "0.5", *flags])
    return status, out.getvalue(), json.loads(path.read_text()) if path.exists() else None


def test_a_gpu_is_verified_measured_and_raced_and_the_model_takes_its_report(on_a_gpu, tmp_path):
    path, picture = tmp_path / "report.json", tmp_path / "throughput.png"
    status, said, report = on_a_gpu(reported, path, "--plot", str(picture))
    assert status == 0 and report["machine"]["architecture"].startswith("sm_")
    assert report["machine"].keys() >= {"gpu_tc", "python", "system", "threads", "card", "driver"}
    assert {entry["agrees"] for entry in report["verification"]} == {True}
    speed = report["speed"]
    assert [(entry["backend"], entry["batch_size"]) for entry in report["throughput"]] == [
        (backend, size) for size in (1, 2, 2 * speed["slots"]) for backend in ("cpu", "gpu")
    ]
    assert speed["cores"] == pytest.approx(speed["slots"] / speed["slowdown"])
    assert all(figure > 0 for figure in speed.values()) and report["start"]["seconds"] > 0
    cpu, auto = report["race"]
    assert (cpu["backend"], auto["backend"]) == ("cpu", "auto")
    assert auto.keys() >= {"cities", "batches", "seconds", "length", "settings"}
    assert cpu["seconds_to_cpu_length"] <= cpu["seconds"]
    assert auto["history"][-1]["length"] == auto["length"]
    assert "gpu / cpu" in said and "of this machine's cores" in said and "; auto " in said
    assert picture.read_bytes().startswith(b"\x89PNG")

    model = [sys.executable, BENCH, "gpu", "model", "--report", path, "--workers", "1", "--json"]
    printed = subprocess.check_output(model, text=True)
    assert f"warps={speed['slots']}, lone_slowdown={speed['lone_slowdown']}," in printed
    measured, modelled = json.loads(printed.splitlines()[-1])
    assert (measured["from"], modelled["from"]) == ("the report", "the MODEL")
    assert measured["auto's seconds to it"] == auto["seconds_to_cpu_length"]


def test_the_speed_of_a_gpu_follows_from_its_rates():
    rates = {"cpu": {1: 5000, 4096: 40_000}, "gpu": {1: 500, 2048: 320_000, 4096: 300_000}}
    throughput = [
        {"backend": backend, "batch_size": size, "cycles_per_second": rate}
        for backend, own in rates.items()
        for size, rate in own.items()
    ]
    gpu = mock.Mock(speed=Speed(1024), open=lambda storage: CpuBackend(storage, 1))
    speed = gpu_figures(gpu, throughput)
    assert (speed["cores"], speed["times_the_cpu"]) == (64, 8)
    assert (speed["lone_slowdown"], speed["slowdown"]) == (10, 16)
    quarter = machines_of({"speed": speed | {"free_bytes": 400}, "machine": {"threads": 8}}, 0.25)
    [spec] = quarter["gpu"].gpus
    assert (quarter["cpu"].cores, quarter["cpu"].gpus, quarter["gpu"].cores) == (2, (), 2)
    assert (spec.warps, spec.lone_slowdown, spec.slowdown, spec.free_bytes) == (256, 10, 16, 100)


def result_with(*entries):
    history = [gpu_tc.Progress(seconds, 0, 0, length) for seconds, length in entries]
    return gpu_tc.Result(np.arange(5), entries[-1][1], 15, 0, "cpu", "", False, {}, history)


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        (
            [(1, 101), (3, 100), (15, 99)],
            "after 3.00 s, 4.0 times sooner, and ends 1.000 % shorter",
        ),
        ([(1, 101), (15, 100)], "after 15.00 s, 1.2 times later, and ends level"),
        ([(1, 103), (15, 102)], "does not reach that, and ends 2.000 % longer"),
    ],
)
def test_a_race_says_how_much_sooner_auto_has_the_cpus_length(entries, words, capsys):
    results = {"cpu": result_with((1, 105), (12, 100), (15, 100)), "auto": result_with(*entries)}
    show_race([race_entry(name, 15, result, 100) for name, result in results.items()])
    said = capsys.readouterr().out
    assert "cpu has 100.0000 after 12.00 s" in said and words in said


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plot.txt", "ends in one of"),
        ("no/plot.png", "does not exist"),
        ("report.png", "overwrite"),
    ],
)
def test_a_plot_that_cannot_be_made_is_refused_before_the_work(name, message, tmp_path):
    status, said, report = reported(tmp_path / "report.png", "--plot", str(tmp_path / name))
    assert status == 1 and message in said and report is None


def test_ctrl_c_leaves_a_report_of_what_was_measured(tmp_path):
    stop = mock.Mock(side_effect=KeyboardInterrupt)
    status, _, report = reported(tmp_path / "report.json", load_cupy=no_gpu, race=stop)
    assert status == 130 and report["throughput"] and report["error"] == "KeyboardInterrupt"
    with pytest.raises(SystemExit, match="has no speed of a GPU"):
        read_report(tmp_path / "report.json")


def no_gpu(_):
    raise benchmark.NoGpu("there is no GPU")


def test_without_a_gpu_the_cpu_is_measured_alone(tmp_path):
    status, said, report = reported(tmp_path / "report.json", load_cupy=no_gpu)
    assert status == 0 and "Only the CPU" in said and "card" not in report["machine"]
    assert all(entry["cycles_per_second"] > 0 for entry in report["throughput"])
    assert {entry["backend"] for entry in report["throughput"] + report["race"]} == {"cpu"}


def test_a_back_end_that_differs_is_reported_and_not_timed(tmp_path):
    status, said, report = reported(
        tmp_path / "report.json", load_cupy=no_gpu, comparisons=lambda *_: [(False, "a tour")]
    )
    assert status == 1 and report["error"] in said and "throughput" not in report
    assert report["verification"] == [{"agrees": False, "comparison": "a tour"}]


def test_a_gpu_that_was_asked_for_must_be_there(tmp_path):
    status, _, report = reported(tmp_path / "report.json", "--device", "99")
    assert status == 1 and "not available" in report["error"]
