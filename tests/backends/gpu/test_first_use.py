"""Tests the first use of a GPU, when CuPy has not been imported and nothing has been compiled."""

import ctypes
import os
import select
import subprocess
import sys
import threading
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.gpu import compiler, cuda, kernel, nvrtc
from gpu_tc._base import clock
from gpu_tc._devices import local, start_up
from gpu_tc._devices.local_executor import GpuExecutor
from gpu_tc._devices.start_up import StartUp
from tests import emulator
from tests.backends.gpu.checks import check_same_tour, command, forget_gpus, waiting_for_gpus
from tests.support import is_tour, points

emulated = pytest.mark.emulated_gpu

# This compiles in a moment. The emulated driver runs the real kernel whatever code it is given.
TINY_SOURCE = 'extern "C" __global__ void run_jobs() {}'


@pytest.fixture
def cold_device(device, tmp_path):
    """Yields an emulated device with an empty cache. `device` skips the test if there is none."""
    with emulator.Device(cache=tmp_path / "cache") as running:
        yield running


@contextmanager
def compiling(source, cache):
    """Makes this process and the compiler's child process use this source and this cache."""
    prelude = f"import {kernel.__name__} as k; k.source = lambda: {source!r}; "
    cuda.import_cupy()
    forget_gpus()
    with (
        mock.patch.object(kernel, "source", return_value=source),
        mock.patch.object(compiler, "_PROGRAM", prelude + compiler._PROGRAM),
        mock.patch.dict(os.environ, CUPY_CACHE_DIR=str(cache)),
        mock.patch.object(subprocess, "Popen", wraps=subprocess.Popen) as children,
    ):
        yield children
    forget_gpus()


def check_short_runs_leave_the_gpu_alone():
    result = gpu_tc.solve(points(1000), time_limit=0.2, seed=0)
    assert result.backend == "cpu" and result.devices == {"cpu": 1}
    summary = command("solve", "random:200", "--time-limit", "0.2")[1]
    assert "backend   cpu" in summary
    assert "gpu       was not ready; run gpu-tc doctor once" in summary
    assert "\ngpu " not in command("solve", "random:20", "--backend", "cpu")[1]
    assert "cupy" not in sys.modules and not emulator.calls("cuInit")
    cuda.import_cupy()  # A program may import CuPy long before it uses a GPU.
    before = emulator.calls("getDevice")
    gpu_tc.solve(points(20))
    assert emulator.calls("getDevice") == before  # That call would start the driver.


@emulated
def test_a_short_run_does_nothing_for_the_gpu_and_its_summary_says_so(cold_device):
    cold_device(check_short_runs_leave_the_gpu_alone)
    assert cold_device.exit() == (0, "")


def solve_beside_an_endless_compiler(pipe):
    """Solves beside a fake compiler that never ends, and holds the pipe open while it lives."""
    program = f"import signal; f = open({str(pipe)!r}, 'wb', 0); f.write(b'!'); signal.pause()"
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    open_gpus, options = GpuExecutor.open_gpus, {"seed": 0, "max_batches": 3}

    def until_it_compiles(executor):
        open_gpus(executor)
        assert select.select([reader], [], [], emulator.TIMEOUT_SECONDS)[0]

    def stopping_at_once(executor):
        until_it_compiles(executor)
        executor.deadline.limit = 0

    with (
        mock.patch.object(compiler, "_PROGRAM", program),
        mock.patch.object(start_up, "_LEAST_SECONDS_IF_UNCOMPILED", 0),
    ):
        with mock.patch.object(GpuExecutor, "open_gpus", until_it_compiles):
            result = gpu_tc.solve(points(300), **options)
            summary = command("solve", "random:50")[1]
        with (
            mock.patch.object(GpuExecutor, "open_gpus", stopping_at_once),
            pytest.warns(RuntimeWarning, match="no search, since the GPU was not ready.*doctor"),
        ):
            unsearched = gpu_tc.solve(points(300), backend="gpu", time_limit=3600)
    assert np.array_equal(result.tour, gpu_tc.solve(points(300), backend="cpu", **options).tour)
    assert result.backend == unsearched.backend == "cpu" and is_tour(unsearched.tour, 300)
    assert "gpu       was not ready; run gpu-tc doctor once" in summary


