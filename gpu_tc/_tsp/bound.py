"""Proves lower bounds on the kernels' integers, and converts them to the user's units."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gpu_tc._model.data import InstanceData
from gpu_tc._model.distances import WHOLE_METRICS
from gpu_tc._native import Deadline, Norm, Tsp, lower_bounds
from gpu_tc._tsp.form.standard_form import StandardForm

# A tour counts as optimal if it exceeds the bound by at most this many times a tour's rounding
# error. The bound has given that error up once, and an optimal tour may show it too.
_TOLERATED_ERRORS = 4
# The tolerance is at most this fraction of the bound, however coarse the kernels' integers are.
_MOST_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Bound:
    """Holds a proved lower bound, in the user's units."""

    length: float  # No tour is shorter than this.
    optimal_length: float  # A tour up to this length is optimal, apart from the rounding of floats.


def bounds_of(
    forms: list[StandardForm],
    tours: list[Tsp],
    threads: int,
    deadline: Deadline,
    time_fraction: float,
) -> list[Bound]:
    """Returns a bound for each problem, given any tour of each.

    The work is planned to take at most `time_fraction` of the time that is left.
    """
    problems = [
        _with_every_copy(form, tour, threads, deadline)
        for form, tour in zip(forms, tours, strict=True)
    ]
    # This reads whole matrices, so it comes before the bounds have used up the time.
    are_whole = [_has_whole_lengths(each.instance) for each in forms]
    bounds = lower_bounds(problems, threads, deadline, time_fraction)
    return list(map(_in_users_units, forms, bounds, are_whole))


def _with_every_copy(form: StandardForm, tour: Tsp, threads: int, deadline: Deadline) -> Tsp:
    """Returns the problem with the copies of a point as separate cities, if the bound needs that.

    Under TSPLIB's rounded distances, a tour may gain by visiting the copies apart.
    """
    instance, integers = form.instance, form.integers
    if form.places == len(instance) or not integers.is_exact:
        return tour
    apart = StandardForm(instance, integers, form.constraints, threads, deadline, merges=False)
    return Tsp(apart.space, apart.kernel_tour(form.users_tour(tour.tour)))


def _in_users_units(form: StandardForm, bound: int, is_whole: bool) -> Bound:
    """Converts a bound on the kernels' integers, and rounds it down so that it stays true."""
    instance, integers = form.instance, form.integers
    edges, unit = form.edge_count, Fraction(integers.unit)
    # Each of the kernels' distances may exceed the user's by this many units.
    if integers.is_exact:
        error_per_edge = 0
    elif integers.norm < Norm.MATRIX:
        error_per_edge = 2
    else:
        error_per_edge = 1
    error = edges * error_per_edge
    exact = max(0, bound + form.duals - error) * unit + edges * Fraction(integers.shift)
    if not is_whole:
        length = _float_below(exact)
        tolerance = _TOLERATED_ERRORS * (error * integers.unit + math.ulp(length))
        return Bound(length, length + min(tolerance, _MOST_TOLERANCE * abs(length)))
    whole: float = math.ceil(exact)
    if instance.coordinates is not None:
        whole = int(_float_below(Fraction(whole)))  # Such lengths are summed as floats.
    elif instance.values.dtype.kind == "f":
        whole = _float_below(Fraction(whole))
    return Bound(whole, whole)


def _has_whole_lengths(instance: InstanceData) -> bool:
    if instance.coordinates is not None:
        return instance.metric in WHOLE_METRICS
    matrix = instance.values  # A matrix of whole numbers holds floats if it lacks edges.
    return matrix.dtype.kind == "i" or all(np.array_equal(row, np.floor(row)) for row in matrix)


def _float_below(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)
