"""Tests runs whose workers die, freeze, are missing or cannot do the work."""

import asyncio
import gc
import os
import signal
import sys
import threading
import time
from dataclasses import replace
from unittest import mock

import pytest

import gpu_tc
from gpu_tc._devices import local, spread
from gpu_tc._devices.dask import executor as dask_executor
from gpu_tc._devices.dask.executor import DaskExecutor
from gpu_tc._devices.dask.worker import Worker, WorkerDevice
from gpu_tc._devices.device import Speed
from gpu_tc._scheduler import observer
from gpu_tc._scheduler.placement import Placement
from gpu_tc._tsp.task import RegionTask
from tests import emulator
from tests.devices.dask.clusters import (
    REGIONS,
    WAYS,
    before_each_task,
    holds_nothing,
    is_the_tour_of_one_machine,
    own_cluster,
)
from tests.support import is_tour, not_on_windows, points, signal_once


@WAYS
@pytest.mark.parametrize("moment", ["start", "middle", "end", "all in the middle"])
def test_killing_workers_changes_nothing(options, moment, monkeypatch):
    if moment == "end":
        # Tasks are sized by the workers' measured speeds, so two runs may have different numbers
        # of them. With one region for each task, the first run shows which task is the last.
        limits = Placement._limits
        monkeypatch.setattr(
            Placement, "_limits", lambda *arguments: replace(limits(*arguments), most_regions=1)
        )
    with own_cluster() as (client, pids):
        # The count leaves out second attempts at overdue tasks, which the next run may not make.
        with (
            before_each_task(lambda *_: None) as planned,
            mock.patch.object(Placement, "_is_overdue", return_value=False),
            mock.patch.object(spread, "_TIMEOUT_SECONDS", 600),
        ):
            gpu_tc.solve(points(2000), client=client, **options)
        fatal = {"start": 0, "end": len(planned) - 1}.get(moment, len(planned) // 2)
        killed = []

        def kill(number, address):
            if number == fatal:
                killed.extend(pids.values() if moment.startswith("all") else [pids[address]])
                for pid in killed:
                    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))

        with before_each_task(kill):
            result = gpu_tc.solve(points(2000), client=client, **options)
    assert killed and is_the_tour_of_one_machine(result, options)


@not_on_windows("has no signal that freezes a process")
def test_a_worker_that_is_stopped_and_then_killed_holds_up_no_run():
    with own_cluster() as (client, pids):
        pid = min(pids.values())
        os.kill(pid, signal.SIGSTOP)
        killer = threading.Timer(1, os.kill, (pid, signal.SIGKILL))
        killer.start()
        result = gpu_tc.solve(points(2000), client=client, **REGIONS)
        killer.join()
    assert is_the_tour_of_one_machine(result, REGIONS)


@WAYS
@not_on_windows("has no signal that freezes a process")
def test_the_work_of_a_frozen_worker_goes_to_another(options):
    with own_cluster() as (client, pids):
        with before_each_task(
            lambda number, address: number == 3 and os.kill(pids[address], signal.SIGSTOP)
        ) as addresses:
            result = gpu_tc.solve(points(2000), client=client, **options)
        os.kill(pids[addresses[3]], signal.SIGCONT)
        assert addresses[3] not in addresses[4:]
        assert holds_nothing(client)
    assert is_the_tour_of_one_machine(result, options)


@pytest.mark.parametrize("frozen_from", [None, 1], ids=["from the start", "in mid-run"])
@not_on_windows("has no signal that freezes a process")
def test_a_time_limit_holds_when_no_worker_answers(frozen_from):
    with own_cluster() as (client, pids):

        def send(number):
            for pid in pids.values():
                os.kill(pid, number)

        if frozen_from is None:
            send(signal.SIGSTOP)
        with (
            before_each_task(lambda number, _: number == frozen_from and send(signal.SIGSTOP)),
            pytest.warns(RuntimeWarning, match="no Dask worker answered"),
        ):
            result = gpu_tc.solve(points(2000), client=client, time_limit=2, **REGIONS)
        send(signal.SIGCONT)
    assert result.stop_reason == "time_limit" and is_tour(result.tour, 2000)


