"""Describes the compiled extension, whose bindings are in `host/bindings`.

Nothing here checks its arguments. A function that takes long has an argument for the threads that
it may use and, if it can end early, one for a deadline.
"""

import enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[Any]

# These are the NumPy types of the records in kernels/job.h.
LAYOUT: np.dtype[np.void]
METHOD: np.dtype[np.void]
JOB: np.dtype[np.void]
OUTCOME: np.dtype[np.void]

TABLE_CHUNK: int  # One `FREEZE` or `MARK` job handles this many cities.
MOST_SAMPLED_STATES: int  # The entropy of an archive is estimated from at most this many states.
MISSING: int  # This is the weight of an edge that a matrix lacks.
UNFINISHED: int  # A job reports this length if the deadline kept it from ending.

class Norm(enum.IntEnum):
    """Says how distances are computed. `kernels/metric.h` defines each way."""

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
    """Says what the jobs of a batch do. `kernels/job.h` defines each kind."""

    CYCLE = ...
    FREEZE = ...
    MARK = ...
    LIST = ...
    JOIN = ...
    COPY = ...

class Deadline:
    """Counts seconds from its creation. Work that is given it ends early once it is reached."""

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
    """Returns this thread's virtual time, and how much of it has passed outside Python.

    The second figure counts from the last call of `set_virtual_time`.
    """

class Space:
    """Holds cities, their distances and their fixed edges. Its arrays are flat and read-only."""

    count: int  # The space has this many cities.
    norm: int
    placed: int  # This count leaves out the extra city that closes an open path.
    points: _Array  # Each city has three coordinates, unless there is a matrix of `weights`.
    weights: _Array
    fixed: _Array  # Each city has two entries, which are its partners on fixed edges or -1.
    precision: int  # One unit of length is this many of the kernels' units of cost.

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
    """Holds a space and its best tour, and never changes.

    The tour starts at city 0 and goes on to the lower neighbour, so equal tours are equal arrays.
    """

    space: Space
    tour: _Array
    length: int

    def __init__(self, space: Space, tour: _Array, /) -> None: ...
    def __len__(self) -> int: ...
    def edge_excess(self) -> float:
        """Returns how far the tour is from giving each city its two nearest neighbours.

        The value is low on a lattice. The problem must have come from `greedy_starts`.
        """
    def bridge_count(self) -> int:
        """Returns the number of edges between clusters, or 0 if they add little to the length."""
    def merged(self, other: Tsp, /) -> Tsp:
        """Returns the shorter of the two tours, with the gains of the other one transcribed."""
    def with_tour(self, tour: _Array, /) -> Tsp: ...

class Cut:
    """Divides the cities of a `Tsp` into regions. The `Tsp` must have come from `greedy_starts`."""

    sizes: list[int]  # Each region has this many cities.

    @staticmethod
    def tiles(tsp: Tsp, regions: int, seed: int, /) -> Cut:
        """Returns compact regions of about equal size, which cover all cities."""
    @staticmethod
    def seams(tsp: Tsp, regions: int, seed: int, depth: int, region_size: int, /) -> Cut:
        """Returns regions for the cities within `depth` steps of the borders of those `tiles`."""
    @staticmethod
    def long_edges(tsp: Tsp, count: int, /) -> Cut:
        """Returns one region, made of the ends of the `count` longest edges."""
    def cities(self, index: int, /) -> _Array:
        """Returns the cities of a region, numbered as in the whole problem."""
    def region(self, index: int, /) -> Tsp:
        """Returns a region as a problem of its own."""
    def stitch(self, tours: list[_Array], threads: int, /) -> Tsp:
        """Returns the whole problem with the regions' new tours. An empty tour changes nothing."""

class CandidateSettings:
    """Says how carefully candidates are chosen. `host/candidates/choice.h` explains the fields."""

    def __init__(
        self,
        nearest: int,
        spread: int = 0,
        iterations: int = 0,
        alpha_nearest: int = 0,
        width: int = 0,
        keeps_penalties: bool = True,
        steps_on_all_edges: int = 8,
    ) -> None: ...

