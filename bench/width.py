"""How the gap falls with the width of a batch, at a fixed number of batches and with the GPU's
windows. Tours do not depend on the hardware, so this holds for a card; it says nothing of time."""

import common

import gpu_tc

# The optimum of 100,000 uniform points is near 0.7140 sqrt(n), so that gap is an estimate.
CASES = {"pr1002": (1, 4, 16, 64, 256, 2048), "uniform100000": (1, 4, 21)}


def run(name: str, archive_size: int, batches: int) -> common.Row:
    is_uniform = name.startswith("uniform")
    problem = common.uniform(100_000) if is_uniform else common.load(name)
    best = 0.7140 * 100_000**0.5 if is_uniform else common.optimum(name)
    options = {"archive_size": archive_size, "window_size": 1002, "max_batches": batches}
    result = gpu_tc.solve(problem, seed=0, backend="cpu", threads=1, **options)
    windows = archive_size * (100 if is_uniform else 1)
    return {
        "instance": name,
        "states": archive_size,
        "windows": windows,
        "gap %": common.gap(result.length, best),
    }


def main() -> None:
    options = common.parser(__doc__, batches=2, workers=2).parse_args()
    tasks = [(name, size, options.batches) for name, sizes in CASES.items() for size in sizes]
    rows = common.in_workers(run, tasks[::-1], options.workers)[::-1]
    common.show(rows)
    figure = common.new_figure()
    ax = figure.add_subplot(
        xlabel="windows in a batch", ylabel=f"gap after {options.batches} batches (%)"
    )
    for name in CASES:
        own = [row for row in rows if row["instance"] == name]
        ax.semilogx(
            [row["windows"] for row in own], [row["gap %"] for row in own], "o-", label=name
        )
    ax.legend()
    common.save("width", rows, figure)


if __name__ == "__main__":
    main()
