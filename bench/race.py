"""How does gpu-tc compare with LKH 3, on one thread each?

LKH prepares, finds a first tour, and then searches for a set time. gpu-tc gets the same wall time
in all. A second run, given an hour, shows how soon it matches the tour with which LKH ended.
"""

import common
import numpy as np
import rivals

import gpu_tc

SETS = {"mid-sized": common.MID_SIZED, "large": common.LARGE_SET}
SEARCH_SECONDS = {"mid-sized": 10, "large": 60}
COLOURS = {"gpu-tc": "C0", "LKH": "C1"}


def race(name: str, seed: int, search: float) -> tuple[common.Row, dict[str, np.ndarray]]:
    """The result, and each solver's course as rows of seconds and gap."""
    best, instance = common.optimum(name), common.load(name)
    theirs, wall = rivals.lkh_course(common.tsplib_path(name), search, seed)
    options = {"seed": seed, "backend": "cpu", "threads": 1}
    ours = gpu_tc.solve(instance, time_limit=wall, target=best, **options)
    chase = gpu_tc.solve(
        instance, time_limit=3600, target=theirs[-1][1],
        callback=lambda now: now.seconds > 3 * wall, **options,
    )  # fmt: skip
    row = {
        "instance": name,
        "seed": seed,
        "seconds": wall,
        "LKH's first tour after": theirs[0][0],
        "LKH %": common.gap(theirs[-1][1], best),
        "gpu-tc %": common.gap(ours.length, best),
        "matched after": chase.seconds if chase.stop_reason == "target" else np.inf,
    }
    courses = {"gpu-tc": [(now.seconds, now.length) for now in ours.history], "LKH": theirs}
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
    parser = common.parser(__doc__, seeds=1, workers=2)
    parser.add_argument("set", choices=SETS)
    options = parser.parse_args()
    names, search = SETS[options.set], SEARCH_SECONDS[options.set]
    tasks = [(name, 1 + seed, search) for name in names[::-1] for seed in range(options.seeds)]
    results = common.in_workers(race, tasks, options.workers)[::-1]
    rows = [row for row, _ in results]
    common.show(
        [
            {"instance": where.get("instance", "mean")}
            | {key: common.mean(rows, key, **where) for key in list(rows[0])[2:]}
            for where in [*({"instance": name} for name in names), {}]
        ]
    )
    common.save(f"race_{options.set}", rows, plot(names, results))


if __name__ == "__main__":
    main()
