"""A race with LKH 3, on one thread each.

LKH prepares, finds a first tour, and then searches for a set time. It does so with each of its best
settings, and only the best run counts. gpu-tc gets that run's wall time in all. A second run, which
plans for an hour, shows how soon it matches the tour with which LKH ended; it is cut off at three
times that wall time. Both clocks count the reading of the file.
"""

import time

import common
import numpy as np

import gpu_tc
from lkh import peer

# Its defaults prepare for a time that grows with the square of the size.
_SCALABLE = ["Delaunay", "POPMUSIC"]
RULES = {  # seconds of search, LKH's settings, and seeds
    "small": (3, list(peer.SETTINGS), 5),
    "mid-sized": (10, _SCALABLE, 2),
    "large": (60, _SCALABLE, 1),
}
COLOURS = {"gpu-tc": "C0", "LKH": "C1"}


def race(
    name: str, seed: int, search: float, settings: list[str]
) -> tuple[common.Row, dict[str, np.ndarray]]:
    """The result, and each solver's course as rows of seconds and gap."""
    best, path, began = common.optimum(name), common.tsplib_path(name), time.perf_counter()
    instance = common.load(name)
    reading = time.perf_counter() - began
    tried = {each: peer.lkh_history(path, each, search, seed, best) for each in settings}
    setting = min(tried, key=lambda each: tried[each][-1][::-1])
    theirs = tried[setting]
    wall = theirs[0][0] + search
    options = {"seed": seed, "backend": "cpu", "threads": 1}
    ours = gpu_tc.solve(instance, time_limit=wall - reading, target=best, **options)
    chase = gpu_tc.solve(
        instance, time_limit=3600, target=theirs[-1][1],
        callback=lambda now: now.seconds > 3 * wall, **options,
    )  # fmt: skip
    row = {
        "instance": name,
        "seed": seed,
        "LKH's setting": setting,
        "seconds": wall,
        "LKH's first tour after": theirs[0][0],
        "its last after": theirs[-1][0],
        "LKH %": common.gap(theirs[-1][1], best),
        "gpu-tc %": common.gap(ours.length, best),
        "matched after": reading + chase.seconds if chase.stop_reason == "target" else np.inf,
    }
    courses = {
        "gpu-tc": [(reading + now.seconds, now.length) for now in ours.history],
        "LKH": theirs,
    }
    for each in courses.values():
        each[:] = [(t, common.gap(length, best)) for t, length in [*each, (wall, each[-1][1])]]
    return row, {solver: np.array(each) for solver, each in courses.items()}


def plot(names: list[str], results: list[tuple[common.Row, dict[str, np.ndarray]]]):
    columns = (len(names) + 1) // 2
    figure = common.new_figure(2.3 * columns, 4.8)
    axes = figure.subplots(2, columns, sharey=True, squeeze=False).ravel()
    for row, courses in results:
        ax = axes[names.index(row["instance"])]
        ax.set(title=row["instance"], xscale="log")
        for solver, course in courses.items():
            ax.step(*course.T, where="post", color=COLOURS[solver], label=solver)
    axes[0].set_yscale("symlog", linthresh=0.01)
    axes[0].set_ylim(0, 10)
    axes[0].legend(axes[0].lines[:2], COLOURS)
    figure.supxlabel("seconds on one thread")
    figure.supylabel("gap (%)")
    return figure


def main() -> None:
    options = common.parser(__doc__, sets=list(RULES), workers=2).parse_args()
    for chosen in options.sets:
        names, (search, settings, seeds) = common.SETS[chosen], RULES[chosen]
        tasks = [(name, 1 + seed, search, settings) for name in names for seed in range(seeds)]
        results = common.in_workers(race, tasks[::-1], options.workers)[::-1]  # the longest first
        rows = [row for row, _ in results]
        common.show(common.means_by_instance(rows, list(rows[0])[3:]))
        common.save(f"race_{chosen}", rows, None if chosen == "small" else plot(names, results))
