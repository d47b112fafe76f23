"""Tests runs on healthy clusters, on the loopback interface."""

import json
import shutil
import signal
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._devices import spread
from gpu_tc._devices.dask import on_worker, worker
from gpu_tc._devices.dask.executor import DaskExecutor
from gpu_tc._devices.dask.worker import WorkerDevice
from gpu_tc._devices.device import Speed
from gpu_tc._devices.jobs_task import CachedRegions, JobsTask
from gpu_tc._scheduler.observer import Observer
from gpu_tc._scheduler.scheduler import Scheduler
from gpu_tc._tsp.sweep import Sweep
from tests.devices.dask.clusters import (
    ONE_REGION,
    REGIONS,
    WAYS,
    before_each_task,
    eventually,
    holds_nothing,
    is_the_tour_of_one_machine,
    keys_held,
    own_cluster,
)
from tests.support import is_tour, points, signal_once


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"archive_size": 16, "batch_size": 20},
        {"archive_size": 1, "region_size": 200},
        {"archive_size": 3, "region_size": 100, "max_batches": None, "path": True},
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
def test_all_workers_get_their_data_directly_and_keep_nothing(client, options):
    before = keys_held(client)
    with (
        before_each_task(lambda *_: None) as addresses,
        mock.patch.object(client, "scatter", wraps=client.scatter) as scatter,
    ):
        gpu_tc.solve(points(2000), client=client, **options)
        calls = [(type(call.args[0]), call.kwargs) for call in scatter.call_args_list]
    assert set(addresses) == set(client.nthreads())
    assert all(given["direct"] and not given.get("broadcast") for _, given in calls)
    # The read-only arrays of a lone region go to each worker once, however many batches there are.
    assert [kind for kind, _ in calls].count(CachedRegions) <= 4 < len(calls)
    assert holds_nothing(client, since=before)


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
        with mock.patch.object(Sweep, "record", autospec=True, side_effect=Sweep.record) as record:
            gpu_tc.solve(points(2000), max_batches=1, checkpoint=checkpoint, **options)
        assert all(
            bool(outcome.archive) == bool(checkpoint) for outcome in record.call_args.args[2]
        )
    assert is_the_tour_of_one_machine(
        gpu_tc.solve(points(2000), checkpoint=path, **options), REGIONS
    )


def test_a_checkpoint_in_mid_run_holds_the_work_of_regions_that_have_not_ended(client, tmp_path):
    options = REGIONS | {"region_size": 1000, "archive_size": 24}
    path, copy, save = tmp_path / "run", tmp_path / "copy", Observer.save

    def saving(observer, position):
        save(observer, position)
        regions = position.sweep.regions[observer.watched] if position.sweep else []
        results = [region.result for region in regions if region.result and not region.is_finished]
        if not copy.exists() and any(each.archive and each.batches >= 3 for each in results):
            shutil.copy(path, copy)  # SIGKILL would leave this file now.

    with (
        mock.patch.object(Observer, "save", saving),
        mock.patch.object(worker, "_REPORT_SECONDS", 0.001),
        mock.patch.object(worker, "_MOST_REQUESTS", 1000),
    ):
        result = gpu_tc.solve(
            points(2000), client=client, checkpoint=path, checkpoint_every=0, **options
        )
    assert is_the_tour_of_one_machine(result, options)
    seen = []
    resumed = gpu_tc.solve(points(2000), checkpoint=copy, callback=seen.append, **options)
    assert seen[0].batches >= 3 and np.array_equal(resumed.tour, result.tour)


def test_a_callback_hears_of_batches_before_any_region_comes_back(client):
    delivered, take_result = [], Scheduler._take_result

    def taking(scheduler, running, result):
        if not scheduler._observer.is_stopped:
            delivered.append(running.sweep.counts_batches)
        take_result(scheduler, running, result)

    # With one job a batch, archives this large would need tens of thousands of batches.
    options = REGIONS | {"archive_size": 600, "batch_size": 1, "region_size": 1000, "stage": "a"}
    with mock.patch.object(Scheduler, "_take_result", taking):
        result = gpu_tc.solve(
            points(2000), client=client, callback=lambda now: now.batches > 0, **options
        )
    assert result.stop_reason == "callback" and not any(delivered)


def test_ctrl_c_cancels_the_workers_tasks(client):
    # Archives this large would keep the workers busy for many minutes.
    options = REGIONS | {"archive_size": 2000, "region_size": 4000, "client": client}
    with pytest.raises(gpu_tc.Interrupted) as caught:
        gpu_tc.solve(
            points(8000),
            callback=signal_once(signal.SIGTERM, lambda now: now.batches or now.seconds > 2),
            **options,
        )
    assert is_tour(caught.value.result.tour, 8000)
    assert eventually(lambda: not any(client.run(lambda: len(on_worker._running)).values()))


def test_a_time_limit_ends_a_run_on_a_cluster(client):
    result = gpu_tc.solve(points(5000), time_limit=1, region_size=1000, client=client)
    assert result.stop_reason == "time_limit" and is_tour(result.tour, 5000)


