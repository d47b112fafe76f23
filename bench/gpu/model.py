"""What would a GPU add? This is a MODEL, and none of its figures is a GPU timing.

The real scheduler runs real jobs on a virtual clock, which puts their measured CPU times onto the
cores and the slow warps of an imagined machine. A second of the machine `gpu` takes about half a
minute of one real core.
"""

import json
import math
from collections.abc import Iterator
from unittest import mock

import common
import numpy as np

import gpu_tc
from gpu.machines import MACHINES, Machine, modelled
from gpu_tc._native import Deadline, RegionGroup
from gpu_tc._tsp.presets import default

RACED = ["xib32892", "pla33810", "C31k.1"]
SHORT = ["pr1002", "rl5915", "xib32892", "E100k.1"]
UNTIMED = ["pr1002", "rl5915", "xib32892", "E100k.1"]
ONE_REGION = ["rl5915", "usa13509", "d18512"]
LIMIT = 30


def seconds_to(result: gpu_tc.Result, length: float) -> float | None:
    return next((entry.seconds for entry in result.history if entry.length <= length), None)


def run(
    name: str, machine: str, limit: float | None, seed: int, **options
) -> tuple[common.Row, gpu_tc.Result]:
    instance, best = common.load(name), common.optimum(name)
    with modelled(MACHINES[machine]) as model:
        result = gpu_tc.solve(instance, time_limit=limit, seed=seed, **options)
    row = {"instance": name, "machine": machine, "time_limit": limit, "seed": seed}
    return row | {
        "seconds": result.seconds,
        "gap": common.gap(result.length, best),
        "seconds_to_one_percent": seconds_to(result, 1.01 * best),
        "gpu_utilisation": model.gpu_utilisation(),
    }, result


def race(name: str, seed: int, machines: list[str], stops: bool) -> list[common.Row]:
    """If it `stops`, a run with GPUs ends as soon as it has the length that the CPU ended with."""
    row, on_cpu = run(name, "cpu", LIMIT, seed)
    rows = [row | {"seconds_to_cpu_length": seconds_to(on_cpu, on_cpu.length)}]
    for machine in (machine for machine in machines if machine != "cpu"):
        target = on_cpu.length if stops else None
        row, result = run(name, machine, LIMIT, seed, target=target)
        rows.append(row | {"seconds_to_cpu_length": seconds_to(result, on_cpu.length)})
    return rows


def row_of(name: str, machine: str, limit: float | None, seed: int) -> common.Row:
    return run(name, machine, limit, seed)[0]


def many(machine: str, problems: int) -> common.Row:
    points = np.random.default_rng(0).random((problems, 100, 2))
    with modelled(MACHINES[machine]) as model:
        results = gpu_tc.solve_many(points, seed=0)
    return {
        "machine": machine,
        "problems": problems,
        "seconds": model.clock.now,
        "mean length": float(np.mean([result.length for result in results])),
        "gpu_utilisation": model.gpu_utilisation(),
    }


def candidates(name: str, seed: int) -> common.Row:
    """Returns the fraction of a run of 1 s on 16 cores that goes to choosing candidates."""
    spent, instance = [], common.load(name)

    def timed(*arguments):
        watch = Deadline(math.inf)
        group = RegionGroup(*arguments)
        spent.append(watch.elapsed)
        return group

    with mock.patch.object(default, "RegionGroup", timed), modelled(Machine(16)):
        result = gpu_tc.solve(instance, time_limit=1, seed=seed)
    return {"instance": name, "seed": seed, "candidates' share": sum(spent) / result.seconds}


def measured(part: str, options) -> list[common.Row]:
    seeds, machines, workers = range(1, options.seeds + 1), options.machines, options.workers
    if part == "race":
        names, rest = options.instances or RACED, (machines, options.stop_when_level)
        races = [(name, seed, *rest) for seed in seeds for name in names]
        return [row for rows in common.in_workers(race, races, workers) for row in rows]
    if part == "many":
        return common.in_workers(many, [(each, options.problems) for each in machines], workers)
    if part == "candidates":
        runs = [(name, seed) for name in options.instances or ONE_REGION for seed in seeds]
        return common.in_workers(candidates, runs, workers)
    names, limits = (SHORT, options.limits) if part == "short" else (UNTIMED, [None])
    runs = [
        (name, machine, limit, seed)
        for limit in limits
        for name in options.instances or names
        for machine in machines
        for seed in seeds
    ]
    return common.in_workers(row_of, runs, workers)


def means(rows: list[common.Row]) -> Iterator[common.Row]:
    """Yields the means over instances and seeds. A length that was never reached counts as None."""
    keys = [key for key in ("time_limit", "machine") if key in rows[0]]
    for values in dict.fromkeys(tuple(row[key] for key in keys) for row in rows):
        where = dict(zip(keys, values, strict=True))
        own = [row for row in rows if all(row[key] == value for key, value in where.items())]
        columns = [key for key in own[0] if key not in (*keys, "instance", "seed")]
        yield where | {
            key: None if any(row[key] is None for row in own) else common.mean(own, key)
            for key in columns
        }


def main() -> None:
    parts = ["race", "short", "untimed", "many", "candidates"]
    parser = common.parser(
        __doc__, parts=parts, machines=list(MACHINES), seeds=2, limits=[1.0, 3.0, 10.0],
        problems=10_000, workers=2,
    )  # fmt: skip
    add = parser.add_argument
    add("--instances", nargs="+", help="in place of each part's own")
    add("--stop-when-level", action="store_true", help="end a race at the CPU's length")
    add("--quick", action="store_true", help="race only cpu and gpu, on xib32892 with one seed")
    add("--json", action="store_true", help="end with the rows as one line")
    add("--save", action="store_true", help="replace the results in bench/results")
    options, everything = parser.parse_args(), []
    for part in ["race"] if options.quick else options.parts:
        rows = race("xib32892", 1, ["gpu"], False) if options.quick else measured(part, options)
        print(f"\nMODEL, not a GPU: {part}")
        common.show(rows)
        print("\nThe means of that MODEL:")
        common.show(list(means(rows)))
        if options.save:
            common.save(f"model_{part}", rows)
        everything += rows
    if options.json:
        print(json.dumps(everything))
