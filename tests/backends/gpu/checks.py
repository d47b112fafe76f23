"""Provides the helpers that the GPU tests share."""

import threading
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from unittest import mock

import numpy as np

import gpu_tc
from gpu_tc._backends.gpu.cupy_gpu import CupyStream
from gpu_tc._cli.main import main
from gpu_tc._devices import local
from gpu_tc._devices.device import Speed
from gpu_tc._devices.local import CpuDevice
from gpu_tc._devices.local_executor import GpuExecutor
from gpu_tc._devices.start_up import StartUp
from gpu_tc._scheduler.scheduler import Scheduler
from tests import emulator
from tests.support import distances, instance_of, points


def solve_and_record_sweeps(problem, options):
    """Returns the result, and each region's tour, batches and temperature in each sweep."""
    regions, end_sweep = [], Scheduler._end_sweep

    def ending(scheduler, sweep):
        results = [region.result for own in sweep.regions.values() for region in own]
        regions.extend((each.tour.tolist(), each.batches, each.temperature) for each in results)
        end_sweep(scheduler, sweep)

    with mock.patch.object(Scheduler, "_end_sweep", ending):
        return gpu_tc.solve(problem, **options), regions


def check_same_tour(problem, options):
    options = {"backend": "gpu", "seed": 5, "max_batches": 2} | options
    on_gpu, gpu_regions = solve_and_record_sweeps(problem, options)
    on_cpu, cpu_regions = solve_and_record_sweeps(
        problem, options | on_gpu.settings | {"backend": "cpu"}
    )
    assert on_gpu.backend == "gpu"
    assert np.array_equal(on_gpu.tour, on_cpu.tour) and gpu_regions == cpu_regions
    # Within a sweep of several regions, the history depends on the order in which tasks end.
    if len(on_gpu.tour) <= on_gpu.settings["window_size"]:
        assert [p.length for p in on_gpu.history] == [p.length for p in on_cpu.history]


def random_instance(metric, count):
    if metric in ("matrix", "directed"):
        costs = distances(points(count))
        if metric == "directed":
            costs = costs + np.random.default_rng(0).random((count, count))
        return gpu_tc.Instance.from_matrix(costs)
    axes = 3 if metric in ("MAN", "MAX") else 2
    return instance_of(
        metric, points(count, axes=axes) * (80 if metric in ("GEO", "GEOM", "latlon") else 900)
    )


@contextmanager
def launch_widths():
    """Yields a list that gets the number of blocks of each launch."""
    local.open_gpu(0, 1, is_checked=False)  # Measuring its speed takes launches too.
    widths, launch = [], CupyStream.launch
    with mock.patch.object(CupyStream, "launch", lambda *a: widths.append(a[1]) or launch(*a)):
        yield widths


def forget_gpus():
    """Makes the next call open the GPUs as the first call of a process does."""
    for cached in (local.check_gpu, local._loaded, local._speed_of):
        cached.cache_clear()


@contextmanager
def waiting_for_gpus():
    """Makes `auto` wait until the GPUs have been opened, however short its run is."""
    open_gpus = GpuExecutor.open_gpus

    def opening(executor):
        open_gpus(executor)
        while executor._is_opening:
            executor.wait()

    with (
        mock.patch.object(GpuExecutor, "open_gpus", opening),
        mock.patch.object(StartUp, "is_due", return_value=True),
    ):
        yield


@contextmanager
def fast_gpus(slots=16):
    """Makes `auto` believe that each warp is as fast as a core, so that it gives the GPUs work."""
    with waiting_for_gpus(), mock.patch.object(local, "_speed_of", return_value=Speed(slots)):
        yield


def command(*arguments):
    with redirect_stdout(StringIO()) as out:
        return main(arguments), out.getvalue()


@contextmanager
def cpu_waiting_for_a_failure():
    """Keeps the CPU from cycling until the run has dealt with a GPU's failure.

    The emulator is so slow that the CPU would otherwise end the run before the GPU had failed.
    """
    handled, run, handle_failure = threading.Event(), CpuDevice.run, GpuExecutor._handle_failure

    def after_the_failure(cpu, task, attempt):
        assert task.assignment.kind != "cycles" or handled.wait(emulator.TIMEOUT_SECONDS)
        return run(cpu, task, attempt)

    def handling(*arguments):
        handle_failure(*arguments)
        handled.set()

    with (
        mock.patch.object(CpuDevice, "run", after_the_failure),
        mock.patch.object(GpuExecutor, "_handle_failure", handling),
    ):
        yield


def join_threads():
    """Waits for the threads that runs have left behind."""
    for thread in threading.enumerate():
        if thread.name == "gpu-tc":
            thread.join(emulator.TIMEOUT_SECONDS)
            assert not thread.is_alive()


def taken_bytes():
    """Returns how much memory is allocated on the emulated GPUs."""
    return sum(emulator.runtime.blocks.values())
