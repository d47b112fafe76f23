"""An emulated NVIDIA GPU: the real CuPy and NVRTC, a stand-in driver, and 32 lanes as fibers.

It runs in a process of its own, since it changes CuPy for good and may need the sanitizers.
"""

import ctypes
import hashlib
import os
import pickle
import subprocess
import sys
import sysconfig
import tempfile
import traceback
from pathlib import Path

from gpu_tc._backends.gpu import kernel

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
BUILDS = ROOT / "build" / "emulator"

runtime = driver = None  # inside the device's process: its `Runtime` and the stand-in library


class Device:
    """`device(function, *arguments)` calls a module-level function where the GPU is emulated."""

    def __init__(self, *, sanitized=False):
        flags = (
            ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
            if sanitized
            else ["-O2"]
        )
        library = _build(
            "driver.cpp",
            "libcuda.so.1",
            [*flags, "-fvisibility=hidden", f"-I{kernel.source_folder()}"],
        )
        thunks = _build("thunks.cpp", "thunks.so", [f"-I{sysconfig.get_paths()['include']}"])
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "LD_LIBRARY_PATH": str(library.parent),
            "CUPY_CACHE_DIR": str(BUILDS / "cupy"),
        }
        if sanitized:
            # Python is not built with the sanitizer, which must come before all other libraries.
            preloaded = [_compiler_file(name) for name in ("libasan.so", "libstdc++.so")]
            # The sanitizer's dlopen forgets where NVRTC looks for its own parts.
            folders = [library.parent, *Path(sysconfig.get_paths()["platlib"]).glob("nvidia/*/lib")]
            environment["LD_LIBRARY_PATH"] = os.pathsep.join(map(str, folders))
            environment |= {"LD_PRELOAD": " ".join(preloaded), "ASAN_OPTIONS": "detect_leaks=0"}
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        command = [sys.executable, "-c", f"import {__name__} as e; e.serve({str(thunks)!r})"]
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

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        self.log.close()


def serve(thunks):
    from tests.emulator.cupy_runtime import install

    global runtime, driver
    driver, runtime = ctypes.CDLL("libcuda.so.1"), install(thunks)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while sys.stdin.buffer.peek():
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
            answer = None, function(*arguments)
        except BaseException:  # pytest's failures are no Exception
            answer = traceback.format_exc(), None
        pickle.dump(answer, answers)
        answers.flush()


def variable(name):
    """One of the driver's `emulator_` numbers, to read or set by `.value`."""
    return ctypes.c_longlong.in_dll(driver, f"emulator_{name}")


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
