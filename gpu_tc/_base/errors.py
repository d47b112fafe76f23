"""Defines the errors that the library raises, and parts of their messages."""

from typing import Any


class InputError(ValueError):
    """Reports that a problem, file or option cannot be used. The message names the cause.

    Example:
        >>> import gpu_tc
        >>> try:
        ...     gpu_tc.solve([(0, 0), (1, 1)], time_limit=-1)
        ... except gpu_tc.InputError as error:
        ...     print(error)
        time_limit must be at least 0, not -1
    """


class NoTourFound(InputError):
    """Reports that the best tour found needs an edge that is missing."""


class BackendError(RuntimeError):
    """Reports that a back end is missing or has failed. The message says what to do.

    Example:
        >>> import gpu_tc
        >>> corners = [(0, 0), (3, 4), (0, 4), (3, 0)]
        >>> try:
        ...     result = gpu_tc.solve(corners, backend="gpu")
        ... except gpu_tc.BackendError:
        ...     result = gpu_tc.solve(corners, backend="cpu")
        >>> result.length
        14.0
    """


class Interrupted(KeyboardInterrupt):
    """Reports that Ctrl-C or SIGTERM ended a run, and carries the best result so far.

    It is a `KeyboardInterrupt`, so Ctrl-C still ends a program that does not catch it.

    Attributes:
        result: What the call would have returned if it had stopped at that moment.

    Example:
        >>> import gpu_tc
        >>> try:
        ...     result = gpu_tc.solve([(0, 0), (3, 4), (0, 4), (3, 0)])
        ... except gpu_tc.Interrupted as interruption:
        ...     result = interruption.result
        >>> result.length
        14.0
    """

    def __init__(self, result: Any) -> None:
        super().__init__("the best result so far is in this exception's `result`")
        self.result = result


def first_line(error: BaseException) -> str:
    return next((line for line in str(error).splitlines() if line.strip()), type(error).__name__)


def installing(extra: str) -> str:
    """Returns the advice on how to install an extra, for an error message."""
    return f"in the project's folder, run: pip install '.[{extra}]'"
