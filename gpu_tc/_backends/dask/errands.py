"""What travels to a Dask worker, and runs there."""

from __future__ import annotations

import copyreg
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from gpu_tc._backends.local import Hardware
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError
from gpu_tc._native import Deadline, Space, Tsp

_running: dict[str, tuple[Errand, Deadline]] = {}
_called_off: deque[str] = deque(maxlen=256)  # the call may overtake its errand


class Errand(Protocol):
    @property
    def news(self) -> Any:
        """How far it has come, or None. Another thread asks this while it runs."""

    def run(self, hardware: Hardware, deadline: Deadline, kept: Any) -> Any: ...


class Parcel:
    """A plain object, which Dask passes on without looking for tasks inside it."""

    def __init__(self, errand: Errand, name: str, hardware: Hardware, seconds: float) -> None:
        self.errand, self.name, self.hardware, self.seconds = errand, name, hardware, seconds

    def __call__(self, kept: Any) -> Any:
        deadline = Deadline(self.seconds)
        _running[self.name] = self.errand, deadline
        try:
            if self.name in _called_off:
                deadline.cancel()
            result = self.errand.run(self.hardware, deadline, kept)
            return result, self.hardware  # which may have had to leave its card
        except BackendError as error:
            return BackendError(str(error))  # its cause, from CuPy, could not travel
        except (OSError, KeyError) as error:  # which would pass for a lost connection
            raise RuntimeError(f"a task failed on its worker: {error!r}") from error
        finally:
            del _running[self.name]


def call_off(name: str) -> None:
    _called_off.append(name)
    if running := _running.get(name):
        running[1].cancel()


def news_of(name: str) -> Any:
    running = _running.get(name)
    return running and running[0].news


# Local functions travel by value, so these two need gpu-tc neither on the scheduler nor, in the
# case of the greeting, on the worker.


def by_value_call() -> Callable[..., Any]:
    def gpu_tc_errand(parcel: Any, kept: Any) -> Any:
        return parcel(kept)

    return gpu_tc_errand


def greeting() -> Callable[..., Any]:
    """The worker's version of gpu-tc, and its hardware or why that cannot be used."""

    def gpu_tc_greeting(version: str, asked: Any) -> Any:
        try:
            import gpu_tc
        except ImportError as error:
            return None, str(error)
        if gpu_tc.__version__ != version:
            return gpu_tc.__version__, None
        from distributed import get_worker

        from gpu_tc._backends.local import Hardware

        try:
            threads = asked["threads"] or get_worker().state.nthreads
            return version, Hardware(asked["backend"], threads, asked["device"]).find()
        except gpu_tc.BackendError as error:
            return version, gpu_tc.BackendError(str(error))

    return gpu_tc_greeting


def _unpacked(norm: int, placed: int, precision: int, *arrays: Array) -> Tsp:
    points, weights, fixed, tour = (np.require(array, requirements=["C", "A"]) for array in arrays)
    return Tsp(Space(norm, placed, points, weights, fixed, precision), tour)


def _packed(tsp: Tsp) -> tuple[Any, ...]:
    space = tsp.space
    arrays = space.points, space.weights, space.fixed, tsp.tour
    return _unpacked, (space.norm, space.placed, space.precision, *arrays)


copyreg.pickle(Tsp, _packed)
