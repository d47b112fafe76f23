"""Solves travelling salesman problems by thermal cycling, on NVIDIA cards and on the CPU."""

import importlib
import pkgutil
from types import ModuleType

# In the project's folder, these sources hide the installed package, which has the extension.
__path__ = pkgutil.extend_path(__path__, __name__)

from gpu_tc._errors import BackendError, InputError, Interrupted
from gpu_tc._files.instances import read, read_many
from gpu_tc._instance import Instance
from gpu_tc._minimize import Problem, minimize
from gpu_tc._result import Minimum, Progress, Result
from gpu_tc._solve import lower_bound, solve, solve_many
from gpu_tc._version import __version__ as __version__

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
