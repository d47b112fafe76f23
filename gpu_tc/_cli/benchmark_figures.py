"""Takes the measurements of `gpu-tc benchmark`, and returns them as entries of its report."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_tc._api.solve import solve
from gpu_tc._backends.batch import COPY, NO_ARCHIVES, Batch, Storage, jobs
from gpu_tc._backends.probe import random_group
from gpu_tc._devices.device import LocalDevice
from gpu_tc._model.data import InstanceData
from gpu_tc._result import Progress, Result
from gpu_tc._tsp.throughput import NEVER

Entry = dict[str, Any]

# The cost of a launch is timed on tours of this many cities, which take next to no work.
_TINY_CITIES = 8
# The speed of transfers is timed on this many such tours.
_TRANSFERRED_TOURS = 2**18
# Each of the two is timed this many times, and the fastest counts.
_REPEATS = 5
# The report keeps at most this many points of each run's history.
_HISTORY_POINTS = 40


def gpu_figures(gpu: LocalDevice, throughput: list[Entry]) -> Entry:
    """Returns the GPU's measured speed for the model, and the speed that the scheduler assumes."""
    cpu_rates = _rates_by_batch_size(throughput, "cpu")
    gpu_rates = _rates_by_batch_size(throughput, "gpu")
    # A batch of one job runs on one core, or on one warp. A rate may have been rounded to 0.
    core = max(1, cpu_rates[1])
    warp = max(1, gpu_rates[1])
    full = max(1, *gpu_rates.values())
    return {
        "slots": gpu.speed.slots,
        "slowdown": gpu.speed.slots * core / full,
        "lone_slowdown": core / warp,
        "cores": full / core,
        "times_the_cpu": full / max(1, *cpu_rates.values()),
        "probe_slowdown": gpu.speed.slowdown,
        "probe_lone_slowdown": gpu.speed.lone_slowdown,
        "free_bytes": gpu.speed.free_bytes,
        **_overheads(gpu),
    }


def _rates_by_batch_size(throughput: list[Entry], backend: str) -> dict[int, float]:
    own = [entry for entry in throughput if entry["backend"] == backend]
    return {entry["batch_size"]: entry["cycles_per_second"] for entry in own}


def _overheads(gpu: LocalDevice) -> Entry:
    """Times a batch that has next to no work, and tours that cross to the GPU and back."""
    group = random_group(_TINY_CITIES, axes=2, candidates=4)
    backend = gpu.open(Storage.of(group, _TRANSFERRED_TOURS))
    rows = np.tile(group.regions[0].tour, (_TRANSFERRED_TOURS, 1))
    batches, transfers = [], []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        backend.put(0, rows)
        backend.get(0, len(rows))
        transfers.append((crossed := time.perf_counter()) - began)
        backend.run(Batch(COPY, jobs(0, 0, 1), NO_ARCHIVES), NEVER)
        batches.append(time.perf_counter() - crossed)
    return {"batch_seconds": min(batches), "bytes_per_second": 2 * rows.nbytes / min(transfers)}


def race(
    instance: InstanceData, seconds: float, threads: int | None, gpu: int | None
) -> Iterator[Entry]:
    """Yields an entry for the `cpu` back end and then, if there is a GPU, one for `auto`."""
    options: Entry = {"time_limit": seconds, "threads": threads, "seed": 0}
    on_cpu = solve(instance, backend="cpu", **options)
    yield race_entry("cpu", seconds, on_cpu, on_cpu.length)
    if gpu is not None:
        together = solve(instance, backend="auto", device=gpu, **options)
        yield race_entry("auto", seconds, together, on_cpu.length)


def race_entry(backend: str, time_limit: float, result: Result, cpu_length: float) -> Entry:
    return {
        "cities": len(result.tour),
        "batches": result.history[-1].batches,
        "backend": backend,
        "seconds": result.seconds,
        "length": result.length,
        "settings": result.settings,
        "time_limit": time_limit,
        "seconds_to_cpu_length": _seconds_to(result.history, cpu_length),
        "devices": result.devices,
        "history": [{"seconds": each.seconds, "length": each.length} for each in _thinned(result)],
    }


def _seconds_to(history: list[Progress], length: float) -> float | None:
    # The lengths during a run are rounded sums, so the same tour may show as a little longer.
    return next((entry.seconds for entry in history if entry.length <= length * (1 + 1e-9)), None)


def _thinned(result: Result) -> list[Progress]:
    """Returns a few entries of the history, with more of them near the start of the run."""
    seconds = [entry.seconds for entry in result.history]
    moments = seconds[-1] * np.linspace(0, 1, _HISTORY_POINTS) ** 2
    indices = np.maximum(0, np.searchsorted(seconds, moments, side="right") - 1)
    return [result.history[index] for index in np.unique(indices)]
