"""Turns the loop's requests into batches of jobs, and their answers into tours."""

from typing import Any

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._backends.batch import JOB, MISSING, STAGES, Batch, Instances
from gpu_tc._cycling.system import Launching, States, System
from gpu_tc._native import Deadline
from gpu_tc._tsp import presets
from gpu_tc._tsp.candidates import choose_candidates
from gpu_tc._tsp.excitations import Excitations
from gpu_tc._tsp.reduction import Reduction
from gpu_tc._tsp.settings import Settings, tile_count

_NO_GUIDES = np.empty((0, 0), np.int32)


class Salesman(System):
    """What both presets share."""

    tolerance = 0.0

    def __init__(
        self, reduction: Reduction, settings: Settings, initial: States | None, deadline: Deadline
    ) -> None:
        self.reduction, self.space, self.deadline = reduction, reduction.space, deadline
        self.initial = initial
        # Without reversals even short edges take long chains, and windows cost several per cent.
        window_size = reduction.count if reduction.is_directed else settings.window_size
        self.tiles = tile_count(reduction.count, window_size)
        self.candidates, self.penalties = choose_candidates(reduction, settings)
        costs = self.space.sort_by_cost(self.candidates, self.penalties)
        arrays = reduction.points, self.penalties, reduction.weights, self.candidates, costs
        self.instances = Instances(*(array.ravel() for array in arrays))
        self.fields: dict[str, Any] = {
            "norm": reduction.image.norm,
            "instance_size": reduction.size,
            "neighbour_count": self.candidates.shape[1],
            "precision": reduction.image.precision,
            "stage": STAGES.index(settings.stage),
            "first_guide": -1,
            "quench_from": -1,
        }

    def report(self, best: States, temperature: float) -> tuple[float, float]:
        reduction, length = self.reduction, int(best.energies[0])
        temperature *= reduction.image.unit
        may_lack_edge = reduction.weights.size > 0 and length >= MISSING
        if reduction.image.is_faithful and not may_lack_edge:
            return reduction.users_length(length), temperature
        tour = reduction.expand(best.rows[0])
        return reduction.instance.length(tour, path=reduction.constraints.path), temperature

    def _with_initial(self, tours: States) -> States:
        """Puts the user's start tour in place of the first new one, once."""
        if self.initial is not None:
            tours.rows[:1], tours.energies[:1] = self.initial.rows, self.initial.energies
            self.initial = None
        return tours

    def _sweep(
        self,
        tours: States,
        fields: presets.Fields,
        rng: np.random.Generator,
        *,
        tiles: int = 1,
        guides: Array = _NO_GUIDES,
        excitations: Excitations | None = None,
    ) -> Launching[States]:
        """Runs a job with these fields on each window of each tour."""
        if self.deadline.reached or self.reduction.count <= 3:
            return tours
        sweep = self.space.cut(tours.rows, guides, tiles, draw_seed(rng))
        sizes, stops = sweep.sizes, sweep.stops
        values = self.fields | fields
        if excitations is not None:
            excitations.mark_frozen(stops.reshape(len(tours), -1))
            values["excitation_count"] = len(excitations.pairs) // 2
        job = tuple(values.get(name, 0) for name in JOB.names or ())
        jobs = np.array([job], JOB).repeat(len(sizes))
        jobs["size"], jobs["first_city"] = sizes, sizes.cumsum() - sizes
        jobs["seed"] = rng.integers(2**63, size=len(jobs))
        if len(guides):
            jobs["first_guide"] = 2 * jobs["first_city"]
        pairs = _NO_GUIDES.ravel() if excitations is None else excitations.pairs
        answer = yield Batch(jobs, sweep.cities, stops, pairs, sweep.guides)
        return States(*self.space.stitch(tours.rows, sweep, answer.stops, self.candidates))


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
