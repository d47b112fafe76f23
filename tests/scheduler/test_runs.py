"""Tests whole runs of the scheduler, mostly on a virtual clock and with a model of a GPU."""

import shutil
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from gpu.machines import Machine, modelled
from gpu.virtual_gpu import GpuSpec

import gpu_tc
from gpu_tc._devices.device import Speed
from gpu_tc._devices.executor import Executor
from gpu_tc._devices.spread import SpreadBackend, SpreadDevice
from gpu_tc._native import Deadline, greedy_starts, set_virtual_time
from gpu_tc._scheduler.budget import Budget
from gpu_tc._scheduler.parameters import Parameters
from gpu_tc._scheduler.placement import Placement
from gpu_tc._scheduler.scheduler import Scheduler
from gpu_tc._scheduler.transcriber import Transcriber
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from gpu_tc._tsp.steps import Kind
from gpu_tc._tsp.task import RegionTask
from tests.support import NEVER, is_tour, not_on_windows, points
from tests.tsp.test_released_checkpoints import contents_of

GPU = GpuSpec(48, lone_slowdown=3, slowdown=4)
GPUS = {
    "one": (GPU,),
    "two": (GPU, GPU),
    "tiny": (GpuSpec(1),),
    "slow": (GpuSpec(48, 1000, 1000),),
    "late": (GpuSpec(48, ready_after=3600),),
}
REGIONS = {"seed": 0, "archive_size": 6, "region_size": 250}


def solve_on(gpus, problem, cores=2, **options):
    with modelled(Machine(cores, gpus)):
        return gpu_tc.solve(problem, **options)


def true_speed(gpu, _clock):
    return Speed(gpu.spec.warps, gpu.spec.slowdown, gpu.spec.lone_slowdown, gpu.spec.free_bytes)


@pytest.fixture
def tasks(monkeypatch):
    """A list that gets each task as it is submitted."""
    added, add = [], Placement.add
    monkeypatch.setattr(Placement, "add", lambda *args: added.append(args[1]) or add(*args))
    return added


@pytest.mark.parametrize("gpus", GPUS)
def test_without_a_limit_every_machine_gives_the_same_tour(gpus, monkeypatch):
    # The scheduler is told each GPU's true speed, since other processes can disturb its probe.
    monkeypatch.setattr("gpu.machines.measure_speed", true_speed)
    result = solve_on(GPUS[gpus], points(5000), **REGIONS)
    alone = gpu_tc.solve(points(5000), backend="cpu", **REGIONS)
    assert np.array_equal(result.tour, alone.tour) and result.settings == alone.settings
    assert (result.devices["cpu"] < 0.8) == (gpus in ("one", "two"))


def test_a_gpu_overtakes_the_cpu_on_one_wide_archive_and_the_callback_hears_each_batch_once():
    options, seen = {"seed": 0, "archive_size": 96, "max_batches": 6}, []
    result = solve_on(GPUS["one"], points(1500), cores=1, callback=seen.append, **options)
    assert result.devices["gpu 0"] > 0.9 and result.backend == "gpu"
    assert [now.batches for now in seen] == list(range(7))
    assert np.array_equal(result.tour, gpu_tc.solve(points(1500), backend="cpu", **options).tour)


@pytest.mark.parametrize("gpus", GPUS)
def test_under_a_limit_the_cpu_keeps_its_sweeps_and_a_useful_gpu_adds_its_own(gpus, tasks):
    options = {"seed": 0, "time_limit": 3600, "max_batches": 40}
    result = solve_on(GPUS[gpus], points(1200), **options)
    on_cpu = [each.archive_size for each in tasks if not each.device.is_gpu]
    assert on_cpu[:4] == [1, 4, 8, 16]
    assert not any(each.sweep.is_main for each in tasks if each.device.is_gpu)
    assert any(each.device.is_gpu for each in tasks) or gpus not in ("one", "two")
    assert np.all(np.diff([now.length for now in result.history]) < 1e-8)
    assert is_tour(result.tour, 1200) and result.stop_reason == "max_batches"


