"""The paper's heating and quench in plain Python and NumPy, to hold the kernels against.

It is slow and obvious, and shares no code with `gpu_tc`. A tour is a list of cities, and `costs`
is a symmetric matrix. `fixed` holds the edges that no move may remove. Only `deltas` needs no
matrix, and so works on tours of any size.

Its imports are relative, because the package loads a copy of it under another name.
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
