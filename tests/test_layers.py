"""Imports only run down the table in docs/architecture.md."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "gpu_tc"
LAYERS = [
    "_native", "_base", "_result", "_tables", "_model", "_files", "_cycling", "_backends", "_tsp",
    "_api", "plot", "coulomb_glass", "__init__", "_cli", "__main__",
]  # fmt: skip


def imported_parts(path):
    """A name that is no part of its own comes from the package's root."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "gpu_tc":
            names = node.module.split(".")[1:2] or [alias.name for alias in node.names]
            yield from (name if name in LAYERS else "__init__" for name in names)


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for part in imported_parts(path):
            assert LAYERS.index(part) <= LAYERS.index(own), f"{path} imports {part}"
