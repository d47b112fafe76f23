"""Warns the user about an input that was read, but may mean something else."""

import inspect
import warnings


def warn(message: str) -> None:
    """Issues a warning that points at the user's own call, however deep the reader is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("gpu_tc."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
