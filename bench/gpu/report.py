"""Builds a MODEL of the machine in a report of `gpu-tc benchmark`, and repeats its races there."""

import json
from dataclasses import replace
from pathlib import Path

import common

import gpu_tc
from gpu.machines import Machine, modelled
from gpu.virtual_gpu import CALL_SECONDS, GpuSpec
from gpu_tc._cli.benchmark_figures import race_entry
from gpu_tc._cli.problem import random_instance

# Besides its launch, a batch makes about this many calls through CuPy, which the model charges too.
_CALLS_OF_A_BATCH = 14


def read(path: Path) -> dict:
    """Returns the report in this file, or exits if it has no measurements of a GPU."""
    try:
        report = json.loads(path.read_text())
    except (OSError, ValueError) as error:
        raise SystemExit(f"{path} cannot be read as a report: {error}") from None
    if not isinstance(report, dict) or "speed" not in report:
        raise SystemExit(
            f"{path} has no speed of a GPU. It must come from gpu-tc benchmark on a machine whose"
            " GPU works, and from a release that measures the GPU's slots."
        )
    return report


def machines_of(report: dict, fraction: float = 1) -> dict[str, Machine]:
    """Returns this fraction of the report's machine, without and with its GPU.

    The model's cores are as fast as those of the machine that runs it, and the GPU keeps its speed
    relative to a core. The GPU is ready from the start, as it was in the report's races.
    """
    speed = report["speed"]
    gpu = GpuSpec(
        warps=max(1, round(fraction * speed["slots"])),
        lone_slowdown=speed["lone_slowdown"],
        slowdown=speed["slowdown"],
        launch_seconds=max(0.0, speed["batch_seconds"] - _CALLS_OF_A_BATCH * CALL_SECONDS),
        bytes_per_second=speed["bytes_per_second"],
        free_bytes=round(fraction * speed["free_bytes"]),
    )
    cpu = Machine(max(1, round(fraction * report["machine"]["threads"])))
    return {"cpu": cpu, "gpu": replace(cpu, gpus=(gpu,))}


def races_of(report: dict) -> list[tuple[dict, dict]]:
    """Returns the entries of `cpu` and `auto` for each instance on which both have ended."""
    entries = report.get("race", [])
    return list(zip(entries[::2], entries[1::2], strict=False))


def repeated(measured: tuple[dict, dict], machines: dict[str, Machine]) -> list[common.Row]:
    """Returns a row for a race as the report has it, and one for the same race in the model."""
    instance, limit = random_instance(measured[0]["cities"]), measured[0]["time_limit"]
    results = []
    for name in ("cpu", "gpu"):
        with modelled(machines[name]):
            results.append(gpu_tc.solve(instance, time_limit=limit, seed=0))
    in_model = [
        race_entry(backend, limit, result, results[0].length)
        for backend, result in zip(("cpu", "auto"), results, strict=True)
    ]
    return [_row("the report", *measured), _row("the MODEL", *in_model)]


def _row(source: str, cpu: dict, auto: dict) -> common.Row:
    return {
        "cities": cpu["cities"],
        "from": source,
        "cpu's seconds to its length": cpu["seconds_to_cpu_length"],
        "auto's seconds to it": auto["seconds_to_cpu_length"],
        "auto over cpu at the end, %": common.gap(auto["length"], cpu["length"]),
        "the GPU's part of the work": 1.0 - auto["devices"].get("cpu", 0),
    }
