"""Tests runs that use the CPU and one or two GPUs together, through the real CuPy."""

import json
import threading
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.gpu.backend import GpuBackend
from gpu_tc._backends.gpu.interface import TimeSlice
from gpu_tc._devices import local
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local import CpuDevice, GpuDevice
from gpu_tc._scheduler.placement import Placement
from gpu_tc._tsp.sweep import GroupLimits
from tests import emulator
from tests.backends.gpu.checks import command, fast_gpus
from tests.support import is_tour, points

emulated = pytest.mark.emulated_gpu
REGIONS = {"seed": 0, "archive_size": 3, "region_size": 40, "stage": "b", "threads": 1}
ONE_OR_TWO = pytest.mark.parametrize(
    ("gpus", "names"),
    [(None, {"gpu 0"}), ([1], {"gpu 1"}), ("all", {"gpu 0", "gpu 1"})],
    ids=["default", "listed", "all"],
)


def cpu_waits_for_each_gpu(names):
    """Returns patches that keep the CPU from cycling until each GPU has finished a task.

    The emulator is so slow that the CPU would otherwise finish every region first.
    """
    ended = {name: threading.Event() for name in names}
    run_on_gpu, run_on_cpu = GpuDevice.run, CpuDevice.run

    def on_gpu(gpu, task, attempt):
        result = run_on_gpu(gpu, task, attempt)
        ended[gpu.name].set()
        return result

    def on_cpu(cpu, task, attempt):
        if task.assignment.kind == "cycles":
            assert all(event.wait(60) for event in ended.values())
        return run_on_cpu(cpu, task, attempt)

    return mock.patch.object(GpuDevice, "run", on_gpu), mock.patch.object(CpuDevice, "run", on_cpu)


def check_untimed(gpus, names):
    on_gpu, on_cpu = cpu_waits_for_each_gpu(names)
    with fast_gpus(), on_gpu, on_cpu:
        together = gpu_tc.solve(points(800), device=gpus, **REGIONS)
    alone = gpu_tc.solve(points(800), backend="cpu", **REGIONS)
    assert np.array_equal(together.tour, alone.tour) and together.settings == alone.settings
    assert together.devices.keys() == {"cpu", *names} and min(together.devices.values()) > 0
    assert sum(together.devices.values()) == pytest.approx(1) and alone.devices == {"cpu": 1}


@emulated
@ONE_OR_TWO
def test_without_a_limit_gpus_take_regions_and_the_tour_is_the_cpus(device, gpus, names):
    device(check_untimed, gpus, names)


def check_timed(gpus, names):
    ended, seen, run = set(), [], GpuDevice.run

    def running(gpu, task, attempt):
        result = run(gpu, task, attempt)
        ended.add(gpu.name)
        return result

    def is_enough(now):
        seen.append(now.length)
        return ended == names

    with fast_gpus(slots=4), mock.patch.object(GpuDevice, "run", running):
        result = gpu_tc.solve(
            points(100),
            device=gpus,
            time_limit=600,
            callback=is_enough,
            seed=0,
            stage="b",
            threads=1,
        )
    assert result.stop_reason == "callback" and is_tour(result.tour, 100)
    assert result.devices.keys() == {"cpu", *names} and min(result.devices.values()) > 0
    assert np.all(np.diff(seen) <= 0) and result.length <= seen[-1] + 1e-8


@emulated
@ONE_OR_TWO
def test_under_a_limit_gpus_make_sweeps_beside_the_cpus(device, gpus, names):
    device(check_timed, gpus, names)


def check_only_gpus(time_limit):
    options = REGIONS | {"max_batches": 2, "time_limit": time_limit}
    with mock.patch.object(CpuDevice, "run", side_effect=AssertionError):
        result = gpu_tc.solve(points(240), backend="gpu", device=[0, 1], **options)
    assert (result.backend, result.stop_reason) == ("gpu", "max_batches")
    assert result.devices.keys() == {"gpu 0", "gpu 1"} and min(result.devices.values()) > 0
    if time_limit is None:
        assert np.array_equal(result.tour, gpu_tc.solve(points(240), backend="cpu", **options).tour)


@emulated
@pytest.mark.parametrize("time_limit", [None, 600])
def test_the_gpu_back_end_divides_every_job_among_the_gpus(device, time_limit):
    device(check_only_gpus, time_limit)


