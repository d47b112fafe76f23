"""Finds out whether CuPy can use a GPU, and if not, why."""

import ctypes
import importlib.util
import sys
import warnings
from typing import Any

from gpu_tc._base.errors import BackendError, first_line, installing

INSTALL = f"{installing('cuda13')} (or '.[cuda12]' for older drivers)"
_CACHE = "set CUPY_CACHE_DIR to a folder that you may write to"


class NoGpu(BackendError):
    """There is no sign that a GPU was meant to be used, so `auto` passes over it in silence."""


def require_cuda() -> None:
    """Raises `NoGpu` if CuPy or the driver is missing. This is quick, since it imports neither."""
    has_cupy, has_driver = importlib.util.find_spec("cupy") is not None, _has_driver()
    if not has_cupy:
        also = "" if has_driver else "an NVIDIA driver was not found, and "
        raise NoGpu(f"{also}CuPy is not installed; {INSTALL}")
    if not has_driver:
        raise NoGpu("no NVIDIA driver was found; install one, and check it with nvidia-smi")


def current_gpu() -> int:
    """Returns the GPU that the user has made current in this thread, or else the first."""
    try:
        return int(sys.modules["cupy"].cuda.runtime.getDevice())
    except (KeyError, AttributeError, RuntimeError):
        # CuPy has not been imported, is being imported, or has a fault that `load_cupy` will name.
        return 0


def load_cupy(device: int | None) -> Any:
    """Returns CuPy once it is known that it can use this GPU, or with None, some GPU."""
    require_cuda()
    if "cupy" not in sys.modules:
        # CuPy warns if the toolkit comes from wheels. `catch_warnings` would hide the warnings of
        # all other threads for as long as the import takes.
        warnings.filterwarnings("ignore", "CUDA path could not be detected", module="cupy")
    try:
        import cupy
    except ImportError as error:
        raise BackendError(f"CuPy cannot be imported ({first_line(error)}); {INSTALL}") from error
    except OSError as error:
        raise BackendError(f"CuPy cannot be imported ({first_line(error)}); {_CACHE}") from error
    _check_device(cupy.cuda.runtime, device)
    try:
        cupy.cuda.nvrtc.getVersion()
    except Exception as error:  # its type depends on CuPy's version
        raise BackendError(f"NVRTC was not found ({first_line(error)}); {INSTALL}") from error
    return cupy


def advice_on(error: Exception, architecture: str) -> str:
    """Why the kernels did not compile for a GPU, and the fix."""
    fault = f"the kernels did not compile ({first_line(error)})"
    if isinstance(error, OSError):
        return f"{fault}; {_CACHE}"
    if "header" in str(error).lower():
        return f"{fault}: CUDA's headers are missing; {INSTALL}"
    if "arch" in str(error).lower():
        extra = "cuda12" if int(architecture) < 75 else "cuda13"
        return f"{fault}: this NVRTC lacks sm_{architecture}; install the {extra} extra instead"
    return f"{fault}; try gpu-tc doctor --compile"


def _has_driver() -> bool:
    """Much quicker than importing CuPy."""
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True


def _check_device(runtime: Any, device: int | None) -> None:
    insufficient_driver, no_device = 35, 100
    try:
        count = runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        if error.status == insufficient_driver:
            major, minor = divmod(runtime.driverGetVersion() // 10, 100)
            raise BackendError(
                f"the NVIDIA driver supports CUDA {major}.{minor}, which is too old for this"
                " CuPy; update the driver, or install the cuda12 extra instead of cuda13"
            ) from error
        if error.status != no_device:
            raise BackendError(f"CUDA failed ({first_line(error)}); check nvidia-smi") from error
        count = 0
    if count == 0:
        raise NoGpu("the NVIDIA driver sees no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    if device is not None and device >= count:
        raise BackendError(f"there is no device {device}; the GPUs are 0 to {count - 1}")
