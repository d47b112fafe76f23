"""Holds the work that the caller's CPU does on whole tours, before, between and after sweeps."""

import math

from gpu_tc._native import Deadline, exact_tours, hamiltonian_cycle, last_quenches
from gpu_tc._tsp.search import Search

# A problem of up to this many places is solved exactly. That takes about 0.3 ms, and each further
# place would double the time.
_MOST_EXACT_PLACES = 13
# After the first quench, backtracking for any tour looks at this many edges for each city.
_FIRST_WORK_PER_CITY = 5000
# After a sweep of cycles it looks at this many edges in all, which takes about a second. Under a
# time limit, the clock ends it instead.
_LATER_WORK = 10**8
_UNLIMITED_WORK = 2**62
# The last quench of a good tour takes about this many seconds for each city.
_LAST_QUENCH_SECONDS_PER_CITY = 1.5e-6
# The last quench has at most this fraction of a time limit, since short runs gain more from sweeps.
_LAST_QUENCH_FRACTION = 0.03
# The last quench gets this many seconds even if the time is up, which suits a small problem.
_LEAST_LAST_QUENCH_SECONDS = 0.02
# Under a time limit the last quench gets at most this many times its usual time, however much is
# left. So a run that is stopped early returns soon.
_LAST_QUENCH_SLACK = 2


def solve_tiny_problems(searches: list[Search], threads: int, deadline: Deadline) -> None:
    """Gives each tiny problem its shortest tour. Under a time limit, its search then ends."""
    tiny = [search for search in _of_default_preset(searches) if _is_tiny(search)]
    tours = exact_tours([search.best for search in tiny], threads, deadline)
    for search, tour in zip(tiny, tours, strict=True):
        if tour is not None:
            search.take_tour(tour)
            if math.isfinite(deadline.limit):
                search.settle()


def seek_any_tour(search: Search, seed: int, deadline: Deadline, seconds: float | None) -> None:
    """Searches by backtracking for a tour without missing edges, if the best tour has one.

    The search is brief if `seconds` is None, and does a fixed amount of work if that is infinite.
    """
    if search.settings.preset == "paper" or not search.problem.lacks_an_edge(search.best):
        return
    if seconds is None:
        work, seconds = _FIRST_WORK_PER_CITY * search.problem.count, math.inf
    else:
        work = _LATER_WORK if seconds == math.inf else _UNLIMITED_WORK
    tour, is_impossible = hamiltonian_cycle(search.best, seed, work, deadline, seconds)
    if tour is not None:
        search.take_tour(tour)
    elif is_impossible:
        search.settle()


def seconds_kept_for_last_quench(cities: int, limit: float) -> float:
    """Returns how much of a time limit the sweeps must leave to the last quench."""
    return min(_LAST_QUENCH_SECONDS_PER_CITY * cities, _LAST_QUENCH_FRACTION * limit)


def quench_last(searches: list[Search], threads: int, deadline: Deadline) -> None:
    """Makes the reversals and shifts that still shorten the best tours.

    The sweeps end at `deadline`. The last quench may use the time that was kept after it.
    """
    if deadline.cancelled:
        return  # A user who has pressed Ctrl-C would wait for seconds on a large, rough tour.
    # A directed tour has no such moves, since each of its cities has a fixed edge.
    chosen = [
        search
        for search in _of_default_preset(searches)
        if search.problem.count > 3 and not search.problem.form.is_directed
    ]
    cities = sum(search.problem.count for search in chosen)
    allowed = Deadline(_last_quench_seconds(cities, deadline))
    tours = last_quenches([search.best for search in chosen], threads, allowed)
    for search, tour in zip(chosen, tours, strict=True):
        if tour is not None and tour.length < search.best.length:
            search.replace_best(tour)


def _last_quench_seconds(cities: int, deadline: Deadline) -> float:
    if math.isinf(deadline.limit):
        return math.inf
    left = deadline.limit + seconds_kept_for_last_quench(cities, deadline.limit) - deadline.elapsed
    usual = _LEAST_LAST_QUENCH_SECONDS + _LAST_QUENCH_SECONDS_PER_CITY * cities
    return max(_LEAST_LAST_QUENCH_SECONDS, min(left, _LAST_QUENCH_SLACK * usual))


def _of_default_preset(searches: list[Search]) -> list[Search]:
    return [search for search in searches if search.settings.preset != "paper"]


def _is_tiny(search: Search) -> bool:
    problem = search.problem
    cities_per_place = 2 if problem.form.is_directed else 1
    return 3 < problem.count <= _MOST_EXACT_PLACES * cities_per_place
