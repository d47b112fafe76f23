"""Tests that the benchmarks still load, since they use private names that may change."""

import subprocess
import sys
from pathlib import Path

from tests.support import not_on_windows

BENCH = Path(__file__).parents[1] / "bench"

PROGRAM = """
import importlib, runpy
for _, modules in runpy.run_path("__main__.py")["QUESTIONS"].values():
    assert all(importlib.import_module(module).main for module in modules)
print(importlib.import_module("gpu.model").many("gpu", problems=3)["problems"])
"""


@not_on_windows("lacks the module resource, by which the benchmarks measure memory")
def test_every_benchmark_loads_and_the_model_runs():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=BENCH).strip() == b"3"
