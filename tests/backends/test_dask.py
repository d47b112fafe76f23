"""Real clusters on loopback."""

import json
import os
import signal
import threading
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from tests.conftest import start_cluster
from tests.support import is_tour, points


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"archive_size": 1, "window_size": 200},
        {"preset": "paper", "archive_size": 1, "batch_size": 3, "stage": "a"},
    ],
)
def test_the_tour_is_that_of_one_machine(client, options):
    options = {"seed": 3, "max_batches": 4, "backend": "cpu"} | options
    spread = gpu_tc.solve(points(700), client=client, **options)
    assert spread.backend == "dask"
    assert np.array_equal(spread.tour, gpu_tc.solve(points(700), **options).tour)


def test_many_instances(client):
    problems = [points(count) for count in (40, 3, 90, 17)]
    spread, alone = (
        gpu_tc.solve_many(problems, seed=0, backend="cpu", client=c) for c in (client, None)
    )
    assert [r.tour.tolist() for r in spread] == [r.tour.tolist() for r in alone]


def test_all_workers_get_jobs_and_the_instance_is_sent_once(client):
    with (
        mock.patch.object(client, "scatter", wraps=client.scatter) as scatter,
        mock.patch.object(client, "submit", wraps=client.submit) as submit,
    ):
        gpu_tc.solve(points(300), seed=0, max_batches=3, client=client)
    assert scatter.call_count == 1
    assert {call.kwargs["workers"][0] for call in submit.call_args_list} == set(client.nthreads())


def test_a_time_limit_ends_a_run_on_a_cluster(client):
    result = gpu_tc.solve(points(5000), time_limit=0.5, client=client)
    assert result.stop_reason == "time_limit" and is_tour(result.tour, 5000)


def test_the_scheduler_flag(cli, client):
    run = cli("solve", "random:80", "--seed", 1, "--json", "--scheduler", client.scheduler.address)
    result = json.loads(run.stdout)
    assert result["backend"] == "dask"
    assert result["tour"] == gpu_tc.solve(points(80), seed=1, backend="cpu").tour.tolist()


@pytest.mark.parametrize("victims", [1, 2], ids=["one worker", "all workers"])
def test_killing_workers_in_mid_run_changes_nothing(victims):
    options = {"seed": 0, "archive_size": 8, "max_batches": 6, "backend": "cpu"}
    with start_cluster() as cluster, cluster.get_client() as client:
        doomed = list(client.run(os.getpid).values())[:victims]
        killer = threading.Timer(0.02, lambda: [os.kill(pid, signal.SIGKILL) for pid in doomed])

        def callback(progress):
            if progress.batches == 1:
                killer.start()
            if progress.batches == 2:
                killer.join()

        result = gpu_tc.solve(points(4000), client=client, callback=callback, **options)
        assert not set(doomed) & set(client.run(os.getpid).values())
    assert np.array_equal(result.tour, gpu_tc.solve(points(4000), **options).tour)
