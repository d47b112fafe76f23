"""Solves travelling salesman problems by thermal cycling, on NVIDIA GPUs and on the CPU.

Start with `solve`. `read` and `Instance` make problems from files, matrices and places on the
Earth, and `minimize` applies the method to other problems than the TSP.

Example:
    >>> import gpu_tc
    >>> gpu_tc.solve([(0, 0), (3, 4), (0, 4), (3, 0)]).length
    14.0
"""

import importlib
from types import ModuleType

from gpu_tc._api.minimize import Problem, minimize
from gpu_tc._api.solve import lower_bound, solve, solve_many
from gpu_tc._base.errors import BackendError, InputError, Interrupted
from gpu_tc._base.version import __version__ as __version__
from gpu_tc._files.instances import read, read_many
from gpu_tc._model.instance import Instance
from gpu_tc._result import Minimum, Progress, Result

__all__ = [
    "BackendError",
    "InputError",
    "Instance",
    "Interrupted",
    "Minimum",
    "Problem",
    "Progress",
    "Result",
    "lower_bound",
    "minimize",
    "read",
    "read_many",
    "solve",
    "solve_many",
]


def __getattr__(name: str) -> ModuleType:
    """Imports the two public submodules on first use, which keeps `import gpu_tc` quick."""
    if name in ("coulomb_glass", "plot"):
        return importlib.import_module(f"gpu_tc.{name}")
    raise AttributeError(f"module 'gpu_tc' has no attribute {name!r}")
