"""Real clusters on loopback."""

import asyncio
import json
import os
import signal
import sys
import threading
import time
import warnings
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends import dask, errands, self_check, spread
from gpu_tc._backends.local import Hardware
from gpu_tc._tsp.cluster import Cluster
from gpu_tc._tsp.search import Search
from tests import emulator
from tests.conftest import start_cluster
from tests.support import is_tour, points

REGIONS = {"seed": 0, "archive_size": 4, "window_size": 500, "backend": "cpu"}
ONE_REGION = {"seed": 0, "archive_size": 8, "max_batches": 5, "backend": "cpu"}
WAYS = pytest.mark.parametrize("options", [REGIONS, ONE_REGION], ids=["regions", "one region"])


def is_the_tour_of_one_machine(result, options):
    alone = gpu_tc.solve(points(len(result.tour)), **options | {"backend": "cpu"})
    return result.backend == "dask" and np.array_equal(result.tour, alone.tour)


def eventually(condition):
    patience = time.monotonic() + 30
    while not condition() and time.monotonic() < patience:
        time.sleep(0.02)
    return condition()


@contextmanager
def own_cluster(workers=2):
    """A client, and each worker's process by its address."""
    with start_cluster(workers) as cluster, cluster.get_client() as client:
        yield client, client.run(os.getpid)


@contextmanager
def before_each_trip(act):
    """Calls `act(number, address)` as an errand is sent. Yields the list of their addresses."""
    addresses, send = [], dask.Workers._send

    def sending(workers, order, worker):
        act(len(addresses), worker.address)
        addresses.append(worker.address)
        send(workers, order, worker)

    with mock.patch.object(dask.Workers, "_send", sending):
        yield addresses


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"archive_size": 16, "batch_size": 20},
        {"archive_size": 1, "window_size": 200},
        {"archive_size": 3, "window_size": 100, "max_batches": None, "path": True},
        {"preset": "paper", "archive_size": 2, "batch_size": 3, "stage": "a", "max_batches": 20},
    ],
)
def test_the_tour_is_that_of_one_machine(client, options):
    options = {"seed": 3, "max_batches": 4, "backend": "cpu"} | options
    count = 100 if "preset" in options else 700
    assert is_the_tour_of_one_machine(
        gpu_tc.solve(points(count), client=client, **options), options
    )


def test_many_instances(client):
    problems = [points(count) for count in (40, 3, 90, 17)]
    spread, alone = (
        gpu_tc.solve_many(problems, seed=0, backend="cpu", client=c) for c in (client, None)
    )
    assert [r.tour.tolist() for r in spread] == [r.tour.tolist() for r in alone]


@WAYS
def test_all_workers_get_work_past_the_scheduler_and_keep_nothing(client, options):
    with (
        before_each_trip(lambda *_: None) as addresses,
        mock.patch.object(client, "scatter", wraps=client.scatter) as scatter,
    ):
        gpu_tc.solve(points(2000), client=client, **options)
        calls = [(type(call.args[0]), call.kwargs) for call in scatter.call_args_list]
    assert set(addresses) == set(client.nthreads())
    assert all(given["direct"] and not given.get("broadcast") for _, given in calls)
    # The read-only arrays of a lone region go to each worker once, however many batches there are.
    assert [kind for kind, _ in calls].count(spread._Kept) <= 4 < len(calls)
    assert eventually(
        lambda: not any(client.run(lambda dask_worker: len(dask_worker.data)).values())
    )


@WAYS
def test_a_callback_and_a_checkpoint_work_as_they_do_here(client, options, tmp_path):
    seen, path = [], tmp_path / "run.checkpoint"
    first = gpu_tc.solve(
        points(2000), client=client, checkpoint=path,
        callback=lambda now: seen.append(now.length) or now.batches >= 2, **options,
    )  # fmt: skip
    assert first.stop_reason == "callback" and first.length <= min(seen) + 1e-8 < seen[0]
    assert is_the_tour_of_one_machine(
        gpu_tc.solve(points(2000), client=client, checkpoint=path, **options), options
    )


def test_archives_come_back_from_the_workers_only_for_a_checkpoint(client, tmp_path):
    options, path = REGIONS | {"client": client}, tmp_path / "run.checkpoint"
    for checkpoint in (None, path):
        with mock.patch.object(
            Search, "hand_in", autospec=True, side_effect=Search.hand_in
        ) as hand_in:
            gpu_tc.solve(points(2000), max_batches=1, checkpoint=checkpoint, **options)
        assert all(
            bool(outcome.archive) == bool(checkpoint) for outcome in hand_in.call_args.args[2]
        )
    assert is_the_tour_of_one_machine(
        gpu_tc.solve(points(2000), checkpoint=path, **options), REGIONS
    )


