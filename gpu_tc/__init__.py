"""Solves travelling salesman problems by thermal cycling, on NVIDIA GPUs and on the CPU."""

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
    """The two public modules load on first use."""
    if name in ("coulomb_glass", "plot"):
        return importlib.import_module(f"gpu_tc.{name}")
    raise AttributeError(f"module 'gpu_tc' has no attribute {name!r}")