def test_the_gain_of_a_gpus_sweep_reaches_the_result(monkeypatch):
    lengths, end_sweep = [], Scheduler._end_sweep

    def ending(scheduler, sweep):
        [search] = sweep.regions
        if not sweep.is_main:
            lengths.append(search.problem.users_length(sweep.stitched(search, 1).length))
        end_sweep(scheduler, sweep)

    monkeypatch.setattr(Scheduler, "_end_sweep", ending)
    fast = (GpuSpec(24, 0.1, 0.1),)
    result = solve_on(fast, points(2000), 1, seed=0, time_limit=3600, callback=lambda _: lengths)
    assert result.length <= min(lengths) + 1e-6 and result.devices["gpu 0"] > 0.5


@pytest.mark.parametrize("region_size", [None, 1000])
def test_a_gpus_next_sweep_begins_once_an_archive_is_cold(region_size, monkeypatch):
    monkeypatch.setattr("gpu.machines.measure_speed", true_speed)
    # These archives are small, and converge long before the usual fraction.
    tuned = Parameters(ending_temperature_fraction=0.7)
    monkeypatch.setattr("gpu_tc._scheduler.budget.Parameters", lambda: tuned)
    running_then, begin = [], Scheduler._begin_gpu_sweep

    def beginning(scheduler):
        if has_begun := begin(scheduler):
            tasks = [each for each in scheduler._placement.running if each.device.is_gpu]
            running_then.append(
                [(each.is_ending, each.sweep.has_finished_region) for each in tasks]
            )
        return has_begun

    monkeypatch.setattr(Scheduler, "_begin_gpu_sweep", beginning)
    solve_on(
        (GpuSpec(24, 0.1, 0.1),), points(2000), 1, seed=0, time_limit=3600, region_size=region_size,
        callback=lambda _: len(running_then) > 1,
    )  # fmt: skip
    assert running_then[0] == [] and (True, False) in running_then[1]


def test_two_gpus_divide_the_regions_of_each_sweep(monkeypatch, tasks):
    monkeypatch.setattr("gpu.machines.measure_speed", true_speed)

    def on_gpus():
        return [
            each for each in tasks if each.device.is_gpu and each.sweep.step.kind == Kind.CYCLES
        ]

    solve_on(
        (GpuSpec(24, 0.1, 0.1),) * 2, points(2000), 1, seed=0, time_limit=3600, region_size=1000,
        callback=lambda _: len(on_gpus()) >= 2,
    )  # fmt: skip
    assert {each.device.name for each in on_gpus()[:2]} == {"gpu 0", "gpu 1"}


def test_after_a_spread_sweep_each_of_three_gpus_gets_a_region(monkeypatch, tasks):
    monkeypatch.setattr("gpu.machines.measure_speed", true_speed)
    tuned = Parameters(least_gpu_region=300)
    monkeypatch.setattr("gpu_tc._scheduler.budget.Parameters", lambda: tuned)

    def names():
        return [each.device.name for each in tasks if each.device.is_gpu]

    solve_on(
        (GpuSpec(8, 0.1, 0.1),) * 3, points(1500), 1, seed=0, time_limit=3600,
        callback=lambda _: len(names()) >= 4,
    )  # fmt: skip
    assert names()[0] == "spread" and set(names()[1:4]) == {"gpu 0", "gpu 1", "gpu 2"}


def test_a_gpus_gain_is_shown_and_can_stop_the_run_before_its_sweep_ends(monkeypatch):
    gains, seen, take = [], [], Transcriber._take

    def taking(transcriber, search, tour):
        if tour.length < search.best.length:
            gains.append(search.problem.users_length(tour.length))
        take(transcriber, search, tour)

    monkeypatch.setattr(Transcriber, "_take", taking)
    fast = (GpuSpec(24, 0.01, 0.01, launch_seconds=0),)
    result = solve_on(
        fast, points(4000), 1, seed=0, time_limit=20,
        callback=lambda now: gains and (seen.append(now.length) or True),
    )  # fmt: skip
    assert result.stop_reason == "callback" and len(gains) == 1
    assert result.length - 1e-6 <= seen[0] <= gains[0] + 1e-6


