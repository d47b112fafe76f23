"""Races LKH 3, on one thread each.

LKH prepares, finds a first tour, and then searches for a set time. It does so with each of its best
settings, and only the best run counts. gpu-tc gets that run's wall time in all. A second run, which
plans for an hour, shows how soon it matches the tour with which LKH ended. That run is cut off at
three times the wall time. Both clocks count the reading of the file.
"""

import tempfile
import time
from pathlib import Path

import common
import numpy as np

import gpu_tc
from lkh import fresh, peer

# LKH searches for these seconds on fresh instances of these sizes.
FRESH_SECONDS = {2000: 10, 10_000: 20, 50_000: 60}
# Each set has its instances, with the seconds of LKH's search on each.
SETS = {
    "fresh": {
        f"{kind} {count}": seconds
        for count, seconds in FRESH_SECONDS.items()
        for kind in fresh.KINDS
    },
    "mid-sized": dict.fromkeys(common.MID_SIZED, 10),
}
COLOURS = {"gpu-tc": "C0", "LKH": "C1"}

# Each solver's history has rows of seconds and gap.
Histories = dict[str, np.ndarray]


def race(name: str, seed: int, search: float) -> tuple[common.Row, Histories]:
    if name not in SETS["fresh"]:
        return race_on(name, common.tsplib_path(name), common.optimum(name), seed, search)
    with tempfile.TemporaryDirectory() as folder:
        return race_on(name, fresh.write(name, seed, Path(folder)), None, seed, search)


def race_on(
    name: str, path: Path, optimum: int | None, seed: int, search: float
) -> tuple[common.Row, Histories]:
    """Without an optimum, gaps are measured from the shorter of the two solvers' tours."""
    began = time.perf_counter()
    instance = gpu_tc.read(path)
    reading = time.perf_counter() - began
    tried = {
        each: peer.lkh_history(path, each, search, seed, optimum or 0) for each in peer.SETTINGS
    }
    # The shortest tour wins, and of two equal ones the earlier.
    setting = min(tried, key=lambda each: tried[each][-1][::-1])
    theirs = tried[setting]
    (first_seconds, _), (last_seconds, their_length) = theirs[0], theirs[-1]
    wall = first_seconds + search
    options = {"seed": seed, "backend": "cpu", "threads": 1}
    ours = gpu_tc.solve(instance, time_limit=wall - reading, target=optimum, **options)
    chase = gpu_tc.solve(
        instance, time_limit=3600, target=their_length,
        callback=lambda now: now.seconds > 3 * wall, **options,
    )  # fmt: skip
    best = optimum or min(ours.length, their_length)
    row = {
        "instance": name,
        "seed": seed,
        "LKH's setting": setting,
        "seconds": wall,
        "LKH's first tour after": first_seconds,
        "its last after": last_seconds,
        "LKH %": common.gap(their_length, best),
        "gpu-tc %": common.gap(ours.length, best),
        "matched after": reading + chase.seconds if chase.stop_reason == "target" else np.inf,
    }
    lengths = {
        "gpu-tc": [(reading + now.seconds, now.length) for now in ours.history],
        "LKH": theirs,
    }
    return row, {
        solver: np.array(
            [(t, common.gap(length, best)) for t, length in [*own, (wall, own[-1][1])]]
        )
        for solver, own in lengths.items()
    }


def plot(names: list[str], results: list[tuple[common.Row, Histories]]):
    columns = 3 if len(names) % 3 == 0 else (len(names) + 1) // 2
    rows = -(-len(names) // columns)
    figure = common.new_figure(2.5 * columns, 2.2 * rows)
    axes = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for row, histories in results:
        ax = axes[names.index(row["instance"])]
        ax.set(title=row["instance"], xscale="log")
        for solver, history in histories.items():
            ax.step(*history.T, where="post", color=COLOURS[solver], label=solver)
    axes[0].set_yscale("symlog", linthresh=0.01)
    axes[0].set_ylim(0, 10)
    axes[0].legend(axes[0].lines[:2], COLOURS)
    figure.supxlabel("seconds on one thread")
    figure.supylabel("gap (%)")
    return figure


def main() -> None:
    options = common.parser(__doc__, sets=list(SETS), seeds=1, workers=2).parse_args()
    for chosen in options.sets:
        seeds = range(1, options.seeds + 1)
        tasks = [(name, seed, search) for name, search in SETS[chosen].items() for seed in seeds]
        # The longest races start first, so that the workers finish together.
        results = common.in_workers(race, tasks[::-1], options.workers)[::-1]
        rows = [row for row, _ in results]
        common.show(common.means_by_instance(rows, list(rows[0])[3:]))
        common.save(f"race_{chosen}", rows, plot(list(SETS[chosen]), results))
