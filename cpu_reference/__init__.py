"""The paper's heating and quench in plain Python and NumPy, to hold the kernels against.

It is slow and obvious, and shares no code with `gpu_tc`. A tour is a list of cities, and `costs`
is a symmetric matrix. `fixed` holds the edges that no move may remove.
"""

from cpu_reference.heating import heat
from cpu_reference.stages import is_stable, quench
from cpu_reference.table import excitation_table, frozen_edges
from cpu_reference.tours import Edge, edges, length

__all__ = [
    "Edge",
    "edges",
    "excitation_table",
    "frozen_edges",
    "heat",
    "is_stable",
    "length",
    "quench",
]
