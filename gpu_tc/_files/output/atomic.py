"""Writes a file whole or not at all."""

import glob
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gpu_tc._base.errors import InputError

# Windows has no such files, but a command that names them should work everywhere.
_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
# Windows cannot replace an open file, so it is tried again after these pauses, in seconds.
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8) if sys.platform == "win32" else ()


def check_writable(path: Path) -> None:
    """Checks before the search that its result has somewhere to go."""
    if _open_descriptor(path) is not None:
        return
    try:
        folder = path.resolve().parent
    except (OSError, RuntimeError) as error:  # Links may form a loop.
        raise InputError(f"cannot write {path}: {error}") from None
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not folder.is_dir() and not _is_stream(path):
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path if _is_stream(path) else folder, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    if sys.platform == "win32" and path.is_file():
        try:
            path.open("r+b").close()
        except PermissionError:
            raise InputError(
                f"cannot write {path}: it is read-only, or open in another program"
            ) from None


def is_standard_output(path: Path) -> bool:
    return _open_descriptor(path) == 1


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yields a temporary file that replaces the path once it is complete.

    A pipe or a device cannot be replaced, so it is written to directly.
    """
    descriptor = _open_descriptor(path)
    if descriptor is not None or _is_stream(path):
        with open(path if descriptor is None else os.dup(descriptor), "wb") as file:
            yield file
        return
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        # The only mode on Windows is read-only, and such a draft could not be removed.
        if path.exists() and sys.platform != "win32":
            shutil.copymode(path, draft)
        _replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(path: Path) -> None:
    """Removes the temporary files that a killed process left behind."""
    path = path.resolve()
    for draft in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.part"):
        draft.unlink(missing_ok=True)


def _replace(draft: Path, path: Path) -> None:
    for seconds in _PAUSES:
        with suppress(PermissionError):
            return os.replace(draft, path)
        time.sleep(seconds)
    return os.replace(draft, path)


def _open_descriptor(path: Path) -> int | None:
    """Returns the open file behind a path such as /dev/stdout, which must not be truncated."""
    if sys.platform == "win32" and path.as_posix() in _STANDARD_STREAMS:
        return _STANDARD_STREAMS[path.as_posix()]
    is_numbered = path.parent.name == "fd" and path.name.isdecimal()
    for descriptor in [int(path.name)] if is_numbered else [1, 2]:
        with suppress(OSError, OverflowError):
            # On Windows all pipes and devices have the number 0, and so would look the same.
            if (status := path.stat()).st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _is_stream(path: Path) -> bool:
    """Returns whether this is a pipe or a device, which must be written to and not replaced."""
    return path.exists() and not path.is_file()
