"""Tests the faults and the transfers that only an emulated GPU can cause or observe."""

import builtins
import gc
import os
import re
import signal
import threading
import warnings
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._devices import local
from tests import emulator
from tests.backends.gpu.checks import (
    check_same_tour,
    command,
    cpu_waiting_for_a_failure,
    fast_gpus,
    forget_gpus,
    launch_widths,
    random_instance,
    waiting_for_gpus,
)
from tests.support import points

emulated = pytest.mark.emulated_gpu


@contextmanager
def setting(name, value):
    """Sets one of the emulated driver's variables for a while."""
    variable = emulator.variable(name)
    before, variable.value = variable.value, value
    local.check_gpu.cache_clear()
    try:
        yield
    finally:
        variable.value = before


def check_scratch_follows_the_device():
    shared = emulator.variable("shared_launches")
    before = shared.value
    forget_gpus()
    with mock.patch.object(emulator.runtime, "shared_bytes", 128):
        check_same_tour(points(60), {"archive_size": 2})
    forget_gpus()
    assert shared.value == before
    check_same_tour(points(60), {"archive_size": 2})
    assert shared.value > before


def check_only_lengths_indices_and_seeds_cross_between_batches():
    runtime, crossed = emulator.runtime, []
    for preset in ("default", "paper"):
        crossed.clear()
        gpu_tc.solve(
            points(400 if preset == "default" else 100), backend="gpu", preset=preset, stage="a",
            archive_size=2, batch_size=2, max_batches=3, seed=0,
            callback=lambda _: crossed.append(runtime.uploaded + runtime.downloaded),
        )  # fmt: skip
        assert 0 < crossed[3] - crossed[2] < 400  # One tour of 100 cities would take 400 bytes.


def check_a_matrix_is_sent_once_for_each_sweep_and_never_pinned():
    runtime, matrix = emulator.runtime, random_instance("matrix", 300)
    local.open_gpu(0, 1, is_checked=False)
    before, pinned = runtime.uploaded, runtime.pinned
    gpu_tc.solve(matrix, backend="gpu", stage="a", archive_size=1, max_batches=5, seed=0)
    assert 2 < (runtime.uploaded - before) / (8 * 300**2) < 2.5
    assert runtime.pinned == pinned


def check_a_lack_of_memory_narrows_only_its_own_batch():
    import cupy

    empty = cupy.empty

    def short_once(shape, dtype):
        if np.prod(shape) > 200_000 and not widths.count(None):
            widths.append(None)
            raise cupy.cuda.memory.OutOfMemoryError(1, 1)
        return empty(shape, dtype)

    with (
        launch_widths() as widths,
        mock.patch.object(local._loaded(0), "time_slice", mock.Mock(effort=2**40)),
        mock.patch.object(cupy, "empty", short_once),
    ):
        check_same_tour(points(60), {"archive_size": 16})
    assert widths[widths.index(None) :][:5] == [None, 8, 8, 16, 16]


def check_a_signal_is_handled_while_the_gpu_works():
    not_ready, queries, handled = 600, [], threading.Event()

    def busy_until_the_handler_has_run():
        queries.append(None)
        if len(queries) == 3:
            os.kill(os.getpid(), signal.SIGUSR1)
        return 0 if handled.is_set() else not_ready

    def raise_timeout(*_):
        handled.set()
        raise TimeoutError

    before = signal.signal(signal.SIGUSR1, raise_timeout)
    with (
        mock.patch.object(emulator.runtime, "on_query", busy_until_the_handler_has_run),
        pytest.raises(TimeoutError),
    ):
        gpu_tc.solve(points(30), backend="gpu")
    signal.signal(signal.SIGUSR1, before)
    assert len(queries) >= 3


def check_a_full_device():
    gc.collect()  # The errors of earlier checks may still hold arrays.
    local.open_gpu(0, 1, is_checked=False).release_memory()
    taken = sum(emulator.runtime.blocks.values())
    with mock.patch.object(emulator.runtime, "capacity", taken + 200_000):
        check_same_tour(points(60), {"archive_size": 8})


def check_device_choice():
    import cupy

    emulator.runtime.used_devices.clear()
    emulator.runtime.selected_devices.clear()
    gpu_tc.solve(points(10), backend="gpu", device=1)
    assert emulator.runtime.selected_devices == {1}  # GPU 0 must not even get a context.
    assert emulator.runtime.used_devices == {1} and emulator.runtime.getDevice() == 0
    with cupy.cuda.Device(1):
        assert gpu_tc.solve(points(10), backend="gpu").devices == {"gpu 1": 1}
    with pytest.raises(gpu_tc.BackendError, match="no device 2"):
        gpu_tc.solve(points(10), device=2)


def check_auto_gives_a_gpu_no_batch_that_the_cpu_runs_sooner():
    local.check_gpu(0)
    with warnings.catch_warnings(), waiting_for_gpus(), launch_widths() as widths:
        warnings.simplefilter("error")
        for options in ({}, {"preset": "paper", "stage": "a"}):
            result = gpu_tc.solve(points(100), max_batches=1, **options)
            assert result.backend == "cpu" and result.devices == {"cpu": 1, "gpu 0": 0}
    assert not widths


