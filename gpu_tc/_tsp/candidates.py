"""Each city's candidate neighbours and its penalty."""

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._tsp.reduction import Reduction
from gpu_tc._tsp.settings import Settings

FULL_LISTS = 24  # up to this many cities, the paper preset lists all others

# Efforts, in microseconds for each city, from which each refinement repays its cost.
_QUADRANT_EFFORT = 10
_ALPHA_EFFORT = 20
_LONG_LIST_EFFORT = 2000
_ITERATION_EFFORT = 3


def choose_candidates(reduction: Reduction, settings: Settings) -> tuple[Array, Array]:
    space, count = reduction.space, reduction.count
    penalties = np.zeros(count, np.int64)
    if settings.preset == "paper" and count <= FULL_LISTS:
        lists = space.neighbours(FULL_LISTS, 0)
    elif settings.preset == "paper" and settings.effort >= _ALPHA_EFFORT:
        # The paper tries all edges by their length, so it gets long lists and no penalties.
        lists, _ = space.candidates(space.neighbours(8, 16), 200, 8, 14)
    elif settings.effort < _ALPHA_EFFORT:
        lists = space.neighbours(5, 0 if settings.effort < _QUADRANT_EFFORT else 4)
    else:
        # Asymmetric costs have no geometry that would keep good edges among the nearest few.
        graph = space.neighbours(20, 0) if reduction.is_directed else space.neighbours(8, 8)
        iterations = int(min(settings.effort / _ITERATION_EFFORT, 200, 30 + count / 4))
        nearest, width = (6, 9) if settings.effort >= _LONG_LIST_EFFORT else (5, 8)
        lists, penalties = space.candidates(graph, iterations, nearest, width)
    if reduction.has_loose_end:
        # Any city may become the path's end. The penalty keeps the search from trying that always.
        closing = np.full((count, 1), reduction.size, np.int32)
        closing[-1] = -1
        penalties[-1] = (
            np.median(penalties) + 2 * typical_edge(reduction, lists) * reduction.image.precision
        )
        lists = np.hstack([lists, closing])
    return lists, penalties


def typical_edge(reduction: Reduction, lists: Array) -> float:
    """The median length of the first few candidate edges, and at least 1."""
    step = 1 + len(lists) // 1000
    cities, slots = np.nonzero(lists[::step, :3] >= 0)
    cities = (step * cities).astype(np.int32)
    lengths = np.sort(reduction.space.distances(cities, lists[cities, slots]))
    lengths = lengths[lengths > 0]
    return float(lengths[len(lengths) // 2]) if len(lengths) else 1.0
