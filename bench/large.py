"""Gaps on eight large instances on one thread, perhaps beside another installation of gpu-tc.

The two run side by side, each on a core, so that both meet the same machine.
"""

import json
import subprocess
import sys
import tempfile

import common

PROGRAM = """
import gpu_tc, sys
name, seconds, seed = sys.argv[1:]
options = {"time_limit": float(seconds), "seed": int(seed), "backend": "cpu", "threads": 1}
print(gpu_tc.solve(gpu_tc.read(name), **options).length)
"""


def race(pythons: dict[str, list[str]], name: str, seconds: float, seed: int) -> common.Row:
    arguments = ["-c", PROGRAM, str(common.tsplib_path(name)), str(seconds), str(seed)]
    runs = {
        label: subprocess.Popen(
            [*python, *arguments], stdout=subprocess.PIPE, cwd=tempfile.gettempdir()
        )
        for label, python in pythons.items()
    }
    gaps = {
        label: common.gap(json.loads(run.communicate()[0]), common.optimum(name))
        for label, run in runs.items()
    }
    return {"instance": name, "seconds": seconds, "seed": seed} | gaps


def main() -> None:
    parser = common.parser(__doc__, instances=common.LARGE_SET, seconds=[10.0, 60.0], seeds=1)
    parser.add_argument("--other", metavar="PYTHON", help="the interpreter of that installation")
    options = parser.parse_args()
    pythons = {"gap %": [sys.executable]}
    if options.other:
        pythons["other's gap %"] = [options.other, "-I"]  # whatever PYTHONPATH says
    rows = [
        race(pythons, name, seconds, seed)
        for seconds in options.seconds
        for name in options.instances
        for seed in range(1, options.seeds + 1)
    ]
    for seconds in options.seconds:
        groups = [*({"instance": name} for name in options.instances), {}]
        common.show(
            [
                {f"{seconds:g} s": where.get("instance", "mean")}
                | {label: common.mean(rows, label, seconds=seconds, **where) for label in pythons}
                for where in groups
            ]
        )
    common.save("large", rows)


if __name__ == "__main__":
    main()
