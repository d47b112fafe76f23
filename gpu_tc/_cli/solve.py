"""Find a short tour."""

import argparse
import importlib.util
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpu_tc import plot
from gpu_tc._backends.batch import STAGES
from gpu_tc._backends.cuda import first_line
from gpu_tc._cli import problem
from gpu_tc._cli.display import live_progress, summary
from gpu_tc._errors import BackendError, InputError, Interrupted
from gpu_tc._files.atomic import check_writable, replacing
from gpu_tc._files.results import as_json, write_result
from gpu_tc._files.tours import read_tour
from gpu_tc._instance import Instance
from gpu_tc._result import Result
from gpu_tc._solve import solve
from gpu_tc._tsp.settings import PRESETS

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_PASSED_ON = (
    *("seed", "backend", "threads", "device", "target", "max_batches", "path"),
    *("preset", "stage", "archive_size", "batch_size", "window_size"),
    *("checkpoint", "checkpoint_every"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("stopping (by default, on convergence)").add_argument
    add("--time-limit", type=float, metavar="SECONDS", help="with reading and preparation")
    add("--target", type=float, metavar="LENGTH", help="stop at this length or below")
    add("--max-batches", type=int, metavar="N", help="stop after this much work")

    add = parser.add_argument_group(
        "the tour (a CITY is its name or number in the file, else its index from 0)"
    ).add_argument
    add("--path", action="store_true", help="find an open path")
    add("--start", metavar="CITY", help="the first city")
    add("--end", metavar="CITY", help="the last city of a path")
    add(
        "--require",
        nargs=2,
        action="append",
        default=[],
        metavar="CITY",
        help="a required edge; may be repeated",
    )
    add("--initial-tour", metavar="FILE", help="a tour to start from")

    add = parser.add_argument_group("output").add_argument
    add(
        "-o", "--output", type=Path, metavar="FILE", help=".json, .csv, .tsv, or else a TSPLIB tour"
    )
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--plot", type=Path, metavar="FILE", help="draw the tour and the run: .png, .svg or .pdf")
    add("--checkpoint", type=Path, metavar="FILE", help="save the run here, and resume from here")
    add("--checkpoint-every", type=float, default=60, metavar="SECONDS", help="default: 60")

    add = parser.add_argument_group("the search").add_argument
    add("--seed", type=int, metavar="N", help="default: a random one, which is reported")
    add("--preset", choices=PRESETS, default="default")
    add("--stage", choices=STAGES, help="the deepest quench; default: d")
    add("--archive-size", type=int, metavar="N", help="tours in the first archive")
    add("--batch-size", type=int, metavar="N", help="tours cycled at once")
    add("--window-size", type=int, metavar="N", help="cities in one job")

    hardware = parser.add_argument_group("hardware")
    problem.add_hardware_arguments(hardware)
    hardware.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    problem.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    began = time.monotonic()
    _check_destinations(arguments)
    instance = problem.load(arguments)
    options = {name: getattr(arguments, name) for name in _PASSED_ON}
    for name in ("start", "end"):
        if (word := getattr(arguments, name)) is not None:
            options[name] = problem.find_city(instance, word, f"--{name}")
    options["required_edges"] = [
        [problem.find_city(instance, word, "--require") for word in edge]
        for edge in arguments.require
    ]
    if arguments.initial_tour is not None:
        options["initial_tour"] = read_tour(arguments.initial_tour, instance)
    limit = arguments.time_limit
    with _connected(arguments.scheduler) as client, live_progress(instance, limit) as callback:
        if limit is not None and limit > 0:
            limit = max(0.0, limit - (time.monotonic() - began))
        try:
            result = solve(instance, time_limit=limit, client=client, callback=callback, **options)
        except Interrupted as interruption:
            result = interruption.result
    _deliver(arguments, instance, result)
    return 0


def _check_destinations(arguments: argparse.Namespace) -> None:
    taken = {} if arguments.file == "-" else {Path(arguments.file).resolve(): "the input"}
    for flag in ("output", "plot", "checkpoint"):
        if (path := getattr(arguments, flag)) is not None:
            check_writable(path)
            if path.resolve() in taken:
                raise InputError(f"--{flag} {path} would overwrite {taken[path.resolve()]}")
            taken[path.resolve()] = f"the {flag}"
    if arguments.plot is not None:
        if arguments.plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot takes a file that ends in one of {', '.join(_PICTURES)}")
        if importlib.util.find_spec("matplotlib") is None:
            raise InputError(
                "--plot needs Matplotlib; in the project's folder, run: pip install '.[plot]'"
            )


@contextmanager
def _connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if importlib.util.find_spec("distributed") is None:
        raise BackendError(
            "--scheduler needs Dask; in the project's folder, run: pip install '.[dask]'"
        )
    from distributed import Client

    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BackendError(f"no Dask scheduler at {address}: {first_line(error)}") from error
    with client:
        yield client


def _deliver(arguments: argparse.Namespace, instance: Instance, result: Result) -> None:
    if arguments.output is not None:
        try:
            write_result(arguments.output, instance, result)
        except OSError as error:
            print(as_json(result))
            raise InputError(
                f"cannot write {arguments.output}: {error.strerror or error}; the result is on"
                " standard output instead"
            ) from None
    # With no file to go to, the tour of an interrupted run would be lost.
    in_full = result.stop_reason == "interrupted"
    print(
        as_json(result) if arguments.json else summary(instance, result, arguments.output, in_full)
    )
    if arguments.plot is not None:
        _draw(arguments.plot, instance, result)


def _draw(path: Path, instance: Instance, result: Result) -> None:
    from matplotlib.figure import Figure

    if instance.coordinates is None:
        figure = Figure(figsize=(8, 4), layout="constrained")
        plot.history(result, figure.add_subplot())
    else:
        figure = Figure(figsize=(13, 7.5), layout="constrained")
        grid = figure.add_gridspec(4, 2, width_ratios=(2, 1))
        plot.tour(instance, result, figure.add_subplot(grid[:, 0]))
        plot.history(result, figure.add_subplot(grid[1:3, 1]))
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:], dpi=110 if len(instance) < 20_000 else 240)