def test_a_transcription_that_ends_after_the_run_calls_no_callback(monkeypatch):
    offers, seen = [], []
    monkeypatch.setattr(Transcriber, "offer", lambda *arguments: offers.append(arguments))
    options = {"seed": 0, "time_limit": 3600, "max_batches": 40, "callback": seen.append}
    solve_on(GPUS["one"], points(1200), **options)
    transcriber, search, states = offers[0]
    shortest, calls = search.best, len(seen)
    search.take_tour(shortest.with_tour(np.arange(1200, dtype=np.int32)))
    transcriber._take(search, shortest)
    assert len(states) and len(seen) == calls and search.best.length > shortest.length


def test_a_gpu_that_yields_to_the_time_limit_leaves_the_cpu_its_attempt(monkeypatch, tasks):
    options = {"seed": 0, "preset": "paper", "archive_size": 4, "batch_size": 200, "stage": "a"}
    options |= {"time_limit": 3600, "max_batches": 6}
    run = RegionTask.run

    def running(task, device, attempt):
        if not device.is_gpu:
            return run(task, device, attempt)
        return run(replace(task, seconds=0), device, attempt)._replace(has_yielded_to_deadline=True)

    monkeypatch.setattr("gpu.machines.measure_speed", true_speed)
    monkeypatch.setattr(RegionTask, "run", running)
    result = solve_on(GPUS["one"], points(300), 1, **options)
    assert any(each.device.is_gpu for each in tasks)
    assert np.array_equal(result.tour, gpu_tc.solve(points(300), backend="cpu", **options).tour)


def test_a_gpu_that_runs_out_of_time_leaves_the_cpu_its_attempt(monkeypatch, tasks):
    """The GPU starts a copy of the CPU's task when it has only a moment left."""
    options = {"seed": 0, "preset": "paper", "archive_size": 4, "batch_size": 200, "stage": "a"}
    options |= {"time_limit": 3600, "max_batches": 6}
    seconds_left_for = Executor.seconds_left_for

    def seconds_left(executor, device):
        if not device.is_gpu:
            return seconds_left_for(executor, device)
        has_begun = any(each.device is device and each.attempt for each in tasks)
        return 0 if has_begun else 1e-6

    monkeypatch.setattr("gpu.machines.measure_speed", true_speed)
    monkeypatch.setattr(Executor, "seconds_left_for", seconds_left)
    result = solve_on(GPUS["one"], points(300), 1, **options)
    assert any(each.device.is_gpu for each in tasks)
    assert np.array_equal(result.tour, gpu_tc.solve(points(300), backend="cpu", **options).tour)


@pytest.mark.parametrize("gpus", ["one", "two"])
def test_the_cpu_goes_on_if_the_host_lacks_the_memory_for_a_gpus_archives(gpus, monkeypatch):
    run = RegionTask.run

    def running(task, device, attempt):
        if device.is_gpu:
            raise MemoryError
        return run(task, device, attempt)

    monkeypatch.setattr(RegionTask, "run", running)
    with pytest.warns(RuntimeWarning, match="carrying on .*too little memory") as warned:
        result = solve_on(GPUS[gpus], points(1200), seed=0, time_limit=3600, max_batches=40)
    assert len(warned) == len(GPUS[gpus]) and result.devices == {"cpu": 1}
    assert result.stop_reason == "max_batches"


def test_the_cpu_goes_on_if_the_host_cannot_copy_the_states_for_two_gpus(monkeypatch):
    is_due = Scheduler._is_gpu_sweep_due

    def is_due_once_both_are_ready(scheduler, gpu):
        return isinstance(gpu, SpreadDevice) and is_due(scheduler, gpu)

    monkeypatch.setattr(Scheduler, "_is_gpu_sweep_due", is_due_once_both_are_ready)
    monkeypatch.setattr(SpreadBackend, "task_for", mock.Mock(side_effect=MemoryError))
    with pytest.warns(RuntimeWarning, match="carrying on .*too little memory"):
        result = solve_on(GPUS["two"], points(1200), seed=0, time_limit=3600, max_batches=40)
    assert result.devices == {"cpu": 1} and result.stop_reason == "max_batches"


