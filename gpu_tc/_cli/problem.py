"""Defines the arguments that several commands use to name an instance and its cities."""

import argparse
import dataclasses

import numpy as np

from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._devices.hardware import BACKENDS, GpuChoice
from gpu_tc._files.instances import check_options, instance_from, read_any
from gpu_tc._model.data import InstanceData
from gpu_tc._tables.headings import is_identifier
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.points import point_reading
from gpu_tc._tables.warning import warn

_DELIMITERS = {"tab": "\t", r"\t": "\t", "space": " "}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the file argument and the flags that say how to read it."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="TSPLIB, CSV, plain columns, .xlsx, Parquet, JSON, GeoJSON, GPX, KML, KMZ, DIMACS,"
        " .npy or .npz, each also gzipped; - for standard input; random:N for N points in the unit"
        " square",
    )
    add = parser.add_argument_group("reading distances").add_argument
    add("--matrix", action="store_true", help="the numbers are a matrix of distances")
    add("--edges", action="store_true", help="the rows are from, to and a weight")
    add("--directed", action="store_true", help="a pair given once goes only that way")
    add("--missing", metavar="VALUE", help="what stands for no edge, such as -1 or NA")
    add("--mirror", action="store_true", help="one triangle of the matrix holds both directions")
    add("--shortest-paths", action="store_true", help="a route may pass a place twice, as on roads")
    add("--stops", metavar="FILE", help="visit only the nodes that it lists, by shortest paths")

    add = parser.add_argument_group("reading a table").add_argument
    add(
        "--columns",
        metavar="A[,B[,C]]",
        help="the coordinates, or the weight of pairs, by heading or by number from 1",
    )
    add("--latlon", action="store_true", help="the coordinates are latitude and longitude")
    add(
        "--metric",
        metavar="NAME",
        help="euclidean, manhattan, chebyshev, or another of SciPy's, such as cosine; points may"
        " then have any number of columns",
    )
    add("--sheet", metavar="NAME", help="of a workbook, by name or by number from 1")
    add("--header", action=argparse.BooleanOptionalAction, help="whether there are headings")
    add("--delimiter", metavar="CHAR", help="between cells: a character, tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")


def add_hardware_arguments(group: argparse._ActionsContainer) -> None:
    """Adds the flags that choose the back end, the threads and the GPUs."""
    group.add_argument("--backend", choices=BACKENDS, default="auto", help="default: auto")
    group.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="default: all cores; at most 8, or two for each core",
    )
    group.add_argument(
        "--device", type=_gpus, metavar="N[,N...]", help="the GPUs to use, by number, or all"
    )


def _gpus(text: str) -> GpuChoice:
    if text == "all":
        return "all"
    try:
        numbers = [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give numbers such as 0,1 or all, not {text!r}") from None
    return numbers[0] if len(numbers) == 1 else numbers


def one_gpu(text: str) -> int:
    """Reads the flag `--device` of a command that takes only one GPU."""
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give the number of one GPU, not {text!r}") from None


def load(arguments: argparse.Namespace) -> InstanceData:
    """Reads the instance for a command that takes no set of problems."""
    found = load_any(arguments)
    if isinstance(found, list) and len(found) > 1:
        raise InputError(f"{arguments.file} is a set of {len(found):,} problems; give just one")
    return found[0] if isinstance(found, list) else found


def load_any(arguments: argparse.Namespace) -> InstanceData | list[InstanceData]:
    """Reads the instance or the set of problems that the arguments name."""
    names = [field.name for field in dataclasses.fields(Hints) if field.name in arguments]
    options = {name: getattr(arguments, name) for name in names}
    options["delimiter"] = _DELIMITERS.get(arguments.delimiter, arguments.delimiter)
    hints = Hints(**options)
    if not arguments.file.startswith("random:"):
        return read_any(arguments.file, hints)
    count = arguments.file.removeprefix("random:")
    if not count.isdecimal() or len(count) > 100:
        raise InputError(f"random:N needs a number of cities, such as random:1000, not {count!r}")
    instance = random_instance(int(count))
    if hints == Hints():
        return instance
    check_options("an array", hints)
    if hints.columns:
        raise InputError("--columns does not apply to random points")
    return instance_from(point_reading(instance.coordinates, hints.latlon), hints, instance.name)


def find_city(instance: InstanceData, word: str, flag: str) -> int:
    """Finds a city by its name in the file, or by index if the file does not number them."""
    labels = list(map(str, instance.names or ()))
    if labels.count(word) > 1:
        first = labels.index(word)
        raise InputError(
            f"{flag}: cities {first} and {labels.index(word, first + 1)} are both called {word!r}"
        )
    if word in labels:
        return labels.index(word)
    is_numbered = bool(labels) and all(label.isdecimal() for label in labels)
    if not is_numbered and word.isdecimal() and int(word) < len(instance):
        _warn_if_an_id(instance, word, flag)
        return int(word)
    known = (
        f"the file numbers them from {labels[0]}"
        if is_numbered
        else f"give a name, or an index from 0 to {len(instance) - 1}"
    )
    raise InputError(f"{flag}: there is no city {word!r}; {known}")


def _warn_if_an_id(instance: InstanceData, word: str, flag: str) -> None:
    """Warns if the user may have meant a city's id, and not its index."""
    table, names = instance.reading.table, instance.names
    if table is None or names is None:
        return
    for column, heading in enumerate(table.headings):
        if (
            is_identifier(heading)
            and word in (ids := table.names(column))
            and ids[int(word)] != word
        ):
            warn(
                f"{flag} {word} is the index of {names[int(word)]!r}; for the city with that"
                f" {heading}, give its name, {names[list(ids).index(word)]!r}"
            )


def random_instance(count: int) -> InstanceData:
    """Returns the same points whatever the seed of the search, so that runs can be compared."""
    check_city_count(count)
    instance = InstanceData.of("euclidean", np.random.default_rng(0).random((count, 2)))
    instance.name = f"random{count}"
    return instance
