"""Compares the 1-tree that proves a lower bound with SciPy's minimum spanning tree."""

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from gpu_tc._model.distances import DISTANCES
from gpu_tc._native import one_tree_bound
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from tests.support import NEVER, instance_of, whole_costs


@pytest.mark.parametrize("metric", [*DISTANCES, "matrix"])
@pytest.mark.parametrize("path", [False, True])
def test_the_one_tree_is_the_least_over_all_edges(metric, path):
    rng = np.random.default_rng(0)
    axes = 3 if metric in ("EUC", "MAX") else 2
    cities = 20 * rng.integers(4, size=(250, axes)) + 9 * rng.random((250, axes))
    values = whole_costs(250, 0, planar=False) if metric == "matrix" else cities
    constraints = GivenConstraints(path, required_edges=[(0, 1), (1, 2), (5, 6), (248, 249)])
    space = TourProblem(instance_of(metric, values)._data, constraints, 1, NEVER).form.space
    count = space.count
    costs = space.distances(*np.indices((count, count), np.int32).reshape(2, -1)).reshape(count, -1)
    fixed = space.fixed.reshape(-1, 2)
    is_fixed = (fixed[:, :, None] == np.arange(count)).any(axis=1)
    is_open, spacing = fixed[:, 1] < 0, np.sort(costs)[:, 3].mean()
    slope = np.minimum(costs[0], 3 * spacing)  # These penalties change as fast as the distances.
    for spread, steepness in ((0, 0), (0.1, 0), (0.3, 0), (1, 0), (0.1, 1), (0.1, -1)):
        penalties = np.rint(spread * spacing * rng.uniform(-1, 1, count) + steepness * slope)
        weights = costs + penalties + penalties[:, None]
        ranks = np.where(is_open & is_open[:, None], weights - weights.min() + 2, np.inf)
        ranks[is_fixed] = 1
        tree = minimum_spanning_tree(np.triu(ranks[:-1, :-1], 1)).nonzero()
        spokes = np.argsort(ranks[-1, :-1])[:2]
        dense = weights[tree].sum() + weights[-1, spokes].sum() - 2 * penalties.sum()
        # On a sphere, `chord_margin` may take one unit from each edge.
        margin = count if metric in ("latlon", "sky") else 0
        assert 0 < dense - margin <= one_tree_bound(space, penalties) <= dense
