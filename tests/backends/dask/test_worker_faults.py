"""Workers that die, freeze, are missing or cannot do the work."""

import asyncio
import gc
import os
import signal
import sys
import threading
import warnings
from concurrent.futures import Future
from unittest import mock

import pytest

import gpu_tc
from gpu_tc._backends.card import self_check
from gpu_tc._backends.dask import workers as dealing
from gpu_tc._backends.dask.link import Link
from gpu_tc._backends.dask.workers import Order, Workers
from gpu_tc._backends.local import Hardware
from gpu_tc._native import Deadline
from gpu_tc._tsp.workforces import cluster
from tests import emulator
from tests.backends.dask.clusters import (
    REGIONS,
    WAYS,
    before_each_trip,
    eventually,
    is_the_tour_of_one_machine,
    own_cluster,
)
from tests.support import is_tour, points, signal_once


@WAYS
@pytest.mark.parametrize("moment", ["start", "middle", "end", "all in the middle"])
def test_killing_workers_changes_nothing(options, moment):
    with own_cluster() as (client, pids):
        # Counted without the second trips of overdue orders, which the next run need not make.
        with (
            before_each_trip(lambda *_: None) as planned,
            mock.patch("gpu_tc._backends.dask.workers._overdue", return_value=None),
        ):
            gpu_tc.solve(points(2000), client=client, **options)
        fatal = {"start": 0, "end": len(planned) - 1}.get(moment, len(planned) // 2)
        killed = []

        def kill(number, address):
            if number == fatal:
                killed.extend(pids.values() if moment.startswith("all") else [pids[address]])
                for pid in killed:
                    os.kill(pid, signal.SIGKILL)

        with before_each_trip(kill):
            result = gpu_tc.solve(points(2000), client=client, **options)
    assert killed and is_the_tour_of_one_machine(result, options)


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
def test_the_work_of_a_frozen_worker_goes_to_another(options):
    with own_cluster() as (client, pids):
        with before_each_trip(
            lambda number, address: number == 3 and os.kill(pids[address], signal.SIGSTOP)
        ) as addresses:
            result = gpu_tc.solve(points(2000), client=client, **options)
        os.kill(pids[addresses[3]], signal.SIGCONT)
        assert addresses[3] not in addresses[4:]
        assert eventually(
            lambda: not any(client.run(lambda dask_worker: len(dask_worker.data)).values())
        )
    assert is_the_tour_of_one_machine(result, options)


@pytest.mark.parametrize("frozen_from", [None, 1], ids=["from the start", "in mid-run"])
def test_a_time_limit_holds_when_no_worker_answers(frozen_from):
    with own_cluster() as (client, pids):

        def send(number):
            for pid in pids.values():
                os.kill(pid, number)

        if frozen_from is None:
            send(signal.SIGSTOP)
        with (
            before_each_trip(lambda number, _: number == frozen_from and send(signal.SIGSTOP)),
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


def test_abandoned_exchanges_leave_asyncio_nothing_to_log():
    complaints = []
    with own_cluster() as (client, pids):
        client.loop.asyncio_loop.set_exception_handler(lambda _, about: complaints.append(about))
        with before_each_trip(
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
    options, roster, waits = REGIONS | {"checkpoint": tmp_path / "run"}, Link.roster, []
    has_cycles, wait_for_one = resumes, Workers.wait_for_one

    def rostering(link):
        if not has_cycles:
            return roster(link)
        (nobody := Future()).set_result({})
        return nobody

    def waiting(workers, *arguments):
        if has_cycles:
            waits.append(True)
        wait_for_one(workers, *arguments)

    def callback(now):
        nonlocal has_cycles
        has_cycles |= now.batches > 0
        return bool(waits)

    if resumes:
        gpu_tc.solve(points(2000), max_batches=1, **options)
    monkeypatch.setattr(Link, "roster", rostering)
    monkeypatch.setattr(Workers, "wait_for_one", waiting)
    monkeypatch.setattr(dealing, "_ROSTER_SECONDS", 0)
    monkeypatch.setattr(dealing, "_WORKER_WAIT_SECONDS", 20)
    monkeypatch.setattr(cluster, "_TICK_SECONDS", 0)
    result = gpu_tc.solve(points(2000), client=client, callback=callback, **options)
    assert result.stop_reason == "callback" and result.backend == "dask"


@pytest.mark.parametrize(("return_seconds", "is_missed"), [(1000, False), (0.1, True)])
def test_a_worker_is_missed_only_if_it_was_given_time(
    client, monkeypatch, return_seconds, is_missed
):
    monkeypatch.setattr(dealing, "_RETURN_SECONDS", return_seconds)
    monkeypatch.setattr(dealing, "_SIGNAL_SECONDS", 0)
    workers = Workers(client, Hardware("cpu"), Deadline(600))
    with mock.patch.object(Link, "send", side_effect=lambda *_: Future()) as send:
        workers.work(lambda _: Order(mock.Mock(), 1, mock.Mock()), lambda: send.called)
    workers.close()
    assert workers.was_missed == is_missed


def test_a_late_worker_with_another_version_is_left_out():
    with own_cluster() as (client, pids):
        late, admit = min(pids), Workers._admit
        client.run(lambda: setattr(gpu_tc, "__version__", "0.1.0"), workers=[late])

        def admit_late(workers, worker):
            if worker.address != late or workers.has_delivered:
                admit(workers, worker)

        with (
            mock.patch.object(Workers, "_admit", admit_late),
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
def test_workers_without_the_card_that_was_asked_for_say_so(client):
    with pytest.raises(gpu_tc.BackendError, match=r"no Dask worker can .* not available"):
        gpu_tc.solve(points(50), client=client, backend="gpu", device=99)


def serve_as_worker(address):
    """In the emulated device's process, whose card then fails for good."""
    from distributed import Worker

    async def serve():
        async with Worker(
            address, nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as worker:
            await worker.finished()

    threading.Thread(target=asyncio.run, args=(serve(),), daemon=True).start()


def use_the_card_for_any_batch():
    Hardware.narrowest = 0
    warnings.filterwarnings("ignore", "carrying on with the CPU")


def break_the_card():
    emulator.variable("fail_at").value = emulator.variable("launches").value + 2
    emulator.variable("fails_for_good").value = 1


@pytest.mark.emulated_gpu
@pytest.mark.parametrize("window_size", [40, 1000], ids=["regions", "one region"])
def test_the_work_of_a_worker_whose_card_fails_goes_to_another(new_device, window_size):
    options = {
        "seed": 0,
        "archive_size": 4,
        "window_size": window_size,
        "max_batches": 3,
        "backend": "gpu",
    }
    with own_cluster(0) as (client, _), emulator.Device() as sound:
        for device in (new_device, sound):
            device(serve_as_worker, client.scheduler.address)
            device(self_check.check_card, None)
        new_device(break_the_card)
        client.wait_for_workers(2)
        with pytest.warns(RuntimeWarning, match="without a worker: .*CUDA failed"):
            result = gpu_tc.solve(points(160), client=client, **options)
    assert is_the_tour_of_one_machine(result, options)


@pytest.mark.emulated_gpu
def test_a_worker_that_may_leave_its_broken_card_does_not_try_it_again(new_device):
    found, send = [], Workers._send

    def sending(workers, order, worker):
        found.append(worker.hardware.found)
        send(workers, order, worker)

    options = {"seed": 0, "archive_size": 4, "window_size": 40, "max_batches": 3}
    with own_cluster(0) as (client, _), mock.patch.object(Workers, "_send", sending):
        new_device(serve_as_worker, client.scheduler.address)
        new_device(self_check.check_card, None)
        new_device(use_the_card_for_any_batch)
        new_device(break_the_card)
        with pytest.warns(RuntimeWarning, match="card of the Dask worker .* failed"):
            result = gpu_tc.solve(points(160), client=client, **options)
    assert found[0] == "gpu" and set(found[2:]) == {"cpu"}
    assert is_the_tour_of_one_machine(result, options)
