"""Cycles and move evaluations per second over batch size, for each stage and each back end present.

A job is ten cycles of 40 heating moves on a tour of 1,000 cities, which stays on the back end as
it does in a run. A card is timed with CUDA events, with the jobs and lengths that cross.
"""

import time

import common
import numpy as np
from sample_batch import NEVER, Sample

from gpu_tc._backends.batch import STAGES, Backend, Batch
from gpu_tc._backends.local import Hardware


def timed(backend: Backend, batch: Batch) -> tuple[np.ndarray, float]:
    if backend.name == "cpu":
        began = time.perf_counter()
        return backend.run(batch, NEVER), time.perf_counter() - began
    import cupy

    start, end = cupy.cuda.Event(), cupy.cuda.Event()
    start.record()
    outcomes = backend.run(batch, NEVER)
    end.record()
    end.synchronize()
    return outcomes, cupy.cuda.get_elapsed_time(start, end) / 1000


def measure(stage: str, sizes: list[int], names: list[str]) -> list[common.Row]:
    sample, rows = Sample(1000, max(sizes)), []
    backends = [
        sample.load(Hardware(name).find().open(sample.storage, max(sizes))) for name in names
    ]
    for size in sizes:
        # Small batches take turns through the seeds, so that all sizes do the same kind of work.
        firsts = range(0, min(64, max(sizes)), size)
        batches = [sample.batch(stage, first + np.arange(size)) for first in firsts]
        answers = []
        for backend in backends:
            parts, seconds = zip(*(timed(backend, batch) for batch in batches), strict=True)
            answers.append(outcomes := np.concatenate(parts))
            if not np.array_equal(outcomes, answers[0]):
                raise SystemExit("the back ends disagree; run gpu-tc verify")
            rates = {
                f"{key}/s": float(outcomes[key].sum() / sum(seconds))
                for key in ("cycles", "evaluations")
            }
            rows.append({"stage": stage, "batch": size, "backend": backend.name} | rates)
    return rows


def main() -> None:
    sizes = common.parser(__doc__, sizes=[1, 4, 16, 64, 256, 2048]).parse_args().sizes
    names = sorted({"cpu", Hardware().find().found})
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
