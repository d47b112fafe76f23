"""The GPU path, in three layers: real compilation, 32 emulated lanes, and the real CuPy.

A test passes a `check_` function to the place where there is a card.
"""

import ctypes
import itertools
import math
import re
import warnings
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from cpu_reference import edges
from gpu_tc import _native
from gpu_tc._backends import gpu, kernel, nvrtc, self_check
from gpu_tc._backends.batch import OUTCOME, STAGES, Answer
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._cli.main import main
from tests import emulator
from tests.support import distances, make_jobs, points, run_jobs, shuffled, whole_costs

emulated = pytest.mark.emulated_gpu


# Layer 1: NVRTC.


@pytest.mark.parametrize("architecture", nvrtc.ARCHITECTURES)
def test_nvrtc_builds_the_kernels_without_spills(architecture):
    pytest.importorskip("cuda.bindings.nvrtc")
    build = nvrtc.compile_for(architecture)
    assert build.spills == 0
    assert build.registers > 0 and build.resident_warps(gpu.SHARED_BYTES) >= 4


# Layer 2: the entry point on 32 lanes, under the sanitizers, with no CuPy.


def launch_directly(instances, batch, shared):
    near, far = _native.scratch_bytes(batch.jobs.view(np.uint8))
    count = len(batch.jobs)
    answer = Answer(np.empty_like(batch.stops), np.empty(count, OUTCOME))
    scratch = np.full(count * (far + near * (not shared)), 0xA5, np.uint8)
    arrays = [*instances.arrays(), *batch.arrays(), answer.stops, answer.outcomes, scratch]
    words = (ctypes.c_int64 * (len(arrays) + 2))(
        *(a.ctypes.data for a in arrays), near * (not shared), far
    )
    arguments = (ctypes.c_void_p * len(words))(
        *(ctypes.addressof(words) + 8 * i for i in range(len(words)))
    )
    assert (
        emulator.driver.cuLaunchKernel(
            None, count, 1, 1, 32, 1, 1, near * shared, None, arguments, None
        )
        == 0
    )
    return answer


def check_lanes(count, stage, shared):
    costs = whole_costs(count, count)
    (tour, guide), _ = run_jobs(
        costs, [shuffled(count, 0), shuffled(count, 1)], quench_from=0, stage=0
    )
    quench = {
        "stage": stage,
        "fixed": set(edges(tour)[::9]),
        "step_exchanges": 5,
        "chain_edges": 30,
        "simplest_first": count % 3 == 0,
        "prove_stable": False,
    }
    heating = {"cycles": 2, "heating_moves": 12, "temperature": 300, "keeps_longer": True}
    for options in (
        {"quench_from": 0, "prove_stable": True},
        heating
        | {"pairs": list(itertools.permutations(range(count), 2)), "frozen": set(edges(tour)[::4])},
        heating | {"walk": 3, "temperature": 5, "keeps_longer": False},
        {"guide": guide, "trail_edges": 40, "allowance": 500},
    ):
        instances, batch = make_jobs(costs, [tour, tour], **quench | options)
        expected = CpuBackend(instances, 1).run(batch, _native.Deadline(math.inf))
        assert launch_directly(instances, batch, shared).equals(expected)


@emulated
@pytest.mark.parametrize(("count", "shared"), [(5, True), (33, False), (75, True)])
@pytest.mark.parametrize("stage", range(4))
def test_32_lanes_give_the_answer_of_one(sanitized_device, stage, count, shared):
    sanitized_device(check_lanes, count, stage, shared)


def kernel_signature():
    emulator.driver.emulator_signature.restype = ctypes.c_char_p
    return emulator.driver.emulator_signature().decode()


@emulated
def test_the_launch_passes_the_types_that_the_kernel_takes(device):
    declared = re.search(r"\(\*\)\((.*)\)", device(kernel_signature))[1]
    types = [re.sub(r"const |gpu_tc::", "", text) for text in declared.split(", ")]
    elements = {
        "Point": "f8",
        "long long int": "i8",
        "int": "i4",
        "Excitation": "i4",
        "Job": "u1",
        "Outcome": "u1",
        "char": "u1",
    }
    found = [(np.dtype(elements[text.rstrip("*")]), text.endswith("*")) for text in types]
    assert found == [
        *((np.dtype(dtype), True) for dtype in kernel.ARRAY_PARAMETERS.values()),
        *((np.dtype(dtype), False) for dtype in kernel.SCALAR_PARAMETERS.values()),
    ]
    names = re.findall(r"(\w+)[,)]", kernel.source().split(f"{kernel.NAME}(")[1].split("{")[0])
    assert names == [*kernel.ARRAY_PARAMETERS, *kernel.SCALAR_PARAMETERS]


# Layer 3: whole solves through CuPy.


