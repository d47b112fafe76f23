"""Measures what one region gains from two Dask workers, which share the jobs of each batch."""

import common

from parallel.gain import race, solver, two_workers


def main() -> None:
    options = common.parser(__doc__, repeats=2, cities=10_000, archives=[16, 64]).parse_args()
    rows = []
    with two_workers() as client:
        for size in options.archives:
            solvers = {
                "1 thread": solver(options.cities, archive_size=size, threads=1),
                "2 threads": solver(options.cities, archive_size=size, threads=2),
                "2 workers": solver(options.cities, archive_size=size, client=client),
            }
            rows += race(f"{options.cities:,} cities, {size} states", solvers, options.repeats)
    common.show(rows)
    common.save("region", rows)
