"""Reproduces Figure 1 of the paper, which plots the excess length against time on att532.

It compares repeated quenching, simulated annealing, and thermal cycling at each stage. It needs a
C++ compiler.
"""

import ctypes
import subprocess
import tempfile
import time
from pathlib import Path

import common
import numpy as np

import gpu_tc

# Annealing tries moves among this many nearest neighbours of each city.
NEIGHBOURS = 30
# Annealing did best between these temperatures in a small scan. They are in units of length.
HOT, COLD = 50.0, 3.0
# The effort of annealing is its number of trials. That of the others is the archive size, and
# repeated quenching makes 50 quenches for each state.
EFFORTS = {
    "repeated quench (a)": (1, 4, 16),
    "simulated annealing": (10**6, 10**7, 10**8),
    **{f"thermal cycling ({stage})": (1, 3) for stage in "abcd"},
}


def anneal(
    instance: gpu_tc.Instance, trials: int, seed: int, library: str
) -> tuple[np.ndarray, float]:
    """Returns the annealed tour and its seconds, which leave out making the tables of distances."""
    size = len(instance)
    costs = (
        instance._data.distances(*np.indices((size, size)).reshape(2, -1))
        .astype(np.int32)
        .reshape(size, size)
    )
    nearest = np.argsort(costs + np.diag(np.full(size, 10**9)))[:, :NEIGHBOURS].astype(np.int32)
    tour = np.random.default_rng(seed).permutation(size).astype(np.int32)
    began = time.perf_counter()
    ctypes.CDLL(library).anneal(
        size, costs.ctypes, NEIGHBOURS, nearest.ctypes, tour.ctypes, ctypes.c_longlong(trials),
        ctypes.c_double(HOT), ctypes.c_double(COLD), ctypes.c_ulonglong(seed),
    )  # fmt: skip
    return tour, time.perf_counter() - began


def run(method: str, effort: int, seed: int, library: str) -> common.Row:
    instance = common.load("att532")
    if method == "simulated annealing":
        tour, seconds = anneal(instance, effort, seed, library)
    else:
        batches = 0 if method.startswith("repeated") else None
        options = {
            "preset": "paper",
            "stage": method[-2],  # The method's name ends with its stage in brackets.
            "archive_size": effort,
            "max_batches": batches,
        }
        result = gpu_tc.solve(instance, seed=seed, backend="cpu", threads=1, **options)
        tour, seconds = result.tour, result.seconds
    excess = instance.length(tour) - common.optimum("att532")
    return {
        "method": method,
        "effort": effort,
        "seed": seed,
        "seconds": seconds,
        "excess": excess,
    }


def main() -> None:
    options = common.parser(__doc__, runs=20, workers=2).parse_args()
    cases = [(method, effort) for method, efforts in EFFORTS.items() for effort in efforts]
    with tempfile.TemporaryDirectory() as folder:
        library, kernels = str(Path(folder) / "annealing.so"), common.HERE.parent / "kernels"
        flags = ["-O3", "-std=c++17", "-shared", "-fPIC", f"-I{kernels}"]
        subprocess.run(
            ["c++", *flags, Path(__file__).with_name("annealing.cpp"), "-o", library], check=True
        )
        tasks = [(*case, seed, library) for case in cases for seed in range(options.runs)]
        rows = common.in_workers(run, tasks, options.workers)
    means = [
        {"method": method, "effort": effort}
        | {
            key: common.mean(rows, key, method=method, effort=effort)
            for key in ("seconds", "excess")
        }
        for method, effort in cases
    ]
    common.show(means)
    figure = common.new_figure()
    ax = figure.add_subplot(
        xlabel="seconds on one thread", ylabel="mean length - 27686", title="att532"
    )
    for method, marker in zip(EFFORTS, "s^xv+o", strict=True):
        own = [row for row in means if row["method"] == method]
        ax.loglog(
            [row["seconds"] for row in own],
            [row["excess"] for row in own],
            marker=marker,
            label=method,
        )
    figure.legend(loc="outside right center")
    common.save("figure1", rows, figure)
