"""Compares the quench with the reference's own, on samples that are small enough for Python."""

import math
from collections.abc import Iterator

import numpy as np

from gpu_tc._backends.batch import STAGES, method
from gpu_tc._devices.device import LocalDevice
from gpu_tc._model.data import InstanceData
from gpu_tc._native import CandidateSettings
from gpu_tc._reference import cpu_reference
from gpu_tc._tsp.presets import paper
from gpu_tc._verification.subject import Check, Region, part_of, sample_of, symmetric

# Each stage quenches this many random tours, on which the reference then tries every move.
_QUENCHES = 12
# Stage (d) is compared on this many samples, since chance decides much of the gain on each.
_SAMPLES = 24
# A sample has this many cities. With many fewer, stage (c) would leave too little to gain.
_SAMPLE_CITIES = 64
# Samples are drawn from a pool of at most this many cities.
_POOL_CITIES = 2000
# A sample has at most this fraction of the pool, so that the samples differ.
_LARGEST_FRACTION = 0.8
# The reference tries every city, so the kernels get the longest lists of candidates that they take.
_LONGEST_LISTS = CandidateSettings(29)
# Stage (d) must gain this fraction of what the reference's stage (d) gains.
_LEAST_FRACTION = 0.5
# It may fall short of that by this many percentage points, to allow for chance.
_MARGIN_PERCENT = 0.1
# Gains on fewer samples than this may be the luck of a chain that only the reference tries.
_FEWEST_GAINS = 3


def check_every_move(
    instance: InstanceData, remark: str, device: LocalDevice, seed: int
) -> Iterator[Check]:
    """Has the reference try every move of stages (a) to (c) on tours that the back end quenched.

    The sample is so small that all its cities are each other's candidates.
    """
    sample, further = symmetric(sample_of(instance, paper.FULL_LISTS))
    region = Region(sample, CandidateSettings(paper.FULL_LISTS), device.threads)
    costs, starts = region.cost_matrix(), region.random_tours(_QUENCHES, seed)
    for stage in STAGES:
        exhaustive = min(stage, "c")  # The search of stage (d) does not try every move.
        agreeing = 0
        how = method(paper.QUENCH, quenches_first=True, stage=STAGES.index(stage))
        for tour in region.quenched(device, starts, how):
            if region.is_tour(tour.cities) and region.has_its_length(tour):
                cities = tour.cities.tolist()
                lowest = cpu_reference.quench(costs, cities, exhaustive)
                gain = cpu_reference.length(costs, cities) - cpu_reference.length(costs, lowest)
                agreeing += gain <= region.size * region.resolution
        yield Check(
            agreeing == _QUENCHES,
            f"reference: {agreeing} of {_QUENCHES} quenches to stage ({stage}) on {len(sample)} of"
            f" the cities{remark}{further} have the right length, and no move of stage"
            f" ({exhaustive}) shortens them",
        )


def check_stage_d(instance: InstanceData, remark: str, device: LocalDevice, seed: int) -> Check:
    """Gives the same tours, stable under stage (c), to the back end and to the reference.

    The two Lin-Kernighan searches try different chains, and so end in different tours. Only the
    size of their gains can be compared.
    """
    pool, further = symmetric(sample_of(instance, _POOL_CITIES))
    size = min(_SAMPLE_CITIES, math.ceil(_LARGEST_FRACTION * len(pool)))
    rng = np.random.default_rng(seed)
    samples = (part_of(pool, rng.choice(len(pool), size, replace=False)) for _ in range(_SAMPLES))
    gains = [_gains_of_stage_d(sample, device, seed) for sample in samples]
    ours, theirs = np.mean(gains, axis=0).tolist()
    what = f"tours of {_SAMPLES} samples of {size} cities{remark}{further}"
    if math.isnan(ours):
        return Check(False, f"reference: stage (d) returns what is no tour, for some {what}")
    is_luck = sum(gain > 0 for _, gain in gains) < _FEWEST_GAINS
    least = 0 if is_luck else max(0, _LEAST_FRACTION * theirs - _MARGIN_PERCENT)
    demand = f"it must reach {least:.2f} %" if least else "that is so little that any gain passes"
    return Check(
        ours >= least,
        f"reference: stage (d) shortens {what} by {ours:.2f} %, and the reference's own by"
        f" {theirs:.2f} %; {demand}",
    )


def _gains_of_stage_d(sample: InstanceData, device: LocalDevice, seed: int) -> tuple[float, float]:
    """Returns the back end's gain and the reference's in per cent, or NaN if a tour is broken."""
    region = Region(sample, _LONGEST_LISTS, device.threads)
    costs = region.cost_matrix()
    [shuffled] = region.random_tours(1, seed).tolist()
    start = cpu_reference.quench(costs, shuffled, "c")
    [end] = region.quenched(
        device, np.array([start], np.int32), method(paper.QUENCH, quenches_first=True)
    )
    if not region.is_tour(end.cities):
        return math.nan, math.nan
    # A constant that is added to every edge changes no move, and must not change the percentage.
    shortest = min(costs[np.triu_indices(region.size, 1)].tolist(), default=0)
    before = cpu_reference.length(costs, start)
    scale = before - region.size * shortest

    def percent_gained(tour: list[int]) -> float:
        gain = before - cpu_reference.length(costs, tour)
        is_rounding = abs(gain) <= region.size * region.resolution
        return 0 if is_rounding else 100 * gain / max(scale, abs(gain))

    theirs = cpu_reference.quench(costs, start, "d")
    return percent_gained(end.cities.tolist()), percent_gained(theirs)
