"""What one region gains from two Dask workers, which then share the jobs of each batch."""

import common

from parallel.gain import race, two_workers, way


def main() -> None:
    options = common.parser(__doc__, repeats=2, cities=10_000, archives=[16, 64]).parse_args()
    rows = []
    with two_workers() as client:
        for size in options.archives:
            ways = {
                "1 thread": way(options.cities, archive_size=size, threads=1),
                "2 threads": way(options.cities, archive_size=size, threads=2),
                "2 workers": way(options.cities, archive_size=size, client=client),
            }
            rows += race(f"{options.cities:,} cities, {size} states", ways, options.repeats)
    common.show(rows)
    common.save("region", rows)
