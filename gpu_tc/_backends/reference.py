"""Runs jobs with `cpu_reference`: slow, on whole cost matrices, and with its own tours."""

import math

import numpy as np

import cpu_reference
from gpu_tc._arrays import Array
from gpu_tc._backends.batch import (
    FIXED_EDGE,
    FROZEN_EDGE,
    STAGES,
    STOP_SHIFT,
    Answer,
    Batch,
    Instances,
)
from gpu_tc._errors import InputError
from gpu_tc._native import Deadline, Space

MAX_CITIES = 200


class ReferenceBackend:
    name = "reference"

    def __init__(self, instances: Instances) -> None:
        self.instances = instances

    def run(self, batch: Batch, deadline: Deadline) -> Answer:
        if (size := batch.jobs["size"].max()) > MAX_CITIES:
            raise InputError(
                f"the reference back end takes up to {MAX_CITIES} cities, not {size:,};"
                " gpu-tc verify compares it on larger instances"
            )
        answer = Answer.unchanged(batch)
        for job, outcome in zip(batch.jobs, answer.outcomes, strict=True):
            window = slice(job["first_city"], job["first_city"] + job["size"])
            stops = batch.stops[window]
            costs = window_costs(self.instances, job, batch.cities[window])
            fixed = flagged_edges(stops, FIXED_EDGE)
            start = (stops >> STOP_SHIFT).tolist()
            tour = _run_job(
                job, batch, costs, start, fixed, flagged_edges(stops, FROZEN_EDGE), deadline
            )
            is_fixed = [pair in fixed for pair in cpu_reference.edges(tour)]
            answer.stops[window] = np.array(tour) << STOP_SHIFT | is_fixed
            outcome["change"] = cpu_reference.length(costs, tour) - cpu_reference.length(
                costs, start
            )
        return answer


def window_costs(instances: Instances, job: np.void, cities: Array) -> Array:
    points = instances.points[3 * job["first_point"] :]
    weights = instances.weights[job["first_weight"] :]
    size, nobody = int(job["instance_size"]), np.empty(0, np.int32)
    space = Space(int(job["norm"]), size, size, points, weights, nobody, 1, 1, Deadline(math.inf))
    count = len(cities)
    return space.distances(np.repeat(cities, count), np.tile(cities, count)).reshape(count, count)


def flagged_edges(stops: Array, flag: int) -> set[cpu_reference.Edge]:
    edges = cpu_reference.edges((stops >> STOP_SHIFT).tolist())
    return {edge for edge, stop in zip(edges, stops, strict=True) if stop & flag}


def _run_job(
    job: np.void,
    batch: Batch,
    costs: Array,
    tour: list[int],
    fixed: set[cpu_reference.Edge],
    frozen: set[cpu_reference.Edge],
    deadline: Deadline,
) -> list[int]:
    """The reference knows only the paper's cycle, so one of those stands for a job's cycles."""

    def quenched(tour: list[int]) -> list[int]:
        stage = STAGES[job["stage"]]
        return cpu_reference.quench(costs, tour, stage, fixed, should_stop=lambda: deadline.reached)

    if job["quench_from"] >= 0:
        return quenched(tour)
    if job["walk"] == 0:
        table = batch.excitations.reshape(-1, 2)[job["first_excitation"] :][
            : job["excitation_count"]
        ]
        pairs, temperature = table.tolist(), job["temperature"]
    else:
        pairs = [[a, b] for a in tour for b in tour if a != b]
        temperature = job["temperature"] * np.median(costs[tour, np.roll(tour, 1)])
    rng = np.random.default_rng(job["seed"])
    moves = int(job["heating_moves"])
    cooled = quenched(
        cpu_reference.heat(costs, tour, pairs, temperature, moves, rng, fixed | frozen)
    )
    is_shorter = cpu_reference.length(costs, cooled) <= cpu_reference.length(costs, tour)
    return cooled if is_shorter or job["keeps_longer"] else tour
