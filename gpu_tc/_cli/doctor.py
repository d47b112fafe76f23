"""Say which back ends work, why any does not, and the fix."""

import argparse
import importlib.util
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpu_tc._api.solve import solve
from gpu_tc._backends import reference
from gpu_tc._backends.cpu import available_cores
from gpu_tc._backends.gpu import nvrtc
from gpu_tc._backends.gpu.cuda import load_cupy
from gpu_tc._backends.gpu.cupy_gpu import SHARED_BYTES
from gpu_tc._base.errors import BackendError, installing
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local import check_gpu


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--compile",
        action="store_true",
        help="build the kernels for each architecture; needs no GPU",
    )
    parser.add_argument("--device", type=int, metavar="N", help="the GPU to examine")


def run(arguments: argparse.Namespace) -> int:
    checks = {
        "cpu": lambda: _solves("cpu", f"{Hardware.checked().thread_count} threads"),
        "gpu": lambda: _gpu(arguments.device),
        "reference": lambda: _solves("reference", f"up to {reference.MAX_CITIES} cities"),
        "dask": _dask,
    }
    working = set()
    for name, check in checks.items():
        try:
            print(f"{name:<10} works: {check()}")
            working.add(name)
        except BackendError as error:
            print(f"{name:<10} does not work: {error}")
    print(f"{'auto':<10} uses the {'gpu and the cpu' if 'gpu' in working else 'cpu'}")
    if arguments.compile:
        _print_resources()
    return 0 if "cpu" in working else 1


def _solves(backend: str, remark: str) -> str:
    grid = np.indices((2, 4)).reshape(2, -1).T
    if solve(grid, backend=backend, seed=0).length != len(grid):
        raise BackendError("it missed the optimum of eight cities; install gpu-tc again")
    return remark


def _gpu(device: int | None) -> str:
    cupy = load_cupy(device)
    gpu = cupy.cuda.Device(device)
    check_gpu(gpu.id)
    kind = f"device {gpu.id}, sm_{gpu.compute_capability}, CuPy {cupy.__version__}"
    return f"{kind}; its self-check agrees with the CPU"


def _dask() -> str:
    if importlib.util.find_spec("distributed") is None:
        raise BackendError(f"it is not installed; {installing('dask')}")
    return "installed; --scheduler takes a cluster's address"


def _print_resources() -> None:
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
