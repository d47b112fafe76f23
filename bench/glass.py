"""The Coulomb glass on 400 sites: thermal cycling, simulated annealing and repeated quenching at
equal time. All three use the same batched moves. Set OMP_NUM_THREADS=1 for one thread each."""

import time

import common
import numpy as np

import gpu_tc
from gpu_tc.coulomb_glass import CoulombGlass

BATCH = 8
# The temperatures between which annealing did best in a small scan.
HOT, COLD = 0.1, 0.015


def cycling(glass: CoulombGlass, seconds: float, seed: int) -> float:
    return gpu_tc.minimize(
        glass, time_limit=seconds, seed=seed, archive_size=2, batch_size=BATCH
    ).energy


def annealing(glass: CoulombGlass, seconds: float, seed: int) -> float:
    rng, began = np.random.default_rng(seed), time.perf_counter()
    states = glass.random_states(BATCH, rng)
    while (elapsed := (time.perf_counter() - began) / seconds) < 1:
        states = glass.heat(states, HOT * (COLD / HOT) ** elapsed, rng)
    return float(glass.energy(glass.quench(states)).min())


def quenching(glass: CoulombGlass, seconds: float, seed: int) -> float:
    rng, end, lowest = np.random.default_rng(seed), time.perf_counter() + seconds, np.inf
    while time.perf_counter() < end:
        lowest = min(lowest, glass.energy(glass.quench(glass.random_states(BATCH, rng))).min())
    return float(lowest)


METHODS = {
    "thermal cycling": cycling,
    "simulated annealing": annealing,
    "repeated quenching": quenching,
}


def run(method: str, sample: int, seconds: float) -> common.Row:
    glass, began = CoulombGlass.lattice((20, 20), disorder=0.7, seed=sample), time.perf_counter()
    energy = METHODS[method](glass, seconds, sample)
    return {
        "method": method,
        "sample": sample,
        "seconds": time.perf_counter() - began,
        "energy": energy,
    }


def main() -> None:
    options = common.parser(__doc__, samples=4, seconds=10.0, workers=2).parse_args()
    tasks = [
        (method, sample, options.seconds) for sample in range(options.samples) for method in METHODS
    ]
    rows = common.in_workers(run, tasks, options.workers)
    for row in rows:
        row["excess"] = row["energy"] - min(
            r["energy"] for r in rows if r["sample"] == row["sample"]
        )
        row["lowest"] = row["excess"] < 1e-9
    columns = ("seconds", "excess", "lowest")
    common.show(
        [
            {"method": m} | {key: common.mean(rows, key, method=m) for key in columns}
            for m in METHODS
        ]
    )
    figure = common.new_figure()
    ax = figure.add_subplot(xlabel="sample", ylabel="energy above the lowest found")
    for method, marker in zip(METHODS, "o^s", strict=True):
        ax.plot([row["excess"] for row in rows if row["method"] == method], marker, label=method)
    ax.legend()
    common.save("glass", rows, figure)


if __name__ == "__main__":
    main()
