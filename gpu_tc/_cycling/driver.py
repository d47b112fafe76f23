"""Runs loops side by side, so that they share each launch."""

import secrets
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gpu_tc._arrays import whole_number
from gpu_tc._cycling.system import Launching, T
from gpu_tc._native import Deadline


def drive(loops: Sequence[Launching[T]], launch: Callable[[list[Any]], Sequence[Any]]) -> list[T]:
    """Gives `launch` the work of all loops that still run, and each loop its part of the answer."""
    results: dict[int, T] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(loops)))
    while answers:
        work = {}
        for index, answer in answers.items():
            try:
                work[index] = loops[index].send(answer)
            except StopIteration as end:
                results[index] = end.value
        answers = dict(zip(work, launch(list(work.values())), strict=True)) if work else {}
    return [results[index] for index in range(len(loops))]


def checked_seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else whole_number(seed, "seed", 0, 2**128)


@contextmanager
def cancelled_by_signals(deadline: Deadline) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM ends the search in good order; a second acts as usual.

    Handlers that the program has set itself are left alone.
    """
    usual: dict[int, Any] = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
    }
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in usual if is_main and signal.getsignal(number) == usual[number]]
    first: float | None = None

    def cancel(number: int, _frame: object) -> None:
        # `timeout` and batch systems send one signal both to the process and to its group.
        nonlocal first
        if first is None:
            first = deadline.elapsed
            deadline.cancel()
        elif deadline.elapsed > first + 0.5:
            signal.signal(number, usual[number])
            signal.raise_signal(number)

    for number in taken:
        signal.signal(number, cancel)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, usual[number])
