"""Runs on sound clusters, on loopback."""

import json
import shutil
import signal
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.dask import errands, spread
from gpu_tc._backends.dask.workers import Workers
from gpu_tc._backends.local import Hardware
from gpu_tc._tsp.coordinator import Coordinator
from gpu_tc._tsp.workforces import cluster
from gpu_tc._tsp.workforces.cluster import Cluster
from tests.backends.dask.clusters import (
    ONE_REGION,
    REGIONS,
    WAYS,
    before_each_trip,
    eventually,
    is_the_tour_of_one_machine,
    own_cluster,
)
from tests.support import is_tour, points, signal_once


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
            Coordinator, "record", autospec=True, side_effect=Coordinator.record
        ) as record:
            gpu_tc.solve(points(2000), max_batches=1, checkpoint=checkpoint, **options)
        assert all(
            bool(outcome.archive) == bool(checkpoint) for outcome in record.call_args.args[2]
        )
    assert is_the_tour_of_one_machine(
        gpu_tc.solve(points(2000), checkpoint=path, **options), REGIONS
    )


def test_a_checkpoint_in_mid_run_holds_the_work_of_regions_that_have_not_ended(tmp_path):
    options = REGIONS | {"window_size": 1000, "archive_size": 14}
    path, copy, record = tmp_path / "run", tmp_path / "copy", Coordinator.record

    def recording(coordinator, group, outcomes, work=0):
        record(coordinator, group, outcomes, work)
        if not copy.exists() and outcomes[0].archive and outcomes[0].batches >= 3:
            coordinator.show_progress()
            shutil.copy(path, copy)  # what SIGKILL would leave now

    with own_cluster() as (client, _), mock.patch.object(Coordinator, "record", recording):
        client.run(lambda: setattr(cluster, "_LEAST_LEG", 0))
        result = gpu_tc.solve(
            points(2000), client=client, checkpoint=path, checkpoint_every=0, **options
        )
    assert is_the_tour_of_one_machine(result, options)
    seen = []
    resumed = gpu_tc.solve(points(2000), checkpoint=copy, callback=seen.append, **options)
    assert seen[0].batches >= 3 and np.array_equal(resumed.tour, result.tour)


def test_a_callback_hears_of_batches_before_any_region_comes_back(client):
    handed_in, hand_in = [], Coordinator.hand_in

    def handing_in(coordinator, group, seconds):
        if not coordinator.is_stopped:
            handed_in.append(coordinator.step.counts_batches)
        hand_in(coordinator, group, seconds)

    # With one job a batch, archives this large would need tens of thousands of batches.
    options = REGIONS | {"archive_size": 600, "batch_size": 1, "window_size": 1000, "stage": "a"}
    with mock.patch.object(Coordinator, "hand_in", handing_in):
        result = gpu_tc.solve(
            points(2000), client=client, callback=lambda now: now.batches > 0, **options
        )
    assert result.stop_reason == "callback" and not any(handed_in)


def test_ctrl_c_calls_off_the_workers(client):
    # Archives this large would keep the workers busy for many minutes.
    options = REGIONS | {"archive_size": 2000, "window_size": 4000, "client": client}
    with pytest.raises(gpu_tc.Interrupted) as caught:
        gpu_tc.solve(
            points(8000),
            callback=signal_once(signal.SIGTERM, lambda now: now.batches or now.seconds > 2),
            **options,
        )
    assert is_tour(caught.value.result.tour, 8000)
    assert eventually(lambda: not any(client.run(lambda: len(errands._running)).values()))


def test_a_time_limit_ends_a_run_on_a_cluster(client):
    result = gpu_tc.solve(points(5000), time_limit=1, window_size=1000, client=client)
    assert result.stop_reason == "time_limit" and is_tour(result.tour, 5000)


def test_jobs_that_workers_leave_unfinished_before_the_deadline_are_finished_here(client):
    with mock.patch("gpu_tc._backends.dask.workers._RETURN_SECONDS", 1000):
        result = gpu_tc.solve(points(300), client=client, time_limit=600, **ONE_REGION)
    assert is_the_tour_of_one_machine(result, ONE_REGION | {"time_limit": 600})


def test_the_scheduler_flag(cli, client):
    run = cli("solve", "random:80", "--seed", 1, "--json", "--scheduler", client.scheduler.address)
    result = json.loads(run.stdout)
    assert result["backend"] == "dask"
    assert result["tour"] == gpu_tc.solve(points(80), seed=1, backend="cpu").tour.tolist()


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
    workforce = Cluster.__new__(Cluster)
    workforce.workers = mock.Mock(ready=[None] * workers)
    assert workforce.fitting_window(count) == window


@pytest.mark.parametrize(("time_limit", "window"), [(None, 20_000), (600, 100)])
def test_the_workers_shape_the_regions_only_under_a_time_limit(client, time_limit, window):
    with mock.patch.object(Cluster, "fitting_window", return_value=100):
        result = gpu_tc.solve(points(400), client=client, time_limit=time_limit, max_batches=1)
    assert result.settings["window_size"] == window


@pytest.mark.parametrize(
    ("seconds", "workers", "shares"), [(0.001, 64, 2), (0.25, 64, 5), (0.25, 2, 2), (100, 8, 32)]
)
def test_a_batch_is_cut_into_no_more_shares_than_repay_their_trips(seconds, workers, shares):
    assert spread.share_count(seconds, workers) == pytest.approx(shares)


@pytest.mark.parametrize(("trip_seconds", "trips"), [(1000, 2), (1e-9, 4)])
def test_only_a_batch_that_is_long_beside_a_trip_goes_to_all_workers(
    monkeypatch, trip_seconds, trips
):
    monkeypatch.setattr(spread, "_TRIP_SECONDS", trip_seconds)
    efforts, send = [], Workers._send
    monkeypatch.setattr(
        Workers, "_send", lambda *args: efforts.append(args[1].effort) or send(*args)
    )
    with own_cluster(4) as (client, _):
        result = gpu_tc.solve(points(500), client=client, **ONE_REGION)
    assert efforts[-1] == ONE_REGION["archive_size"] / trips
    assert is_the_tour_of_one_machine(result, ONE_REGION)


def test_a_wide_worker_is_dealt_more_at_once_than_a_narrow_one(client):
    shares, send = {}, Workers._send

    def sending(workers, order, worker):
        shares.setdefault(worker.hardware.threads, order.effort)
        send(workers, order, worker)

    def admit(workers, worker):
        worker.hardware = Hardware("cpu", 1 + 6 * (worker.address == min(workers.known))).find()

    with mock.patch.object(Workers, "_admit", admit), mock.patch.object(Workers, "_send", sending):
        gpu_tc.solve_many([points(30)] * 160, client=client, max_batches=0)
    assert shares[7] > 5 * shares[1]
