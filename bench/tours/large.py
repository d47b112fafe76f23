"""Measures the gaps to the best known tours of mid-sized and large instances, on one thread.

With --other, a second installation runs at the same time on another core, so that a machine whose
speed drifts treats both alike.
"""

import json
import os
import subprocess
import sys
import tempfile

import common

# Each set of instances is run with these time limits.
SECONDS = {"small": [1], "mid-sized": [4], "large": [10, 40]}
PROGRAM = """
import gpu_tc, sys
name, seconds, seed = sys.argv[1:]
options = {"time_limit": float(seconds), "seed": int(seed), "backend": "cpu", "threads": 1}
print(gpu_tc.solve(gpu_tc.read(name), **options).length)
"""


def race(
    pythons: dict[str, list[str]], name: str, seconds: float, seed: int, handicap: float
) -> common.Row:
    """Returns each Python's gap. A second Python gets `handicap` times the seconds."""
    program = ["-c", PROGRAM, str(common.tsplib_path(name))]
    runs = {
        label: subprocess.Popen(
            [*python, *program, str(limit), str(seed)],
            stdout=subprocess.PIPE,
            cwd=tempfile.gettempdir(),
        )
        for (label, python), limit in zip(
            pythons.items(), (seconds, handicap * seconds), strict=False
        )
    }
    gaps = {
        label: common.gap(json.loads(run.communicate()[0]), common.optimum(name))
        for label, run in runs.items()
    }
    return {"instance": name, "seconds": seconds, "seed": seed} | gaps


def main() -> None:
    parser = common.parser(__doc__, sets=["mid-sized", "large"], seeds=2, handicap=1.0)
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
            own = [
                race(pythons, name, seconds, seed, options.handicap)
                for name in names
                for seed in seeds
            ]
            print(f"In {seconds} s:")
            common.show(common.means_by_instance(own, pythons))
            rows += own
        common.save(chosen, rows)