@not_on_windows("times threads too coarsely for the model to give two GPUs the same speed")
def test_two_gpus_share_the_archive_of_one_region(tasks):
    options = {"seed": 0, "backend": "gpu", "archive_size": 8, "max_batches": 3}
    result = solve_on(GPUS["two"], points(1000), **options)
    assert min(result.devices.values()) > 0.2 and result.devices.keys() == {"gpu 0", "gpu 1"}
    alone = gpu_tc.solve(points(1000), **options | {"backend": "cpu"})
    assert np.array_equal(result.tour, alone.tour)


@pytest.mark.parametrize("gpus", ["one", "two"])
@pytest.mark.parametrize("region_size", [None, 500])
def test_a_timed_run_of_the_gpu_back_end_resumes_anywhere(gpus, region_size, tmp_path, tasks):
    options = {"seed": 0, "time_limit": 3600, "region_size": region_size, "archive_size": 6}
    path, copy = tmp_path / "run", tmp_path / "copy"
    first = solve_on(
        GPUS[gpus], points(1500), backend="gpu", max_batches=2, checkpoint=path, **options
    )
    assert all(each.device.is_gpu for each in tasks) and first.stop_reason == "max_batches"
    shutil.copy(path, copy)
    for file, backend in ((path, "gpu"), (copy, "cpu")):
        seen = []
        resumed = solve_on(
            GPUS[gpus], points(1500), backend=backend, max_batches=25, checkpoint=file,
            callback=seen.append, **options,
        )  # fmt: skip
        assert seen[0].batches == 2 and resumed.history[-1].batches == 25
        assert resumed.length < first.length


@pytest.mark.parametrize("backend", ["auto", "gpu"])
def test_the_time_limit_ends_a_run_with_gpus(backend):
    result = solve_on(GPUS["two"], points(3000), time_limit=0.3, backend=backend)
    assert result.stop_reason == "time_limit" and is_tour(result.tour, 3000)


def test_many_problems_are_divided_among_all_devices():
    problems = np.random.default_rng(0).random((300, 40, 2))
    with modelled(Machine(1, GPUS["two"])):
        shared = gpu_tc.solve_many(problems, seed=0)
    alone = gpu_tc.solve_many(problems, seed=0, backend="cpu")
    assert [each.tour.tolist() for each in shared] == [each.tour.tolist() for each in alone]
    assert shared[0].devices["gpu 0"] > 0


def test_a_given_batch_size_holds_under_a_time_limit():
    result = gpu_tc.solve(points(300), batch_size=9, time_limit=600, max_batches=1)
    assert result.settings["batch_size"] == 9


def test_a_longer_limit_goes_on_after_convergence():
    options = {"seed": 0, "archive_size": 2}
    alone = gpu_tc.solve(points(1500), **options)
    longer = gpu_tc.solve(
        points(1500), time_limit=3600, max_batches=alone.history[-1].batches + 40, **options
    )
    assert longer.stop_reason == "max_batches" and longer.length < alone.length


def test_each_task_has_its_part_of_a_time_limit_whatever_the_archive(tasks):
    options = {"archive_size": 50, "stage": "a", "region_size": 1000, "threads": 1}
    gpu_tc.solve(points(4000), time_limit=1000, max_batches=1, backend="cpu", **options)
    assert next(each for each in tasks if each.archive_size == 50).seconds < 1000 / 3


def test_with_time_for_only_one_state_each_large_region_is_a_task(monkeypatch, tasks):
    monkeypatch.setattr(Budget, "_most_states", lambda *_: 1)
    options = {"stage": "a", "threads": 1, "backend": "cpu"}
    gpu_tc.solve(points(30_000), time_limit=1000, max_batches=1, **options)
    assert [len(each.regions) for each in tasks if each.sweep.counts_batches] == [1, 1]


