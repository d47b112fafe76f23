"""The command for a GPU's first run, at sizes that an emulated GPU can manage."""

import json
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from unittest import mock

from gpu_tc._cli import benchmark
from gpu_tc._cli.main import main

SMALL = {
    "_VERIFIED_CITIES": 12,
    "_THROUGHPUT_CITIES": 40,
    "_BATCH_SIZES": [1, 2],
    "_RACED_CITIES": [30],
}


def reported(path, *flags, **changes):
    with (
        mock.patch.multiple(benchmark, **SMALL | changes),
        redirect_stdout(StringIO()) as out,
        redirect_stderr(out),
    ):
        status = main(["benchmark", "-o", str(path), "--time-limit", "0.5", *flags])
    return status, out.getvalue(), json.loads(path.read_text()) if path.exists() else None


def test_a_gpu_is_verified_measured_and_raced(on_a_gpu, tmp_path):
    status, _, report = on_a_gpu(reported, tmp_path / "report.json")
    assert status == 0 and report["machine"]["architecture"].startswith("sm_")
    assert {entry["agrees"] for entry in report["verification"]} == {True}
    assert [(entry["backend"], entry["batch_size"]) for entry in report["throughput"]] == [
        ("cpu", 1), ("gpu", 1), ("cpu", 2), ("gpu", 2),
    ]  # fmt: skip
    assert [entry["backend"] for entry in report["race"]] == ["cpu", "gpu"]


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