def check_same_tour(problem, options):
    on_card = gpu_tc.solve(problem, **{"backend": "gpu", "seed": 5, "max_batches": 2} | options)
    on_cpu = gpu_tc.solve(
        problem, **{"seed": 5, "max_batches": 2} | options | on_card.settings | {"backend": "cpu"}
    )
    assert on_card.backend == "gpu"
    assert np.array_equal(on_card.tour, on_cpu.tour)
    assert [p.length for p in on_card.history] == [p.length for p in on_cpu.history]


def instance_of(metric, count):
    if metric in ("matrix", "directed"):
        tilt = np.random.default_rng(0).random((count, count)) * (metric == "directed")
        return gpu_tc.Instance.from_matrix(distances(points(count)) + tilt)
    axes = 3 if metric in ("MAN", "MAX") else 2
    return gpu_tc.Instance._of(
        metric, points(count, axes=axes) * (80 if metric in ("GEO", "latlon") else 900)
    )


@pytest.mark.parametrize(
    "metric",
    ["euclidean", "latlon", "EUC", "CEIL", "ATT", "MAN", "MAX", "GEO", "matrix", "directed"],
)
def test_the_same_tour_for_every_metric(card, metric):
    card(check_same_tour, instance_of(metric, 71), {"archive_size": 2, "path": metric == "CEIL"})


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("stage", STAGES)
def test_the_same_tour_for_every_stage_and_preset(card, stage, preset):
    count = 37 if preset == "paper" else 131
    card(check_same_tour, points(count), {"preset": preset, "stage": stage, "archive_size": 2})


@pytest.mark.parametrize("archive_size", [1, 3])
def test_the_same_tour_in_windows(card, archive_size):
    card(check_same_tour, points(301), {"archive_size": archive_size, "window_size": 90})


def check_global_scratch():
    with mock.patch.object(gpu, "SHARED_BYTES", 0):
        check_same_tour(points(99), {"archive_size": 2})


def test_the_same_tour_in_global_scratch(card):
    card(check_global_scratch)


def check_many():
    problems = [points(33), instance_of("directed", 11), points(2), instance_of("GEO", 50)]
    options = {"seed": 1, "archive_size": 2, "window_size": 1000, "max_batches": 2}
    on_card, on_cpu = (gpu_tc.solve_many(problems, backend=b, **options) for b in ("gpu", "cpu"))
    assert all(np.array_equal(a.tour, b.tour) for a, b in zip(on_card, on_cpu, strict=True))


def test_the_same_tours_for_many_instances(card):
    card(check_many)


def check_short_of_memory():
    import cupy

    pool, sizes, run = cupy.get_default_memory_pool(), [], gpu.GpuBackend.launch
    pool.free_all_blocks()
    try:
        pool.set_limit(size=150_000)
        with mock.patch.object(gpu.GpuBackend, "launch", lambda *a: sizes.append(a[1]) or run(*a)):
            check_same_tour(points(60), {"archive_size": 8})
        assert max(sizes) < 8
        pool.free_all_blocks()
        pool.set_limit(size=20_000)
        with pytest.raises(gpu_tc.BackendError, match="lacks the memory"):
            gpu_tc.solve(points(60), backend="gpu")
    finally:
        pool.set_limit(size=0)


def test_the_same_tour_on_a_card_short_of_memory(card):
    card(check_short_of_memory)


def check_cupy_input():
    import cupy

    on_card = gpu_tc.solve(cupy.asarray(points(12)), seed=0, backend="cpu")
    assert on_card.length == gpu_tc.solve(points(12), seed=0, backend="cpu").length
    matrix = gpu_tc.Instance.from_matrix(cupy.asarray(distances(points(12))))
    assert matrix.length(cupy.asarray(on_card.tour)) == pytest.approx(on_card.length)


def test_cupy_arrays_are_problems_too(card):
    card(check_cupy_input)


def check_wrong_argument():
    instances, batch = make_jobs(whole_costs(6, 0), [shuffled(6, 0)])
    wide = type(batch)(batch.jobs, batch.cities.astype(np.int64), batch.stops)
    with pytest.raises(TypeError, match="cities must be contiguous int32"):
        gpu.GpuBackend(instances, None).run(wide, _native.Deadline(math.inf))


def test_an_argument_of_the_wrong_type_is_never_launched(card):
    card(check_wrong_argument)


def command(*arguments):
    with redirect_stdout(StringIO()) as out:
        return main(arguments), out.getvalue()


def test_verify_and_doctor_approve_of_a_good_card(card):
    status, report = card(command, "verify", "random:20")
    assert status == 0 and "the gpu back end" in report and "DIFFERS" not in report
    assert "auto       uses the gpu" in card(command, "doctor")[1]


def check_under_the_sanitizers():
    import cupy

    cupy.cuda.set_allocator(None)  # the pool would hide an overrun
    check_same_tour(points(70), {"archive_size": 2, "window_size": 40, "max_batches": 1})


@emulated
def test_a_whole_solve_under_the_sanitizers(sanitized_device):
    sanitized_device(check_under_the_sanitizers)


# What only an emulated card can be made to do.


