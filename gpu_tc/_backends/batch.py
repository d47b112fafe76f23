"""What goes to a back end and what comes back. The layouts are those of `kernels/job.h`."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Protocol

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._native import Deadline

_JOB_FIELDS = (
    *("norm", "instance_size", "first_point", "first_weight", "first_neighbour"),
    *("neighbour_count", "precision"),
    *("first_city", "size", "first_guide", "first_excitation", "excitation_count", "seed"),
    *("quench_from", "trail_edges", "allowance"),
    *("cycles", "heating_moves", "walk", "temperature", "keeps_longer"),
    *("stage", "subtour_limit", "step_exchanges", "step_trials", "chain_edges", "chain_trials"),
    *("simplest_first", "prove_stable"),
)
JOB = np.dtype([(name, "f8" if name == "temperature" else "i8") for name in _JOB_FIELDS])
OUTCOME = np.dtype([(name, "i8") for name in ("change", "cycles", "heating_moves", "evaluations")])

STAGES = ("a", "b", "c", "d")
FIXED_EDGE, FROZEN_EDGE, STOP_SHIFT = 1, 2, 2
MISSING = 2**46  # the weight of an edge that a matrix lacks


class Norm(enum.IntEnum):
    EUCLIDEAN = 0
    CEILING = 1
    ATT = 2
    MANHATTAN = 3
    MAXIMUM = 4
    SPHERE = 5
    GEO = 6
    MATRIX = 7
    DIRECTED = 8


def _no_cities() -> Array:
    return np.empty(0, np.int32)


def _concatenated(arrays: Sequence[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def offsets(counts: Sequence[int] | Array) -> Array:
    """Where each of some consecutive runs starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


@dataclass(frozen=True)
class Instances:
    """The read-only data of one or more instances, as flat arrays."""

    points: Array  # three float64 for each city
    penalties: Array  # int64
    weights: Array  # int64
    neighbours: Array  # int32
    neighbour_costs: Array  # int64

    @classmethod
    def joined(cls, parts: Sequence[Instances]) -> tuple[Instances, list[dict[str, int]]]:
        """All in one, and the fields by which a job finds each part in it."""
        starts = {
            "first_point": offsets([len(part.penalties) for part in parts]),
            "first_weight": offsets([len(part.weights) for part in parts]),
            "first_neighbour": offsets([len(part.neighbours) for part in parts]),
        }
        whole = cls(*(_concatenated([getattr(p, f.name) for p in parts]) for f in fields(cls)))
        return whole, [{key: int(at[i]) for key, at in starts.items()} for i in range(len(parts))]

    def arrays(self) -> tuple[Array, ...]:
        return self.points, self.penalties, self.weights, self.neighbours, self.neighbour_costs


@dataclass(frozen=True)
class Batch:
    """Jobs whose windows follow each other without gaps. All but `jobs` is flat int32."""

    jobs: Array
    cities: Array
    stops: Array
    excitations: Array = field(default_factory=_no_cities)  # two cities for each
    guides: Array = field(default_factory=_no_cities)

    @classmethod
    def joined(cls, parts: Sequence[Batch]) -> Batch:
        if len(parts) == 1:
            return parts[0]
        jobs = np.frombuffer(bytearray().join(part.jobs.tobytes() for part in parts), JOB)
        counts = [len(part.jobs) for part in parts]

        def shifts(lengths: list[int]) -> Array:
            return np.repeat(offsets(lengths)[:-1], counts)

        jobs["first_city"] += shifts([len(part.cities) for part in parts])
        jobs["first_excitation"] += shifts([len(part.excitations) // 2 for part in parts])
        jobs["first_guide"] += shifts([len(p.guides) for p in parts]) * (jobs["first_guide"] >= 0)
        return cls(
            jobs, *(_concatenated([getattr(p, f.name) for p in parts]) for f in fields(cls)[1:])
        )

    def part(self, begin: int, end: int) -> Batch:
        """Some of the jobs, with no more data than they need."""
        jobs = self.jobs[begin:end].copy()

        def trimmed(array: Array, first: str, counts: Array, width: int = 1) -> Array:
            used = counts > 0
            if not used.any():
                return array[:0]
            low, high = jobs[first][used].min(), (jobs[first] + counts)[used].max()
            jobs[first][used] -= low
            return array[width * low : width * high]

        windows = slice(jobs["first_city"][0], jobs["first_city"][-1] + jobs["size"][-1])
        jobs["first_city"] -= windows.start
        excitations = trimmed(self.excitations, "first_excitation", jobs["excitation_count"], 2)
        guides = trimmed(self.guides, "first_guide", 2 * jobs["size"] * (jobs["first_guide"] >= 0))
        return Batch(jobs, self.cities[windows], self.stops[windows], excitations, guides)

    def arrays(self) -> tuple[Array, ...]:
        return self.jobs.view(np.uint8), self.cities, self.stops, self.excitations, self.guides


@dataclass(frozen=True)
class Answer:
    stops: Array
    outcomes: Array

    @classmethod
    def unchanged(cls, batch: Batch) -> Answer:
        return cls(batch.stops.copy(), np.zeros(len(batch.jobs), OUTCOME))

    @classmethod
    def joined(cls, parts: Sequence[Answer]) -> Answer:
        return cls(*(_concatenated([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def split(self, batches: Sequence[Batch]) -> list[Answer]:
        """Undoes `Batch.joined`."""
        answers, city, job = [], 0, 0
        for batch in batches:
            cities, jobs = len(batch.cities), len(batch.jobs)
            answers.append(
                Answer(self.stops[city : city + cities], self.outcomes[job : job + jobs])
            )
            city, job = city + cities, job + jobs
        return answers

    def equals(self, other: Answer) -> bool:
        return np.array_equal(self.stops, other.stops) and np.array_equal(
            self.outcomes, other.outcomes
        )


class Backend(Protocol):
    """It is made with the `Instances` that all its jobs refer to."""

    @property
    def name(self) -> str: ...

    def run(self, batch: Batch, deadline: Deadline) -> Answer:
        """Once the deadline is reached, it may leave windows unchanged or half improved."""
