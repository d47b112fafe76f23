"""What the missing edges of a matrix rule out. In every tour each city has one successor and one
predecessor, so a tour is an assignment; and it connects all cities."""

import random
from collections.abc import Callable

import numpy as np

from gpu_tc._backends.batch import MISSING
from gpu_tc._base.arrays import Array


def obstacle(is_arc: Array, *, is_directed: bool) -> str | None:
    """Why there is no closed tour, if one of these tests proves it."""
    if len(is_arc) < 2 or _is_dense(is_arc):
        return None
    from scipy.sparse import csgraph, csr_array

    graph = csr_array(is_arc)
    if csgraph.connected_components(graph, connection="strong")[0] > 1:
        return "some cities cannot be reached from the others"
    if not is_directed and len(is_arc) > 2 and is_arc.sum(axis=1).min() < 2:
        return "a city has only one edge"
    if csgraph.maximum_bipartite_matching(graph).min() < 0:
        return "some cities have too few neighbours between them"
    return None


def drop_unusable_arcs(weights: Array) -> None:
    """Of a directed matrix with no `obstacle`: those that are in no assignment become missing."""
    is_arc = arcs_of(weights)
    if len(is_arc) < 2 or _is_dense(is_arc):
        return
    from scipy.sparse import csgraph, csr_array

    graph = csr_array(is_arc)
    owner = csgraph.maximum_bipartite_matching(graph, perm_type="row")
    # A row can take another's column only if a chain of such moves leads back to it.
    rivals = csr_array((graph.data, owner[graph.indices], graph.indptr), graph.shape)
    _, circle = csgraph.connected_components(rivals, connection="strong")
    weights[is_arc & (circle[:, None] != circle[owner])] = MISSING


def single_cycle(weights: Array, has_time: Callable[[int], bool]) -> Array | None:
    """A tour of a directed matrix with no `obstacle`, by a random walk over its assignments that
    prefers those with few cycles. Local search cannot find it, since one move may have to change
    most arcs. `has_time` is given the number of steps made."""
    from scipy.sparse import csgraph, csr_array

    if _is_dense(is_arc := arcs_of(weights)):
        return None
    graph, rng = csr_array(is_arc), random.Random(0)
    choices = [row.tolist() for row in np.split(graph.indices, graph.indptr[1:-1])]
    free = [city for city, row in enumerate(choices) if len(row) > 1]
    following = csgraph.maximum_bipartite_matching(graph, perm_type="column").tolist()
    cycles, steps = _cycles(following), 0
    while len(cycles) > 1 and free and has_time(steps := steps + 1):
        # Each city takes the successor of the next, until the chain meets itself.
        owner, taken, city = np.argsort(following).tolist(), {}, rng.choice(free)
        while city not in taken:
            taken[city] = rng.choice([other for other in choices[city] if other != following[city]])
            city = owner[taken[city]]
        trial = following.copy()
        while trial[city] != taken[city]:
            trial[city] = taken[city]
            city = owner[taken[city]]
        found = _cycles(trial)
        if len(found) <= len(cycles) + rng.expovariate(1):
            following, cycles = trial, found
    return np.array(cycles[0]) if len(cycles) == 1 else None


def _cycles(following: list[int]) -> list[list[int]]:
    cycles, left = [], following.copy()
    for city in range(len(left)):
        if left[city] >= 0:
            cycles.append(cycle := [city])
            while (city := left[cycle[-1]]) != cycle[0]:
                left[cycle[-1]] = -1
                cycle.append(city)
            left[cycle[-1]] = -1
    return cycles


def arcs_of(weights: Array) -> Array:
    is_arc = np.asarray(weights < MISSING)
    np.fill_diagonal(is_arc, False)
    return is_arc


def _is_dense(is_arc: Array) -> bool:
    """Then a tour exists, by Dirac's and Ghouila-Houri's theorems."""
    return bool(2 * min(is_arc.sum(axis=0).min(), is_arc.sum(axis=1).min()) >= len(is_arc))
