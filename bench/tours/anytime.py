"""Compares a long run that is stopped early with runs that were given just that much time."""

import common

import gpu_tc

OPTIONS = {"seed": 1, "backend": "cpu", "threads": 1}


def stopped_early(name: str, moments: list[float]) -> list[float]:
    """Returns the length that a run with a limit of an hour has reported by each moment."""
    hour = {"time_limit": 3600, "callback": lambda now: now.seconds > max(moments)}
    history = gpu_tc.solve(common.load(name), **hour, **OPTIONS).history
    return [min(now.length for now in history if now.seconds <= moment) for moment in moments]


def with_time_limits(name: str, moments: list[float]) -> list[float]:
    """Returns the length from a separate run with each moment as its time limit."""
    instance = common.load(name)
    return [gpu_tc.solve(instance, time_limit=moment, **OPTIONS).length for moment in moments]


def measure(name: str, moments: list[float], stops_early: bool) -> list[float]:
    lengths = (stopped_early if stops_early else with_time_limits)(name, moments)
    return [common.gap(length, common.optimum(name)) for length in lengths]


def main() -> None:
    names, moments = ["sra104815", "usa115475"], [10.0, 20.0, 40.0, 80.0]
    options = common.parser(__doc__, instances=names, seconds=moments, workers=2).parse_args()
    tasks = [
        (name, options.seconds, early) for early in (False, True) for name in options.instances
    ]
    gaps, count = common.in_workers(measure, tasks, options.workers), len(options.instances)
    rows = [
        {
            "instance": name,
            "seconds": seconds,
            "given that %": fitted_gap,
            "given an hour %": early_gap,
            "ratio": early_gap / fitted_gap if fitted_gap else "",
        }
        for name, fitted, early in zip(options.instances, gaps[:count], gaps[count:], strict=True)
        for seconds, fitted_gap, early_gap in zip(options.seconds, fitted, early, strict=True)
    ]
    common.show(rows)
    common.save("anytime", rows)
