"""Say which back ends work, and how to fix any that does not."""

import argparse
import importlib.util
import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpu_tc._api.solve import solve
from gpu_tc._backends import reference
from gpu_tc._backends.cpu import available_cores
from gpu_tc._backends.gpu import nvrtc
from gpu_tc._backends.gpu.compiler import has_cached_code
from gpu_tc._backends.gpu.cuda import as_backend_error
from gpu_tc._backends.gpu.cupy_gpu import SHARED_BYTES
from gpu_tc._base.clock import Clock
from gpu_tc._base.errors import BackendError, installing
from gpu_tc._cli.display import threads_in_words
from gpu_tc._cli.problem import one_gpu
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local import check_gpu, describe_gpu

# The check of a GPU may take this many seconds, which is ample for compiling on a slow machine.
_GPU_SECONDS = 180
# After Ctrl-C, the process waits this many seconds for the check to stop.
_SECONDS_AT_EXIT = 2
_NO_CACHE = (
    "but the compiled kernels could not be saved, so every process will compile them again; set"
    " CUPY_CACHE_DIR to a folder that you may write to"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--compile",
        action="store_true",
        help="build the kernels for each architecture; needs no GPU",
    )
    parser.add_argument("--device", type=one_gpu, metavar="N", help="the GPU to examine")


def run(arguments: argparse.Namespace) -> int:
    hardware = Hardware.checked("gpu", device=arguments.device)
    checks = {
        "cpu": lambda: _solves("cpu", threads_in_words(hardware.thread_count)),
        "gpu": lambda: _within_time(lambda: _gpu(hardware)),
        "reference": lambda: _solves("reference", f"up to {reference.MAX_CITIES} cities"),
        "dask": _dask,
    }
    working = set()
    for name, check in checks.items():
        try:
            print(f"{name:<10} works: {check()}", flush=True)
            working.add(name)
        except BackendError as error:
            print(f"{name:<10} does not work: {error}", flush=True)
    print(f"{'auto':<10} uses the {'gpu and the cpu' if 'gpu' in working else 'cpu'}")
    if arguments.compile:
        _print_resources()
    return 0 if "cpu" in working else 1


def _solves(backend: str, remark: str) -> str:
    """Returns the remark if the back end solves a tiny problem, and raises an error otherwise."""
    grid = np.indices((2, 4)).reshape(2, -1).T
    if solve(grid, backend=backend, seed=0).length != len(grid):
        raise BackendError("it missed the optimum of eight cities; install gpu-tc again")
    return remark


def _gpu(hardware: Hardware) -> str:
    [number] = hardware.find_gpus(hardware.default_gpu())
    check_gpu(number)
    gpu = describe_gpu(number)
    kind = f"device {number}, {gpu['card']}, {gpu['architecture']}, CuPy {gpu['cupy']}"
    saved = "" if has_cached_code() else f"; {_NO_CACHE}"
    return f"{kind}; its self-check agrees with the CPU{saved}"


def _within_time(check: Callable[[], str]) -> str:
    """Runs the check in a thread, since a call to a faulty driver may never return."""
    answers: queue.SimpleQueue[str | BackendError] = queue.SimpleQueue()

    def run_check() -> None:
        try:
            answers.put(check())
        except Exception as error:
            answers.put(as_backend_error(error))

    Clock().start_thread(run_check, exit_seconds=_SECONDS_AT_EXIT)
    try:
        answer = answers.get(timeout=_GPU_SECONDS)
    except queue.Empty:
        answer = BackendError(f"it has not answered within {_GPU_SECONDS} s; check nvidia-smi")
    if isinstance(answer, BackendError):
        raise answer
    return answer


def _dask() -> str:
    if importlib.util.find_spec("distributed") is None:
        raise BackendError(f"it is not installed; {installing('dask')}")
    return "installed; --scheduler takes a cluster's address"


def _print_resources() -> None:
    """Compiles the kernels for each architecture, and prints what they need of a GPU."""
    with ThreadPoolExecutor(available_cores()) as pool:
        builds = list(pool.map(nvrtc.compile_for, nvrtc.architectures()))
    print("\narchitecture  registers  stack  spills  shared memory  warps on a multiprocessor")
    for build in builds:
        shared = f"{build.static_shared} + 0..{SHARED_BYTES}"
        warps = f"{build.resident_warps(SHARED_BYTES)} to {build.resident_warps(0)}"
        print(
            f"sm_{build.architecture:<9}  {build.registers:>9}  {build.stack:>5}"
            f"  {build.spills:>6}  {shared:>13}  {warps}"
        )
    print("Sizes are in bytes. Shared memory is static + dynamic, which depends on the job.")