def test_a_cluster_with_no_worker_gives_a_first_tour_and_a_warning():
    with (
        own_cluster(0) as (client, _),
        pytest.warns(RuntimeWarning, match="no Dask worker") as seen,
    ):
        result = gpu_tc.solve(points(500), client=client, time_limit=0.5)
    assert is_tour(result.tour, 500) and seen[0].filename == __file__


@not_on_windows("has no signal that freezes a process")
def test_abandoned_calls_leave_asyncio_nothing_to_log():
    complaints = []
    with own_cluster() as (client, pids):
        client.loop.asyncio_loop.set_exception_handler(lambda _, about: complaints.append(about))
        with before_each_task(
            lambda number, address: number == 3 and os.kill(pids[address], signal.SIGSTOP)
        ) as addresses:
            gpu_tc.solve(points(2000), client=client, **REGIONS)
        os.kill(pids[addresses[3]], signal.SIGKILL)
        with pytest.raises(gpu_tc.Interrupted):
            gpu_tc.solve(
                points(4000), client=client, **REGIONS | {"archive_size": 200},
                callback=signal_once(when=lambda now: now.seconds > 1),
            )  # fmt: skip
    gc.collect()
    assert not [about for about in complaints if "never retrieved" in about["message"]]


@pytest.mark.parametrize("resumes", [False, True], ids=["in mid-run", "on resuming"])
def test_a_callback_can_stop_a_run_that_waits_for_a_worker(client, monkeypatch, tmp_path, resumes):
    options, waits = REGIONS | {"checkpoint": tmp_path / "run"}, []
    has_cycles, wait = resumes, DaskExecutor.wait
    workers_are_gone = threading.Event()

    def list_workers():
        if not has_cycles:
            return nthreads()
        workers_are_gone.set()
        return {}

    def waiting(executor):
        if has_cycles and not executor.devices:
            waits.append(True)
        wait(executor)

    def callback(now):
        nonlocal has_cycles
        has_cycles |= now.batches > 0
        if has_cycles:  # The run must not converge before it has lost its workers.
            assert workers_are_gone.wait(20)
        return bool(waits)

    if resumes:
        gpu_tc.solve(points(2000), max_batches=1, **options)
    nthreads = client.nthreads
    monkeypatch.setattr(client, "nthreads", list_workers)
    monkeypatch.setattr(DaskExecutor, "wait", waiting)
    monkeypatch.setattr(dask_executor, "_LIST_SECONDS", 0.001)
    monkeypatch.setattr(dask_executor, "_WAIT_SECONDS", 20)
    monkeypatch.setattr(observer, "_TICK_SECONDS", 0)
    result = gpu_tc.solve(points(2000), client=client, callback=callback, **options)
    assert result.stop_reason == "callback" and result.backend == "dask"


@pytest.mark.filterwarnings("error:no Dask worker answered")
def test_workers_that_are_only_late_with_their_results_are_not_reported_as_silent():
    def slow_down():
        run = RegionTask.run
        RegionTask.run = lambda *arguments: (run(*arguments), time.sleep(4))[0]

    with own_cluster() as (client, _):
        client.run(slow_down)
        results = gpu_tc.solve_many([points(40)] * 100, client=client, time_limit=2.5)
    assert not any(results[0].devices.values())


def test_a_task_that_is_lost_again_and_again_is_an_error(client, monkeypatch):
    monkeypatch.setattr(Worker, "_scatter", mock.Mock(side_effect=OSError("gone")))
    monkeypatch.setattr(dask_executor, "_LIST_SECONDS", 0.01)
    monkeypatch.setattr(dask_executor, "_FIRST_LIST_SECONDS", 0.01)
    with pytest.raises(gpu_tc.BackendError, match=r"lost a task 5 times \(gone\)"):
        gpu_tc.solve(points(2000), client=client, **REGIONS)


