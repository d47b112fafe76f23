"""Provides the helpers that the tests on real clusters share."""

import importlib
import importlib.util
import logging
import os
import signal
import time
from contextlib import contextmanager, suppress
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._devices.dask.executor import DaskExecutor
from tests.support import points

REGIONS = {"seed": 0, "archive_size": 4, "region_size": 500, "backend": "cpu"}
ONE_REGION = {"seed": 0, "archive_size": 8, "max_batches": 5, "backend": "cpu"}
WAYS = pytest.mark.parametrize("options", [REGIONS, ONE_REGION], ids=["regions", "one region"])


def is_the_tour_of_one_machine(result, options):
    alone = gpu_tc.solve(points(len(result.tour)), **options | {"backend": "cpu"})
    return result.backend == "dask" and np.array_equal(result.tour, alone.tour)


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


@contextmanager
def own_cluster(workers=2):
    """Starts a cluster for one test. Yields a client, and each worker's process ID by address."""
    with start_cluster(workers) as cluster, cluster.get_client() as client:
        warm_up(client)
        pids = client.run(os.getpid)
        try:
            yield client, pids
        finally:
            # A worker that a failed test left frozen could not close.
            for pid in pids.values() if hasattr(signal, "SIGCONT") else ():
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGCONT)


@contextmanager
def before_each_task(act):
    """Calls `act(number, address)` as a task goes to a worker. Yields the list of the addresses."""
    addresses, submit = [], DaskExecutor.submit

    def submitting(executor, device, *arguments):
        if device.is_remote:
            act(len(addresses), device.worker.address)
            addresses.append(device.worker.address)
        return submit(executor, device, *arguments)

    with mock.patch.object(DaskExecutor, "submit", submitting):
        yield addresses


def keys_held(client):
    return set().union(*client.run(lambda dask_worker: list(dask_worker.data)).values())


def holds_nothing(client, since=frozenset()):
    """Returns whether the workers soon hold no data.

    The keys in `since` are ignored. Earlier tests left them on shared workers by cutting a
    connection.
    """
    return eventually(lambda: keys_held(client) <= since)


def start_cluster(workers=2):
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, silence_logs=logging.CRITICAL,
    )  # fmt: skip


def warm_up(client):
    """Imports gpu-tc on all workers, so that they answer a run's handshake at once."""
    client.run(lambda: importlib.import_module("gpu_tc").__version__)