@emulated
def test_neither_a_run_nor_the_exit_waits_for_the_compiler(cold_device, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb", 0) as reader:
        cold_device(solve_beside_an_endless_compiler, pipe)
        cold_device(wait_for_ever_at_exit)
        assert cold_device.exit() == (0, "")
        assert reader.read(10) == b"!"  # There has been just one compiler.
        assert (
            select.select([reader], [], [], emulator.TIMEOUT_SECONDS)[0] and reader.read(1) == b""
        )


def wait_for_ever_at_exit():
    """Makes the exit wait very long for threads, so that one which fails to stop fails the test."""
    clock._awaited.update(dict.fromkeys(clock._awaited, 10 * emulator.TIMEOUT_SECONDS))


def check_doctor_fills_the_cache(cache):
    with compiling(TINY_SOURCE, cache) as children:
        assert not compiler.has_cached_code()
        assert "gpu        works" in command("doctor")[1] and children.call_count == 1
        forget_gpus()
        check_same_tour(points(20), {"archive_size": 2})
        assert children.call_count == 1
        assert "\ngpu " not in command("solve", "random:20", "--backend", "gpu")[1]
        [file] = compiler.cache_folder().iterdir()
        file.write_bytes(file.read_bytes()[:-10])
        forget_gpus()
        check_same_tour(points(20), {"archive_size": 2})
        assert children.call_count == 2  # The damaged file was not loaded.
    with compiling(TINY_SOURCE + "\n// changed", cache):
        assert not compiler.has_cached_code()


def check_a_cache_that_cannot_be_written(cache):
    cache.mkdir()
    (cache / "gpu-tc").write_text("This is a file, and not a folder.")
    with compiling(TINY_SOURCE, cache):
        report = command("doctor")[1]
    assert "gpu        works" in report and "could not be saved" in report


def check_a_program_that_cannot_start_python(cache):
    with compiling(TINY_SOURCE, cache), mock.patch.object(sys, "executable", str(cache / "none")):
        check_same_tour(points(20), {"archive_size": 2})


def check_a_child_that_cannot_import_cupy(cache):
    cache.write_text("CuPy cannot make its cache folder here.")
    with compiling(TINY_SOURCE, cache):
        check_same_tour(points(20), {"archive_size": 2})


def check_kernels_that_do_not_compile(cache):
    with (
        compiling("not CUDA", cache),
        waiting_for_gpus(),
        pytest.warns(RuntimeWarning, match=r"did not compile .*entry.cu\(1\): error"),
    ):
        assert gpu_tc.solve(points(10)).backend == "cpu"


def check_a_gpu_that_is_newer_than_the_compiler(cache):
    with (
        compiling(TINY_SOURCE, cache),
        mock.patch.object(emulator.runtime, "architecture", (99, 0)),
    ):
        check_same_tour(points(20), {"archive_size": 2})
        [file] = compiler.cache_folder().iterdir()
    assert f".target sm_{max(nvrtc.architectures())}".encode() in file.read_bytes()


def check_a_run_compiles_with_the_flags_of_the_compile_check(cache):
    import cupy

    with (
        compiling(TINY_SOURCE, cache),
        mock.patch.object(sys, "executable", ""),
        mock.patch("cupy.cuda.nvrtc.compileProgram", wraps=cupy.cuda.nvrtc.compileProgram) as spy,
    ):
        nvrtc.compile_for(86)
        local.open_gpu(0, 1, is_checked=False)
        cupy.cuda.compiler.compile_using_nvrtc(TINY_SOURCE, ("-ftz=true",))
    checked, ran, cupys = (call.args[1] for call in spy.call_args_list)
    assert checked == ran and {*cupys} - {"-arch=sm_86"} == {*nvrtc.CUPY_OPTIONS} <= {*ran}


def check_a_forked_process_does_not_wait_for_its_parents_opening():
    is_held, may_go = threading.Event(), threading.Event()

    def open_slowly():
        with local._opening:
            is_held.set()
            may_go.wait()

    threading.Thread(target=open_slowly).start()
    is_held.wait()
    if (child := os.fork()) == 0:
        os._exit(0 if local._opening.acquire(blocking=False) else 1)
    may_go.set()
    assert os.waitpid(child, 0)[1] == 0


@emulated
@pytest.mark.parametrize(
    "check",
    [
        check_doctor_fills_the_cache,
        check_a_cache_that_cannot_be_written,
        check_a_program_that_cannot_start_python,
        check_a_child_that_cannot_import_cupy,
        check_kernels_that_do_not_compile,
        check_a_gpu_that_is_newer_than_the_compiler,
        check_a_run_compiles_with_the_flags_of_the_compile_check,
    ],
)
def test_compiling(device, check, tmp_path):
    device(check, tmp_path / "cache")


@emulated
def test_a_forked_process_does_not_wait_for_its_parents_opening(device):
    device(check_a_forked_process_does_not_wait_for_its_parents_opening)


def check_a_long_run_gets_the_gpu():
    forget_gpus()
    joined, add = [], GpuExecutor._add
    with mock.patch.object(GpuExecutor, "_add", lambda *a: joined.append(add(*a))):
        result = gpu_tc.solve(points(2000), time_limit=3600, threads=1, callback=lambda _: joined)
    assert result.stop_reason == "callback" and "gpu 0" in result.devices
    assert start_up.absent_gpu_note.get() is None


@emulated
def test_a_long_run_opens_the_gpu_while_the_cpu_solves(new_device):
    new_device(check_a_long_run_gets_the_gpu)
    assert new_device.exit() == (0, "")


@pytest.mark.parametrize(("is_cached", "seconds"), [(True, 2), (False, 10)])
def test_short_runs_add_up_until_the_gpu_is_worth_opening(is_cached, seconds):
    with (
        mock.patch.object(start_up, "has_cached_code", return_value=is_cached),
        mock.patch.object(local, "has_loaded_gpu", return_value=False) as is_loaded,
    ):
        assert StartUp().is_due(seconds)
        process, verdicts = StartUp(), []
        for _ in range(seconds):
            verdicts.append(process.is_due(1))
            process.record_run(1)
        assert verdicts == [False] * (seconds - 1) + [True]
        assert ("doctor" in start_up.explain_absence(has_begun=False)) != is_cached
        is_loaded.return_value = True
        assert StartUp().is_due(0)


@pytest.mark.parametrize(
    ("platform", "library"), [("win32", "nvcuda.dll"), ("linux", "libcuda.so.1")]
)
def test_the_driver_is_looked_for_under_its_name_on_each_system(platform, library):
    def load(name):
        if name != library:
            raise OSError(f"{name} was not found")

    with mock.patch.object(ctypes, "CDLL", load), mock.patch.object(sys, "platform", platform):
        assert cuda._has_driver()
        with mock.patch.object(sys, "platform", "linux" if platform == "win32" else "win32"):
            assert not cuda._has_driver()
