"""The paper's heating and quench in plain Python and NumPy, to hold the kernels against.

It is slow and obvious, and shares no code with `gpu_tc`. A tour is a list of cities, and `costs`
is a symmetric matrix. `fixed` holds the edges that no move may remove. Only `deltas` needs no
matrix, and so works on tours of any size.
"""

from cpu_reference.deltas import best_gain, is_tour
from cpu_reference.heating import heat
from cpu_reference.stages import is_stable, quench
from cpu_reference.table import excitation_table, frozen_edges
from cpu_reference.tours import Edge, edges, length

__all__ = [
    "Edge",
    "best_gain",
    "edges",
    "excitation_table",
    "frozen_edges",
    "heat",
    "is_stable",
    "is_tour",
    "length",
    "quench",
]
