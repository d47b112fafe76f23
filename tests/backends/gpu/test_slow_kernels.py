"""Tests kernels that are slow or never end, by making the emulated driver hold their launches."""

import os
import signal
import threading
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.batch import COPY, NO_ARCHIVES, Batch, jobs
from gpu_tc._backends.gpu import cupy_gpu
from gpu_tc._backends.gpu.cupy_gpu import CupyStream
from gpu_tc._backends.gpu.interface import TimeSlice
from gpu_tc._cli import doctor
from gpu_tc._devices import local
from gpu_tc._devices.local_executor import GpuExecutor
from gpu_tc._native import UNFINISHED, Deadline
from tests import emulator
from tests.backends.gpu.checks import (
    check_same_tour,
    command,
    cpu_waiting_for_a_failure,
    fast_gpus,
    forget_gpus,
    join_threads,
    taken_bytes,
)
from tests.emulator.cupy_runtime import ALL_STREAMS
from tests.support import NEVER, JobRunner, is_tour, points, shuffled, whole_costs

pytestmark = pytest.mark.emulated_gpu

OPTIONS = {"seed": 0, "archive_size": 3, "max_batches": 4, "threads": 1}


@contextmanager
def endless_kernels():
    local.open_gpu(0, 1, is_checked=True)
    with emulator.holding_launches():
        yield
    join_threads()


def short_stuck_timeout():
    """Makes a launch count as stuck at once. Use it only while all launches are held."""
    return mock.patch.object(cupy_gpu, "STUCK_SECONDS", 0.01)


def once_a_launch_is_held(action):
    def wait_and_act():
        emulator.driver.emulator_wait_until_held()
        action()

    threading.Thread(target=wait_and_act, daemon=True).start()


def check_it_is_an_error_without_a_time_limit():
    with endless_kernels(), short_stuck_timeout():
        with pytest.raises(gpu_tc.BackendError, match="seems to be stuck"):
            gpu_tc.solve(points(30), backend="gpu", **OPTIONS)
        launches = emulator.variable("launches").value
        with pytest.raises(gpu_tc.BackendError, match="seems to be stuck"):
            gpu_tc.solve(points(30), backend="gpu", **OPTIONS)
        assert emulator.variable("launches").value == launches
    check_same_tour(points(30), {"archive_size": 2})  # The launch has ended after all.


def check_auto_goes_on_with_the_cpu():
    with (
        endless_kernels(),
        short_stuck_timeout(),
        fast_gpus(),
        cpu_waiting_for_a_failure(),
        pytest.warns(RuntimeWarning, match="carrying on with the CPU.*stuck"),
    ):
        tour = gpu_tc.solve(points(200), **OPTIONS).tour
    assert np.array_equal(tour, gpu_tc.solve(points(200), backend="cpu", **OPTIONS).tour)


def check_it_cannot_hold_a_run_past_its_limit():
    open_gpus = GpuExecutor.open_gpus

    def opening(executor):
        if executor._default_gpu is not None:
            once_a_launch_is_held(lambda: setattr(executor.deadline, "limit", 0))
        open_gpus(executor)

    with endless_kernels(), mock.patch.object(GpuExecutor, "open_gpus", opening):
        result = gpu_tc.solve(points(30), backend="gpu", time_limit=3600)
    assert result.stop_reason == "time_limit" and is_tour(result.tour, 30)


def check_it_cannot_hold_a_run_past_ctrl_c():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with endless_kernels():
        once_a_launch_is_held(lambda: os.kill(os.getpid(), signal.SIGINT))
        with pytest.raises(gpu_tc.Interrupted) as interruption:
            gpu_tc.solve(points(30), backend="gpu")
    assert is_tour(interruption.value.result.tour, 30)


def check_doctor_and_verify_do_not_hang():
    with endless_kernels(), short_stuck_timeout():
        forget_gpus()
        status, report = command("doctor")
        assert status == 0 and "gpu        does not work: a launch has not ended" in report
        assert command("verify", "random:12")[0] == 1


def check_doctor_does_not_wait_for_a_driver_that_never_answers():
    answers = threading.Event()
    forget_gpus()
    with (
        mock.patch.object(doctor, "_GPU_SECONDS", 0.01),
        mock.patch.object(cupy_gpu, "create_context", side_effect=lambda _: answers.wait()),
    ):
        assert "gpu        does not work: it has not answered" in command("doctor")[1]
        answers.set()
        join_threads()


