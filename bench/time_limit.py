"""How closely a time limit is kept, and how long a run without one takes."""

import time
import warnings

import common

import gpu_tc

CASES = [
    *((count, limit) for count in (1000, 20_000, 200_000) for limit in (0.1, 1, 3)),
    *((10**6, limit) for limit in (1, 5)),
    *((count, None) for count in (1000, 10_000)),
]


def main() -> None:
    common.parser(__doc__).parse_args()
    warnings.filterwarnings("ignore", "the time limit of")
    rows = []
    for count, limit in CASES:
        points, began = common.uniform(count), time.perf_counter()
        result = gpu_tc.solve(points, time_limit=limit, seed=0, backend="cpu")
        seconds = time.perf_counter() - began
        rows.append(
            {
                "cities": count,
                "limit": limit,
                "seconds": seconds,
                "length / sqrt(n)": result.length / count**0.5,
            }
        )
    common.show(rows)
    common.save("time_limit", rows)


if __name__ == "__main__":
    main()
