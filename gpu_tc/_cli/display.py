"""What a person sees of a run."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpu_tc._cycling.monitor import Callback
from gpu_tc._instance import Instance
from gpu_tc._result import Progress, Result

_SHOWN_CITIES = 30


@contextmanager
def live_progress(instance: Instance, time_limit: float | None) -> Iterator[Callback | None]:
    """A line on standard error, if that is a terminal, and the callback that feeds it."""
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


def summary(instance: Instance, result: Result, output: Path | None, in_full: bool) -> str:
    unit = " km" if instance._metric == "latlon" else ""
    lines = {
        "instance": f"{_printable(instance.name)}, {len(instance)} cities",
        "length": f"{shown_length(result.length)}{unit}",
        "stopped": f"{result.stop_reason.replace('_', ' ')}, after {result.seconds:.2f} s",
        "backend": f"{result.backend}, seed {result.seed}",
        "path" if result.path else "tour": f"written to {output}"
        if output
        else _cities(instance, result, in_full),
    }
    text = "\n".join(f"{name:<9} {value}" for name, value in lines.items())
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)


def shown_length(length: float) -> str:
    return str(length) if isinstance(length, int) else repr(float(f"{length:.12g}"))


def _cities(instance: Instance, result: Result, in_full: bool) -> str:
    cities = (
        result.tour.tolist()
        if in_full or len(instance) <= _SHOWN_CITIES
        else result.tour[:6].tolist()
    )
    labels = instance._labels
    names = [_printable(str(city if labels is None else labels[city])) for city in cities]
    more = ["... (save it with --output)"] if len(cities) < len(instance) else []
    return ", ".join(names + more)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
