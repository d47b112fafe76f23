"""Check and measure any solver's tour."""

import argparse
import math
import sys

from gpu_tc._base.arrays import Array
from gpu_tc._cli import problem
from gpu_tc._cli.display import shown_length
from gpu_tc._files.output.description import description
from gpu_tc._files.tours import read_tour_of, read_tours
from gpu_tc._model.data import InstanceData
from gpu_tc._tsp.form.constraints import Constraints, missing_edge_error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    problem.add_arguments(parser)
    parser.add_argument(
        "tour",
        metavar="TOUR",
        help="a TSPLIB tour, JSON, GPX, city numbers, or FILE's rows in order",
    )
    parser.add_argument("--path", action="store_true", help="do not return to the first city")


def run(arguments: argparse.Namespace) -> int:
    found = problem.load_any(arguments)
    if isinstance(found, list):
        instances, tours = found, read_tours(arguments.tour, found)
    else:
        instances, tours = [found], [read_tour_of(arguments.tour, found)]
    lengths = [_length(*pair, arguments.path) for pair in zip(instances, tours, strict=True)]
    if sys.stderr.isatty():  # Scripts get the bare number.
        print(f"read {description(instances[0])}", file=sys.stderr)
    print("\n".join(map(shown_length, lengths)))
    return 0


def _length(instance: InstanceData, tour: Array, path: bool) -> float:
    constraints = Constraints.checked(instance, instance.is_directed, None, path, None, None)
    constraints.checked_tour(instance, tour, "the tour")
    length = instance.length_of(tour, path)
    if length == math.inf:
        raise missing_edge_error(instance, tour, "the tour")
    return length
