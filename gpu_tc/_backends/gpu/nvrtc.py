"""Compiles the kernels for any architecture, with no GPU, and reports what they use."""

import math
import re
from dataclasses import dataclass

from gpu_tc._backends.gpu import kernel
from gpu_tc._backends.gpu.cuda import import_cupy
from gpu_tc._base.errors import BackendError, first_line

# A multiprocessor of each architecture holds this many blocks, and this many KiB of shared memory.
_MULTIPROCESSORS = {
    70: (32, 96),
    75: (16, 64),
    80: (32, 164),
    86: (16, 100),
    87: (16, 164),
    89: (24, 100),
    90: (32, 228),
    100: (32, 228),
    103: (32, 228),
    110: (24, 228),
    120: (24, 100),
    121: (24, 100),
}
# An architecture that is not listed is taken to hold no more than the smallest of those.
_SMALLEST_MULTIPROCESSOR = _MULTIPROCESSORS[75]
# Before this architecture, the lanes of a warp cannot wait for each other as the kernels need.
_OLDEST = 70

# Each of a multiprocessor's schedulers has its own registers, and gives them to warps in units.
_SCHEDULERS, _SCHEDULER_REGISTERS, _REGISTER_UNIT = 4, 16384, 256
# From sm_80 on, CUDA reserves this many bytes of shared memory for each block.
_RESERVED_SHARED_BYTES = 1024

# CuPy compiles every kernel with these options, so they are the best tested way to use NVRTC.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


@dataclass(frozen=True)
class Resources:
    """Says what the kernel uses. Registers are counted for each thread, and the rest in bytes."""

    architecture: int
    registers: int
    stack: int
    spills: int
    static_shared: int

    def resident_warps(self, dynamic_shared: int) -> int:
        """Returns how many jobs fit on one multiprocessor at once."""
        blocks, kibibytes = _MULTIPROCESSORS.get(self.architecture, _SMALLEST_MULTIPROCESSOR)
        warp_registers = math.ceil(self.registers * kernel.LANES / _REGISTER_UNIT) * _REGISTER_UNIT
        by_registers = _SCHEDULERS * (_SCHEDULER_REGISTERS // warp_registers)
        reserved = _RESERVED_SHARED_BYTES if self.architecture >= 80 else 0
        shared = max(1, self.static_shared + dynamic_shared + reserved)
        return min(blocks, by_registers, kibibytes * 1024 // shared)


def architectures() -> list[int]:
    """Returns the architectures that the installed compiler offers and that can run the kernels."""
    return [each for each in import_cupy().cuda.nvrtc.getSupportedArchs() if each >= _OLDEST]


def target_for(architecture: int) -> str:
    """Returns what to compile for, so that the kernels run on a GPU of this architecture."""
    offered = architectures()
    if architecture in offered:
        return f"sm_{architecture}"
    if architecture < _OLDEST:
        raise BackendError(f"this GPU is sm_{architecture}, and gpu-tc needs sm_{_OLDEST} or later")
    if architecture < min(offered):
        raise BackendError(f"this NVRTC lacks sm_{architecture}; install the cuda12 extra instead")
    # The GPU is newer than the compiler, so the driver translates the PTX of an earlier one.
    return f"compute_{max(each for each in offered if each < architecture)}"


def options() -> tuple[str, ...]:
    """Returns the options of every compilation, whether it is for a run or for a check."""
    return *kernel.options(), *CUPY_OPTIONS, "--ptxas-options=-v"


def build(target: str) -> tuple[bytes, str]:
    """Returns the code that the driver can load, and the compiler's log."""
    nvrtc = import_cupy().cuda.nvrtc
    program = nvrtc.createProgram(kernel.source(), "entry.cu", (), ())
    try:
        nvrtc.compileProgram(program, (*options(), f"--gpu-architecture={target}"))
        code = nvrtc.getCUBIN(program) if target.startswith("sm_") else nvrtc.getPTX(program)
        return code, nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError as error:
        log = nvrtc.getProgramLog(program).strip() or first_line(error)
        raise BackendError(f"NVRTC did not build {target}: {log}") from error
    finally:
        nvrtc.destroyProgram(program)


def compile_for(architecture: int) -> Resources:
    """Returns what the kernels use, or raises a `BackendError` at any compiler warning or error."""
    _, log = build(f"sm_{architecture}")
    # NVRTC 12 warns of the architectures that NVRTC 13 has dropped, which is no fault of the code.
    if re.search("warning(?!.*deprecated)", log) or "Used" not in log:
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
