"""Proved lower bounds, from the kernels' integers to the user's units."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gpu_tc._backends.batch import Norm
from gpu_tc._instance import Instance
from gpu_tc._native import Deadline, Tsp, lower_bounds
from gpu_tc._tsp.reduction import Reduction

_MOST_TOLERANCE = 1e-6  # of the bound, however coarse the kernels' integers are
# Times the rounding error of a tour: a bound has lost it once, and an optimal tour may show it too.
_TOLERATED_ERRORS = 4


@dataclass(frozen=True)
class Bound:
    """Both are in the user's units."""

    length: float  # no tour is shorter
    optimal_length: float  # a tour up to this is optimal, but for the rounding of floats


def bounds_of(
    reductions: list[Reduction], tours: list[Tsp], threads: int, deadline: Deadline, share: float
) -> list[Bound]:
    """Takes any tour of each, and plans with that share of the time left."""
    problems = [
        _with_every_copy(reduction, tour, threads, deadline)
        for reduction, tour in zip(reductions, tours, strict=True)
    ]
    are_whole = [_has_whole_lengths(each.instance) for each in reductions]  # while there is time
    bounds = lower_bounds(problems, threads, deadline, share)
    return list(map(_in_users_units, reductions, bounds, are_whole))


def _with_every_copy(reduction: Reduction, tour: Tsp, threads: int, deadline: Deadline) -> Tsp:
    """Where distances are rounded, a tour may gain by visiting the copies of a point apart."""
    instance, image = reduction.instance, reduction.image
    if reduction.places == len(instance) or not image.is_exact:
        return tour
    apart = Reduction(instance, image, reduction.constraints, threads, deadline, merges=False)
    return Tsp(apart.space, apart.reduce(reduction.expand(tour.tour)))


def _in_users_units(reduction: Reduction, bound: int, is_whole: bool) -> Bound:
    instance, image = reduction.instance, reduction.image
    edges, unit = reduction.edge_count, Fraction(image.unit)
    # In units, by which a distance of the kernels' may exceed the user's.
    error = edges * (0 if image.is_exact else 2 if image.norm < Norm.MATRIX else 1)
    exact = max(0, bound + reduction.duals - error) * unit + edges * Fraction(image.shift)
    if not is_whole:
        length = _float_below(exact)
        tolerance = _TOLERATED_ERRORS * (error * image.unit + math.ulp(length))
        return Bound(length, length + min(tolerance, _MOST_TOLERANCE * abs(length)))
    whole: float = math.ceil(exact)
    if instance.coordinates is not None:
        whole = int(_float_below(Fraction(whole)))  # their lengths are summed as floats
    elif instance._values.dtype.kind == "f":
        whole = _float_below(Fraction(whole))
    return Bound(whole, whole)


def _has_whole_lengths(instance: Instance) -> bool:
    if instance.coordinates is not None:
        return instance._metric.isupper()
    matrix = instance._values  # of floats, if it lacks edges
    return matrix.dtype.kind == "i" or all(np.array_equal(row, np.floor(row)) for row in matrix)


def _float_below(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)
