"""Describes the back end under test, and an instance as both it and the reference see it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpu_tc._backends.batch import NO_ARCHIVES, Batch, Storage, jobs
from gpu_tc._backends.reference import fixed_edges
from gpu_tc._base.arrays import Array
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._devices.device import LocalDevice
from gpu_tc._devices.hardware import Hardware
from gpu_tc._model.data import InstanceData
from gpu_tc._native import CandidateSettings, Deadline, Norm, RegionGroup, greedy_starts
from gpu_tc._reference import cpu_reference
from gpu_tc._tsp.form.integers import integer_distances
from gpu_tc._tsp.problem import GivenConstraints, TourProblem

_NEVER = Deadline(math.inf)
# Each edge of a greedy start tour counts as up to this fraction longer, so that the tours differ.
_GREEDY_NOISE = 0.1
# A missing edge gets this weight, which is the largest that the kernels take without rounding.
_LONGEST_WEIGHT = 2**36 - 1


class Check(NamedTuple):
    agrees: bool
    comparison: str


@dataclass(frozen=True)
class Subject:
    """Names the back end that is verified. The `gpu` back end may have several GPUs."""

    hardware: Hardware
    seed: int

    def devices(self) -> list[LocalDevice]:
        hardware = self.hardware
        if hardware.backend != "gpu":
            return [hardware.open_cpu()]
        return list(map(hardware.open_gpu, hardware.find_gpus(hardware.default_gpu())))

    def options(self) -> dict[str, Any]:
        """Returns the arguments that make `solve` run on this back end."""
        hardware = self.hardware
        where = {"backend": hardware.backend, "device": hardware.gpus, "threads": hardware.threads}
        return where | {"seed": self.seed}


class QuenchedTour(NamedTuple):
    cities: Array
    length: float  # The back end has reported this, and it is in the user's units.


class Region:
    """Treats a whole instance as one region, with the kernels' numbers for its cities.

    The reference measures it from the user's own coordinates or matrix. So a fault in how the host
    prepares the instance shows too.
    """

    def __init__(self, instance: InstanceData, selection: CandidateSettings, threads: int) -> None:
        self.instance, self._threads = instance, threads
        self._form = form = TourProblem(instance, GivenConstraints(), threads, _NEVER).form
        self.size, self.is_directed = form.count, form.is_directed
        self.fixed = fixed_edges(form.space)
        # The kernels see floats as integers, so each edge may be wrong by this much.
        self.resolution = 0 if form.integers.is_exact else form.integers.unit
        if instance.coordinates is None and self.resolution:
            self.resolution += 2 * float(np.spacing(abs(float(form.integers.shift))))
        tsps = greedy_starts([form.space], threads, _NEVER)
        self._group = RegionGroup(tsps, [selection], threads, _NEVER)

    def cost(self, cities: Array, others: Array) -> Array:
        """Returns the reference's distances between cities. The instance must not be directed."""
        originals = self._form.originals
        return reference_cost(self.instance, originals[cities], originals[others])

    def cost_matrix(self) -> Array:
        return self.cost(*np.indices((self.size, self.size)).reshape(2, -1)).reshape(self.size, -1)

    def candidates(self) -> Array:
        """Returns the list of each city's candidates, which is filled up with the city itself."""
        # A `Candidate` of `kernels/job.h` takes four words, and the third is its city.
        return self._group.candidates.view(np.int32).reshape(self.size, -1, 4)[:, :-1, 2]

    def random_tours(self, count: int, seed: int) -> Array:
        return self._group.random_rows(count, RandomStreams.seeded(seed).keys, self._threads)

    def greedy_tours(self, count: int, seed: int) -> Array:
        keys = RandomStreams.seeded(seed).keys
        return self._group.greedy_rows(count, keys, _GREEDY_NOISE, self._threads, _NEVER)

    def quenched(self, device: LocalDevice, tours: Array, how: Array) -> list[QuenchedTour]:
        """Quenches the tours on the device, as one batch."""
        count = len(tours)
        backend, slots = device.open(Storage.of(self._group, 2 * count)), np.arange(count)
        backend.put(0, tours)
        outcomes = backend.run(Batch(how, jobs(0, slots, count + slots), NO_ARCHIVES), _NEVER)
        lengths = map(self._form.users_length, outcomes["length"].tolist())
        return list(map(QuenchedTour, backend.get(count, count), lengths))

    def is_tour(self, tour: Array) -> bool:
        """Returns whether the tour visits each city once, and has every fixed edge."""
        if not cpu_reference.is_tour(tour, self.size):
            return False
        return not self.fixed or self.fixed <= set(cpu_reference.edges(tour.tolist()))

    def has_its_length(self, tour: QuenchedTour) -> bool:
        """Returns whether the reference measures the length that the back end has reported."""
        normal = self._group.regions[0].with_tour(tour.cities).tour
        measured = reference_length(self.instance, self._form.users_tour(normal))
        return bool(abs(measured - tour.length) <= len(self.instance) * self.resolution)

    def name_of(self, city: int) -> str:
        return self.instance.city_in_words(int(self._form.originals[city]))


