"""Time to the optimum of three small instances, beside LKH with its defaults, on one thread."""

import time

import common
import rivals

import gpu_tc

NAMES = ("pcb442", "att532", "rat783")
PATIENCE = 10


def race(name: str, seed: int) -> list[common.Row]:
    instance = common.load(name)
    text = common.tsplib_path(name).read_text()
    best = common.optimum(name)
    options = {"target": best, "time_limit": PATIENCE, "seed": seed, "backend": "cpu", "threads": 1}
    solvers = {
        "gpu-tc": lambda: gpu_tc.solve(instance, **options).tour,
        "LKH": lambda: rivals.lkh(
            text, OPTIMUM=best, TIME_LIMIT=PATIENCE, MAX_TRIALS=10**6, SEED=seed
        ),
    }
    rows = []
    for solver, find in solvers.items():
        began = time.perf_counter()
        tour = find()
        seconds, reached = time.perf_counter() - began, instance.length(tour) == best
        rows.append(
            {
                "instance": name,
                "seed": seed,
                "solver": solver,
                "seconds": seconds,
                "reached": reached,
            }
        )
    return rows


def main() -> None:
    options = common.parser(__doc__, seeds=10, workers=2).parse_args()
    tasks = [(name, seed) for name in NAMES for seed in range(1, options.seeds + 1)]
    rows = [row for rows in common.in_workers(race, tasks, options.workers) for row in rows]
    common.show(
        [
            {"instance": name, "solver": solver}
            | {
                key: common.mean(rows, key, instance=name, solver=solver)
                for key in ("seconds", "reached")
            }
            for name in NAMES
            for solver in ("gpu-tc", "LKH")
        ]
    )
    common.save("optimum", rows)


if __name__ == "__main__":
    main()
