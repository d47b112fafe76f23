"""Connects to the Dask scheduler that `--scheduler` names."""

import importlib.util
import logging
import math
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpu_tc._base.errors import BackendError, first_line, installing

# The command waits for the scheduler until the time limit, but for this many seconds at least and
# at most.
_LEAST_SECONDS, _MOST_SECONDS = 3, 30


@contextmanager
def connected(address: str | None, seconds_left: float | None) -> Iterator[Any]:
    """Yields a client for the scheduler at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    if importlib.util.find_spec("distributed") is None:
        raise BackendError(f"--scheduler needs Dask; {installing('dask')}")
    from distributed import Client

    # Dask would log a lost scheduler as a traceback, but the run reports that in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    answers: queue.Queue[Any] = queue.Queue()

    def connect() -> None:
        try:
            answers.put(Client(address, set_as_default=False))
        except Exception as error:
            answers.put(error)

    # Dask's own timeout does not cover a scheduler that accepts and then says nothing.
    threading.Thread(target=connect, daemon=True).start()
    wanted = math.inf if seconds_left is None else seconds_left
    seconds = min(_MOST_SECONDS, max(_LEAST_SECONDS, wanted))
    try:
        client = answers.get(timeout=seconds)
    except queue.Empty:
        raise BackendError(f"no Dask scheduler at {address} answered in {seconds:.2g} s") from None
    if isinstance(client, Exception):
        raise BackendError(f"no Dask scheduler at {address}: {first_line(client)}") from client
    with client:
        yield client
