"""Runs jobs with `cpu_reference`, which is slow, needs a cost matrix, and makes its own moves."""

import numpy as np

from gpu_tc._backends.batch import STAGES, Batch, Storage
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError, InputError
from gpu_tc._native import OUTCOME, Deadline, JobKind, Space
from gpu_tc._reference import cpu_reference

MAX_CITIES = 200

# A table has the pairs of cities that heating may join, and the frozen edges.
Table = tuple[list[list[int]], set[cpu_reference.Edge]]


class ReferenceBackend:
    """Holds a group of small regions, and runs their jobs one after another in Python."""

    name = "reference"
    core_seconds = 0.0

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        if storage.layouts["size"].max() > MAX_CITIES:
            raise InputError(
                f"the reference back end takes up to {MAX_CITIES} cities, or half as many if they"
                " are directed; gpu-tc verify compares it on larger instances"
            )
        self.spaces = [region.space for region in storage.regions]
        self.orders = np.empty(storage.shapes()[0], np.int32)
        self.tables: dict[int, Table] = {}

    def put(self, first_slot: int, rows: Array) -> None:
        self.orders[first_slot : first_slot + len(rows)] = rows

    def put_table(self, part: slice, table: Array) -> None:
        raise BackendError("the reference makes its own tables")

    def get(self, first_slot: int, count: int) -> Array:
        return self.orders[first_slot : first_slot + count].copy()

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        outcomes, method = np.zeros(len(batch.jobs), OUTCOME), batch.method[0]
        for job, outcome in zip(batch.jobs, outcomes, strict=True):
            region = int(job["region"])
            slots, space = self.orders[:, self.storage.cities_of(region)], self.spaces[region]
            if method["kind"] == JobKind.LIST:
                tours, costs = slots[batch.archives[region]].tolist(), cost_matrix(space)
                frozen = cpu_reference.frozen_edges(tours)
                uncuttable = frozen | fixed_edges(space)
                pairs = cpu_reference.excitation_table(costs, tours, job["temperature"], uncuttable)
                self.tables[region] = pairs, frozen
            elif method["kind"] in (JobKind.CYCLE, JobKind.COPY):
                costs, start = cost_matrix(space), slots[job["source"]].tolist()
                slots[job["target"]] = tour = self._cycled(method, job, costs, start, deadline)
                outcome["length"] = cpu_reference.length(costs, tour)
                outcome["effort"] = len(tour)
        return outcomes

    def _cycled(
        self, method: np.void, job: np.void, costs: Array, tour: list[int], deadline: Deadline
    ) -> list[int]:
        """Returns the job's tour. One cycle of the paper's kind stands for all the job's cycles."""
        fixed = fixed_edges(self.spaces[job["region"]])

        def quenched(tour: list[int]) -> list[int]:
            stage = STAGES[method["stage"]]
            return cpu_reference.quench(costs, tour, stage, fixed, lambda: deadline.reached)

        if not method["heating_moves"]:
            return quenched(tour) if method["quenches_first"] else tour
        if method["walk"] == 0:
            pairs, frozen = self.tables[job["region"]]
            temperature = job["temperature"]
        else:
            pairs, frozen = [[a, b] for a in tour for b in tour if a != b], set()
            temperature = job["temperature"] * method["walk_heat"]
        rng, moves = np.random.default_rng(job["seed"]), int(method["heating_moves"])
        heated = cpu_reference.heat(
            costs, tour, pairs, float(temperature), moves, rng, fixed | frozen
        )
        result = quenched(heated)
        is_shorter = cpu_reference.length(costs, result) <= cpu_reference.length(costs, tour)
        return result if is_shorter or method["keeps_longer"] else tour


def cost_matrix(space: Space) -> Array:
    origins, destinations = np.indices((space.count, space.count), np.int32).reshape(2, -1)
    return space.distances(origins, destinations).reshape(space.count, space.count)


def fixed_edges(space: Space) -> set[cpu_reference.Edge]:
    return {
        frozenset((end // 2, other)) for end, other in enumerate(space.fixed.tolist()) if other >= 0
    }
