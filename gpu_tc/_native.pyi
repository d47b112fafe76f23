"""The compiled extension; see `host/module.cpp`. Nothing here checks its arguments."""

from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]
_Tours = tuple[_Array, _Array]  # a tour in each row, in normal form, and their lengths

JOB_BYTES: int

class Deadline:
    """The clock starts when this is made. Work that is given it ends early once it is reached."""

    limit: float

    def __init__(self, seconds: float, /) -> None: ...
    @property
    def elapsed(self) -> float: ...
    @property
    def reached(self) -> bool: ...
    @property
    def cancelled(self) -> bool: ...
    def cancel(self) -> None: ...

class Sweep:
    sizes: _Array
    cities: _Array
    stops: _Array
    guides: _Array

class Space:
    def __init__(
        self,
        norm: int,
        size: int,
        count: int,
        points: _Array,
        weights: _Array,
        partners: _Array,
        precision: int,
        threads: int,
        deadline: Deadline,
        /,
    ) -> None: ...
    def distances(self, origins: _Array, destinations: _Array, /) -> _Array: ...
    def neighbours(self, nearest: int, spread: int, /) -> _Array: ...
    def candidates(
        self, graph: _Array, iterations: int, count: int, width: int, /
    ) -> tuple[_Array, _Array]: ...
    def sort_by_cost(self, lists: _Array, penalties: _Array, /) -> _Array: ...
    def measured(self, tours: _Array, /) -> _Tours: ...
    def random_tours(self, count: int, seed: int, /) -> _Tours: ...
    def greedy_tours(
        self, count: int, seed: int, candidates: _Array, penalties: _Array, noise: float, /
    ) -> _Tours: ...
    def transcribe(self, tours: _Array, /) -> _Tours: ...
    def cut(self, tours: _Array, guides: _Array, tiles: int, seed: int, /) -> Sweep: ...
    def stitch(
        self, tours: _Array, sweep: Sweep, new_stops: _Array, candidates: _Array, /
    ) -> _Tours: ...

def spatial_order(points: _Array, deadline: Deadline, /) -> _Array: ...
def scratch_bytes(jobs: _Array, /) -> tuple[int, int]: ...
def run_jobs(*arrays_then_threads_and_deadline: _Array | int | Deadline) -> None: ...
