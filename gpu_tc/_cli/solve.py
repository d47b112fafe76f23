"""Find a short tour."""

import argparse
import importlib.util
import json
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gpu_tc import plot
from gpu_tc._api.solve import solve, solve_many
from gpu_tc._backends.batch import STAGES
from gpu_tc._base.errors import (
    InputError,
    Interrupted,
    NoTourFound,
    installing,
)
from gpu_tc._cli import problem
from gpu_tc._cli.display import live_progress, summary, summary_of_set
from gpu_tc._cli.scheduler import connected
from gpu_tc._files.output.atomic import check_writable, is_standard_output, replacing
from gpu_tc._files.output.description import plain_text
from gpu_tc._files.output.results import (
    STANDARD_OUTPUT,
    check_format,
    json_fields,
    write_result,
    write_results,
)
from gpu_tc._files.tours import read_tour_of
from gpu_tc._model.data import InstanceData
from gpu_tc._result import Result
from gpu_tc._tsp.settings import PRESETS

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_SHOWN_NODES = 40  # The summary lists a route of at most this many junctions.
# A picture has this many dots per inch, or the finer number from this many cities on.
_DPI, _FINE_DPI = 110, 240
_FINE_PICTURE_CITIES = 20_000
# These flags go to `solve` and `solve_many` unchanged.
_PASSED_ON = (
    *("seed", "backend", "threads", "device", "max_batches", "path", "bound"),
    *("preset", "stage", "archive_size", "batch_size", "region_size", "window_size"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("stopping (by default, on convergence)").add_argument
    add("--time-limit", type=float, metavar="SECONDS", help="with reading and preparation")
    add("--target", type=float, metavar="LENGTH", help="stop at this length or below")
    add("--max-batches", type=int, metavar="N", help="stop after this many batches of cycles")
    add(
        "--bound",
        action="store_true",
        help="prove how far the tour can be from the optimum, and stop if it is optimal",
    )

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
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help=".json, .gpx, .geojson, .csv, .tsv, or else a TSPLIB tour; - for standard output",
    )
    add(
        "--json",
        action="store_true",
        help="print the result as a JSON object, or a set's as a list",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the tour and the run: .png, .svg or .pdf")
    add("--checkpoint", type=Path, metavar="FILE", help="save the run here, and resume from here")
    add("--checkpoint-every", type=float, metavar="SECONDS", help="default: 60")

    add = parser.add_argument_group(
        "the search",
        "A cycle heats a tour by a few random moves, and quenches it by local search. The archive"
        " is a set of good tours, each of which is replaced when a cycle shortens it. A batch"
        " cycles many at once. A large tour is cut into regions, each with its own archive.",
    ).add_argument
    add("--seed", type=int, metavar="N", help="default: a random one, which is reported")
    add(
        "--preset",
        choices=PRESETS,
        default="default",
        help="paper is the method as it was published, which is much slower",
    )
    add(
        "--stage",
        choices=STAGES,
        help="the deepest quench: a reverses and shifts, b exchanges three edges, c also splits and"
        " rejoins, and d, the default, adds Lin-Kernighan chains",
    )
    add(
        "--archive-size",
        type=int,
        metavar="N",
        help="tours in the first archive; more take longer, and end shorter",
    )
    add("--batch-size", type=int, metavar="N", help="tours cycled at once; default: all")
    add("--region-size", type=int, metavar="N", help="the most cities in one region")
    add("--window-size", type=int, metavar="N", help="the older name of --region-size")

    hardware = parser.add_argument_group("hardware")
    problem.add_hardware_arguments(hardware)
    hardware.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    problem.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    began = time.monotonic()
    _check_destinations(arguments)
    found = problem.load_any(arguments)
    if arguments.output is not None:
        check_format(arguments.output, found)
    if isinstance(found, list):
        _run_set(arguments, found, began)
    else:
        _run_one(arguments, found, began)
    return 0


def _run_one(arguments: argparse.Namespace, instance: InstanceData, began: float) -> None:
    instance.check_reachable(path=arguments.path)
    options = _options(arguments, instance)
    options |= {"target": arguments.target, "checkpoint": arguments.checkpoint}
    if arguments.checkpoint_every is not None:
        options["checkpoint_every"] = arguments.checkpoint_every
    options["required_edges"] = [
        [problem.find_city(instance, word, "--require") for word in edge]
        for edge in arguments.require
    ]
    if arguments.initial_tour is not None:
        options["initial_tour"] = read_tour_of(arguments.initial_tour, instance)
    with live_progress(instance, arguments.time_limit) as callback:
        result = _solved(partial(solve, instance, callback=callback, **options), arguments, began)
    result = replace(result, seconds=time.monotonic() - began)
    try:
        _deliver(
            arguments,
            lambda path: write_result(path, instance, result),
            lambda: json_fields(instance, result),
            lambda: summary(instance, result, arguments.output) + _route_line(instance, result),
        )
    finally:
        if arguments.plot is not None:
            _draw(arguments.plot, instance, result)


def _route_line(instance: InstanceData, result: Result) -> str:
    """Returns the summary's line with the junctions on the way, if only some nodes are stops."""
    network = instance.reading.network
    if network is None or len(instance) == network.roads.shape[0]:
        return ""
    shown = "with --json, or in a .json output"
    if (
        len(instance) <= _SHOWN_NODES
        and len(route := instance.route(result.tour, result.path)) <= _SHOWN_NODES
    ):
        shown = plain_text(", ".join(map(str, route)))
    encoding = sys.stdout.encoding or "utf-8"
    return f"\nroute     {shown}".encode(encoding, "replace").decode(encoding)


def _run_set(arguments: argparse.Namespace, instances: list[InstanceData], began: float) -> None:
    for name in ("target", "require", "initial_tour", "checkpoint", "plot"):
        if getattr(arguments, name) not in (None, []):
            raise InputError(f"--{name.replace('_', '-')} does not apply to a set of problems")
    options = _options(arguments, min(instances, key=len))
    results = _solved(partial(solve_many, instances, **options), arguments, began)
    seconds = time.monotonic() - began
    results = [replace(result, seconds=seconds) for result in results]
    _deliver(
        arguments,
        lambda path: write_results(path, instances, results),
        lambda: list(map(json_fields, instances, results)),
        lambda: summary_of_set(instances, results, arguments.output),
    )


def _options(arguments: argparse.Namespace, instance: InstanceData) -> dict[str, Any]:
    """Returns the options that `solve` and `solve_many` share."""
    options = {name: getattr(arguments, name) for name in _PASSED_ON}
    for name in ("start", "end"):
        if (word := getattr(arguments, name)) is not None:
            options[name] = problem.find_city(instance, word, f"--{name}")
    return options


def _solved(solver: Callable[..., Any], arguments: argparse.Namespace, began: float) -> Any:
    """Runs the solver in the time that reading has left."""

    def seconds_left() -> float | None:
        limit: float | None = arguments.time_limit
        if limit is not None and limit > 0:
            return max(0.0, limit - (time.monotonic() - began))
        return limit

    with connected(arguments.scheduler, seconds_left()) as client:
        try:
            return solver(time_limit=seconds_left(), client=client)
        except Interrupted as interruption:
            return interruption.result
        except NoTourFound as error:
            if not arguments.shortest_paths and arguments.stops is None:
                raise InputError(f"{error}; to pass a place twice, add --shortest-paths") from None
            raise


def _check_destinations(arguments: argparse.Namespace) -> None:
    """Refuses outputs that cannot be written or would overwrite an input, before any work."""
    taken = {} if arguments.file == "-" else {Path(arguments.file).resolve(): "the input"}
    if arguments.stops not in (None, "-"):
        taken[Path(arguments.stops).resolve()] = "the stops"
    if arguments.checkpoint_every is not None and arguments.checkpoint is None:
        warnings.warn("--checkpoint-every has no effect without --checkpoint", stacklevel=2)
    for flag in ("output", "plot", "checkpoint"):
        path = getattr(arguments, flag)
        if path is not None and (flag, path) != ("output", STANDARD_OUTPUT):
            check_writable(path)
            if path.resolve() in taken:
                raise InputError(f"--{flag} {path} would overwrite {taken[path.resolve()]}")
            taken[path.resolve()] = f"the {flag}"
    if arguments.plot is not None:
        if arguments.plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot takes a file that ends in one of {', '.join(_PICTURES)}")
        if importlib.util.find_spec("matplotlib") is None:
            raise InputError(f"--plot needs Matplotlib; {installing('plot')}")


def _deliver(
    arguments: argparse.Namespace,
    write: Callable[[Path], None],
    fields: Callable[[], object],
    summarise: Callable[[], str],
) -> None:
    """Writes the result to its file, and prints the JSON or the summary."""
    output = arguments.output
    if output == STANDARD_OUTPUT and not arguments.json:
        # Only the tour goes to standard output, so that a pipe can read it.
        write(output)
        print(summarise(), file=sys.stderr)
        return
    # On standard output the JSON, which holds the tour, must be the only document.
    is_same_stream = output is not None and (
        output == STANDARD_OUTPUT or is_standard_output(output)
    )
    if output is not None and not (is_same_stream and arguments.json):
        try:
            write(output)
        except OSError as error:
            print(json.dumps(fields()), flush=True)
            raise InputError(
                f"cannot write {arguments.output}: {error.strerror or error}; the result is on"
                " standard output instead"
            ) from None
    print(json.dumps(fields()) if arguments.json else summarise(), flush=True)


def _draw(path: Path, instance: InstanceData, result: Result) -> None:
    from matplotlib.figure import Figure

    if instance.coordinates is None:
        figure = Figure(figsize=(8, 4), layout="constrained")
        plot.history(result, figure.add_subplot())
    else:
        figure = Figure(figsize=(13, 7.5), layout="constrained")
        grid = figure.add_gridspec(4, 2, width_ratios=(2, 1))
        plot.tour(instance, result, figure.add_subplot(grid[:, 0]))
        plot.history(result, figure.add_subplot(grid[1:3, 1]))
    dpi = _DPI if len(instance) < _FINE_PICTURE_CITIES else _FINE_DPI
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:], dpi=dpi)