@contextmanager
def setting(name, value):
    variable = emulator.variable(name)
    before, variable.value = variable.value, value
    self_check.check_card.cache_clear()
    try:
        yield
    finally:
        variable.value = before


def check_scratch_follows_the_device():
    shared = emulator.variable("shared_launches")
    before = shared.value
    with mock.patch.object(emulator.runtime, "shared_bytes", 512):
        check_same_tour(points(60), {"archive_size": 2})
    assert shared.value == before
    check_same_tour(points(60), {"archive_size": 2})
    assert shared.value > before


def check_read_only_data_is_sent_once():
    matrix = instance_of("matrix", 150)
    before = emulator.runtime.uploaded
    gpu_tc.solve(matrix, backend="gpu", stage="a", archive_size=1, max_batches=3, seed=0)
    assert 1 < (emulator.runtime.uploaded - before) / (8 * 150**2) < 1.5


def check_a_full_device():
    import cupy

    cupy.get_default_memory_pool().free_all_blocks()
    with mock.patch.object(emulator.runtime, "capacity", 150_000):
        check_same_tour(points(60), {"archive_size": 8})


def check_device_choice():
    emulator.runtime.used_devices.clear()
    gpu_tc.solve(points(10), backend="gpu", device=1)
    assert emulator.runtime.used_devices == {1} and emulator.runtime.device == 0
    with pytest.raises(gpu_tc.BackendError, match="no device 2"):
        gpu_tc.solve(points(10), device=2)


def check_auto_takes_a_good_card():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert gpu_tc.solve(points(10)).backend == "gpu"


def check_auto_leaves_a_card_that_computes_wrongly():
    with setting("corrupts", 1):
        with pytest.warns(RuntimeWarning, match="differs from the CPU"):
            assert gpu_tc.solve(points(10)).backend == "cpu"
        assert "gpu        does not work" in command("doctor")[1]
        status, report = command("verify", "random:12")
        assert status == 1 and "DIFFERS" in report


def check_auto_carries_on_after_a_cuda_error():
    options = {"seed": 0, "archive_size": 3, "window_size": 1000, "max_batches": 4}
    launches = emulator.variable("launches")
    with setting("fail_at", launches.value + 3), pytest.warns(RuntimeWarning, match="CUDA failed"):
        result = gpu_tc.solve(points(80), **options)
    assert result.backend == "cpu"
    assert np.array_equal(result.tour, gpu_tc.solve(points(80), backend="cpu", **options).tour)
    with (
        setting("fail_at", launches.value),
        pytest.raises(gpu_tc.BackendError, match="CUDA failed"),
    ):
        gpu_tc.solve(points(80), backend="gpu", **options)


def check_what_is_missing_is_named():
    for attribute, value, message in (
        ("status", 35, "CUDA 12.4, which is too old"),
        ("device_count", 0, "sees no card"),
    ):
        with (
            mock.patch.object(emulator.runtime, attribute, value),
            pytest.raises(gpu_tc.BackendError, match=message),
        ):
            gpu_tc.solve(points(10), backend="gpu")
    no_nvrtc = mock.patch("cupy.cuda.nvrtc.getVersion", side_effect=RuntimeError("no library"))
    with no_nvrtc, pytest.raises(gpu_tc.BackendError, match=r"NVRTC was not found.*cuda13"):
        gpu_tc.solve(points(10), backend="gpu")


def check_a_checkpoint_moves_between_back_ends(path):
    options = {"seed": 0, "archive_size": 3, "window_size": 1000}
    for batches, backend in enumerate(["gpu", "cpu", "gpu"], 1):
        result = gpu_tc.solve(
            points(150), backend=backend, max_batches=batches, checkpoint=path, **options
        )
    assert np.array_equal(
        result.tour, gpu_tc.solve(points(150), backend="cpu", max_batches=3, **options).tour
    )


@emulated
@pytest.mark.parametrize(
    "check",
    [
        check_scratch_follows_the_device,
        check_read_only_data_is_sent_once,
        check_a_full_device,
        check_device_choice,
        check_auto_takes_a_good_card,
        check_auto_leaves_a_card_that_computes_wrongly,
        check_auto_carries_on_after_a_cuda_error,
        check_what_is_missing_is_named,
    ],
)
def test_on_the_emulated_card(device, check):
    device(check)


def test_a_checkpoint_moves_between_back_ends(card, tmp_path):
    card(check_a_checkpoint_moves_between_back_ends, tmp_path / "run.ckpt")


@pytest.mark.parametrize(
    ("lacking", "message"),
    [
        ("importlib.util.find_spec", r"CuPy is not installed.*\[cuda13\]"),
        ("gpu_tc._backends.cuda._has_driver", "NVIDIA driver"),
    ],
)
def test_without_a_card_gpu_says_what_is_missing_and_auto_is_silent(lacking, message):
    with mock.patch(lacking, return_value=None):
        with pytest.raises(gpu_tc.BackendError, match=message):
            gpu_tc.solve(points(10), backend="gpu")
        assert gpu_tc.solve(points(10)).backend == "cpu"
