"""Makes each CUDA call of a run fail, at the point where CUDA would report the error."""

import gc
import sys
import warnings
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.gpu import cuda
from gpu_tc._base.clock import Clock
from gpu_tc._devices import local
from gpu_tc._devices.device import Speed
from tests import emulator
from tests.backends.gpu.checks import (
    command,
    cpu_waiting_for_a_failure,
    fast_gpus,
    forget_gpus,
    join_threads,
    taken_bytes,
    waiting_for_gpus,
)
from tests.emulator.cupy_runtime import FUNCTIONS
from tests.support import points

pytestmark = pytest.mark.emulated_gpu

OUT_OF_MEMORY, ILLEGAL_ADDRESS, WATCHDOG, UNKNOWN = 2, 700, 702, 999
OPTIONS = {"seed": 0, "archive_size": 2, "region_size": 100, "max_batches": 1, "stage": "a"}
DRIVER_FUNCTIONS = [
    "cuInit", "cuDeviceGet", "cuDevicePrimaryCtxRetain", "cuModuleLoadData", "cuModuleGetFunction",
    "cuModuleUnload", "cuOccupancyMaxActiveBlocksPerMultiprocessor", "cuLaunchKernel",
    "cuCtxGetCurrent",
]  # fmt: skip
# A run goes on after an error from one of these. CuPy repeats the call, or a run can do without it.
HARMLESS = ["cuCtxGetCurrent", "cuInit", "cuDeviceGet", "cuDevicePrimaryCtxRetain", "free"]
FATAL = [
    "getDeviceCount", "getDevice", "setDevice", "deviceGetAttribute", "_ensure_context",
    "cuModuleLoadData", "cuModuleGetFunction", "cuOccupancyMaxActiveBlocksPerMultiprocessor",
    "streamCreateWithPriority", "eventCreateWithFlags", "memGetInfo", "malloc", "memcpyAsync",
    "streamIsCapturing", "streamSynchronize", "cuLaunchKernel", "eventRecord", "eventQuery",
]  # fmt: skip


def first_run(backend="gpu"):
    """Returns the tour of a run that opens the GPU, as the first of a process does."""
    forget_gpus()
    emulator.runtime.setDevice(0)  # The run then asks CuPy for the current GPU.
    with mock.patch.object(local, "measure_speed", return_value=Speed(16)):
        try:
            return gpu_tc.solve(points(12), backend=backend, **OPTIONS).tour
        finally:
            join_threads()


def calls_of_a_first_run():
    first_run()  # CuPy makes some calls only once in a process.
    before = {name: emulator.calls(name) for name in (*FUNCTIONS, *DRIVER_FUNCTIONS)}
    first_run()
    return {name: count for name in before if (count := emulator.calls(name) - before[name])}


@contextmanager
def no_errors_in_destructors():
    """Fails if a destructor raises, for which Python would print a traceback."""
    with mock.patch.object(sys, "unraisablehook") as hook:
        yield
        gc.collect()
    assert not [call.args[0].exc_value for call in hook.call_args_list]


def test_the_lists_here_have_every_call_that_a_run_makes(device):
    assert set(device(calls_of_a_first_run)) == {*HARMLESS, *FATAL}


