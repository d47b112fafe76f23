"""Tests a task whose jobs are spread over two GPUs of the benchmarks' model."""

import numpy as np
import pytest
from gpu.machines import Machine, modelled
from gpu.virtual_gpu import GpuSpec

from gpu_tc._api import solve
from gpu_tc._devices.device import Attempt
from gpu_tc._devices.local import CpuDevice
from gpu_tc._devices.local_executor import local_executor
from gpu_tc._devices.spread import SpreadBackend, SpreadDevice
from gpu_tc._tsp.task import RegionTask
from tests.support import NEVER
from tests.tsp.test_tasks import assignment_of


def spread_result(task):
    with modelled(Machine(2, (GpuSpec(16, 1, 1),) * 2)):
        executor, results = local_executor(solve.Hardware.checked("gpu"), NEVER), []
        executor.wait_until_started()
        executor.submit(SpreadDevice(executor, of_gpus=True), task, results.append)
        while not results:
            executor.wait()
        assert min(executor.work_by_device().values()) > 0
    return results[0]


@pytest.mark.parametrize("parts", [1, 3])
@pytest.mark.parametrize("caller_takes_turns", [False, True])
def test_spread_jobs_give_the_states_that_one_device_gives(parts, caller_takes_turns, monkeypatch):
    runs, run = [], SpreadBackend.run

    def in_turns(backend, *arguments):
        """The caller then reads tours that have come back without their neighbours."""
        runs.append(None)
        return (run if len(runs) % 2 else SpreadBackend._run_here)(backend, *arguments)

    if caller_takes_turns:
        monkeypatch.setattr(SpreadBackend, "run", in_turns)
    assignment = assignment_of(1000, 20, regions=2, parts=parts, most_batches=4)
    task = RegionTask(assignment, keeps_archives=True)
    alone = task.run(CpuDevice(1), Attempt(NEVER)).regions
    for spread, own in zip(spread_result(task).regions, alone, strict=True):
        assert np.array_equal(spread.archive.tours, own.archive.tours)
