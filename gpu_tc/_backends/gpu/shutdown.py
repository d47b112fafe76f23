"""Lets the process exit at once, whatever the threads that drive a GPU are doing."""

import atexit
import ctypes
import threading

# The clock waits for threads at exit. Importing it first makes the handlers here run before that.
import gpu_tc._base.clock  # noqa: F401
from gpu_tc._base.errors import BackendError

exiting = threading.Event()
atexit.register(exiting.set)


def stop_if_exiting() -> None:
    """Raises if the process is exiting. Background threads call this between their steps."""
    if exiting.is_set():
        raise BackendError("the process is exiting")


def keep_for_ever(owner: object) -> None:
    """Keeps Python from destroying an object as it shuts down.

    Freeing memory or unloading code waits for every kernel, even for one that never ends. The
    driver takes everything back when the process has gone.
    """
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(owner))
