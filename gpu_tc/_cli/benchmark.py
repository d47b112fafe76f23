"""Verify a GPU, measure what it adds to the CPU, and write a report."""

import argparse
import importlib.util
import json
import math
import platform
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpu_tc._backends.gpu.compiler import has_cached_code
from gpu_tc._backends.gpu.cuda import NoGpu, load_cupy
from gpu_tc._base.arrays import real_number
from gpu_tc._base.errors import BackendError, InputError, first_line, installing
from gpu_tc._base.version import __version__
from gpu_tc._cli import benchmark_display as display
from gpu_tc._cli.benchmark_figures import Entry, gpu_figures, race
from gpu_tc._cli.problem import one_gpu, random_instance
from gpu_tc._devices.device import LocalDevice
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local import describe_gpu
from gpu_tc._files.output.atomic import check_writable, replacing
from gpu_tc._tsp.throughput import rates
from gpu_tc._verification.comparisons import comparisons
from gpu_tc._verification.subject import Subject

# The back end is verified on this many random cities before anything is timed.
_VERIFIED_CITIES = 2000
# Throughput is measured on tours of this many cities, in batches of these numbers of jobs.
_THROUGHPUT_CITIES = 1000
_BATCH_SIZES = [1, 16, 64, 256, 1024, 4096]
# A GPU is full with this many jobs for each slot. A large one gets a further batch size for that.
_JOBS_PER_SLOT = 2
# The race runs `auto` against `cpu`, for the same time, on instances of these numbers of cities.
_RACED_CITIES = [2000, 20_000, 200_000]
_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("gpu-tc-report.json"), metavar="FILE",
        help="default: gpu-tc-report.json")  # fmt: skip
    add("--plot", type=Path, metavar="FILE", help="draw the throughput: .png, .svg or .pdf")
    add("--time-limit", type=float, default=15, metavar="SECONDS",
        help="of each run in the race; default: 15")  # fmt: skip
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--device", type=one_gpu, metavar="N", help="the GPU to use")


def run(arguments: argparse.Namespace) -> int:
    _check_destinations(arguments.output, arguments.plot)
    seconds = real_number(arguments.time_limit, "--time-limit", 0)
    hardware = Hardware.checked("auto", arguments.threads, arguments.device)
    report: Entry = {"machine": _describe_host(hardware)}
    try:
        _fill(report, hardware, seconds)
    except BaseException as error:
        report["error"] = str(error) or first_line(error)
        raise
    finally:  # A failure is worth a report too.
        with replacing(arguments.output) as file:
            file.write(json.dumps(_in_json(report), indent=1).encode() + b"\n")
        print(f"\nThe report is in {arguments.output}. Nothing has been sent anywhere.")
    if arguments.plot is not None:
        display.draw(arguments.plot, report)
    return 0


def _check_destinations(output: Path, plot: Path | None) -> None:
    check_writable(output)
    if plot is None:
        return
    check_writable(plot)
    if plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot takes a file that ends in one of {', '.join(_PICTURES)}")
    if plot.resolve() == output.resolve():
        raise InputError(f"--plot {plot} would overwrite the report")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError(f"--plot needs Matplotlib; {installing('plot')}")


def _fill(report: Entry, hardware: Hardware, seconds: float) -> None:
    """Adds each figure as soon as it is known, so that a failure keeps those before it."""
    devices = [hardware.open_cpu()]
    subject = Hardware.checked("cpu", hardware.threads)
    began = time.perf_counter()
    must_compile = not has_cached_code()
    if (number := _find_gpu(hardware)) is not None:
        print("Starting the GPU. The first time, this compiles the kernels.", flush=True)
        subject = Hardware.checked("gpu", hardware.threads, number)
        devices.append(subject.open_gpu(number))
        report["start"] = {"seconds": time.perf_counter() - began, "compiled": must_compile}
        report["machine"] |= describe_gpu(number)
    display.show_machine(report["machine"])
    _verify(report, subject)
    _measure_throughput(report, devices)
    if number is not None:
        report["speed"] = gpu_figures(devices[-1], report["throughput"])
        display.show_gpu_speed(report["speed"], hardware.thread_count)
    report["race"] = []
    display.show_race_heading(seconds, has_gpu=number is not None)
    for cities in _RACED_CITIES:
        for entry in race(random_instance(cities), seconds, hardware.threads, number):
            report["race"].append(entry)
        display.show_race(report["race"][-len(devices) :])


def _find_gpu(hardware: Hardware) -> int | None:
    """Returns the number of the GPU to measure, or None if there is none and none was asked for."""
    try:
        load_cupy(None)
    except NoGpu as absence:
        if hardware.requires_gpus:
            raise BackendError(f"the gpu back end is not available: {absence}") from absence
        print(f"Only the CPU is measured, since {absence}")
        return None
    return hardware.find_gpus(hardware.default_gpu())[0]


def _describe_host(hardware: Hardware) -> Entry:
    """Describes the host without naming the user or the machine, so that reports can be shared."""
    return {
        "gpu_tc": __version__,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "threads": hardware.thread_count,
    }


def _verify(report: Entry, hardware: Hardware) -> None:
    checks = report["verification"] = []
    for agrees, comparison in comparisons(random_instance(_VERIFIED_CITIES), Subject(hardware, 0)):
        checks.append({"agrees": bool(agrees), "comparison": comparison})
    display.show_verification(hardware.backend, checks)
    if not all(check["agrees"] for check in checks):
        raise BackendError(f"the {hardware.backend} back end is wrong, so nothing was timed")


def _measure_throughput(report: Entry, devices: list[LocalDevice]) -> None:
    full = _JOBS_PER_SLOT * devices[-1].speed.slots if devices[-1].is_gpu else 0
    sizes = [*_BATCH_SIZES, full] if full > max(_BATCH_SIZES) else _BATCH_SIZES
    entries = report["throughput"] = []
    display.show_throughput_heading(_THROUGHPUT_CITIES, [each.backend for each in devices])
    for rate in rates(devices, _THROUGHPUT_CITIES, "d", sizes):
        fields = asdict(rate).items()
        entries.append({key: round(n) if isinstance(n, float) else n for key, n in fields})
        if rate.backend == devices[-1].backend:
            display.show_throughput(entries[-len(devices) :])


def _in_json(value: Any) -> Any:
    """Replaces infinities and NaNs with None, since JSON cannot hold them."""
    if isinstance(value, dict):
        return {key: _in_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_in_json, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
