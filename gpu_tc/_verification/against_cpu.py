"""Compares whole runs with those of the CPU's kernels on one thread, which must agree exactly."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_tc._api.solve import solve
from gpu_tc._backends.batch import STAGES
from gpu_tc._backends.gpu.self_check import WrongAnswer, check_against_cpu
from gpu_tc._base.errors import NoTourFound
from gpu_tc._devices.device import LocalDevice
from gpu_tc._model.data import InstanceData
from gpu_tc._reference import cpu_reference
from gpu_tc._result import Result
from gpu_tc._verification.subject import Check, Subject, reference_length, sample_of

# The paper preset begins with 50 whole quenches for each state, so it gets only this many cities.
_PAPER_CITIES = 200
# Each run makes this many batches.
_BATCHES = 2


def check_single_jobs(device: LocalDevice) -> Check:
    try:
        check_against_cpu(device.open)
    except WrongAnswer as error:
        return Check(False, f"CPU kernels: {error}")
    return Check(True, "CPU kernels: the tours and counters of a job at each stage")


def check_runs(
    instance: InstanceData, measurable: InstanceData, subject: Subject
) -> Iterator[Check]:
    """Yields a check for each of six short runs, and one for the length of the last tour.

    The runs on a sample take it from `measurable`, since a few cities of a sparse graph have no
    tour.
    """
    small = sample_of(measurable, _PAPER_CITIES)
    runs: list[tuple[InstanceData, dict[str, Any]]] = [
        *((small, {"preset": "paper", "stage": stage, "archive_size": 2}) for stage in STAGES),
        (instance, {"archive_size": 1, "region_size": 400}),
        (instance, {"archive_size": 2, "region_size": 2000}),
    ]
    on_cpu = {"seed": subject.seed, "backend": "cpu", "threads": 1}
    for cities, settings in runs:
        ours, theirs = (_solved(cities, settings | where) for where in (subject.options(), on_cpu))
        if isinstance(ours, str) or isinstance(theirs, str):
            agrees = ours == theirs
        else:
            agrees = np.array_equal(ours.tour, theirs.tour)
        words = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in settings.items())
        yield Check(
            agrees, f"CPU kernels on one thread: the tour of {len(cities):,} cities with {words}"
        )
    if isinstance(ours, Result):
        is_tour = cpu_reference.is_tour(ours.tour, len(instance))
        yield Check(
            is_tour and math.isclose(reference_length(instance, ours.tour), ours.length),
            f"reference: that tour's length is {ours.length:.10g}",
        )


def _solved(instance: InstanceData, options: dict[str, Any]) -> Result | str:
    """Returns the result of a short run, or its error if it finds no tour of a sparse graph."""
    try:
        return solve(instance, max_batches=_BATCHES, **options)
    except NoTourFound as error:
        return str(error)
