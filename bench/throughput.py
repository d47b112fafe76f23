"""Cycles and move evaluations per second over batch size, for each stage and each back end present.

A job is two cycles of 40 heating moves on a window of 1,000 cities. A card is timed with CUDA
events, transfers included.
"""

import math
import time

import common
from sample_batch import sample_batch

from gpu_tc._backends.batch import STAGES, Answer, Backend, Batch
from gpu_tc._backends.cpu import available_cores
from gpu_tc._backends.local import open_backend, resolve
from gpu_tc._native import Deadline


def timed(backend: Backend, batch: Batch) -> tuple[Answer, float]:
    if backend.name == "cpu":
        began = time.perf_counter()
        return backend.run(batch, Deadline(math.inf)), time.perf_counter() - began
    import cupy

    start, end = cupy.cuda.Event(), cupy.cuda.Event()
    start.record()
    answer = backend.run(batch, Deadline(math.inf))
    end.record()
    end.synchronize()
    return answer, cupy.cuda.get_elapsed_time(start, end) / 1000


def measure(stage: str, sizes: list[int], names: list[str]) -> list[common.Row]:
    instances, jobs = sample_batch(1000, stage, max(sizes))
    backends = [
        open_backend(name, instances, available_cores(), None, may_fall_back=False)
        for name in names
    ]
    rows = []
    for size in sizes:
        # Small batches take turns through the jobs, so that all sizes do the same kind of work.
        batches = [jobs.part(first, first + size) for first in range(0, min(64, max(sizes)), size)]
        answers = []
        for backend in backends:
            timed(backend, jobs.part(0, 1))
            parts, seconds = zip(*(timed(backend, batch) for batch in batches), strict=True)
            answers.append(answer := Answer.joined(parts))
            if not answer.equals(answers[0]):
                raise SystemExit("the back ends disagree; run gpu-tc verify")
            rates = {
                f"{key}/s": float(answer.outcomes[key].sum() / sum(seconds))
                for key in ("cycles", "evaluations")
            }
            rows.append({"stage": stage, "batch": size, "backend": backend.name} | rates)
    return rows


def main() -> None:
    sizes = common.parser(__doc__, sizes=[1, 4, 16, 64, 256, 2048]).parse_args().sizes
    names = sorted({"cpu", resolve("auto", None)})
    rows = [row for stage in STAGES for row in measure(stage, sizes, names)]
    if "gpu" in names:
        for row in rows:
            on_cpu = common.mean(
                rows, "cycles/s", stage=row["stage"], batch=row["batch"], backend="cpu"
            )
            row["ratio to the CPU"] = row["cycles/s"] / on_cpu
    common.show(rows)
    figure = common.new_figure(9, 3.8)
    for ax, column in zip(figure.subplots(1, 2), ("cycles/s", "evaluations/s"), strict=True):
        for name in names:
            for stage in STAGES:
                rates = [
                    common.mean(rows, column, stage=stage, batch=size, backend=name)
                    for size in sizes
                ]
                ax.loglog(
                    sizes, rates, "o-" if name == "cpu" else "s--", label=f"{name}, stage ({stage})"
                )
        ax.set(xlabel="jobs in a batch", ylabel=column)
    ax.legend()
    common.save("throughput", rows, figure)


if __name__ == "__main__":
    main()
