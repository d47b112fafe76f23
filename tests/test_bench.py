"""The benchmarks reach into private names, and must keep up with them."""

import subprocess
import sys
from pathlib import Path

BENCH = Path(__file__).parents[1] / "bench"

PROGRAM = """
import importlib, runpy, ceiling
for _, modules in runpy.run_path("__main__.py")["QUESTIONS"].values():
    assert all(importlib.import_module(module).main for module in modules)
print(ceiling.measure(problems=3, cities=40, batches=1)["batches"])
"""


def test_every_benchmark_loads_and_the_ceiling_finds_what_it_times():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=BENCH).strip() == b"1"