def test_jobs_that_workers_leave_unfinished_before_the_deadline_are_finished_here(client):
    with mock.patch.object(
        DaskExecutor, "seconds_left_for", lambda _, device: 1e-9 if device.is_remote else 600
    ):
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

        with before_each_task(grow) as addresses:
            gpu_tc.solve(
                points(2000),
                client=client,
                time_limit=600,
                callback=lambda _: len(set(addresses)) > 1,
                **REGIONS,
            )
    assert set(addresses) > set(pids)


@pytest.mark.parametrize(
    ("workers", "count", "region_size"),
    [(64, 10**6, 15_625), (65, 10**6, 15_625), (8, 10**6, 20_000), (64, 10**5, 20_000)],
)
def test_regions_shrink_until_each_worker_has_one_unless_jobs_are_spread(
    workers, count, region_size
):
    executor = mock.Mock(main_devices=[None] * workers)
    assert DaskExecutor.fitting_region_size(executor, count, 20_000) == region_size


@pytest.mark.parametrize(("time_limit", "region_size"), [(None, 20_000), (600, 100)])
def test_the_workers_shape_the_regions_only_under_a_time_limit(client, time_limit, region_size):
    with mock.patch.object(DaskExecutor, "fitting_region_size", return_value=100):
        result = gpu_tc.solve(points(400), client=client, time_limit=time_limit, max_batches=1)
    assert result.settings["window_size"] == region_size


@pytest.mark.parametrize(
    ("seconds", "workers", "tasks"), [(0.001, 64, 2), (0.25, 64, 5), (0.25, 2, 2), (100, 8, 32)]
)
def test_a_batch_is_cut_into_no_more_tasks_than_are_worth_sending(seconds, workers, tasks):
    assert spread.task_count(seconds, workers) == pytest.approx(tasks)


def speeds(monkeypatch, speed_of):
    """Replaces the measured speed of each worker by `speed_of(address)`."""
    make = WorkerDevice.__init__

    def making(device, *arguments):
        make(device, *arguments)
        device.speed = speed_of(device.worker.address)

    monkeypatch.setattr(WorkerDevice, "__init__", making)


@pytest.mark.parametrize(("sending_seconds", "tasks"), [(1000, 2), (1e-9, 4)])
def test_only_a_batch_that_is_long_beside_its_sending_goes_to_all_workers(
    monkeypatch, sending_seconds, tasks
):
    monkeypatch.setattr(spread, "_SENDING_SECONDS", sending_seconds)
    speeds(monkeypatch, lambda _: Speed(1))
    with own_cluster(4) as (client, _), mock.patch.object(JobsTask, "of", wraps=JobsTask.of) as of:
        result = gpu_tc.solve(points(500), client=client, **ONE_REGION)
    assert len(of.call_args.args[0].jobs) == ONE_REGION["archive_size"] / tasks
    assert is_the_tour_of_one_machine(result, ONE_REGION)


@pytest.mark.parametrize("weaker", [Speed(1), Speed(7, 7, 7)], ids=["narrow", "slow"])
def test_a_strong_worker_is_given_more_at_once_than_a_weak_one(client, monkeypatch, weaker):
    strong, regions, submit = min(client.nthreads()), {}, DaskExecutor.submit

    def submitting(executor, device, task, *rest):
        regions.setdefault(device.worker.address == strong, len(task.assignment.regions))
        return submit(executor, device, task, *rest)

    speeds(monkeypatch, lambda address: Speed(7) if address == strong else weaker)
    monkeypatch.setattr(DaskExecutor, "submit", submitting)
    gpu_tc.solve_many([points(30)] * 160, client=client, max_batches=0)
    assert regions[True] > 5 * regions[False]


@WAYS
def test_the_result_says_what_each_worker_did(client, options):
    devices = gpu_tc.solve(points(2000), client=client, **options).devices
    assert devices.keys() == {f"{address} cpu" for address in client.nthreads()}
    assert min(devices.values()) > 0 and sum(devices.values()) == pytest.approx(1)


@WAYS
def test_a_callbacks_own_backend_error_is_not_taken_for_the_clusters(client, options):
    def callback(now):
        if now.batches:
            raise gpu_tc.BackendError("the user's own")

    with pytest.raises(gpu_tc.BackendError, match=r"^the user's own$"):
        gpu_tc.solve(points(2000), client=client, callback=callback, **options)


@pytest.mark.parametrize("failures", [1, 1000], ids=["once", "always"])
def test_only_a_worker_that_stays_out_of_reach_gets_its_data_through_the_scheduler(
    client, failures
):
    distant, scatter, are_direct = min(client.nthreads()), client.scatter, {True: [], False: []}

    def scattering(data, *, workers, direct, **options):
        own = are_direct[workers == [distant]]
        own.append(direct)
        if workers == [distant] and direct and own.count(True) <= failures:
            raise OSError("no route")
        return scatter(data, workers=workers, direct=direct, **options)

    with mock.patch.object(client, "scatter", scattering):
        result = gpu_tc.solve(points(2000), client=client, **REGIONS | {"region_size": 100})
    assert is_the_tour_of_one_machine(result, REGIONS | {"region_size": 100})
    assert all(are_direct[False]) and are_direct[True][:3] == [True, False, True]
    assert set(are_direct[True][3:]) == {failures == 1}
