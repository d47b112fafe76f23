"""How much of a run on a card is left to the host, which no card can speed up.

It runs the card's default plan with the jobs on one CPU thread, from the first archive through ten
batches, and times the host apart from the jobs. What comes before the first archive is reported
as preparation. The host's share has Python's in it. Nothing here is a GPU timing.
"""

import json
import time
from unittest import mock

import common
import numpy as np

import gpu_tc
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.local import Hardware
from gpu_tc._native import RegionGroup
from gpu_tc._tsp.coordinator import Coordinator
from gpu_tc._tsp.plan import FIRST_CYCLES
from gpu_tc._tsp.presets import default
from gpu_tc._tsp.sweep import Sweep

CASES = [(1, 100_000), (1, 10_000), (1000, 100)]  # problems, and the cities of each


class CountedBackend(CpuBackend):
    """Notes what a card would do, and what would cross to and from it."""

    def __init__(self, storage, tally):
        super().__init__(storage, 1)
        self.tally = tally
        tally.other_bytes += sum(array.nbytes for array in storage.fixed)

    def put(self, first_slot, rows):
        self.tally.other_bytes += rows.nbytes
        super().put(first_slot, rows)

    def get(self, first_slot, count):
        self.tally.other_bytes += count * self.orders[0].nbytes
        return super().get(first_slot, count)

    def run(self, batch, deadline):
        outcomes, tally = super().run(batch, deadline), self.tally
        turns = 3 * 4 * len(outcomes)  # a card is also told each job's seat
        crossing = sum(array.nbytes for array in batch.arrays()) + outcomes.nbytes + turns
        tally.job_seconds += self.job_seconds.sum()
        tally.longest = max(tally.longest, self.job_seconds.max())
        if batch.method["heating_moves"] and tally.began:
            tally.batches.append((len(outcomes), crossing))
        else:
            tally.other_bytes += crossing
        return outcomes


class Tally:
    def __init__(self):
        self.began = self.ended = self.job_seconds = self.longest = self.other_bytes = 0
        self.compiled_seconds, self.batches = 0.0, []

    def timing(self, function):
        """For the host's compiled work."""

        def timed(*arguments):
            began = time.perf_counter()
            result = function(*arguments)
            self.compiled_seconds += (time.perf_counter() - began) * bool(self.began)
            return result

        return timed


def measure(problems: int, cities: int, batches: int) -> common.Row:
    tally, make_sweep, run = Tally(), Sweep.__init__, Coordinator.run

    def sweeping(sweep, step, *rest):
        if step.number == FIRST_CYCLES:
            tally.began, tally.job_seconds, tally.other_bytes = time.perf_counter(), 0, 0
        make_sweep(sweep, step, *rest)

    def running(coordinator):
        run(coordinator)
        tally.ended = time.perf_counter()

    points = np.random.default_rng(0).random((problems, cities, 2))
    with (
        mock.patch("gpu_tc._backends.local.load_cupy"),
        mock.patch.object(Hardware, "open", lambda _, storage, __: CountedBackend(storage, tally)),
        # The host is timed as if it never worked alongside the card.
        mock.patch("gpu_tc._tsp.workforces.machine.ThreadPoolExecutor.submit", in_this_thread),
        mock.patch.object(default, "RegionGroup", tally.timing(RegionGroup)),
        mock.patch.object(RegionGroup, "greedy_rows", tally.timing(RegionGroup.greedy_rows)),
        mock.patch.object(RegionGroup, "transcribe", tally.timing(RegionGroup.transcribe)),
        mock.patch.object(Sweep, "__init__", sweeping),
        mock.patch.object(Coordinator, "run", running),
    ):
        called = time.perf_counter()
        results = gpu_tc.solve_many(points, seed=0, backend="gpu", threads=1, max_batches=batches)
        whole = time.perf_counter() - called
    seconds = tally.ended - tally.began
    return {
        "problems": problems,
        "cities": cities,
        "archive_size": results[0].settings["archive_size"],
        "batches": max(result.history[-1].batches for result in results),
        "jobs_per_batch": max(jobs for jobs, _ in tally.batches),
        "host_share": float(1 - tally.job_seconds / seconds),
        "python_share": float(1 - (tally.job_seconds + tally.compiled_seconds) / seconds),
        "longest_job_seconds": float(tally.longest),
        "bytes_per_batch": max(crossing for _, crossing in tally.batches),
        "bytes_before_and_after": tally.other_bytes,
        "seconds": seconds,
        "preparation_seconds": tally.began - called,
        "results_seconds": called + whole - tally.ended,
    }


def in_this_thread(_pool, function, *arguments):
    return mock.Mock(result=mock.Mock(return_value=function(*arguments)))


def main() -> None:
    parser = common.parser(__doc__, batches=10, workers=2)
    parser.add_argument("--json", action="store_true", help="end with the rows as one line")
    options = parser.parse_args()
    rows = common.in_workers(measure, [(*case, options.batches) for case in CASES], options.workers)
    common.show(rows)
    common.save("ceiling", rows)
    if options.json:
        print(json.dumps(rows))


if __name__ == "__main__":
    main()
