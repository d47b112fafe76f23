"""Reproduces Table I of the paper with the `paper` preset, beside the printed means."""

import common

import gpu_tc

# The paper prints these mean lengths of 20 runs for each archive size (Moebius et al. 1997).
PRINTED = {
    "pcb442": {1: 50849, 3: 50794, 5: 50778},
    "att532": {1: 27722, 3: 27707, 5: 27694, 8: 27692, 12: 27686.4},
    "rat783": {1: 8818, 3: 8812, 5: 8806.7, 8: 8806.1, 12: 8806},
    "fl1577": {1: 22264, 3: 22256},
    "fl3795": {1: 28809, 3: 28790},
}


def run(name: str, size: int, seed: int) -> common.Row:
    options = {"preset": "paper", "archive_size": size, "backend": "cpu", "threads": 1}
    result = gpu_tc.solve(common.load(name), seed=seed, **options)
    return {
        "instance": name,
        "archive": size,
        "seed": seed,
        "length": result.length,
        "seconds": result.seconds,
    }


def main() -> None:
    options = common.parser(
        __doc__, instances=list(PRINTED), runs=20, long_runs=5, workers=2
    ).parse_args()
    cases = [(name, size) for name in options.instances for size in PRINTED[name]]
    tasks = [
        (name, size, seed)
        for name, size in cases
        for seed in range(options.long_runs if name.startswith("fl") else options.runs)
    ]
    rows = common.in_workers(run, tasks, options.workers)
    summary = []
    for name, size in cases:
        lengths = [
            row["length"] for row in rows if (row["instance"], row["archive"]) == (name, size)
        ]
        average = sum(lengths) / len(lengths)
        summary.append(
            {
                "instance": name,
                "Na": size,
                "runs": len(lengths),
                "min": min(lengths),
                "max": max(lengths),
                "mean": average,
                "printed mean": float(PRINTED[name][size]),
                "difference %": round(common.gap(average, PRINTED[name][size]), 3),
                "seconds": round(common.mean(rows, "seconds", instance=name, archive=size), 1),
            }
        )
    common.show(summary)
    common.save("table1", rows)
