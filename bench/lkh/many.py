"""Races `solve_many` against LKH with RUNS = 1, on instances of 100 cities and on one thread."""

import time

import common
import numpy as np

import gpu_tc
from lkh import peer

# Two tours count as equally long if their gap is within this many per cent.
TIE_PERCENT = 1e-5


def run(solver: str, count: int) -> tuple[float, list[float]]:
    """Returns the seconds that the solver takes for all instances, and the length of each tour."""
    # Coordinates this large lose nothing to LKH's rounding.
    problems = np.random.default_rng(0).integers(10**6, size=(count, 100, 2))
    began = time.perf_counter()
    if solver == "LKH":
        tours = [peer.lkh(peer.as_tsplib(points)) for points in problems]
    else:
        tours = [r.tour for r in gpu_tc.solve_many(problems, seed=0, backend="cpu", threads=1)]
    seconds = time.perf_counter() - began
    return seconds, [gpu_tc.Instance(p).length(t) for p, t in zip(problems, tours, strict=True)]


def main() -> None:
    options = common.parser(__doc__, count=1000, workers=2).parse_args()
    tasks = [("gpu-tc", options.count), ("LKH", options.count)]
    (our_seconds, ours), (their_seconds, theirs) = common.in_workers(run, tasks, options.workers)
    gaps = common.gap(np.array(ours), np.array(theirs))
    rows = [
        {
            "instances": options.count,
            "gpu-tc seconds": our_seconds,
            "LKH seconds": their_seconds,
            "mean gap to LKH %": float(gaps.mean()),
            "shorter": int((gaps < -TIE_PERCENT).sum()),
            "longer": int((gaps > TIE_PERCENT).sum()),
        }
    ]
    common.show(rows)
    common.save("many", rows)
