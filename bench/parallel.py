"""The same batches on one thread, two threads and two Dask workers, after the first archive.

It also measures what the host does outside the kernels, and the bytes that a batch moves.
"""

import logging
import time
from typing import Any
from unittest import mock

import common
from distributed import LocalCluster

import gpu_tc
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.dask import DaskBackend

CASES = [(10_000, 16, 4), (100_000, 1, 5)]  # cities, archive size, batches


def run(count: int, archive_size: int, batches: int, on: str, **hardware: Any) -> common.Row:
    kind = DaskBackend if "client" in hardware else CpuBackend
    launch, launches, marks = kind.run, [], []

    def timed(backend, batch, deadline):
        began = time.perf_counter()
        answer = launch(backend, batch, deadline)
        moved = sum(a.nbytes for a in (*batch.arrays(), answer.stops, answer.outcomes))
        launches.append((time.perf_counter() - began, moved, len(batch.jobs)))
        return answer

    def mark(_progress: gpu_tc.Progress) -> None:
        marks.append((time.perf_counter(), time.process_time()))

    work = {"seed": 0, "backend": "cpu", "archive_size": archive_size, "max_batches": batches}
    with mock.patch.object(kind, "run", timed):
        result = gpu_tc.solve(common.uniform(count), callback=mark, **work, **hardware)
    inside, moved, jobs = map(sum, zip(*launches[-batches:], strict=True))
    seconds, own = (last - first for first, last in zip(marks[0], marks[-1], strict=True))
    return {
        "cities": count,
        "on": on,
        "jobs a batch": jobs // batches,
        "ms a batch": 1000 * seconds / batches,
        "outside the back end %": 100 * (1 - inside / seconds),
        "this process's CPU ms a batch": 1000 * own / batches,
        "MB a batch": moved / batches / 1e6,
        "length": result.length,
    }


def main() -> None:
    common.parser(__doc__).parse_args()
    rows = []
    for case in CASES:
        rows += [run(*case, "1 thread", threads=1), run(*case, "2 threads", threads=2)]
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        cluster.get_client() as client,
    ):
        rows.append(run(*CASES[-1], "2 workers", threads=1, client=client))
    for row in rows:
        alone = common.mean(rows, "ms a batch", cities=row["cities"], on="1 thread")
        row["speed-up"] = alone / row["ms a batch"]
    common.show(rows)
    common.save("parallel", rows)


if __name__ == "__main__":
    main()
