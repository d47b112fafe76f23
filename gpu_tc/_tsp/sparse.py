"""What the missing edges of a matrix rule out. In every tour each city has one successor and one
predecessor, so a tour is an assignment; and it connects all cities."""

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._backends.batch import MISSING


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
    if _is_dense(is_arc):
        return
    from scipy.sparse import csgraph, csr_array

    graph = csr_array(is_arc)
    owner = csgraph.maximum_bipartite_matching(graph, perm_type="row")
    # A row can take another's column only if a chain of such moves leads back to it.
    rivals = csr_array((graph.data, owner[graph.indices], graph.indptr), graph.shape)
    _, circle = csgraph.connected_components(rivals, connection="strong")
    weights[is_arc & (circle[:, None] != circle[owner])] = MISSING


def arcs_of(weights: Array) -> Array:
    is_arc = np.asarray(weights < MISSING)
    np.fill_diagonal(is_arc, False)
    return is_arc


def _is_dense(is_arc: Array) -> bool:
    """Then a tour exists, by Dirac's and Ghouila-Houri's theorems."""
    return bool(2 * min(is_arc.sum(axis=0).min(), is_arc.sum(axis=1).min()) >= len(is_arc))
