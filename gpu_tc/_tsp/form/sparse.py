"""Finds out what the missing edges of a matrix rule out.

A tour connects all cities. It also gives each city one successor and one predecessor, and so solves
the assignment problem. A graph that does not allow both has no tour.
"""

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._native import MISSING, Deadline, largest_matching


def obstacle(is_arc: Array, deadline: Deadline, *, is_directed: bool) -> str | None:
    """Returns why there is no closed tour, if one of these tests proves it in time."""
    if len(is_arc) < 2 or _is_dense(is_arc):
        return None
    if not (_reaches_all(is_arc) and (not is_directed or _reaches_all(is_arc.T))):
        return "some cities cannot be reached from the others"
    if not is_directed and len(is_arc) > 2 and is_arc.sum(axis=1).min() < 2:
        return "a city has only one edge"
    successors = largest_matching(is_arc, deadline)
    if successors is not None and successors.min() < 0:
        return "some cities have too few neighbours between them"
    return None


def drop_unusable_arcs(weights: Array, deadline: Deadline) -> None:
    """Marks the arcs that no assignment uses as missing. The matrix must have no `obstacle`."""
    is_arc = arcs_of(weights)
    if len(is_arc) < 2 or _is_dense(is_arc):
        return
    if (successors := largest_matching(is_arc, deadline)) is None:
        return
    from scipy.sparse import csgraph, csr_array

    graph, owner = csr_array(is_arc), np.argsort(successors)
    # A row can take another's column only if a chain of such moves leads back to it.
    rivals = csr_array((graph.data, owner[graph.indices], graph.indptr), graph.shape)
    _, component = csgraph.connected_components(rivals, connection="strong")
    weights[is_arc & (component[:, None] != component[owner])] = MISSING


def arcs_of(weights: Array) -> Array:
    is_arc = np.asarray(weights < MISSING)
    np.fill_diagonal(is_arc, False)
    return is_arc


def _reaches_all(is_arc: Array) -> bool:
    """Returns whether arcs lead from the first city to all others."""
    is_reached, newest = np.zeros(len(is_arc), bool), np.array([0])
    while len(newest):
        is_reached[newest] = True
        newest = np.flatnonzero(is_arc[newest].any(axis=0) & ~is_reached)
    return bool(is_reached.all())


def _is_dense(is_arc: Array) -> bool:
    """Returns whether a tour exists by Dirac's and Ghouila-Houri's theorems."""
    return bool(2 * min(is_arc.sum(axis=0).min(), is_arc.sum(axis=1).min()) >= len(is_arc))
