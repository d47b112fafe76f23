"""Emulates an NVIDIA GPU with the real CuPy and NVRTC, a stand-in driver, and 32 lanes as fibers.

It runs in a process of its own, since it changes CuPy for good and may need the sanitizers.
"""

import ctypes
import hashlib
import math
import os
import pickle
import subprocess
import sys
import sysconfig
import tempfile
import traceback
from contextlib import contextmanager, suppress
from pathlib import Path

from gpu_tc._backends.gpu import kernel

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
BUILDS = ROOT / "build" / "emulator"
TIMEOUT_SECONDS = (
    120  # A test fails if it has waited this many seconds for something that must happen.
)

# Inside the device's process, these are its `Runtime` and the stand-in library.
runtime = driver = None


class Device:
    """`device(function, *arguments)` calls a module-level function where the GPU is emulated."""

    def __init__(self, *, sanitized=False, cache=BUILDS / "cupy"):
        flags = (
            ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
            if sanitized
            else ["-O2"]
        )
        library = _build(
            "driver.cpp",
            "libcuda.so.1",
            [*flags, "-fvisibility=hidden", "-pthread", f"-I{kernel.source_folder()}"],
        )
        thunks = _build("thunks.cpp", "thunks.so", [f"-I{sysconfig.get_paths()['include']}"])
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "LD_LIBRARY_PATH": str(library.parent),
            "CUPY_CACHE_DIR": str(cache),
        }
        if sanitized:
            # Python is not built with the sanitizer, which must come before all other libraries.
            preloaded = [_compiler_file(name) for name in ("libasan.so", "libstdc++.so")]
            # The sanitizer's dlopen forgets where NVRTC looks for its own parts.
            folders = [library.parent, *Path(sysconfig.get_paths()["platlib"]).glob("nvidia/*/lib")]
            environment["LD_LIBRARY_PATH"] = os.pathsep.join(map(str, folders))
            environment |= {"LD_PRELOAD": " ".join(preloaded), "ASAN_OPTIONS": "detect_leaks=0"}
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        program = f"import {__name__} as e; e.serve({str(thunks)!r})"
        command = [sys.executable, "-X", "faulthandler", "-c", program]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self.log}
        self.process = subprocess.Popen(command, env=environment, cwd=BUILDS, **pipes)

    def __call__(self, function, *arguments):
        try:
            pickle.dump((function, arguments), self.process.stdin)
            self.process.stdin.flush()
            failure, result = pickle.load(self.process.stdout)
        except (EOFError, BrokenPipeError):
            self.log.seek(0)
            failure = f"the process died:\n{self.log.read().decode(errors='replace')[:4000]}"
        if failure:
            raise AssertionError(f"on the emulated device, {failure}")
        return result

    def exit(self):
        """Lets the process end as a program does. Returns its status, and all that it printed."""
        self.process.stdin.close()
        self.process.wait(TIMEOUT_SECONDS)
        self.log.seek(0)
        return self.process.returncode, self.log.read().decode(errors="replace")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        for file in (self.process.stdin, self.process.stdout, self.log):
            with suppress(BrokenPipeError):
                file.close()


def serve(thunks):
    """Runs in the device's process, and calls each function that arrives on standard input."""
    from gpu_tc._backends.gpu import cupy_gpu
    from tests.emulator.cupy_runtime import install

    global runtime, driver
    driver = _loaded_driver()
    runtime = install(thunks, driver)
    # An emulated launch is slow, and no test may depend on how slow.
    cupy_gpu.STUCK_SECONDS = math.inf
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while sys.stdin.buffer.peek():
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
            answer = None, function(*arguments)
        except BaseException:  # A pytest failure is not an `Exception`.
            answer = traceback.format_exc(), None
        pickle.dump(answer, answers)
        answers.flush()


def variable(name):
    """Returns one of the driver's `emulator_` numbers, to read or set by `.value`."""
    return ctypes.c_longlong.in_dll(driver, f"emulator_{name}")


@contextmanager
def holding_launches(after=0):
    """Lets this many launches run. Later ones do not end until they are released."""
    driver.emulator_hold_after(after)
    try:
        yield
    finally:
        driver.emulator_hold_after(-1)
        driver.emulator_release()
        runtime.deviceSynchronize()


def calls(name):
    """Returns how often a function of the runtime or of the driver has been called."""
    return driver.emulator_calls(name.encode())


@contextmanager
def failing(name, status, after=0):
    """Lets this many calls of the function succeed, and makes the next one fail."""
    driver.emulator_plan_failure(name.encode(), calls(name) + after, status)
    try:
        yield
    finally:
        driver.emulator_plan_failure(name.encode(), -1, 0)


def _loaded_driver():
    library, word = ctypes.CDLL("libcuda.so.1"), ctypes.c_longlong
    library.emulator_calls.restype = library.emulator_record.restype = word
    library.emulator_plan_failure.argtypes = [ctypes.c_char_p, word, ctypes.c_int]
    for name, count in (("hold_after", 1), ("record", 1), ("wait", 1), ("has_reached", 2)):
        getattr(library, f"emulator_{name}").argtypes = [word] * count
    library.emulator_upload.argtypes = [word] * 4
    return library


def _compiler_file(name):
    return subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()


def _build(source, name, flags):
    inputs = sorted([*HERE.glob("*.h"), HERE / source, *kernel.source_folder().iterdir()])
    digest = hashlib.sha256(b"".join([*map(Path.read_bytes, inputs), repr(flags).encode()]))
    library = BUILDS / digest.hexdigest()[:16] / name
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        draft = library.with_name(f"{os.getpid()}.part")
        common = [
            "-std=c++17",
            "-g1",
            "-shared",
            "-fPIC",
            "-ffp-contract=off",
            "-Wall",
            "-Wextra",
            "-Werror",
        ]
        subprocess.run(["g++", *common, *flags, HERE / source, "-o", draft], check=True)
        draft.replace(library)
    return library