def check_an_error_from(name):
    expected, count = first_run("cpu"), calls_of_a_first_run()[name]
    messages = []
    for after in sorted({0, count // 3, 2 * count // 3, count - 1}):
        with emulator.failing(name, UNKNOWN, after):
            try:
                assert np.array_equal(first_run(), expected)
            except gpu_tc.BackendError as error:
                messages.append(str(error))
        # An error that does not last must not keep a later run from the same GPU.
        assert np.array_equal(gpu_tc.solve(points(12), backend="gpu", **OPTIONS).tour, expected)
    assert bool(messages) == (name in FATAL)
    assert all("CUDA failed" in message for message in messages)


def check_auto_after_an_error_from(name):
    # The first `getDevice` only asks for the user's current GPU, and falls back to GPU 0.
    after = 1 if name == "getDevice" else 0
    with (
        waiting_for_gpus(),
        emulator.failing(name, UNKNOWN, after),
        pytest.warns(RuntimeWarning, match="carrying on with the CPU: CUDA failed"),
    ):
        tour = first_run("auto")
    assert np.array_equal(tour, first_run("cpu"))
    forget_gpus()
    with emulator.failing(name, UNKNOWN, after):
        assert "gpu        does not work: CUDA failed" in command("doctor")[1]


@pytest.mark.parametrize("name", HARMLESS + FATAL)
def test_an_error_is_named_or_does_no_harm(device, name):
    device(check_an_error_from, name)


@pytest.mark.parametrize("name", FATAL)
def test_auto_goes_on_with_the_cpu_and_doctor_names_the_error(device, name):
    device(check_auto_after_an_error_from, name)


def check_a_lack_of_memory_is_named_wherever_it_shows():
    for name in ("setDevice", "cuModuleLoadData", "cuLaunchKernel"):
        with (
            emulator.failing(name, OUT_OF_MEMORY),
            pytest.raises(gpu_tc.BackendError, match="lacks the memory"),
        ):
            first_run()


def check_errors_while_describing_the_gpu():
    for name in ("getDeviceProperties", "driverGetVersion"):
        with emulator.failing(name, UNKNOWN):
            assert "gpu        does not work: CUDA failed" in command("doctor")[1]


@contextmanager
def kernel_fault(status):
    """Emulates a kernel's fault, which the next query and every later call report."""
    lasting = emulator.variable("lasting_error")

    def fail():
        lasting.value = status
        return status

    try:
        with no_errors_in_destructors(), mock.patch.object(emulator.runtime, "on_query", fail):
            yield
            join_threads()
    finally:
        lasting.value = 0
        emulator.runtime.deviceSynchronize()


def check_a_fault_in_a_kernel(status, advice):
    options = {"seed": 0, "archive_size": 3, "max_batches": 4, "threads": 1}
    local.open_gpu(0, 1, is_checked=True)
    with kernel_fault(status):
        for _ in range(2):  # The second call finds the GPU broken from the start.
            with pytest.raises(gpu_tc.BackendError, match=advice):
                gpu_tc.solve(points(30), backend="gpu", **options)
    with (
        kernel_fault(status),
        fast_gpus(),
        cpu_waiting_for_a_failure(),
        pytest.warns(RuntimeWarning, match=f"carrying on with the CPU.*{advice}"),
    ):
        tour = gpu_tc.solve(points(200), **options).tour
    assert np.array_equal(tour, gpu_tc.solve(points(200), backend="cpu", **options).tour)
    forget_gpus()
    with kernel_fault(status):
        assert advice in command("doctor")[1]


@pytest.mark.parametrize(
    ("status", "advice"), [(ILLEGAL_ADDRESS, "cannot use the GPU again"), (WATCHDOG, "watchdog")]
)
def test_a_fault_in_a_kernel_is_an_error_and_auto_goes_on(device, status, advice):
    device(check_a_fault_in_a_kernel, status, advice)


def check_a_call_gives_back_its_memory_and_leaves_the_users_pool_alone():
    import cupy

    for number in (0, 1):
        local.open_gpu(number, 1, is_checked=False).release_memory()
    emulator.runtime.setDevice(0)
    pool = cupy.get_default_memory_pool()
    kept = cupy.empty(1000)
    cupy.empty(50_000)  # The pool keeps this block for the user's next array.
    before = taken_bytes(), pool.used_bytes(), pool.free_bytes()
    assert pool.used_bytes() >= kept.nbytes and pool.free_bytes() > 0
    # With two GPUs for one region, the jobs are spread, and each GPU keeps the region meanwhile.
    for gpus in (0, [0, 1]):
        gpu_tc.solve(points(60), backend="gpu", device=gpus, **OPTIONS)
        join_threads()
        assert (taken_bytes(), pool.used_bytes(), pool.free_bytes()) == before
        with (
            emulator.failing("cuLaunchKernel", UNKNOWN, after=1),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always")
            try:
                gpu_tc.solve(points(60), backend="gpu", device=gpus, **OPTIONS)
            except gpu_tc.BackendError as error:
                caught.append(error)  # A notebook keeps the last error in this way.
        join_threads()
        assert caught and (taken_bytes(), pool.used_bytes(), pool.free_bytes()) == before


def check_the_driver_starts_before_cupy_would_hold_the_gil_for_it():
    order, contexts = [], emulator.variable("contexts")
    contexts.value, before = 0, emulator.calls("cuInit")

    class Watched(set):
        def add(self, device):
            order.append(contexts.value)

    forget_gpus()
    with mock.patch.object(emulator.runtime, "selected_devices", Watched()):
        gpu_tc.solve(points(12), backend="gpu", device=1, **OPTIONS)
    assert emulator.calls("cuInit") > before and set(order) == {0b10}


def check_auto_survives_anything_that_opening_raises():
    forget_gpus()
    with (
        waiting_for_gpus(),
        mock.patch("cupy.cuda.MemoryPool", side_effect=TypeError("a changed signature")),
    ):
        with pytest.warns(RuntimeWarning, match="CuPy failed .a changed signature"):
            assert gpu_tc.solve(points(10)).backend == "cpu"
        assert "does not work: CuPy failed" in command("doctor")[1]


def check_a_system_with_no_room_for_the_opening_thread():
    with (
        mock.patch.object(Clock, "start_thread", side_effect=RuntimeError("can't start")),
        pytest.raises(gpu_tc.BackendError, match="no room for another thread"),
    ):
        gpu_tc.solve(points(10), backend="gpu")


def check_the_cause_of_a_failed_import_is_named_in_place_of_cupys_banner():
    banner = ImportError("\n========\nFailed to import CuPy.")
    banner.__cause__ = ImportError("libcudart.so.13: cannot open shared object file")
    with (
        mock.patch("builtins.__import__", side_effect=banner),
        pytest.raises(gpu_tc.BackendError) as caught,
    ):
        cuda.import_cupy()
    assert "libcudart.so.13" in str(caught.value)


def check_a_launch_of_no_blocks_is_refused():
    with pytest.raises(ValueError, match="at least one block"):
        local._loaded(0).new_stream().launch(0, 0, [])


@pytest.mark.parametrize(
    "check",
    [
        check_a_lack_of_memory_is_named_wherever_it_shows,
        check_errors_while_describing_the_gpu,
        check_a_call_gives_back_its_memory_and_leaves_the_users_pool_alone,
        check_the_driver_starts_before_cupy_would_hold_the_gil_for_it,
        check_auto_survives_anything_that_opening_raises,
        check_a_system_with_no_room_for_the_opening_thread,
        check_the_cause_of_a_failed_import_is_named_in_place_of_cupys_banner,
        check_a_launch_of_no_blocks_is_refused,
    ],
)
def test_on_the_emulated_gpu(device, check):
    device(check)
