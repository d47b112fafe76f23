"""gpu-tc beside LKH 3 and fast-tsp, on one thread each and at equal wall time.

LKH's time limit leaves out its preparation, so it runs first, and the others get the time that
it really took. `--set unseen` takes instances that had no part in tuning.
"""

import tempfile
import time
from pathlib import Path

import common
import numpy as np
import rivals

import gpu_tc

SETS = {
    "ten": "pcb1173 fl1577 u2152 pr2392 pcb3038 fl3795 fnl4461 rl5915 pla7397 usa13509",
    "unseen": "nrw1379 vm1748 u1817 d2103 repeated rl5934",
}
SOLVERS = ("gpu-tc", "LKH", "fast-tsp")


def text_of(name: str) -> str:
    if name != "repeated":
        return common.tsplib_path(name).read_text()
    # 4,000 draws from 1,500 places.
    rng = np.random.default_rng(0)
    return rivals.as_tsplib(rng.integers(10**5, size=(1500, 2))[rng.integers(1500, size=4000)])


def race(name: str, seed: int, seconds: float) -> list[common.Row]:
    text = text_of(name)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "instance.tsp").write_text(text)
        instance = gpu_tc.read(path)
    rows: list[common.Row] = []

    def timed(solver, find):
        began = time.perf_counter()
        tour = find()
        took = time.perf_counter() - began
        rows.append(
            {
                "instance": name,
                "seed": seed,
                "solver": solver,
                "seconds": took,
                "length": instance.length(tour),
            }
        )
        return tour

    # Its preparation takes about a second for each 700 cities. On the largest instances the rest
    # is too short for it to do well; a larger --seconds is fairer to it there.
    limit = max(0.3 * seconds, seconds - len(instance) / 700)
    tour = timed(
        "LKH",
        lambda: rivals.lkh(text, SEED=seed, MAX_TRIALS=10**6, TIME_LIMIT=limit, **rivals.LKH_LARGE),
    )
    wall, longest = rows[0]["seconds"], instance._distances(tour, np.roll(tour, 1)).max()
    options = {"time_limit": wall, "seed": seed, "backend": "cpu", "threads": 1}
    timed("gpu-tc", lambda: gpu_tc.solve(instance, **options).tour)
    timed("fast-tsp", lambda: rivals.fast_tsp(instance, wall, longest))
    return rows


def main() -> None:
    options = common.parser(__doc__, set="ten", seeds=3, seconds=10.0, workers=2).parse_args()
    names = SETS[options.set].split()
    tasks = [
        (name, seed, options.seconds)
        for name in names[::-1]
        for seed in range(1, options.seeds + 1)
    ]
    rows = [row for rows in common.in_workers(race, tasks, options.workers) for row in rows]
    for row in rows:
        lengths = [other["length"] for other in rows if other["instance"] == row["instance"]]
        best = min(lengths) if row["instance"] == "repeated" else common.optimum(row["instance"])
        row["gap"] = common.gap(row["length"], best)

    def summary(label: str, **where: str) -> common.Row:
        gaps = {f"{s} %": f"{common.mean(rows, 'gap', solver=s, **where):.3f}" for s in SOLVERS}
        times = " / ".join(
            f"{common.mean(rows, 'seconds', solver=s, **where):.1f}" for s in SOLVERS
        )
        return {"instance": label, **gaps, "seconds": times}

    common.show([*(summary(name, instance=name) for name in names), summary("mean")])
    figure = common.new_figure(9)
    ax = figure.add_subplot(
        ylabel="mean gap (%)", title="Equal wall time, one thread; lower is better"
    )
    for offset, solver in enumerate(SOLVERS):
        gaps = [common.mean(rows, "gap", solver=solver, instance=name) for name in names]
        ax.bar(np.arange(len(names)) + 0.27 * (offset - 1), gaps, 0.27, label=solver)
    ax.set_xticks(range(len(names)), names)
    ax.set_yscale("symlog", linthresh=0.1)
    ax.legend()
    common.save(f"peers_{options.set}", rows, figure)


if __name__ == "__main__":
    main()