def check_a_running_launch_keeps_its_memory_after_its_task_has_failed():
    gpu = local.open_gpu(0, 1, is_checked=False)
    gpu.release_memory()
    before = taken_bytes()
    with endless_kernels(), emulator.failing("eventQuery", 999):
        with pytest.raises(gpu_tc.BackendError, match="CUDA failed"):
            gpu_tc.solve(points(30), backend="gpu", **OPTIONS)
        join_threads()  # A thread that tried to free the memory would still wait for the kernel.
        assert local._loaded(0).pool.used_bytes() > 0
    gpu.release_memory()
    assert taken_bytes() == before


def check_no_upload_is_under_way_when_its_array_may_be_freed():
    def are_streams_empty():
        return emulator.driver.emulator_has_reached(ALL_STREAMS, 2**62)

    device = local.open_gpu(0, 1, is_checked=False)
    storage = JobRunner(whole_costs(6, 0), [shuffled(6, 0)]).backend.storage
    backend = device.open(storage)
    assert are_streams_empty()
    backend.put(0, np.array([shuffled(6, 0)], np.int32))
    assert are_streams_empty()
    batch = Batch(COPY, jobs(0, 0, 1), NO_ARCHIVES)
    assert backend.run(batch, Deadline(0))["length"] == UNFINISHED and are_streams_empty()
    assert backend.run(batch, NEVER)["length"] < UNFINISHED


def efforts_of_launches(aimed_seconds):
    """Returns the effort that each launch of a run allowed, if each should take this long."""
    efforts, launch = [], CupyStream.launch

    def launching(stream, blocks, shared_bytes, arguments):
        efforts.append(int(arguments[-1]))
        launch(stream, blocks, shared_bytes, arguments)

    local.open_gpu(0, 1, is_checked=False)
    with (
        mock.patch.multiple(TimeSlice, SECONDS=aimed_seconds, FIRST_EFFORT=400, LEAST_EFFORT=200),
        mock.patch.object(local._loaded(0), "time_slice", TimeSlice()),
        mock.patch.object(CupyStream, "launch", launching),
    ):
        check_same_tour(points(70), {"archive_size": 2})
    return efforts


def check_the_time_slice_follows_the_measured_launches():
    # On any machine, a launch takes longer than a nanosecond and less than an hour.
    too_slow, too_quick = efforts_of_launches(1e-9), efforts_of_launches(3600)
    assert too_slow == sorted(too_slow, reverse=True) and too_slow[-1] == 200
    assert too_quick == sorted(too_quick) and too_quick[-1] > 400


def check_a_slow_launch_is_waited_for():
    polls = []

    def release_at_the_hundredth_poll():
        polls.append(None)
        if len(polls) == 100:
            emulator.driver.emulator_hold_after(-1)
            emulator.driver.emulator_release()
        return 0

    with (
        endless_kernels(),
        mock.patch.object(emulator.runtime, "on_query", release_at_the_hundredth_poll),
    ):
        check_same_tour(points(30), {"archive_size": 2})
    assert len(polls) > 100


@pytest.mark.parametrize(
    "check",
    [
        check_it_is_an_error_without_a_time_limit,
        check_auto_goes_on_with_the_cpu,
        check_it_cannot_hold_a_run_past_its_limit,
        check_it_cannot_hold_a_run_past_ctrl_c,
        check_doctor_and_verify_do_not_hang,
        check_doctor_does_not_wait_for_a_driver_that_never_answers,
        check_a_running_launch_keeps_its_memory_after_its_task_has_failed,
        check_no_upload_is_under_way_when_its_array_may_be_freed,
        check_the_time_slice_follows_the_measured_launches,
        check_a_slow_launch_is_waited_for,
    ],
)
def test_on_the_emulated_gpu(device, check):
    device(check)


def leave_a_kernel_running():
    local.open_gpu(0, 1, is_checked=True)
    emulator.driver.emulator_hold_after(0)
    with short_stuck_timeout(), pytest.raises(gpu_tc.BackendError, match="stuck"):
        gpu_tc.solve(points(30), backend="gpu")
    forget_gpus()  # Python drops everything in the same way as it shuts down.


def test_the_process_exits_cleanly_while_a_kernel_is_still_running(new_device):
    new_device(leave_a_kernel_running)
    assert new_device.exit() == (0, "")
