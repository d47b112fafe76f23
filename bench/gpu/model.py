"""What would a GPU add? This is a MODEL, and none of its figures is a GPU timing.

The real scheduler runs real jobs on a virtual clock, which puts their measured CPU times onto the
cores and the slow warps of an imagined machine. A second of the machine `gpu` takes about half a
minute of one real core.

With --report, the machines `cpu` and `gpu` are the one that `gpu-tc benchmark` has measured,
without and with its GPU. The report's own races are then repeated, unless other parts are named.
"""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import common
import numpy as np

import gpu_tc
from gpu import report
from gpu.machines import MACHINES, Machine, modelled
from gpu_tc._native import Deadline, RegionGroup
from gpu_tc._tsp.presets import default

RACED = ["xib32892", "pla33810", "C31k.1"]
SHORT = ["pr1002", "rl5915", "xib32892", "E100k.1"]
UNTIMED = ["pr1002", "rl5915", "xib32892", "E100k.1"]
ONE_REGION = ["rl5915", "usa13509", "d18512"]
LIMIT = 30
PARTS = ["race", "short", "untimed", "many", "candidates"]

Machines = dict[str, Machine]


def seconds_to(result: gpu_tc.Result, length: float) -> float | None:
    return next((entry.seconds for entry in result.history if entry.length <= length), None)


def run(
    name: str, machine: str, machines: Machines, limit: float | None, seed: int, **options
) -> tuple[common.Row, gpu_tc.Result]:
    instance, best = common.load(name), common.optimum(name)
    with modelled(machines[machine]) as model:
        result = gpu_tc.solve(instance, time_limit=limit, seed=seed, **options)
    row = {"instance": name, "machine": machine, "time_limit": limit, "seed": seed}
    return row | {
        "seconds": result.seconds,
        "gap": common.gap(result.length, best),
        "seconds_to_one_percent": seconds_to(result, 1.01 * best),
        "gpu_utilisation": model.gpu_utilisation(),
    }, result


def race(name: str, seed: int, machines: Machines, stops: bool) -> list[common.Row]:
    """If it `stops`, a run with GPUs ends as soon as it has the length that the CPU ended with."""
    row, on_cpu = run(name, "cpu", machines, LIMIT, seed)
    rows = [row | {"seconds_to_cpu_length": seconds_to(on_cpu, on_cpu.length)}]
    for machine in (machine for machine in machines if machine != "cpu"):
        target = on_cpu.length if stops else None
        row, result = run(name, machine, machines, LIMIT, seed, target=target)
        rows.append(row | {"seconds_to_cpu_length": seconds_to(result, on_cpu.length)})
    return rows


def row_of(
    name: str, machine: str, machines: Machines, limit: float | None, seed: int
) -> common.Row:
    """Returns the figures of one run. A timed run ends early if it has the best known length."""
    target = common.optimum(name) if limit else None
    return run(name, machine, machines, limit, seed, target=target)[0]


def many(machine: str, problems: int, machines: Machines = MACHINES) -> common.Row:
    points = np.random.default_rng(0).random((problems, 100, 2))
    with modelled(machines[machine]) as model:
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
    return {"instance": name, "seed": seed, "candidates' fraction": sum(spent) / result.seconds}


def seeds_for(limit: float | None, least: int) -> range:
    """Returns more seeds for limits below 5 s, since the gaps of such short runs vary widely."""
    return range(1, 1 + math.ceil(least * max(1, 5 / (limit or math.inf))))


def measured(part: str, known: Machines, options) -> list[common.Row]:
    seeds, machines, workers = range(1, options.seeds + 1), options.machines, options.workers
    if part == "race":
        raced = {name: known[name] for name in ("cpu", *machines)}
        names, rest = options.instances or RACED, (raced, options.stop_when_level)
        races = [(name, seed, *rest) for seed in seeds for name in names]
        return [row for rows in common.in_workers(race, races, workers) for row in rows]
    if part == "many":
        runs = [(machine, options.problems, known) for machine in machines]
        return common.in_workers(many, runs, workers)
    if part == "candidates":
        runs = [(name, seed) for name in options.instances or ONE_REGION for seed in seeds]
        return common.in_workers(candidates, runs, workers)
    names, limits = (SHORT, options.limits) if part == "short" else (UNTIMED, [None])
    # The machines take turns, so that a drift in the real machine's speed treats them alike.
    runs = [
        (name, machine, known, limit, seed)
        for limit in limits
        for name in options.instances or names
        for seed in seeds_for(limit, options.seeds)
        for machine in machines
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


def parsed_options():
    parser = common.parser(__doc__, seeds=2, limits=[1.0, 3.0, 10.0], problems=10_000, workers=2)
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, help="default: all")
    add("--machines", nargs="+", choices=MACHINES, help="default: all")
    add("--report", type=Path, metavar="FILE", help="take the machines from this report")
    add("--fraction", type=float, default=1, help="of the report's cores and warps; default: 1")
    add("--instances", nargs="+", help="in place of each part's own")
    add("--stop-when-level", action="store_true", help="end a race at the CPU's length")
    add("--quick", action="store_true", help="race only cpu and gpu, on xib32892 with one seed")
    add("--json", action="store_true", help="end with the rows as one line")
    options = parser.parse_args()
    if options.fraction <= 0 or (options.fraction != 1 and not options.report):
        parser.error("--fraction takes a number above 0, and needs --report")
    if options.report and (options.save or set(options.machines or ()) - {"cpu", "gpu"}):
        parser.error("--report has only the machines cpu and gpu, and its results are not saved")
    return options


def repeat_report(measured_report: dict, machines: Machines, workers: int) -> list[common.Row]:
    if not (races := [(each, machines) for each in report.races_of(measured_report)]):
        raise SystemExit("the report has no whole race to repeat; name other work with --parts")
    rows = [row for pair in common.in_workers(report.repeated, races, workers) for row in pair]
    print("\nThe report's races beside those of the MODEL, which is not a GPU:")
    common.show(rows)
    return rows


def main() -> None:
    options, machines, everything = parsed_options(), MACHINES, []
    parts = ["race"] if options.quick else options.parts or PARTS
    if options.report:
        measured_report = report.read(options.report)
        machines = report.machines_of(measured_report, options.fraction)
        print(f"The MODEL's machine is {machines['gpu']}")
        if not options.parts and not options.quick:
            parts, everything = [], repeat_report(measured_report, machines, options.workers)
    options.machines = options.machines or list(machines)
    for part in parts:
        if options.quick:
            rows = race("xib32892", 1, {name: machines[name] for name in ("cpu", "gpu")}, False)
        else:
            rows = measured(part, machines, options)
        print(f"\nMODEL, not a GPU: {part}")
        common.show(rows)
        print("\nThe means of that MODEL:")
        common.show(list(means(rows)))
        if not options.report:
            is_stopped = part == "race" and options.stop_when_level and not options.quick
            common.save("model_race_until_level" if is_stopped else f"model_{part}", rows)
        everything += rows
    if options.json:
        print(json.dumps(everything))