def test_a_late_worker_with_another_version_is_left_out():
    with own_cluster() as (client, pids):
        late, handshake, has_delivered = min(pids), Worker.handshake, threading.Event()
        client.run(lambda: setattr(gpu_tc, "__version__", "0.1.0"), workers=[late])

        def answer_late(worker, **options):
            answer = handshake(worker, **options)
            assert worker.address != late or has_delivered.wait(60)
            return answer

        with (
            mock.patch.object(Worker, "handshake", answer_late),
            before_each_task(lambda number, _: number == 1 and has_delivered.set()),
            pytest.warns(RuntimeWarning, match="without a worker.* has gpu-tc 0.1.0"),
        ):
            result = gpu_tc.solve(points(2000), client=client, **REGIONS)
    assert is_the_tour_of_one_machine(result, REGIONS)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda: setattr(gpu_tc, "__version__", "0.1.0"),
            f"has gpu-tc 0.1.0; it needs gpu-tc {gpu_tc.__version__}",
        ),
        (lambda: sys.modules.update(gpu_tc=None), "has no gpu-tc"),
    ],
    ids=["another version", "none"],
)
def test_a_worker_without_this_gpu_tc_is_named(change, message):
    with own_cluster() as (client, pids):
        client.run(change, workers=[min(pids)])
        with pytest.raises(gpu_tc.BackendError, match=f"{min(pids)} {message}"):
            gpu_tc.solve(points(2000), client=client, **REGIONS)


@pytest.mark.filterwarnings("ignore:carrying on without a worker")
def test_workers_without_the_gpu_that_was_asked_for_say_so(client):
    with pytest.raises(gpu_tc.BackendError, match=r"no Dask worker can .* not available"):
        gpu_tc.solve(points(50), client=client, backend="gpu", device=99)


def serve_as_worker(address):
    """Starts a Dask worker in the process of an emulated device."""
    import distributed

    async def serve():
        async with distributed.Worker(
            address, nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as worker:
            await worker.finished()

    threading.Thread(target=asyncio.run, args=(serve(),), daemon=True).start()


def open_the_gpu():
    local.open_gpu(0, 1, is_checked=True)


def claim_to_be_fast():
    local._speed_of = lambda _: Speed(16)


def break_the_gpu():
    emulator.variable("fail_at").value = emulator.variable("launches").value + 2
    emulator.variable("fails_for_good").value = 1


@pytest.mark.emulated_gpu
@pytest.mark.parametrize("region_size", [40, 1000], ids=["regions", "one region"])
def test_the_work_of_a_worker_whose_gpu_fails_goes_to_another(new_device, region_size):
    options = {
        "seed": 0,
        "archive_size": 4,
        "region_size": region_size,
        "max_batches": 3,
        "backend": "gpu",
    }
    with own_cluster(0) as (client, _), emulator.Device() as healthy:
        for device in (new_device, healthy):
            device(serve_as_worker, client.scheduler.address)
            device(open_the_gpu)
        new_device(break_the_gpu)
        client.wait_for_workers(2)
        with pytest.warns(RuntimeWarning, match="without a worker: .*CUDA failed"):
            result = gpu_tc.solve(points(160), client=client, **options)
    assert is_the_tour_of_one_machine(result, options)


@pytest.mark.emulated_gpu
def test_a_worker_that_may_leave_its_broken_gpu_does_not_try_it_again(new_device):
    has_failed, on_gpu = threading.Event(), []
    submit, handle_failure = DaskExecutor.submit, DaskExecutor._handle_failure
    run = WorkerDevice.run

    def submitting(executor, device, *rest):
        if device.is_gpu:
            on_gpu.append(has_failed.is_set())
        return submit(executor, device, *rest)

    def running(device, task, attempt):
        # The CPU would otherwise end this short run before the GPU has joined and failed.
        is_cycling = isinstance(task, RegionTask) and task.assignment.kind == "cycles"
        assert device.is_gpu or not is_cycling or has_failed.wait(60)
        return run(device, task, attempt)

    def handling(*arguments):
        handle_failure(*arguments)
        has_failed.set()

    options = {"seed": 0, "archive_size": 4, "region_size": 40, "max_batches": 3}
    with (
        own_cluster(0) as (client, _),
        mock.patch.multiple(DaskExecutor, submit=submitting, _handle_failure=handling),
        mock.patch.object(WorkerDevice, "run", running),
    ):
        new_device(serve_as_worker, client.scheduler.address)
        new_device(open_the_gpu)
        new_device(claim_to_be_fast)
        new_device(break_the_gpu)
        with pytest.warns(RuntimeWarning, match="without a GPU of the Dask worker .*CUDA failed"):
            result = gpu_tc.solve(points(5000), client=client, **options)
    assert set(on_gpu) == {False}
    assert is_the_tour_of_one_machine(result, options)