class RegionGroup:
    """Holds regions and their candidates, in the arrays of bytes that a back end needs.

    A *row* holds one tour of each region, one after another.
    """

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
        self,
        regions: list[Tsp],
        selections: list[CandidateSettings],
        threads: int,
        deadline: Deadline,
        /,
    ) -> None: ...
    def greedy_rows(
        self, count: int, seeds: _Array, noise: float, threads: int, deadline: Deadline, /
    ) -> _Array:
        """Returns rows of greedy tours, whose edges the fraction `noise` lengthens at random."""
    def random_rows(self, count: int, seeds: _Array, threads: int, /) -> _Array: ...
    def transcribe(
        self, rows: _Array, least: int, threads: int, deadline: Deadline, /
    ) -> list[Tsp]:
        """Returns each region with the tour that partial transcription makes of the rows.

        The deadline leaves out all but the first `least` rows.
        """

def shifted_points(coordinates: _Array, /) -> tuple[_Array, float]:
    """Returns the points in three dimensions, with each axis starting at 0, and their extent."""

def find_places(points: _Array, pinned: _Array, threads: int, /) -> tuple[_Array, _Array]:
    """Returns one point for each distinct place, along a curve, and the place of each point."""

def subtract_duals(
    weights: _Array, is_symmetric: bool, threads: int, deadline: Deadline, fraction: float, /
) -> int:
    """Subtracts the duals of the assignment problem from the matrix, in place.

    It takes at most this fraction of the time left, and returns how much each tour has lost.
    """

def greedy_starts(spaces: list[Space], threads: int, deadline: Deadline, /) -> list[Tsp]:
    """Returns each space with a greedy tour, and with the neighbour lists that later work needs."""

def exact_tours(problems: list[Tsp], threads: int, deadline: Deadline, /) -> list[Tsp | None]:
    """Returns each tiny problem with its shortest tour, or None once the deadline has passed."""

def last_quenches(problems: list[Tsp], threads: int, deadline: Deadline, /) -> list[Tsp | None]:
    """Returns each problem after all reversals and shifts to near neighbours that shorten its tour.

    A problem gives None if the deadline has passed before its turn.
    """

def largest_matching(is_arc: _Array, deadline: Deadline, /) -> _Array | None:
    """Returns each row's column or -1, or None if the deadline has come first."""

def hamiltonian_cycle(
    near_miss: Tsp, seed: int, most_work: int, deadline: Deadline, seconds: float, /
) -> tuple[Tsp | None, bool]:
    """Returns a tour with no missing edge if it finds one, and whether there cannot be any."""

def lower_bounds(
    problems: list[Tsp], threads: int, deadline: Deadline, fraction: float, /
) -> list[int]:
    """Returns a lower bound for each problem, and plans to take this fraction of the time left."""

def one_tree_bound(space: Space, penalties: _Array, /) -> int:
    """Returns the bound of the least 1-tree whose special city is the last one.

    The bound is rounded up, and is at least 0.
    """

def scratch_bytes(method: _Array, size: int, width: int, /) -> tuple[int, int, int]:
    """Returns the bytes of fast, bulk and saved scratch memory that one job needs."""

def run_jobs(*arrays_then_threads_and_deadline: _Array | int | Deadline) -> _Array:
    """Runs a batch on the CPU, and returns the seconds that each job took.

    `host/bindings/jobs.cpp` lists the arrays, of which the last receives the outcomes.
    """

def glass_neighbours(couplings: _Array, /) -> _Array:
    """Returns a row of the nearest sites, in order, for each site of a Coulomb glass."""

class Glass:
    """Heats and quenches the states of a Coulomb glass.

    `states` (int8) and `fields` have a row for each state, and change in place. Only `cycle` reads
    the fields that it is given. The other methods compute them first.
    """

    def __init__(
        self, potentials: _Array, couplings: _Array, neighbours: _Array, noise: float, /
    ) -> None: ...
    def compute_fields(self, states: _Array, fields: _Array, /) -> None: ...
    def heat(self, states: _Array, fields: _Array, temperature: float, seed: int, /) -> None: ...
    def quench(self, states: _Array, fields: _Array, deadline: Deadline, /) -> int:
        """Quenches the states, and returns how many it had time for, which is at least one."""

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
        """Runs a job on each half-filled state. `guides` has up to 32 other states for each."""
