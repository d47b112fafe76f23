"""Compiles the kernels for any architecture, with no GPU, and reports what they use."""

import re
from dataclasses import dataclass
from typing import Any

from gpu_tc._backends.gpu import kernel
from gpu_tc._backends.gpu.cuda import INSTALL
from gpu_tc._base.errors import BackendError

# For each architecture: the blocks and the KiB of shared memory that a multiprocessor holds.
_MULTIPROCESSORS = {
    70: (32, 96),
    75: (16, 64),
    80: (32, 164),
    86: (16, 100),
    89: (24, 100),
    90: (32, 228),
    100: (32, 228),
    120: (24, 100),
}

# CuPy adds this to our options.
CUPY_OPTIONS = ("-ftz=true",)


@dataclass(frozen=True)
class Resources:
    """Registers of a thread, and bytes."""

    architecture: int
    registers: int
    stack: int
    spills: int
    static_shared: int

    def resident_warps(self, dynamic_shared: int) -> int:
        """How many jobs fit on one multiprocessor at once."""
        blocks, kibibytes = _MULTIPROCESSORS[self.architecture]
        # Each of four schedulers has 16,384 registers, which it hands out 256 at a time.
        by_registers = 4 * (16384 // (-(-self.registers * kernel.LANES // 256) * 256))
        reserved = 1024 if self.architecture >= 80 else 0
        shared = max(1, self.static_shared + dynamic_shared + reserved)
        return min(blocks, by_registers, kibibytes * 1024 // shared)


def architectures() -> list[int]:
    """Those that the installed compiler supports."""
    _, supported = _bindings().nvrtcGetSupportedArchs()
    return [architecture for architecture in _MULTIPROCESSORS if architecture in supported]


def compile_for(architecture: int) -> Resources:
    nvrtc = _bindings()
    options = [
        *kernel.options(),
        *CUPY_OPTIONS,
        f"--gpu-architecture=sm_{architecture}",
        "--ptxas-options=-v",
    ]
    _, program = nvrtc.nvrtcCreateProgram(kernel.source().encode(), b"entry.cu", 0, [], [])
    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [o.encode() for o in options])
        buffer = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
        nvrtc.nvrtcGetProgramLog(program, buffer)
    finally:
        nvrtc.nvrtcDestroyProgram(program)
    log = buffer.decode().rstrip("\0")
    if status != nvrtc.nvrtcResult.NVRTC_SUCCESS or "warning" in log or "Used" not in log:
        raise BackendError(f"NVRTC did not build sm_{architecture} cleanly: {log}")

    def total(pattern: str) -> int:
        return sum(map(int, re.findall(pattern, log)))

    return Resources(
        architecture,
        registers=total(r"Used (\d+) registers"),
        stack=total(r"(\d+) bytes stack frame"),
        spills=total(r"(\d+) bytes spill stores"),
        static_shared=total(r"(\d+) bytes smem"),
    )


def _bindings() -> Any:
    try:
        from cuda.bindings import nvrtc

        nvrtc.nvrtcVersion()
    except (ImportError, RuntimeError) as error:
        raise BackendError(f"cuda-python or NVRTC is missing; {INSTALL}") from error
    return nvrtc
