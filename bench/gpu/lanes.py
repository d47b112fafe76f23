"""Counts, not timings: the share of lanes that have work, from the emulated device, and the warps
that fit on a multiprocessor, from the compiler. It needs the `test` extra."""

import ctypes
import sys

import common
import numpy as np

from gpu_tc._backends.gpu import nvrtc
from gpu_tc._devices.local import open_gpu
from gpu_tc._native import scratch_bytes
from gpu_tc._tsp.presets.default import GUIDED_CYCLES
from gpu_tc._tsp.settings import REGION_SIZE
from gpu_tc._tsp.throughput import NEVER, Sample

sys.path.append(str(common.HERE.parent))
from tests import emulator

WORK = {
    "heating alone": ("a", False),
    **{f"stage ({stage})": (stage, False) for stage in "abcd"},
    "guided cycles": ("d", True),
}


def count_lanes(work: str) -> common.Row:
    stage, guided = WORK[work]
    sample = Sample(1000, 1)
    backend = sample.load(open_gpu(0, 1, is_checked=False).open(sample.storage))
    batch = sample.batch(stage, np.arange(1), guided=guided)
    if work == "heating alone":
        batch.method["stage"] = -1
    counters = [emulator.driver.emulator_busy_lanes, emulator.driver.emulator_offered_lanes]
    for counter in counters:
        counter.restype = ctypes.c_longlong

    def counted() -> np.ndarray:
        before = np.array([counter() for counter in counters])
        backend.run(batch, NEVER)
        return np.array([counter() for counter in counters]) - before

    in_all = counted()
    # Loading and storing the tour keep all lanes busy, and would flatter the search.
    batch.jobs["cycles"], batch.jobs["guide"] = 0, -1
    busy, offered = in_all - counted()
    return {"work": work, "lanes with work %": float(100 * busy / offered)}


def main() -> None:
    common.parser(__doc__).parse_args()
    with emulator.Device() as device:
        rows = [device(count_lanes, work) for work in WORK]
    common.show(rows)
    common.save("lanes", rows)
    shared, far, parked = scratch_bytes(GUIDED_CYCLES.view(np.uint8), REGION_SIZE, 11)
    print(f"Scratch for each of {REGION_SIZE:,} cities: {(far + parked) / REGION_SIZE:.0f} bytes.")
    builds = common.in_workers(nvrtc.compile_for, [(sm,) for sm in nvrtc.architectures()], 2)
    rows = [
        {
            "architecture": f"sm_{build.architecture}",
            "registers": build.registers,
            "stack bytes": build.stack,
            "shared bytes": build.static_shared + shared,
            "warps": build.resident_warps(shared),
            "warps with global scratch": build.resident_warps(0),
        }
        for build in builds
    ]
    common.show(rows)
    common.save("warps", rows)
