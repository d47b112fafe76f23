"""Ends a run in good order on Ctrl-C or SIGTERM."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpu_tc._native import Deadline

# `timeout` and batch systems send a signal both to the process and to its group. So a second
# signal within this many seconds counts as the same one.
_REPEAT_SECONDS = 0.5


@contextmanager
def cancelled_by_signals(deadline: Deadline) -> Iterator[None]:
    """Makes the first Ctrl-C or SIGTERM cancel the deadline. A second signal acts as usual.

    Handlers that the program has set itself are left alone.
    """
    usual: dict[int, Any] = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
    }
    if sys.platform == "win32":  # No process can send SIGTERM there, so they send Ctrl-Break.
        usual[signal.SIGBREAK] = signal.SIG_DFL
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in usual if is_main and signal.getsignal(number) == usual[number]]
    first: float | None = None

    def cancel(number: int, _frame: object) -> None:
        nonlocal first
        if first is None:
            first = deadline.elapsed
            deadline.cancel()
        elif deadline.elapsed > first + _REPEAT_SECONDS:
            signal.signal(number, usual[number])
            signal.raise_signal(number)

    for number in taken:
        signal.signal(number, cancel)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, usual[number])
