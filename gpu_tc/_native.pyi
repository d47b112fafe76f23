"""The compiled extension; see `host/bindings`. Nothing here checks its arguments.

The last arguments of long work are the threads that it may use and, if it can end early, a
deadline.
"""

import enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[Any]

# The records of kernels/job.h.
LAYOUT: np.dtype[np.void]
METHOD: np.dtype[np.void]
JOB: np.dtype[np.void]
OUTCOME: np.dtype[np.void]

TABLE_CHUNK: int
MOST_SAMPLED_STATES: int
MISSING: int  # This is the weight of an edge that a matrix lacks.
UNFINISHED: int  # This is the length from a job that the deadline kept from ending.

class Norm(enum.IntEnum):
    EUCLIDEAN = ...
    CEILING = ...
    ATT = ...
    MANHATTAN = ...
    MAXIMUM = ...
    SPHERE = ...
    GEO = ...
    GEOM = ...
    MATRIX = ...
    DIRECTED = ...

class JobKind(enum.IntEnum):
    CYCLE = ...
    FREEZE = ...
    MARK = ...
    LIST = ...
    JOIN = ...
    COPY = ...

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

def set_virtual_time(seconds: float | None, /) -> None:
    """Puts the calling thread on a virtual clock that shows this time, or back on the wall clock.

    A virtual clock advances only while its thread computes. Work for several threads runs in that
    one, and advances it as if each had a core of its own. Deadlines follow the clock of the thread
    that reads them.
    """

def virtual_time() -> tuple[float, float]:
    """Returns this thread's virtual time, and how much of it has passed outside Python since it
    was set."""

class Space:
    """Cities, their distances and their fixed edges. Its arrays are flat and read-only."""

    count: int
    norm: int
    placed: int
    points: _Array
    weights: _Array
    fixed: _Array
    precision: int

    def __init__(
        self,
        norm: int,
        placed: int,
        points: _Array,
        weights: _Array,
        fixed: _Array,
        precision: int,
        /,
    ) -> None: ...
    def distances(self, origins: _Array, destinations: _Array, /) -> _Array: ...

class Tsp:
    """A space with its best tour, in normal form. It never changes."""

    space: Space
    tour: _Array
    length: int

    def __init__(self, space: Space, tour: _Array, /) -> None: ...
    def __len__(self) -> int: ...
    def frustration(self) -> float:
        """Only of a whole problem: how far its edges are from joining nearest neighbours."""
    def bridge_count(self) -> int:
        """Of edges like those between clusters; 0 unless they are a good part of the length."""
    def merged(self, other: Tsp, /) -> Tsp:
        """Returns the shorter of the two tours, with every part of the other one that gains."""
    def with_tour(self, tour: _Array, /) -> Tsp: ...

class Cut:
    """Regions of a `Tsp` that came from `greedy_starts`."""

    sizes: list[int]

    @staticmethod
    def tiles(tsp: Tsp, regions: int, seed: int, /) -> Cut: ...
    @staticmethod
    def seams(tsp: Tsp, regions: int, seed: int, depth: int, region_size: int, /) -> Cut: ...
    @staticmethod
    def long_edges(tsp: Tsp, count: int, /) -> Cut: ...
    def cities(self, index: int, /) -> _Array: ...
    def region(self, index: int, /) -> Tsp: ...
    def stitch(self, tours: list[_Array], threads: int, /) -> Tsp: ...

class Selection:
    """How carefully candidates are chosen; see `host/candidates/choice.h`."""

    def __init__(
        self,
        nearest: int,
        spread: int = 0,
        iterations: int = 0,
        alpha_nearest: int = 0,
        width: int = 0,
        keeps_penalties: bool = True,
    ) -> None: ...

class RegionGroup:
    """Regions with their candidates, as arrays of bytes. A *row* has a tour of each region."""

    regions: list[Tsp]
    size: int
    table_ints: int
    layouts: _Array
    points: _Array
    float_points: _Array
    city_data: _Array
    candidates: _Array
    weights: _Array

    def __init__(
        self, regions: list[Tsp], selections: list[Selection], threads: int, deadline: Deadline, /
    ) -> None: ...
    def greedy_rows(
        self, count: int, seeds: _Array, noise: float, threads: int, deadline: Deadline, /
    ) -> _Array: ...
    def random_rows(self, count: int, seeds: _Array, threads: int, /) -> _Array: ...
    def transcribe(self, rows: _Array, threads: int, /) -> list[Tsp]: ...

def shifted_points(coordinates: _Array, /) -> tuple[_Array, float]:
    """With three coordinates that each start from 0, and the largest of those."""

def find_places(points: _Array, pinned: _Array, threads: int, /) -> tuple[_Array, _Array]:
    """A point for each distinct place, along a curve, and the place of each point."""

def subtract_duals(
    weights: _Array, is_symmetric: bool, threads: int, deadline: Deadline, share: float, /
) -> int:
    """In place, within that share of the time left. Returns what each tour loses."""

def greedy_starts(spaces: list[Space], threads: int, deadline: Deadline, /) -> list[Tsp]:
    """Each with a greedy tour."""

def exact_tours(problems: list[Tsp], threads: int, deadline: Deadline, /) -> list[Tsp | None]:
    """Returns each tiny problem with its shortest tour, or None once the deadline has passed."""

def last_quenches(problems: list[Tsp], threads: int, deadline: Deadline, /) -> list[Tsp | None]:
    """Does the same with tours that no reversal or shift to a near neighbour shortens."""

def largest_matching(is_arc: _Array, deadline: Deadline, /) -> _Array | None:
    """Returns each row's column or -1, or None if the deadline has come first."""

def hamiltonian_cycle(
    near_miss: Tsp, seed: int, most_work: int, deadline: Deadline, seconds: float, /
) -> tuple[Tsp | None, bool]:
    """Returns a tour with no missing edge if it finds one, and whether there cannot be any."""

def lower_bounds(
    problems: list[Tsp], threads: int, deadline: Deadline, share: float, /
) -> list[int]:
    """No tour of each is shorter. They are fitted to that share of the time left."""

def one_tree_bound(space: Space, penalties: _Array, /) -> int:
    """That of the least 1-tree whose hub is the last city, rounded up; at least 0."""

def scratch_bytes(method: _Array, size: int, width: int, /) -> tuple[int, int, int]:
    """A job's near, far and parked scratch."""

def run_jobs(*arrays_then_threads_and_deadline: _Array | int | Deadline) -> _Array:
    """The arrays are the kernel's, up to the outcomes. Returns the seconds that each job took."""

def glass_neighbours(couplings: _Array, /) -> _Array:
    """A row for each site of a Coulomb glass: as many others as a patch needs, nearest first."""

class Glass:
    """A Coulomb glass. `states` (int8) and `fields` have a row for each state, and change in place.

    Only `cycle` reads the fields that it is given; the others work them out.
    """

    def __init__(
        self, potentials: _Array, couplings: _Array, neighbours: _Array, noise: float, /
    ) -> None: ...
    def compute_fields(self, states: _Array, fields: _Array, /) -> None: ...
    def heat(self, states: _Array, fields: _Array, temperature: float, seed: int, /) -> None: ...
    def quench(self, states: _Array, fields: _Array, deadline: Deadline, /) -> int:
        """Returns how many states it had time for, which is one at least."""

    def cycle(
        self,
        states: _Array,
        fields: _Array,
        guides: _Array,
        temperature: float,
        typical_coupling: float,
        links: int,
        seed: int,
        deadline: Deadline,
        /,
    ) -> None:
        """A job for each half-filled state. `guides` has up to 32 other states for each."""
