"""Tests that imports only run down the table in docs/architecture.md."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "gpu_tc"
LAYERS = [
    "_native", "_reference", "_base", "_result", "_tables", "_model", "_files", "_cycling",
    "_backends", "_devices", "_tsp", "_scheduler", "_api", "plot", "coulomb_glass", "__init__",
    "_verification", "_cli", "__main__",
]  # fmt: skip


def imported_parts(path):
    """Yields the layer of each import from `gpu_tc`. Any other name comes from its `__init__`."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        # on_worker.py imports the whole package, to find out whether a Dask worker has it.
        elif isinstance(node, ast.Import) and path.name != "on_worker.py":
            names = [f"{alias.name}." for alias in node.names]
        else:
            continue
        for package, part, *_ in (name.split(".") for name in names):
            if package == "gpu_tc":
                yield part if part in LAYERS else "__init__"


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for part in imported_parts(path):
            assert LAYERS.index(part) <= LAYERS.index(own), f"{path} imports {part}"
