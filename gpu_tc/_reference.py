"""Loads the package's own copy of `cpu_reference` from its folder.

A plain import would not do, since another project or a user's file may have taken that name.
"""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["cpu_reference"]


def _load() -> ModuleType:
    """Imports the folder from inside the installed package, or from beside it in a clone."""
    package = Path(__file__).parent
    source = package / "cpu_reference" / "__init__.py"
    if not source.is_file():
        source = package.parent / "cpu_reference" / "__init__.py"
    spec = importlib.util.spec_from_file_location("gpu_tc._cpu_reference", source)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


if TYPE_CHECKING:
    import cpu_reference
else:
    cpu_reference = _load()
