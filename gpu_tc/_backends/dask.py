"""Spreads a batch over the workers of a dask.distributed cluster."""

import concurrent.futures
import threading
import time
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_tc._backends.batch import Answer, Backend, Batch, Instances, offsets
from gpu_tc._backends.local import open_backend, resolve
from gpu_tc._errors import BackendError
from gpu_tc._native import Deadline

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.15  # after the time limit, for what the workers have found to come back
_WORKER_WAIT_SECONDS = 600
_ATTEMPTS = 5

_opening = threading.Lock()


class DaskBackend:
    name = "dask"

    def __init__(
        self,
        instances: Instances,
        client: Any,
        backend: str,
        threads: int | None,
        device: int | None,
    ) -> None:
        self.client = client
        self.cargo = _Cargo(instances, backend, threads, device)
        self.shipped: Any = None

    def run(self, batch: Batch, deadline: Deadline) -> Answer:
        from distributed import KilledWorker

        # Dask itself reruns a dead worker's tasks. What it cannot make again is scattered data.
        for _ in range(_ATTEMPTS):
            try:
                return self._run(batch, deadline)
            except (concurrent.futures.CancelledError, KilledWorker, OSError) as error:
                self.shipped, failure = None, error
                if self.client.status != "running":
                    break
                time.sleep(_POLL_SECONDS)
        raise BackendError(f"the Dask cluster failed: {failure!r}") from failure

    def _run(self, batch: Batch, deadline: Deadline) -> Answer:
        workers = self._workers(deadline)
        if deadline.reached:
            return Answer.unchanged(batch)
        if self.shipped is None:
            self.shipped = self.client.scatter(self.cargo, broadcast=True, hash=False)
        parts = _shares(batch, list(workers.values()))
        futures = [
            self.client.submit(
                _run_part, self.shipped, _Part(part, deadline.limit - deadline.elapsed),
                workers=[address], allow_other_workers=True, pure=False,
            )
            for address, part in zip(workers, parts, strict=True)
            if part is not None
        ]  # fmt: skip
        sent = [part for part in parts if part is not None]
        answers = [
            _answer(future, deadline) or Answer.unchanged(part)
            for future, part in zip(futures, sent, strict=True)
        ]
        return Answer.joined(answers)

    def _workers(self, deadline: Deadline) -> dict[str, int]:
        """The threads of each worker. A cluster's queue may start them late."""
        patience = deadline.elapsed + _WORKER_WAIT_SECONDS
        while not (workers := self.client.nthreads()) and not deadline.reached:
            if deadline.elapsed > patience:
                raise BackendError(f"the Dask cluster had no worker for {_WORKER_WAIT_SECONDS} s")
            time.sleep(_POLL_SECONDS)
        return dict(workers)


class _Cargo:
    """The read-only data, sent once. Each worker's copy opens that worker's back end."""

    def __init__(
        self, instances: Instances, backend: str, threads: int | None, device: int | None
    ) -> None:
        self.instances, self.backend, self.threads, self.device = (
            instances,
            backend,
            threads,
            device,
        )
        self.opened: Backend | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Cargo, (self.instances, self.backend, self.threads, self.device)

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in self.instances.arrays())


class _Part:
    """A plain object, which Dask passes on without looking for tasks inside it."""

    def __init__(self, batch: Batch, seconds: float) -> None:
        self.batch, self.seconds = batch, seconds


def _run_part(cargo: _Cargo, part: _Part) -> Answer:
    from distributed import get_worker

    deadline = Deadline(part.seconds)
    with _opening:
        if cargo.opened is None:
            cargo.opened = open_backend(
                resolve(cargo.backend, cargo.device),
                cargo.instances,
                cargo.threads or get_worker().state.nthreads,
                cargo.device,
                may_fall_back=cargo.backend == "auto",
            )
    return cargo.opened.run(part.batch, deadline)


def _shares(batch: Batch, weights: list[int]) -> list[Batch | None]:
    """Consecutive jobs for each worker, with cities in proportion to its weight."""
    middles = batch.jobs["first_city"] + batch.jobs["size"] / 2
    bounds = np.searchsorted(middles, offsets(weights) * len(batch.cities) / sum(weights))
    return [batch.part(a, b) if a < b else None for a, b in pairwise(bounds)]


def _answer(future: Any, deadline: Deadline) -> Answer | None:
    """None if the run must end before the answer comes."""
    finished = threading.Event()
    future.add_done_callback(lambda _: finished.set())
    while not finished.wait(_POLL_SECONDS):
        if deadline.cancelled or deadline.elapsed > deadline.limit + _GRACE_SECONDS:
            return future.result() if future.status == "finished" else None
    answer: Answer = future.result()
    return answer