def check_the_cpu_takes_over_from_a_gpu_that_is_slow():
    problems = [points(30, seed) for seed in range(40)]
    options, queries = {"seed": 0, "archive_size": 4, "threads": 1}, []
    not_ready, is_over = 600, threading.Event()

    def never_ready():
        queries.append(None)
        return 0 if is_over.is_set() else not_ready

    local.check_gpu(0)
    with fast_gpus(), mock.patch.object(emulator.runtime, "on_query", never_ready):
        together = gpu_tc.solve_many(problems, **options)
        is_over.set()
    assert queries and together[0].devices == {"cpu": 1, "gpu 0": 0}
    alone = gpu_tc.solve_many(problems, backend="cpu", **options)
    assert [each.tour.tolist() for each in together] == [each.tour.tolist() for each in alone]


def check_auto_leaves_a_gpu_that_computes_wrongly():
    with setting("corrupts", 1):
        with waiting_for_gpus(), pytest.warns(RuntimeWarning, match="differs from the CPU"):
            assert gpu_tc.solve(points(10)).devices == {"cpu": 1}
        assert "gpu        does not work" in command("doctor")[1]
        status, report = command("verify", "random:12")
        assert status == 1 and "DIFFERS" in report


def check_auto_carries_on_after_a_cuda_error():
    options = {"seed": 0, "archive_size": 3, "max_batches": 4, "threads": 1}
    launches = emulator.variable("launches")
    expected = gpu_tc.solve(points(200), backend="cpu", **options)
    # The error comes in the first archive or between batches, and either once or for good.
    for later, is_lasting in ((0, True), (1, False), (3, False), (3, True)):
        with (
            setting("fail_at", launches.value + later),
            setting("fails_for_good", is_lasting),
            mock.patch.object(local, "check_gpu"),
            fast_gpus(),
            cpu_waiting_for_a_failure(),
            pytest.warns(RuntimeWarning, match="CUDA failed"),
        ):
            result = gpu_tc.solve(points(200), **options)
        assert result.backend == "cpu" and np.array_equal(result.tour, expected.tour)
    with (
        setting("fail_at", launches.value),
        pytest.raises(gpu_tc.BackendError, match="CUDA failed"),
    ):
        gpu_tc.solve(points(80), backend="gpu", **options)


def expect_a_warning_and_advice(advice):
    forget_gpus()
    with waiting_for_gpus(), pytest.warns(RuntimeWarning, match=advice):
        assert gpu_tc.solve(points(10)).backend == "cpu"
    assert re.search(f"gpu        does not work: .*{advice}", command("doctor")[1])


def check_a_cache_folder_that_cannot_be_made():
    real = builtins.__import__

    def refusing(name, *rest):
        if name == "cupy":
            raise PermissionError(13, "Permission denied", "/.cupy")
        return real(name, *rest)

    with mock.patch.object(builtins, "__import__", refusing):
        expect_a_warning_and_advice("CUPY_CACHE_DIR")


def check_a_gpu_that_is_too_old():
    with mock.patch.object(emulator.runtime, "architecture", (7, 0)):
        expect_a_warning_and_advice("lacks sm_70; install the cuda12 extra")
    with mock.patch.object(emulator.runtime, "architecture", (6, 1)):
        expect_a_warning_and_advice("is sm_61, and gpu-tc needs sm_70")


def check_what_is_missing_is_named():
    for attribute, value, message in (
        ("status", 35, "CUDA 12.4, which is too old"),
        ("device_count", 0, "sees no GPU"),
    ):
        with (
            mock.patch.object(emulator.runtime, attribute, value),
            pytest.raises(gpu_tc.BackendError, match=message),
        ):
            gpu_tc.solve(points(10), backend="gpu")
    no_nvrtc = mock.patch("cupy.cuda.nvrtc.getVersion", side_effect=RuntimeError("no library"))
    with no_nvrtc, pytest.raises(gpu_tc.BackendError, match=r"NVRTC was not found.*cuda13"):
        gpu_tc.solve(points(10), backend="gpu")


@emulated
@pytest.mark.parametrize(
    "check",
    [
        check_scratch_follows_the_device,
        check_only_lengths_indices_and_seeds_cross_between_batches,
        check_a_matrix_is_sent_once_for_each_sweep_and_never_pinned,
        check_a_lack_of_memory_narrows_only_its_own_batch,
        check_a_signal_is_handled_while_the_gpu_works,
        check_a_full_device,
        check_device_choice,
        check_auto_gives_a_gpu_no_batch_that_the_cpu_runs_sooner,
        check_the_cpu_takes_over_from_a_gpu_that_is_slow,
        check_auto_leaves_a_gpu_that_computes_wrongly,
        check_auto_carries_on_after_a_cuda_error,
        check_a_cache_folder_that_cannot_be_made,
        check_a_gpu_that_is_too_old,
        check_what_is_missing_is_named,
    ],
)
def test_on_the_emulated_gpu(device, check):
    device(check)


@pytest.mark.parametrize(
    ("lacking", "message"),
    [
        ("importlib.util.find_spec", r"CuPy is not installed.*\[cuda13\]"),
        ("gpu_tc._backends.gpu.cuda._has_driver", "NVIDIA driver"),
    ],
)
def test_without_a_gpu_gpu_says_what_is_missing_and_auto_is_silent(lacking, message):
    with mock.patch(lacking, return_value=None):
        with pytest.raises(gpu_tc.BackendError, match=message):
            gpu_tc.solve(points(10), backend="gpu")
        assert gpu_tc.solve(points(10)).backend == "cpu"
