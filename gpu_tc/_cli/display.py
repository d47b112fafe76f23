"""Shows the progress of a run, and formats its summary."""

import statistics
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from pathlib import Path

from gpu_tc._cycling.monitor import Callback
from gpu_tc._devices.start_up import absent_gpu_note
from gpu_tc._files.output.description import description, plain_text
from gpu_tc._model.data import InstanceData
from gpu_tc._result import Progress, Result

# The summary cuts short a tour of more than this many cities, and shows only the first few.
_SHOWN_CITIES = 30
_FIRST_CITIES = 6
# It lists at most this many problems of a set, and this many devices by name.
_SHOWN_PROBLEMS = 10
_SHOWN_DEVICES = 9
_MORE = "... (save it with --output)"


@contextmanager
def live_progress(instance: InstanceData, time_limit: float | None) -> Iterator[Callback | None]:
    """Shows a line on standard error if that is a terminal, and yields the callback for it."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        "{task.description}",
        progress.BarColumn(16),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(f"preparing {len(instance):,} cities", total=time_limit)

        def show(now: Progress) -> None:
            text = (
                f"length {now.length:,.10g}  temperature {now.temperature:.3g}  batch {now.batches}"
            )
            bar.update(task, description=text, completed=bar.tasks[0].elapsed)

        yield show


def summary(instance: InstanceData, result: Result, output: Path | None) -> str:
    tour = f"written to {output}" if output else _cities(result)
    return _as_lines(
        {
            "instance": f"{instance.name}, {len(instance)} cities",
            "read": description(instance),
            "length": _with_unit(result.length, instance),
            **_bound_line(instance, result),
            **_how_it_ran([result]),
            "path" if result.path else "tour": tour,
        }
    )


def summary_of_set(
    instances: list[InstanceData], results: list[Result], output: Path | None
) -> str:
    first, mean = instances[0], statistics.fmean(result.length for result in results)
    lines = {
        "instance": f"{first.name}, {len(instances):,} problems",
        "read": f"the first as {description(first)}",
        "length": f"{_with_unit(mean, first)} on average",
        **_bound_line_of_set(first, results),
        **_how_it_ran(results),
    }
    is_interrupted = any(result.stop_reason == "interrupted" for result in results)
    if output:
        shown = []
    elif is_interrupted:  # With no file to go to, the tours that are not shown would be lost.
        shown = results
    else:
        shown = results[:_SHOWN_PROBLEMS]
    for index, result in enumerate(shown):
        lines[f"problem {index}"] = f"length {shown_length(result.length)}: {_cities(result)}"
    if len(shown) < len(results):
        lines["tours"] = f"written to {output}" if output else _MORE
    return _as_lines(lines)


def shown_length(length: float) -> str:
    """Formats a whole length in full, and any other to 12 significant digits."""
    return str(length) if isinstance(length, int) else repr(float(f"{length:.12g}"))


def _with_unit(length: float, instance: InstanceData) -> str:
    return shown_length(length) + _unit(instance)


def threads_in_words(count: int) -> str:
    return "1 thread" if count == 1 else f"{count} threads"


def _unit(instance: InstanceData) -> str:
    return {"latlon": " km", "sky": "°"}.get(instance.metric, "")


def _bound_line(instance: InstanceData, result: Result) -> dict[str, str]:
    if result.lower_bound is None:
        return {}
    verdict = f"the {'path' if result.path else 'tour'} is {_verdict(instance, [result])}"
    return {"bound": f"{_shown_bound(result.lower_bound, instance)}, so {verdict}"}


def _bound_line_of_set(first: InstanceData, results: list[Result]) -> dict[str, str]:
    bounds = [result.lower_bound for result in results if result.lower_bound is not None]
    if not bounds:
        return {}
    line = f"{_shown_bound(statistics.fmean(bounds), first)} on average"
    line += f"; each {'path' if results[0].path else 'tour'} is {_verdict(first, results)}"
    if 0 < (proved := sum(map(_is_proved, results))) < len(results):
        line += f", and {proved:,} {'is' if proved == 1 else 'are'} proved optimal"
    return {"bound": line}


def _shown_bound(bound: float, instance: InstanceData) -> str:
    """Formats a bound, and rounds it down so that it stays true."""
    if isinstance(bound, float):
        bound = float(Context(12, ROUND_FLOOR).create_decimal(repr(bound)))
    return _with_unit(bound, instance)


def _is_proved(result: Result) -> bool:
    return result.stop_reason == "optimal" or result.length == result.lower_bound


def _verdict(instance: InstanceData, results: list[Result]) -> str:
    """Says how far the worst result can be from its optimum, in per cent where possible."""
    pairs = [(Fraction(each.length), Fraction(each.lower_bound or 0)) for each in results]
    excess = max(length - bound for length, bound in pairs)
    if not excess:
        return "proved optimal"
    if all(map(_is_proved, results)):
        return f"proved optimal, to within {_rounded_up(excess, 1):g}{_unit(instance)}"
    if any(bound <= 0 < length - bound for length, bound in pairs):
        return f"at most {_rounded_up(excess, 3):f}{_unit(instance)} above the optimum"
    gap = max(length / bound - 1 for length, bound in pairs if length > bound)
    return f"at most {_rounded_up(100 * gap, 2):f} % above the optimum"


def _rounded_up(value: Fraction, digits: int) -> Decimal:
    return Context(digits, ROUND_CEILING).divide(value.numerator, value.denominator).normalize()


def _how_it_ran(results: list[Result]) -> dict[str, str]:
    reasons = " or ".join(sorted({result.stop_reason.replace("_", " ") for result in results}))
    last = results[-1]
    lines = {
        "stopped": f"{reasons}, after {last.seconds:.2f} s",
        "backend": f"{last.backend}, seed {last.seed}",
    }
    if note := absent_gpu_note.get():
        lines["gpu"] = note
    return lines | _work_line(last)


def _work_line(result: Result) -> dict[str, str]:
    """Says how much of the work each device did, if there was more than one."""
    devices = sorted(result.devices.items(), key=lambda item: -item[1])
    parts = [f"{name} {100 * fraction:.0f} %" for name, fraction in devices[:_SHOWN_DEVICES]]
    if rest := [fraction for _, fraction in devices[_SHOWN_DEVICES:]]:
        parts.append(f"{len(rest)} others {100 * sum(rest):.0f} %")
    return {"work": ", ".join(parts)} if len(devices) > 1 else {}


def _cities(result: Result) -> str:
    names = result.names or result.tour.tolist()
    # With no file to go to, the tour of an interrupted run would be lost.
    if len(names) > _SHOWN_CITIES and result.stop_reason != "interrupted":
        names = [*names[:_FIRST_CITIES], _MORE]
    return ", ".join(map(str, names))


def _as_lines(lines: dict[str, str]) -> str:
    text = "\n".join(f"{name:<9} {plain_text(value)}" for name, value in lines.items())
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)
