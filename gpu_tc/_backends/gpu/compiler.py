"""Compiles the kernels in a child process, and keeps the result in CuPy's cache folder.

Compiling takes ten seconds or so, and cannot be interrupted. A thread that does it would hold up
the exit of the process or crash it, but a child process can simply be ended.
"""

import atexit
import hashlib
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from gpu_tc._backends.gpu import kernel, nvrtc
from gpu_tc._backends.gpu.cuda import import_cupy
from gpu_tc._backends.gpu.shutdown import exiting, stop_if_exiting
from gpu_tc._base.errors import BackendError, first_line

# A file begins with a checksum of this many bytes, since the driver trusts the code that it gets.
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The child writes this marker before its code, since Python's start-up files may print too.
_MARKER = b"\ngpu-tc's code follows\n"
# The child ends with this status if the compiler itself has refused the kernels.
_REFUSED = 3
_PROGRAM = f"import sys; from {__name__} import _serve; _serve(sys.argv[1])"


def cache_folder() -> Path:
    cupy_folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    return Path(cupy_folder, "gpu-tc")


def has_cached_code() -> bool:
    """Returns whether the kernels have been compiled for some GPU. This does not import CuPy."""
    try:
        return any(cache_folder().glob(f"{_source_digest()}-*.code"))
    except OSError:
        return False


def compiled_code(architecture: int) -> bytes:
    """Returns the kernels for a GPU of this architecture, from the cache if they are there."""
    target = nvrtc.target_for(architecture)
    major, minor = import_cupy().cuda.nvrtc.getVersion()
    path = cache_folder() / f"{_source_digest()}-nvrtc{major}.{minor}-{target}.code"
    with suppress(OSError):
        if code := _checked(path.read_bytes()):
            return code
    code = _compile_in_child(target)
    stop_if_exiting()
    if code is None:  # Some programs that embed Python cannot start another.
        code = nvrtc.build(target)[0]
    # Without the cache the GPU still works, and the next process compiles again.
    with suppress(OSError):
        _save(path, _with_checksum(code))
    return code


def _source_digest() -> str:
    """Returns a name that changes with the source. The options hold a digest of its headers."""
    digest = hashlib.sha256(repr((kernel.source(), nvrtc.options())).encode())
    return digest.hexdigest()[:16]


def _with_checksum(code: bytes) -> bytes:
    return hashlib.sha256(code).digest() + code


def _checked(contents: bytes) -> bytes | None:
    """Returns the code after the checksum, or None if it is damaged."""
    code = contents[_CHECKSUM_BYTES:]
    return code if contents == _with_checksum(code) else None


def _save(path: Path, contents: bytes) -> None:
    """Writes a file by renaming a complete draft, since several processes may write it at once."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(4).hex()}.part")
    try:
        draft.write_bytes(contents)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _compile_in_child(target: str) -> bytes | None:
    """Returns the code that a child process compiles, or None if no child could try.

    It raises a `BackendError` if the compiler refuses the kernels.
    """
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    try:
        # Unlike a pipe, a file never makes the child wait for its reader.
        with tempfile.TemporaryFile() as output:
            child = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, target],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                # The working folder comes first in the child's path, and must hide no module.
                cwd=Path(__file__).parents[3],
                # Ctrl-C must not reach the child, since a later run may still need the code.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            _wait_for(child)
            output.seek(0)
            answer = output.read().partition(_MARKER)[2]
    except OSError:
        return None
    if child.returncode == _REFUSED:
        cause = first_line(BackendError(answer.decode(errors="replace")))
        raise BackendError(f"the kernels did not compile ({cause}); try gpu-tc doctor --compile")
    return _checked(answer)


def _wait_for(child: "subprocess.Popen[bytes]") -> None:
    def end_with_the_process() -> None:
        exiting.set()  # The waiting thread must not take the child's end for a failure.
        child.kill()

    atexit.register(end_with_the_process)
    try:
        stop_if_exiting()
        child.wait()
    finally:
        atexit.unregister(end_with_the_process)
        child.kill()
        child.wait()


def _serve(target: str) -> None:
    """Runs in the child, and writes the code or the compiler's error to standard output."""
    import_cupy()  # If this fails, the fault is the child's, and the parent compiles instead.
    try:
        answer, status = _with_checksum(nvrtc.build(target)[0]), 0
    except BackendError as error:
        answer, status = str(error).encode(), _REFUSED
    sys.stdout.buffer.write(_MARKER + answer)
    sys.exit(status)
