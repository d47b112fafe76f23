"""How good is a long run that is stopped early, beside one that was given just that time?"""

import common

import gpu_tc

OPTIONS = {"seed": 1, "backend": "cpu", "threads": 1}


def stopped_early(name: str, moments: list[float]) -> list[float]:
    """The lengths that a run given an hour has shown by then."""
    hour = {"time_limit": 3600, "callback": lambda now: now.seconds > max(moments)}
    history = gpu_tc.solve(common.load(name), **hour, **OPTIONS).history
    return [min(now.length for now in history if now.seconds <= moment) for moment in moments]


def given(name: str, moments: list[float]) -> list[float]:
    instance = common.load(name)
    return [gpu_tc.solve(instance, time_limit=moment, **OPTIONS).length for moment in moments]


def measure(name: str, moments: list[float], stops_early: bool) -> list[float]:
    lengths = (stopped_early if stops_early else given)(name, moments)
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
            "seconds": t,
            "given that %": a,
            "given an hour %": b,
            "ratio": b / a if a else "",
        }
        for name, fitted, early in zip(options.instances, gaps[:count], gaps[count:], strict=True)
        for t, a, b in zip(options.seconds, fitted, early, strict=True)
    ]
    common.show(rows)
    common.save("anytime", rows)