def check_tasks_overlap():
    both_run, run = threading.Barrier(2), GpuBackend.run
    streams = []

    def running(backend, batch, deadline):
        if batch.method["heating_moves"] and backend not in streams and len(streams) < 2:
            streams.append(backend)
            both_run.wait(60)
        return run(backend, batch, deadline)

    problems = [points(30, seed) for seed in range(8)]
    options = {"seed": 0, "archive_size": 4, "max_batches": 1}
    local.open_gpu(0, 1, is_checked=False)
    small_tasks = mock.patch.object(Placement, "_limits", return_value=GroupLimits(8, 0, 2**20))
    with mock.patch.object(GpuBackend, "run", running), small_tasks:
        on_gpu = gpu_tc.solve_many(problems, backend="gpu", **options)
    assert streams[0].stream.stream is not streams[1].stream.stream
    on_cpu = gpu_tc.solve_many(problems, backend="cpu", **options)
    assert [each.tour.tolist() for each in on_gpu] == [each.tour.tolist() for each in on_cpu]


def test_a_gpu_runs_several_tasks_at_once_on_streams_of_their_own(on_a_gpu):
    on_a_gpu(check_tasks_overlap)


def check_width():
    resident, sizes = emulator.variable("resident_blocks"), []
    before = resident.value
    for resident.value in (4, 8):
        local._loaded.cache_clear()
        local._speed_of.cache_clear()
        result = gpu_tc.solve(points(130), backend="gpu", stage="a", max_batches=0)
        sizes.append(result.settings["archive_size"])
    resident.value = before
    local._loaded.cache_clear()
    local._speed_of.cache_clear()
    assert sizes == [32, 64]  # There are 4 multiprocessors, and 2 jobs for each slot.


@emulated
def test_the_default_archive_of_the_gpu_back_end_follows_the_gpus_size(device):
    device(check_width)


def check_the_command():
    flags = ["--backend", "gpu", "--window-size", "40", "--archive-size", "2", "--max-batches", "1"]
    summary = command("solve", "random:200", "--device", "0,1", *flags)[1]
    [line] = [line for line in summary.splitlines() if line.startswith("work")]
    assert "gpu 0" in line and "gpu 1" in line and "%" in line
    fields = json.loads(command("solve", "random:200", "--device", "all", "--json", *flags)[1])
    assert fields["devices"].keys() == {"gpu 0", "gpu 1"}


@emulated
def test_the_command_takes_several_gpus_and_says_what_each_did(device):
    device(check_the_command)


@pytest.mark.parametrize("seconds_per_effort", [2e-8, 2e-6])
def test_the_time_slice_settles_at_a_tenth_of_a_second(seconds_per_effort):
    time_slice = TimeSlice()
    for _ in range(30):
        time_slice.record(time_slice.effort, time_slice.effort * seconds_per_effort)
    assert time_slice.effort * seconds_per_effort == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    ("gpus", "message"),
    [([], "lists no GPU"), ([0, 0], "twice"), ("both", "a list of numbers"), ([0, 1.5], "whole")],
)
def test_a_bad_list_of_gpus_is_named(gpus, message):
    with pytest.raises(gpu_tc.InputError, match=message):
        gpu_tc.solve(points(10), device=gpus)


def test_all_gpus_may_be_none_unless_the_back_end_needs_one():
    with mock.patch("gpu_tc._backends.gpu.cuda._has_driver", return_value=False):
        assert gpu_tc.solve(points(10), device="all").devices == {"cpu": 1}
        with pytest.raises(gpu_tc.BackendError, match="not available"):
            gpu_tc.solve(points(10), device="all", backend="gpu")


@pytest.mark.parametrize("flags", [[], ["--device", "all"]])
def test_the_summary_says_why_there_is_no_gpu_only_if_all_were_asked_for(flags):
    with mock.patch("gpu_tc._backends.gpu.cuda._has_driver", return_value=False):
        printed = command("solve", "random:20", *flags)[1]
    assert ("gpu       was not found: " in printed) == bool(flags)


@pytest.mark.parametrize("name", ["benchmark", "doctor"])
def test_a_command_for_one_gpu_says_so_when_it_gets_a_list(name, capsys):
    with pytest.raises(SystemExit):
        command(name, "--device", "0,1")
    assert "the number of one GPU, not '0,1'" in capsys.readouterr().err


def test_any_error_from_a_broken_cupy_is_named_and_ends_the_wait():
    with (
        mock.patch.object(Hardware, "default_gpu", return_value=0),
        mock.patch.object(Hardware, "find_gpus", side_effect=ValueError("dtype size changed")),
        pytest.raises(gpu_tc.BackendError, match="dtype size changed"),
    ):
        gpu_tc.solve(points(10), backend="gpu")
