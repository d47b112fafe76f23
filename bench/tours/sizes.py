"""Measures time and memory on a thousand to a million uniform points, on two threads.

It shows how long a run takes without a limit, how closely it keeps a limit, and its peak memory.
"""

import resource
import sys
import time
import warnings

import common

import gpu_tc

# Each case has a number of cities, and a time limit in seconds or None.
CASES = [
    *((count, None) for count in (10**3, 10**4, 10**5)),
    *((count, limit) for count in (10**3, 10**5) for limit in (0.1, 1)),
    *((10**6, limit) for limit in (1, 5, 120)),
]


def run(count: int, limit: float | None) -> common.Row:
    warnings.filterwarnings("ignore", "the time limit of")
    points, began = common.uniform(count), time.perf_counter()
    result = gpu_tc.solve(points, time_limit=limit, seed=0, backend="cpu", threads=2)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_bytes = peak if sys.platform == "darwin" else 1024 * peak  # Linux counts in kilobytes.
    return {
        "cities": count,
        "limit": limit or "",
        "seconds": seconds,
        "to the first length shown": result.history[0].seconds,
        "length / sqrt(n)": result.length / count**0.5,
        "peak MB": peak_bytes / 1e6,
    }


def main() -> None:
    common.parser(__doc__).parse_args()
    # Each case gets a new process, since the peak memory would otherwise be an earlier run's.
    rows = [common.in_workers(run, [case], 1)[0] for case in CASES]
    common.show(rows)
    common.save("sizes", rows)
