"""Measures the gaps to the best known tours of mid-sized and large instances.

With --other, a second installation runs at the same time on other cores, so that a machine whose
speed drifts treats both alike. If there are too few cores for that, they take turns.
"""

import json
import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

import common

from gpu_tc._backends.cpu import available_cores

# Each set of instances is run with these time limits.
SECONDS = {"small": [1], "mid-sized": [4], "large": [10, 40]}
PROGRAM = """
import gpu_tc, sys
name, seconds, seed, threads = sys.argv[1:]
options = {"time_limit": float(seconds), "seed": int(seed), "threads": int(threads)}
print(gpu_tc.solve(gpu_tc.read(name), backend="cpu", **options).length)
"""


def race(
    pythons: dict[str, list[str]], name: str, seconds: float, seed: int, options: Namespace
) -> common.Row:
    """Returns each Python's gap. The seconds of a second Python are multiplied by the handicap."""

    def gap_of(python: list[str], limit: float) -> float:
        arguments = map(str, (common.tsplib_path(name), limit, seed, options.threads))
        command = [*python, "-c", PROGRAM, *arguments]
        length = json.loads(subprocess.check_output(command, cwd=tempfile.gettempdir()))
        return common.gap(length, common.optimum(name))

    with ThreadPoolExecutor(max(1, available_cores() // options.threads)) as pool:
        gaps = pool.map(gap_of, pythons.values(), (seconds, options.handicap * seconds))
    row = {"instance": name, "seconds": seconds, "seed": seed}
    return row | dict(zip(pythons, gaps, strict=True))


def main() -> None:
    parser = common.parser(__doc__, sets=["mid-sized", "large"], seeds=2, handicap=1.0, threads=1)
    parser.add_argument("--other", metavar="PYTHON", help="the interpreter of that installation")
    parser.add_argument("--seconds", type=float, nargs="+", help="other time limits")
    options = parser.parse_args()
    pythons = {"gap %": [sys.executable]}
    if options.other:
        # With -I, the other Python ignores PYTHONPATH, and so imports its own installation.
        pythons["other's gap %"] = [os.path.abspath(options.other), "-I"]
    for chosen in options.sets:
        names, seeds, rows = common.SETS[chosen], range(1, options.seeds + 1), []
        for seconds in options.seconds or SECONDS[chosen]:
            own = [race(pythons, name, seconds, seed, options) for name in names for seed in seeds]
            print(f"In {seconds} s:")
            common.show(common.means_by_instance(own, pythons))
            rows += own
        common.save(chosen if options.threads == 1 else f"{chosen}_{options.threads}_threads", rows)
