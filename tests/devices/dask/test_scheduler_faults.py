"""Tests runs whose Dask scheduler is lost, frozen or silent."""

import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._cli import solve as command
from gpu_tc._devices.dask import executor as dask_executor
from gpu_tc._devices.dask.executor import DaskExecutor
from gpu_tc._scheduler.scheduler import Scheduler
from tests.devices.dask.clusters import (
    REGIONS,
    WAYS,
    before_each_task,
    eventually,
    holds_nothing,
    keys_held,
)
from tests.support import COMMAND, points


@WAYS
def test_the_caller_finishes_a_run_whose_scheduler_is_lost(client, options):
    own = type(client)(client.scheduler.address, set_as_default=False)
    with (
        before_each_task(lambda number, _: number == 4 and own.close()),
        pytest.warns(RuntimeWarning, match="carrying on without the cluster"),
    ):
        result = gpu_tc.solve(points(2000), client=own, **options)
    assert result.backend == "cpu"
    assert np.array_equal(result.tour, gpu_tc.solve(points(2000), **options).tour)


@contextmanager
def another_client(client):
    """Yields a second client of the cluster, which a test may disconnect."""
    with type(client)(client.scheduler.address, set_as_default=False) as own:
        yield own
    # Otherwise data that it was sending when it was cut off would stay on the shared workers.
    client.cluster.loop.add_callback(client.cluster.scheduler.remove_client, own.id)


def test_the_caller_does_not_wait_for_dask_to_give_up_a_dead_scheduler(client, monkeypatch):
    def cut(number, _):
        if number == 4:
            monkeypatch.setattr(own, "_ensure_connected", mock.AsyncMock(side_effect=OSError))
            own.loop.add_callback(own.scheduler_comm.comm.abort)
            assert eventually(lambda: own.status == "connecting")

    monkeypatch.setattr(dask_executor, "_RECONNECT_SECONDS", 0.1)
    with another_client(client) as own:
        with before_each_task(cut), pytest.warns(RuntimeWarning, match="scheduler is closed"):
            result = gpu_tc.solve(points(2000), client=own, **REGIONS)
        assert own.status == "connecting"
    assert np.array_equal(result.tour, gpu_tc.solve(points(2000), **REGIONS).tour)


def test_the_caller_finishes_a_run_whose_scheduler_is_frozen(client, monkeypatch):
    thaw, before = threading.Event(), keys_held(client)

    def freeze(number, _):
        if number == 4:
            client.cluster.loop.add_callback(thaw.wait, 30)
            monkeypatch.setattr(dask_executor, "_WAIT_SECONDS", 0.5)

    monkeypatch.setattr(dask_executor, "_LIST_SECONDS", 0.01)
    with another_client(client) as own:
        try:
            with before_each_task(freeze), pytest.warns(RuntimeWarning, match="gave no answer"):
                result = gpu_tc.solve(points(2000), client=own, **REGIONS)
        finally:
            thaw.set()
        assert holds_nothing(client, since=before)
    assert np.array_equal(result.tour, gpu_tc.solve(points(2000), **REGIONS).tour)


def test_the_caller_does_not_redo_regions_that_were_delivered(client):
    options, delivered, take_result = REGIONS | {"max_batches": 1}, [], Scheduler._take_result

    def taking(scheduler, running, result):
        if result is not None and running.sweep.counts_batches:
            delivered.extend(running.regions)
            own.close()
        take_result(scheduler, running, result)

    with (
        another_client(client) as own,
        mock.patch.object(Scheduler, "_take_result", taking),
        pytest.warns(RuntimeWarning, match="carrying on without the cluster"),
    ):
        result = gpu_tc.solve(points(2000), client=own, **options)
    assert len(set(delivered)) == len(delivered)
    assert np.array_equal(result.tour, gpu_tc.solve(points(2000), **options).tour)


def test_results_that_came_before_the_scheduler_was_lost_are_kept(client):
    submit, kept = DaskExecutor.submit, []

    def submitting(executor, device, task, on_end, *rest):
        if not executor._has_delivered or kept or executor._submissions or not device.is_remote:
            return submit(executor, device, task, on_end, *rest)
        kept.append(mock.Mock(wraps=on_end))
        with mock.patch.object(executor, "post", wraps=executor.post) as post:
            attempt = submit(executor, device, task, kept[0], *rest)
            ends = lambda: [getattr(call.args[0], "func", None) for call in post.call_args_list]  # noqa: E731
            assert eventually(lambda: executor._end in ends())
        own.close()
        return attempt

    with (
        another_client(client) as own,
        mock.patch.object(DaskExecutor, "submit", submitting),
        pytest.warns(RuntimeWarning, match="carrying on without the cluster"),
    ):
        result = gpu_tc.solve(points(2000), client=own, **REGIONS)
    kept[0].assert_called_once()
    assert kept[0].call_args.args[0] is not None
    assert np.array_equal(result.tour, gpu_tc.solve(points(2000), **REGIONS).tour)


def test_a_silent_scheduler_does_not_hold_up_the_command():
    pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        arguments = ["solve", "random:50", "--time-limit", "1", "--scheduler", address]
        run = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, timeout=120)
    assert run.returncode == 1 and run.stderr.endswith(f"at {address} answered in 3 s\n")


def test_connecting_gets_only_the_time_that_reading_has_left():
    arguments = mock.Mock(time_limit=20, scheduler=None)
    with mock.patch.object(command, "connected", wraps=command.connected) as connected:
        command._solved(mock.Mock(), arguments, began=time.monotonic() - 15)
    assert connected.call_args.args[1] <= 5


def test_a_closed_client_is_named(client):
    closed = type(client)(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(gpu_tc.BackendError, match="scheduler is closed"):
        gpu_tc.solve(points(50), client=closed)
