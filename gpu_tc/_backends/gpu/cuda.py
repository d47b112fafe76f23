"""Finds out whether CuPy can use a GPU, and puts CUDA's errors into words."""

import ctypes
import importlib.util
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpu_tc._backends.gpu.interface import OutOfGpuMemory
from gpu_tc._backends.gpu.shutdown import stop_if_exiting
from gpu_tc._base.errors import BackendError, first_line, installing

INSTALL = f"{installing('cuda13')} (or '.[cuda12]' for older drivers)"
_CACHE_ADVICE = "set CUPY_CACHE_DIR to a folder that you may write to"

# These are CUDA's numbers for errors. The runtime and the driver agree on them.
_OUT_OF_MEMORY, _DRIVER_TOO_OLD, _NO_DEVICE = 2, 35, 100
_RESTART = "this process cannot use the GPU again"
_ADVICE = {
    3: "CUDA does not survive a fork, so start processes with the spawn method",
    46: "another process may hold the GPU in exclusive mode; check nvidia-smi",
    700: f"{_RESTART}; try gpu-tc doctor",
    702: f"a display's watchdog has ended a launch, and {_RESTART}",
    803: "the driver's parts do not match, which a restart of the machine usually mends",
}


class NoGpu(BackendError):
    """The machine has no GPU or no CuPy, so `auto` uses the CPU without a warning."""


def require_cuda() -> None:
    """Raises `NoGpu` if CuPy or the driver is missing. This is quick, since it imports neither."""
    if sys.platform == "darwin":
        raise NoGpu("CUDA does not run on macOS; use the cpu back end")
    has_cupy, has_driver = importlib.util.find_spec("cupy") is not None, _has_driver()
    if not has_cupy:
        also = "" if has_driver else "an NVIDIA driver was not found, and "
        raise NoGpu(f"{also}CuPy is not installed; {INSTALL}")
    if not has_driver:
        raise NoGpu("no NVIDIA driver was found; install one, and check it with nvidia-smi")


def current_gpu() -> int:
    """Returns the GPU that the user has made current in this thread, or else the first."""
    # CuPy would start the driver to answer, or wait for another thread that is starting it.
    context = ctypes.c_void_p()
    if _driver().cuCtxGetCurrent(ctypes.byref(context)) != 0 or not context:
        return 0
    try:
        return int(sys.modules["cupy"].cuda.runtime.getDevice())
    except (KeyError, AttributeError, RuntimeError):
        # CuPy has not been imported, is being imported, or has a fault that `load_cupy` will name.
        return 0


def import_cupy() -> Any:
    """Returns CuPy after checking that it has its compiler. This needs no GPU."""
    if "cupy" not in sys.modules:
        # CuPy warns if the toolkit comes from wheels. `catch_warnings` would hide the warnings of
        # all other threads for as long as the import takes.
        warnings.filterwarnings("ignore", "CUDA path could not be detected", module="cupy")
    try:
        import cupy
    except Exception as error:  # A broken installation can raise anything.
        advice = _CACHE_ADVICE if isinstance(error, OSError) else INSTALL
        # CuPy's own `ImportError` begins with a banner, and has the real one as its cause.
        cause = first_line(error.__cause__ or error)
        raise BackendError(f"CuPy cannot be imported ({cause}); {advice}") from error
    try:
        cupy.cuda.nvrtc.getVersion()
    except Exception as error:  # Its type depends on CuPy's version.
        raise BackendError(f"NVRTC was not found ({first_line(error)}); {INSTALL}") from error
    return cupy


def load_cupy(device: int | None) -> Any:
    """Returns CuPy after checking that it can use this GPU, or some GPU if `device` is None."""
    require_cuda()
    cupy = import_cupy()
    stop_if_exiting()
    count = gpu_count(cupy)
    if device is not None and device >= count:
        raise BackendError(f"there is no device {device}; the GPUs are 0 to {count - 1}")
    return cupy


def gpu_count(cupy: Any) -> int:
    """Returns the number of GPUs, or raises `NoGpu` if there are none."""
    # Starting the driver can take seconds. CuPy would hold the GIL meanwhile, and so stop the CPU's
    # search, but ctypes releases it. CuPy then reports any error.
    _driver().cuInit(0)
    runtime = cupy.cuda.runtime
    with named_errors(cupy):
        try:
            count = int(runtime.getDeviceCount())
        except runtime.CUDARuntimeError as error:
            if error.status == _DRIVER_TOO_OLD:
                major, minor = divmod(runtime.driverGetVersion() // 10, 100)
                raise BackendError(
                    f"the NVIDIA driver supports CUDA {major}.{minor}, which is too old for this"
                    " CuPy; update the driver, or install the cuda12 extra instead of cuda13"
                ) from error
            if error.status != _NO_DEVICE:
                raise
            count = 0
    if count == 0:
        raise NoGpu("the NVIDIA driver sees no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    return count


def create_context(number: int) -> None:
    """Creates the context that CuPy will use on a GPU, without holding the GIL."""
    driver, device, context = _driver(), ctypes.c_int(), ctypes.c_void_p()
    if driver.cuDeviceGet(ctypes.byref(device), number) == 0:
        # If this fails, CuPy's first call fails in the same way, and names the error.
        driver.cuDevicePrimaryCtxRetain(ctypes.byref(context), device)


@contextmanager
def named_errors(cupy: Any) -> Iterator[None]:
    """Turns each error of CUDA into a `BackendError` that says what to do."""
    cuda = cupy.cuda
    try:
        yield
    except cuda.memory.OutOfMemoryError as error:
        raise _lack_of_memory() from error
    except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
        if error.status == _OUT_OF_MEMORY:  # A context and a launch need memory too.
            raise _lack_of_memory() from error
        advice = _ADVICE.get(error.status, "check nvidia-smi, and try gpu-tc doctor")
        raise BackendError(f"CUDA failed ({first_line(error)}); {advice}") from error


def as_backend_error(error: Exception) -> BackendError:
    """Turns any error from opening a GPU into a `BackendError`, even one from a broken CuPy."""
    if isinstance(error, BackendError):
        return error
    named = BackendError(f"CuPy failed ({first_line(error)}); try gpu-tc doctor")
    named.__cause__ = error
    return named


def _lack_of_memory() -> OutOfGpuMemory:
    return OutOfGpuMemory(
        "the GPU lacks the memory for this instance; free some, lower archive_size, or use the cpu"
        " back end"
    )


def _driver() -> ctypes.CDLL:
    return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")


def _has_driver() -> bool:
    try:
        _driver()
    except OSError:
        return False
    return True
