"""Proved lower bounds, from the kernels' integers to the user's units."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gpu_tc._model.data import InstanceData
from gpu_tc._model.distances import WHOLE_METRICS
from gpu_tc._native import Deadline, Norm, Tsp, lower_bounds
from gpu_tc._tsp.form.standard_form import StandardForm

_MOST_TOLERANCE = 1e-6  # of the bound, however coarse the kernels' integers are
# Times the rounding error of a tour: a bound has lost it once, and an optimal tour may show it too.
_TOLERATED_ERRORS = 4


@dataclass(frozen=True)
class Bound:
    """Both are in the user's units."""

    length: float  # no tour is shorter
    optimal_length: float  # a tour up to this is optimal, but for the rounding of floats


def bounds_of(
    forms: list[StandardForm], tours: list[Tsp], threads: int, deadline: Deadline, share: float
) -> list[Bound]:
    """Takes any tour of each, and plans with that share of the time left."""
    problems = [
        _with_every_copy(form, tour, threads, deadline)
        for form, tour in zip(forms, tours, strict=True)
    ]
    are_whole = [_has_whole_lengths(each.instance) for each in forms]  # while there is time
    bounds = lower_bounds(problems, threads, deadline, share)
    return list(map(_in_users_units, forms, bounds, are_whole))


def _with_every_copy(form: StandardForm, tour: Tsp, threads: int, deadline: Deadline) -> Tsp:
    """Where distances are rounded, a tour may gain by visiting the copies of a point apart."""
    instance, integers = form.instance, form.integers
    if form.places == len(instance) or not integers.is_exact:
        return tour
    apart = StandardForm(instance, integers, form.constraints, threads, deadline, merges=False)
    return Tsp(apart.space, apart.kernel_tour(form.users_tour(tour.tour)))


def _in_users_units(form: StandardForm, bound: int, is_whole: bool) -> Bound:
    instance, integers = form.instance, form.integers
    edges, unit = form.edge_count, Fraction(integers.unit)
    # In units, by which a distance of the kernels' may exceed the user's.
    error = edges * (0 if integers.is_exact else 2 if integers.norm < Norm.MATRIX else 1)
    exact = max(0, bound + form.duals - error) * unit + edges * Fraction(integers.shift)
    if not is_whole:
        length = _float_below(exact)
        tolerance = _TOLERATED_ERRORS * (error * integers.unit + math.ulp(length))
        return Bound(length, length + min(tolerance, _MOST_TOLERANCE * abs(length)))
    whole: float = math.ceil(exact)
    if instance.coordinates is not None:
        whole = int(_float_below(Fraction(whole)))  # their lengths are summed as floats
    elif instance.values.dtype.kind == "f":
        whole = _float_below(Fraction(whole))
    return Bound(whole, whole)


def _has_whole_lengths(instance: InstanceData) -> bool:
    if instance.coordinates is not None:
        return instance.metric in WHOLE_METRICS
    matrix = instance.values  # of floats, if it lacks edges
    return matrix.dtype.kind == "i" or all(np.array_equal(row, np.floor(row)) for row in matrix)


def _float_below(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)