def reference_cost(instance: InstanceData, origins: Array, destinations: Array) -> Array:
    if (points := instance.coordinates) is None:
        return np.asarray(instance.values[origins, destinations])
    ends = points.take(origins, axis=0), points.take(destinations, axis=0)
    return np.asarray(cpu_reference.distance(instance.metric, *ends))


def reference_length(instance: InstanceData, tour: Array) -> float:
    if len(tour) == 1:
        return 0
    costs = reference_cost(instance, tour, np.roll(tour, -1))
    return int(sum(costs.tolist())) if costs.dtype.kind == "i" else math.fsum(costs.tolist())


def measurable(instance: InstanceData) -> tuple[InstanceData, str]:
    """Returns the instance, or a stand-in whose lengths the kernels can report, and a remark.

    The kernels do not keep the true size of a missing edge, or of a weight such as 1e18 that
    stands for one. The stand-in has the weights that they search on.
    """
    if instance.coordinates is not None:
        return instance, ""
    integers = integer_distances(instance)
    if integers.is_faithful and not integers.lacks_edges:
        return instance, ""
    weights = np.minimum(integers.values, _LONGEST_WEIGHT)
    return _matrix_instance(weights), ", with missing edges made long"


def symmetric(instance: InstanceData) -> tuple[InstanceData, str]:
    """Returns the instance as the reference needs it, and a remark if that changes it.

    A directed instance gets the cheaper direction of each pair.
    """
    if instance.coordinates is not None or integer_distances(instance).norm != Norm.DIRECTED:
        return instance, ""
    return _matrix_instance(np.minimum(instance.values, instance.values.T)), ", made symmetric"


def sample_of(instance: InstanceData, most: int) -> InstanceData:
    """Returns at most this many distinct cities, from all over the instance."""
    cities = np.arange(len(instance))
    if instance.coordinates is not None:
        # Copies of one point are visited in a row, which rounded distances need not favour.
        cities = np.sort(np.unique(instance.coordinates, axis=0, return_index=True)[1])
    chosen = np.linspace(0, len(cities) - 1, min(most, len(cities))).astype(int)
    return part_of(instance, cities[chosen])


def part_of(instance: InstanceData, cities: Array) -> InstanceData:
    if instance.coordinates is not None:
        return InstanceData.of(instance.metric, instance.coordinates[cities])
    return _matrix_instance(instance.values[np.ix_(cities, cities)])


def _matrix_instance(weights: Array) -> InstanceData:
    """Wraps a matrix. Unlike `from_matrix`, it does not warn again of weights that look odd."""
    np.fill_diagonal(weights, 0)
    return InstanceData.of("matrix", weights)
