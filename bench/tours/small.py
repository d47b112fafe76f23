"""Counts how often one thread finds the optimum of TSPLIB's small files.

Each symmetric file of up to 1,002 cities gets 2 s, and each asymmetric file gets 5 s. A run ends
early if it reaches the optimum.
"""

import common

import gpu_tc


def run(kind: str, name: str, seconds: float, seed: int) -> common.Row:
    best = common.optimum(name)
    options = {"time_limit": seconds, "target": best, "seed": seed, "backend": "cpu", "threads": 1}
    result = gpu_tc.solve(common.load(name), **options)
    return {
        "kind": kind,
        "instance": name,
        "seed": seed,
        "gap": common.gap(result.length, best),
        "seconds": result.seconds,
    }


def main() -> None:
    options = common.parser(__doc__, seeds=3, workers=2).parse_args()
    kinds = {
        "symmetric": (2, common.symmetric_names(1002)),
        "asymmetric": (5, [path.stem for path in sorted(common.TSPLIB.glob("atsp/*.atsp"))]),
    }
    tasks = [
        (kind, name, seconds, seed)
        for kind, (seconds, names) in kinds.items()
        for name in names
        for seed in range(options.seeds)
    ]
    rows = common.in_workers(run, tasks[::-1], options.workers)[::-1]
    gaps = {kind: [row["gap"] for row in rows if row["kind"] == kind] for kind in kinds}
    common.show(
        [
            {
                "files": kind,
                "runs": len(own),
                "optimal": own.count(0),
                "mean gap %": sum(own) / len(own),
                "worst gap %": max(own),
            }
            for kind, own in gaps.items()
        ]
    )
    common.save("small", rows)
