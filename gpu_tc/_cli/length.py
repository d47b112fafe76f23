"""Check and measure any solver's tour."""

import argparse
import math

import numpy as np

from gpu_tc._cli import problem
from gpu_tc._cli.display import shown_length
from gpu_tc._files.tours import read_tour
from gpu_tc._tsp.constraints import Constraints, missing_edge_error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    problem.add_arguments(parser)
    parser.add_argument(
        "tour", metavar="TOUR", help="a TSPLIB tour, JSON, city numbers, or FILE's rows in order"
    )
    parser.add_argument("--path", action="store_true", help="do not return to the first city")


def run(arguments: argparse.Namespace) -> int:
    instance = problem.load(arguments)
    tour = read_tour(arguments.tour, instance)
    is_directed = instance.coordinates is None and not np.array_equal(
        instance._values, instance._values.T
    )
    constraints = Constraints.checked(instance, is_directed, None, arguments.path, None, None)
    constraints.checked_tour(instance, tour, "the tour")
    length = instance.length(tour, path=arguments.path)
    if length == math.inf:
        raise missing_edge_error(instance, tour, "the tour")
    print(shown_length(length))
    return 0
