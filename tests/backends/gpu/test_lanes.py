"""Tests the entry point on 32 emulated lanes, under the sanitizers and without CuPy."""

import ctypes
import re

import numpy as np
import pytest

from cpu_reference import edges
from gpu_tc._backends.batch import COPY, NO_ARCHIVES, Batch, Storage, jobs
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.gpu import kernel
from gpu_tc._native import (
    OUTCOME,
    UNFINISHED,
    CandidateSettings,
    Norm,
    RegionGroup,
    Space,
    Tsp,
    scratch_bytes,
)
from tests import emulator
from tests.support import NEVER, JobRunner, run_jobs, shuffled, whole_costs

pytestmark = pytest.mark.emulated_gpu


class Lanes(CpuBackend):
    """Launches the kernel on the host's arrays, in short time slices."""

    def __init__(self, storage, shared):
        super().__init__(storage, 1)
        self.shared = shared

    def run(self, batch, deadline):
        [layout], count = self.storage.layouts, len(batch.jobs)
        fast, bulk, saved = scratch_bytes(
            batch.method.view(np.uint8), layout["size"], layout["width"]
        )
        sizes = [0 if self.shared else fast, bulk, saved]
        scratch, outcomes = np.full(count * sum(sizes), 0xA5, np.uint8), np.empty(count, OUTCOME)
        slices = np.array([(job, job, False) for job in range(count)], np.int32)
        while len(slices):
            ended = np.empty(len(slices), OUTCOME)
            arrays = [
                *self.storage.read_only,
                *self.written,
                *batch.arrays(),
                ended,
                slices,
                scratch,
            ]
            launch(
                len(slices),
                fast if self.shared else 0,
                [*(a.ctypes.data for a in arrays), layout["size"], *sizes, 20_000],
            )
            outcomes[slices[:, 0]] = ended
            slices = slices[ended["length"] == UNFINISHED]
            slices[:, 2] = True
        return outcomes


def launch(blocks, shared_bytes, values):
    words = (ctypes.c_int64 * len(values))(*values)
    arguments = (ctypes.c_void_p * len(words))(
        *(ctypes.addressof(words) + 8 * i for i in range(len(words)))
    )
    assert (
        emulator.driver.cuLaunchKernel(
            None, blocks, 1, 1, 32, 1, 1, shared_bytes, None, arguments, None
        )
        == 0
    )
    emulator.runtime.deviceSynchronize()


def check_lanes(count, stage, shared):
    costs = whole_costs(count, count)
    tours, _ = run_jobs(
        costs, [shuffled(count, 0), shuffled(count, 1)], quenches_first=True, stage=0
    )
    fixed = set(edges(tours[0])[::5]) & set(edges(tours[1]))
    selection = CandidateSettings(12 if count > 50 else 30)
    benches = [
        JobRunner(costs, tours, fixed=fixed, selection=selection, backend=backend)
        for backend in (None, lambda storage: Lanes(storage, shared))
    ]
    quench = {
        "stage": stage,
        "chain_edges": 30,
        "simplest_first": count % 3 == 0,
        "prove_stable": False,
    }
    heating = {"cycles": 2, "heating_moves": 12, "temperature": 300, "keeps_longer": True}
    for bench in benches:
        bench.tabulate(300, freezes=True)
    for options in (
        {"quenches_first": True, "prove_stable": True},
        heating,
        heating | {"walk": 3, "walk_heat": 2, "keeps_longer": False},
        {
            "guide": [1, 0],
            "trail_edges": 40,
            "allowance": 3,
            "entropy_weight": 0.1,
            "temperature": 100,
        },
    ):
        (expected, counted), (found, counted_by_lanes) = (
            bench.run(**quench | options) for bench in benches
        )
        assert found == expected and np.array_equal(counted, counted_by_lanes)


@pytest.mark.parametrize(("count", "shared"), [(5, True), (33, False), (75, True)])
@pytest.mark.parametrize("stage", range(4))
def test_32_lanes_give_the_answer_of_one(sanitized_device, stage, count, shared):
    sanitized_device(check_lanes, count, stage, shared)


def check_planar_lengths(norm, precision, coordinates):
    count = len(coordinates)
    points, partners = np.pad(coordinates, ((0, 0), (0, 1))), np.full((count, 2), -1, np.int32)
    space = Space(norm, count, points, np.empty(0, np.int64), partners, precision)
    tours = np.array([range(count), *(shuffled(count, seed) for seed in range(3))], np.int32)
    group = RegionGroup([Tsp(space, tours[0])], [CandidateSettings(5)], 1, NEVER)
    backend, slots = Lanes(Storage.of(group, len(tours)), True), np.arange(len(tours))
    assert backend.storage.layouts["is_planar"].all()
    backend.put(0, tours)
    found = backend.run(Batch(COPY, jobs(0, slots, slots), NO_ARCHIVES), NEVER)["length"]
    steps = np.sqrt(
        ((coordinates[tours] - coordinates[np.roll(tours, 1, axis=1)]) ** 2).sum(axis=2)
    )
    rounded = np.ceil(steps) if norm == Norm.CEILING else np.floor(steps + 0.5)
    assert found.tolist() == rounded.astype(np.int64).sum(axis=1).tolist()


@pytest.mark.parametrize("norm", [Norm.EUCLIDEAN, Norm.CEILING])
@pytest.mark.parametrize(("bits", "precision"), [(3, 64), (20, 64), (32, 64), (38, 1)])
def test_single_precision_gives_the_exact_distances_in_a_plane(device, norm, bits, precision):
    rng, count = np.random.default_rng(bits), 4000
    # The length of each step is at or very near a value at which its rounding changes.
    thresholds = np.floor(2 ** rng.uniform(0, bits - 3, count))
    if norm == Norm.EUCLIDEAN:
        thresholds += 0.5
    misses = rng.choice([-1, 0, 1], count) * 2 ** rng.uniform(-30, -2, count)
    walk = np.cumsum((thresholds + misses) * np.exp(2j * np.pi * rng.random(count)))
    on_a_grid = rng.integers(0, 2**bits, (count, 2)) * [1, 0.5]
    for coordinates in np.column_stack([walk.real, walk.imag]), on_a_grid:
        device(check_planar_lengths, norm, precision, coordinates)


def kernel_signature():
    emulator.driver.emulator_signature.restype = ctypes.c_char_p
    return emulator.driver.emulator_signature().decode()


def test_the_launch_passes_the_types_that_the_kernel_takes(device):
    declared = re.search(r"\(\*\)\((.*)\)", device(kernel_signature))[1]
    types = [re.sub(r"const |gpu_tc::", "", text) for text in declared.split(", ")]
    # All other types are passed as bytes.
    elements = {"long long int": "i8", "int*": "i4", "TimeSlice*": "i4"}
    found = [(np.dtype(elements.get(text, "u1")), text.endswith("*")) for text in types]
    assert found == [
        *((np.dtype(dtype), True) for dtype in kernel.ARRAY_PARAMETERS.values()),
        *((np.dtype(dtype), False) for dtype in kernel.SCALAR_PARAMETERS.values()),
    ]
    names = re.findall(r"(\w+)[,)]", kernel.source().split(f"{kernel.NAME}(")[1].split("{")[0])
    assert names == [*kernel.ARRAY_PARAMETERS, *kernel.SCALAR_PARAMETERS]
