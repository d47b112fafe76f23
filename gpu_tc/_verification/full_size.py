"""Has the reference check quenched tours of the whole instance."""

from collections.abc import Iterator

from gpu_tc._backends.batch import STAGES, method
from gpu_tc._devices.device import LocalDevice
from gpu_tc._model.data import InstanceData
from gpu_tc._native import CandidateSettings
from gpu_tc._reference import cpu_reference
from gpu_tc._tsp.presets import default
from gpu_tc._verification.subject import Check, QuenchedTour, Region, symmetric

# Each stage is checked on this many tours.
_TOURS = 4
# The neighbour lists have this many nearest cities.
_NEAREST = CandidateSettings(8)
# One warp quenches a whole tour, and would take too long over stage (d) with more cities.
_MOST_CITIES_AT_STAGE_D = 20_000
# A shift takes out three edges and brings in three, each of which may be rounded.
_EDGES_OF_A_MOVE = 6


def check_full_size(
    instance: InstanceData, remark: str, device: LocalDevice, seed: int
) -> Iterator[Check]:
    """Yields the checks on all cities. `remark` says how the instance differs from the user's."""
    yield from _check_quenches(instance, remark, device, seed)
    # No reversal or shift keeps a directed tour's direction, so the moves need another instance.
    undirected, further = symmetric(instance)
    if further:
        yield from _check_quenches(undirected, remark + further, device, seed)


def _check_quenches(
    instance: InstanceData, remark: str, device: LocalDevice, seed: int
) -> Iterator[Check]:
    region = Region(instance, _NEAREST, device.threads)
    starts = region.greedy_tours(_TOURS, seed)
    for stage in "ad" if region.size <= _MOST_CITIES_AT_STAGE_D else "a":
        how = method(default.ROUGH_QUENCH, stage=STAGES.index(stage), prove_stable=True)
        quenched = region.quenched(device, starts, how)
        tours = [tour for tour in quenched if region.is_tour(tour.cities)]
        what = f"quenches to stage ({stage}) on {len(instance):,} cities{remark}"
        yield _counted(len(tours), f"{what} are tours")
        yield _counted(sum(map(region.has_its_length, tours)), "have their reported length")
        if not region.is_directed:
            yield _check_stability(region, tours)


def _check_stability(region: Region, tours: list[QuenchedTour]) -> Check:
    lists, slack = region.candidates(), _EDGES_OF_A_MOVE * region.resolution
    gains = [
        cpu_reference.best_gain(region.cost, tour.cities, lists, region.fixed, slack)
        for tour in tours
    ]
    claim = "admit no gain by a reversal or a shift over the neighbour lists"
    if any(gains):
        best = max(filter(None, gains))
        claim += (
            f"; a {best.move} that joins cities {region.name_of(best.city)} and"
            f" {region.name_of(best.other)} gains {best.amount:.6g}"
        )
    return _counted(gains.count(None), claim)


def _counted(count: int, claim: str) -> Check:
    return Check(count == _TOURS, f"reference: {count} of {_TOURS} {claim}")