def test_with_time_for_only_one_state_two_threads_take_few_regions_at_once(monkeypatch, tasks):
    monkeypatch.setattr(Budget, "_most_states", lambda *_: 1)
    options = {"stage": "a", "threads": 2, "backend": "cpu", "region_size": 4000}
    gpu_tc.solve(points(64_000), time_limit=1000, max_batches=1, **options)
    assert [len(each.regions) for each in tasks if each.sweep.counts_batches] == [8, 8]


def test_a_slow_worker_gets_longer_for_the_same_regions():
    def seconds_for(slowdown):
        sweep, budget = mock.Mock(cities_waiting=4000), mock.Mock(parts_for=lambda *_: 1)
        sweep.step.gpu_region_size, budget.task_seconds = None, lambda *args: args[-1]
        sweep.take.return_value = [mock.Mock(size=500, settings=mock.Mock(batch_size=2))]
        peers = [mock.Mock(speed=Speed(1, each)) for each in (slowdown, 1 / (2 - 1 / slowdown))]
        with mock.patch.object(Placement, "_limits"):
            return Placement(mock.Mock(), budget).next_task(peers[0], sweep, peers).seconds

    assert seconds_for(2) == pytest.approx(2 * seconds_for(1))


def test_a_deadline_follows_the_virtual_clock_and_virtual_threads_change_no_answer():
    space = TourProblem(
        gpu_tc.Instance(points(20_000))._data, GivenConstraints(), 1, NEVER
    ).form.space
    try:
        set_virtual_time(100)
        deadline = Deadline(50)
        [on_many] = greedy_starts([space], 16, deadline)
        assert not deadline.reached
        set_virtual_time(150.1)
        assert deadline.reached
    finally:
        set_virtual_time(None)
    assert np.array_equal(on_many.tour, greedy_starts([space], 1, NEVER)[0].tour)


@pytest.mark.parametrize("gpus", ["one", "two"])
def test_a_timed_run_of_the_gpu_back_end_saves_its_archive_as_the_limit_comes(
    gpus, tmp_path, monkeypatch
):
    take_report, path = Scheduler._take_report, tmp_path / "run"

    def taking(scheduler, running, report):
        if report.batches == 2:
            # The GPU's time is over, and the call's is not quite.
            deadline = scheduler._executor.deadline
            deadline.limit, running.attempt.deadline.limit = deadline.elapsed + 0.2, 0
            monkeypatch.setattr(scheduler._executor, "seconds_left_for", lambda _: 0)
        return take_report(scheduler, running, report)

    monkeypatch.setattr(Scheduler, "_take_report", taking)
    options = {"seed": 0, "backend": "gpu", "archive_size": 16, "time_limit": 3600}
    assert (
        solve_on(GPUS[gpus], points(1500), checkpoint=path, **options).stop_reason == "time_limit"
    )
    [region] = contents_of(path)[0]["regions"]
    assert (region["archive"]["size"], region["batches"]) == (16, 2)


def test_the_cpu_does_not_wait_for_a_gpu_that_stalls_after_it_has_sent_archives(
    tmp_path, monkeypatch
):
    take_report, stalled = Scheduler._take_report, []

    def taking(scheduler, running, report):
        if running.device.is_gpu and any(each.has_converged for each in report.results or []):
            stalled.append(True)
            model.gpus[0].spec = GpuSpec(48, 1e9, 1e9)
        return take_report(scheduler, running, report)

    monkeypatch.setattr(Scheduler, "_take_report", taking)
    with modelled(Machine(1, GPUS["one"])) as model:
        result = gpu_tc.solve(
            points(8000), checkpoint=tmp_path / "run", checkpoint_every=0,
            callback=lambda now: now.seconds > 60, **REGIONS,
        )  # fmt: skip
    assert stalled and result.stop_reason == "converged"
    assert np.array_equal(result.tour, gpu_tc.solve(points(8000), backend="cpu", **REGIONS).tour)
