"""Compares the lower bound with LKH's on TSPLIB, and bounds the gap of a tour of uniform points."""

import time

import common

import gpu_tc
from lkh import peer

# By default, the comparison takes the symmetric files of up to this many cities.
MOST_CITIES = 5000


def beside_lkh(name: str, lkh: float, seconds: float) -> common.Row:
    instance, began = common.load(name), time.perf_counter()
    bound = gpu_tc.lower_bound(instance, time_limit=seconds, threads=1)
    return {
        "instance": name,
        "seconds": time.perf_counter() - began,
        "bound": bound,
        "LKH's": lkh,
        "above LKH's %": common.gap(bound, lkh),
        "optimum above it %": common.gap(common.optimum(name), bound),
    }


def show_tsplib(names: list[str], seconds: float, workers: int) -> None:
    theirs = common.in_workers(
        peer.lkh_bound, [[common.tsplib_path(name)] for name in names], workers
    )
    rows = [beside_lkh(name, lkh, seconds) for name, lkh in zip(names, theirs, strict=True) if lkh]
    if not rows:
        raise SystemExit("LKH printed no bound; it comes with the bench extra")
    rows.sort(key=lambda row: row["above LKH's %"])
    common.show(rows if len(rows) <= 10 else rows[:5] + rows[-5:])
    lead = common.mean(rows, "above LKH's %")
    slowest = max(row["seconds"] for row in rows)
    print(f"{len(rows)} instances: {lead:.2f} % above LKH on average, in {slowest:.1f} s at most.")
    print(f"LKH printed no bound for {len(names) - len(rows)} others.")
    common.save("bound", rows)


def show_uniform(count: int, seconds: float) -> None:
    result = gpu_tc.solve(common.uniform(count), time_limit=seconds, seed=1, threads=1, bound=True)
    assert result.lower_bound is not None
    row = {"points": count, "seconds": result.seconds, "length": result.length}
    row |= {"bound": result.lower_bound, "gap %": common.gap(result.length, result.lower_bound)}
    common.show([row])
    common.save("bound_uniform", [row])


def main() -> None:
    parser = common.parser(__doc__, seconds=10.0, points=100_000, points_seconds=30.0, workers=2)
    parser.add_argument("--instances", nargs="+", help=f"default: all up to {MOST_CITIES} cities")
    options = parser.parse_args()
    names = options.instances or common.symmetric_names(MOST_CITIES)
    show_tsplib(names, options.seconds, options.workers)
    show_uniform(options.points, options.points_seconds)
