"""Implements the paper's heating and quench in plain Python and NumPy, for checking the kernels.

The code is slow but easy to read, and shares nothing with `gpu_tc`. A tour is a list of cities,
`costs` is a symmetric NumPy matrix, and an `Edge` is a frozenset of two cities. Only `best_gain`
needs no matrix, and so works on tours of any size.

The imports here are relative, because `gpu_tc` loads a copy of this package under another name.

Example:
    >>> import numpy as np
    >>> from cpu_reference import length, quench
    >>> costs = np.array([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])
    >>> length(costs, quench(costs, [0, 2, 1, 3]))
    14
"""

from .deltas import best_gain, is_tour
from .distances import distance
from .heating import heat
from .stages import is_stable, quench
from .table import excitation_table, frozen_edges
from .tours import Edge, edges, length

__all__ = [
    "Edge",
    "best_gain",
    "distance",
    "edges",
    "excitation_table",
    "frozen_edges",
    "heat",
    "is_stable",
    "is_tour",
    "length",
    "quench",
]
