"""Time and peak memory from a thousand to a million uniform points, at 120 microseconds a city."""

import resource
import sys

import common

import gpu_tc


def run(count: int, threads: int) -> common.Row:
    options = {"time_limit": 120e-6 * count, "seed": 0, "backend": "cpu", "threads": threads}
    result = gpu_tc.solve(common.uniform(count), **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return {
        "cities": count,
        "seconds to the first quenched tour": result.history[0].seconds,
        "its length / sqrt(n)": result.history[0].length / count**0.5,
        "seconds": result.seconds,
        "length / sqrt(n)": result.length / count**0.5,
        "peak MB": peak / 1e6,
    }


def main() -> None:
    options = common.parser(__doc__, cities=[10**3, 10**4, 10**5, 10**6], threads=2).parse_args()
    # A process for each, or the peak memory would be that of an earlier run.
    rows = [common.in_workers(run, [(count, options.threads)], 1)[0] for count in options.cities]
    common.show(rows)
    figure = common.new_figure(9, 3.6)
    for ax, column in zip(
        figure.subplots(1, 2), ("seconds to the first quenched tour", "peak MB"), strict=True
    ):
        ax.loglog(options.cities, [row[column] for row in rows], "o-")
        ax.set(xlabel="cities", ylabel=column)
    common.save("scaling", rows, figure)


if __name__ == "__main__":
    main()
