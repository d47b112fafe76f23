"""Verify a GPU, measure its throughput, race it against the CPU, and write a report."""

import argparse
import json
import math
import platform
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpu_tc._api.solve import solve
from gpu_tc._backends.gpu.cuda import NoGpu, load_cupy
from gpu_tc._base.arrays import real_number
from gpu_tc._base.errors import BackendError
from gpu_tc._base.version import __version__
from gpu_tc._cli.problem import random_instance
from gpu_tc._cli.verify import comparisons
from gpu_tc._devices.hardware import Hardware
from gpu_tc._files.output.atomic import check_writable, replacing
from gpu_tc._tsp.throughput import rates

Entry = dict[str, Any]

_VERIFIED_CITIES, _THROUGHPUT_CITIES = 2000, 1000
_BATCH_SIZES = [1, 16, 64, 256, 1024, 4096]
_RACED_CITIES = [2000, 20_000, 200_000]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("gpu-tc-report.json"), metavar="FILE",
        help="default: gpu-tc-report.json")  # fmt: skip
    add("--time-limit", type=float, default=15, metavar="SECONDS",
        help="of each run in the race; default: 15")  # fmt: skip
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--device", type=int, metavar="N", help="the GPU to use")


def run(arguments: argparse.Namespace) -> int:
    check_writable(arguments.output)
    seconds = real_number(arguments.time_limit, "--time-limit", 0)
    machines = [Hardware.checked("cpu", arguments.threads)]
    report: Entry = {"machine": _describe_host(machines[0])}
    try:
        if gpu := _find_gpu(arguments.threads, arguments.device):
            machines.append(gpu)
            report["machine"] |= _describe_gpu(gpu)
        for part, entries in (
            ("verification", _verify(machines[-1])),
            ("throughput", _measure(machines)),
            ("race", _race(machines, seconds)),
        ):
            print(f"\n{part.capitalize()}", flush=True)
            report[part] = []
            report[part].extend(entries)  # which keeps those before a failure
    except BackendError as error:
        report["error"] = str(error)
        raise
    finally:  # a failure is worth a report too
        with replacing(arguments.output) as file:
            file.write(json.dumps(report, indent=1).encode() + b"\n")
        print(f"\nThe report is in {arguments.output}. Nothing has been sent anywhere.")
    return 0


def _find_gpu(threads: int | None, device: int | None) -> Hardware | None:
    gpu = Hardware.checked("gpu", threads, device)
    try:
        load_cupy(device)
    except NoGpu as absence:
        if device is None:
            print(f"Only the CPU is measured, since {absence}")
            return None
        raise BackendError(f"the gpu back end is not available: {absence}") from absence
    return gpu


def _describe_host(cores: Hardware) -> Entry:
    """Nothing that names the user or the machine."""
    return {
        "gpu_tc": __version__,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "threads": cores.thread_count,
    }


def _describe_gpu(gpu: Hardware) -> Entry:
    cupy = load_cupy(None)
    [number] = gpu.find_gpus(gpu.default_gpu())
    device, runtime = cupy.cuda.Device(number), cupy.cuda.runtime
    return {
        "card": runtime.getDeviceProperties(device.id)["name"].decode(),
        "architecture": f"sm_{device.compute_capability}",
        "driver": runtime.driverGetVersion(),
        "cupy": cupy.__version__,
    }


def _verify(hardware: Hardware) -> Iterator[Entry]:
    verdicts = []
    for agrees, what in comparisons(random_instance(_VERIFIED_CITIES), _options(hardware)):
        verdicts.append(agrees)
        yield {"agrees": agrees, "comparison": what}
    print(f"  {hardware.backend}: {sum(verdicts)} of {len(verdicts)} comparisons agree")
    if not all(verdicts):
        raise BackendError(f"the {hardware.backend} back end is wrong, so nothing was timed")


def _measure(machines: list[Hardware]) -> Iterator[Entry]:
    for rate in rates(
        [each.open_one_device() for each in machines], _THROUGHPUT_CITIES, "d", _BATCH_SIZES
    ):
        speed = f"{rate.cycles_per_second:>11,.0f} cycles a second"
        print(f"  {rate.backend}, batches of {rate.batch_size:>5,}: {speed}")
        yield {key: _in_json(value) for key, value in asdict(rate).items()}


def _race(machines: list[Hardware], seconds: float) -> Iterator[Entry]:
    for instance in map(random_instance, _RACED_CITIES):
        lengths = []
        for hardware in machines:
            result = solve(instance, time_limit=seconds, **_options(hardware))
            lengths.append(result.length)
            lead = f", {result.length / lengths[0] - 1:+.3%} on the CPU's" * (
                hardware.backend == "gpu"
            )
            print(
                f"  {result.backend}, {len(instance):>7,} cities in {result.seconds:.1f} s:"
                f" length {result.length:.4f}{lead}",
                flush=True,
            )
            yield {"cities": len(instance), "batches": result.history[-1].batches} | {
                name: getattr(result, name) for name in ("backend", "seconds", "length", "settings")
            }


def _options(hardware: Hardware) -> Entry:
    options = {"backend": hardware.backend, "device": hardware.gpus, "threads": hardware.threads}
    return options | {"seed": 0}


def _in_json(value: Any) -> Any:
    """A rate that could not be timed is null."""
    if isinstance(value, float):
        return round(value) if math.isfinite(value) else None
    return value