def test_ctrl_c_calls_off_the_workers(client):
    signals = iter([threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGTERM))])

    def signal_soon(_):
        for timer in signals:
            timer.start()

    # Archives this large would keep the workers busy for many minutes.
    options = REGIONS | {"archive_size": 2000, "window_size": 4000, "client": client}
    with pytest.raises(gpu_tc.Interrupted) as caught:
        gpu_tc.solve(points(8000), callback=signal_soon, **options)
    assert is_tour(caught.value.result.tour, 8000)
    assert eventually(lambda: not any(client.run(lambda: len(errands._running)).values()))


def test_a_time_limit_ends_a_run_on_a_cluster(client):
    result = gpu_tc.solve(points(5000), time_limit=1, window_size=1000, client=client)
    assert result.stop_reason == "time_limit" and is_tour(result.tour, 5000)


def test_jobs_that_workers_leave_unfinished_before_the_deadline_are_finished_here(client):
    with mock.patch.object(dask, "_RETURN_SECONDS", 1000):
        result = gpu_tc.solve(points(300), client=client, time_limit=600, **ONE_REGION)
    assert is_the_tour_of_one_machine(result, ONE_REGION | {"time_limit": 600})


def test_the_scheduler_flag(cli, client):
    run = cli("solve", "random:80", "--seed", 1, "--json", "--scheduler", client.scheduler.address)
    result = json.loads(run.stdout)
    assert result["backend"] == "dask"
    assert result["tour"] == gpu_tc.solve(points(80), seed=1, backend="cpu").tour.tolist()


@WAYS
@pytest.mark.parametrize("moment", ["start", "middle", "end", "all in the middle"])
def test_killing_workers_changes_nothing(options, moment):
    with own_cluster() as (client, pids):
        with before_each_trip(lambda *_: None) as planned:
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
        with before_each_trip(lambda number, _: number == frozen_from and send(signal.SIGSTOP)):
            result = gpu_tc.solve(points(2000), client=client, time_limit=2, **REGIONS)
        send(signal.SIGCONT)
    assert result.stop_reason == "time_limit" and is_tour(result.tour, 2000)


def test_a_closed_client_is_named(client):
    closed = type(client)(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(gpu_tc.BackendError, match="scheduler is closed"):
        gpu_tc.solve(points(50), client=closed)


def test_a_worker_that_joins_late_gets_work():
    with own_cluster(1) as (client, pids):

        def grow(number, _):
            if number == 0:
                client.cluster.scale(2)
                client.wait_for_workers(2)

        with before_each_trip(grow) as addresses:
            gpu_tc.solve(
                points(2000),
                client=client,
                time_limit=600,
                callback=lambda _: len(set(addresses)) > 1,
                **REGIONS,
            )
    assert set(addresses) > set(pids)


@pytest.mark.parametrize(
    ("workers", "count", "window"),
    [(64, 10**6, 15_625), (65, 10**6, 15_625), (8, 10**6, 20_000), (64, 10**5, 20_000)],
)
def test_regions_shrink_until_each_worker_has_one_unless_jobs_are_dealt(workers, count, window):
    cluster = Cluster.__new__(Cluster)
    cluster.workers = mock.Mock(ready=[None] * workers)
    assert cluster.fitting_window(count) == window


@pytest.mark.parametrize(("time_limit", "window"), [(None, 20_000), (600, 100)])
def test_the_workers_shape_the_regions_only_under_a_time_limit(client, time_limit, window):
    with mock.patch.object(Cluster, "fitting_window", return_value=100):
        result = gpu_tc.solve(points(400), client=client, time_limit=time_limit, max_batches=1)
    assert result.settings["window_size"] == window


def test_a_wide_worker_is_dealt_more_at_once_than_a_narrow_one(client):
    shares, send = {}, dask.Workers._send

    def sending(workers, order, worker):
        shares.setdefault(worker.hardware.threads, order.effort)
        send(workers, order, worker)

    def admit(workers, worker):
        worker.hardware = Hardware("cpu", 1 + 6 * (worker.address == min(workers.known))).find()

    with (
        mock.patch.object(dask.Workers, "_admit", admit),
        mock.patch.object(dask.Workers, "_send", sending),
    ):
        gpu_tc.solve_many([points(30)] * 160, client=client, max_batches=0)
    assert shares[7] > 5 * shares[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: setattr(gpu_tc, "__version__", "0.1.0"), "has gpu-tc 0.1.0; it needs gpu-tc 0.2"),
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
    found, send = [], dask.Workers._send

    def sending(workers, order, worker):
        found.append(worker.hardware.found)
        send(workers, order, worker)

    options = {"seed": 0, "archive_size": 4, "window_size": 40, "max_batches": 3}
    with own_cluster(0) as (client, _), mock.patch.object(dask.Workers, "_send", sending):
        new_device(serve_as_worker, client.scheduler.address)
        new_device(self_check.check_card, None)
        new_device(use_the_card_for_any_batch)
        new_device(break_the_card)
        result = gpu_tc.solve(points(160), client=client, **options)
    assert found[0] == "gpu" and set(found[2:]) == {"cpu"}
    assert is_the_tour_of_one_machine(result, options)
