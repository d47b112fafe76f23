"""Turns the loop's requests into batches of jobs, and their answers into tours."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._backends.batch import JOB, MISSING, STAGES, Batch, Instances
from gpu_tc._cycling.system import Launching, States
from gpu_tc._native import Deadline
from gpu_tc._tsp import presets
from gpu_tc._tsp.candidates import choose_candidates, typical_edge
from gpu_tc._tsp.excitations import Excitations, tabulate
from gpu_tc._tsp.reduction import Reduction
from gpu_tc._tsp.settings import Settings, tile_count

_NO_GUIDES = np.empty((0, 0), np.int32)


class Salesman(ABC):
    """What both presets share."""

    tolerance = 0.0

    def __init__(
        self, reduction: Reduction, settings: Settings, initial: States | None, deadline: Deadline
    ) -> None:
        self.reduction, self.space, self.deadline = reduction, reduction.space, deadline
        self.initial = initial
        self.tiles = tile_count(reduction.count, settings.window_size)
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

    @abstractmethod
    def quench_new(
        self, count: int, rng: np.random.Generator
    ) -> Launching[tuple[States, float]]: ...

    @abstractmethod
    def tabulate(self, states: Array, temperature: float) -> None: ...

    @abstractmethod
    def cycle(
        self,
        archive: States,
        best: States,
        chosen: Array,
        temperature: float,
        rng: np.random.Generator,
    ) -> Launching[States]: ...

    @abstractmethod
    def transcribe(self, states: States) -> States: ...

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
        sweep = self.space.cut(tours.rows, guides, tiles, _seed(rng))
        sizes, stops = sweep.sizes, sweep.stops
        values = self.fields | fields
        if excitations is not None:
            excitations.mark_frozen(stops.reshape(len(tours), -1))
            values["excitation_count"] = len(excitations.pairs) // 2
        jobs = np.array([tuple(values.get(name, 0) for name in JOB.names or ())], JOB).repeat(
            len(sizes)
        )
        jobs["size"], jobs["first_city"] = sizes, sizes.cumsum() - sizes
        jobs["seed"] = rng.integers(2**63, size=len(jobs))
        if len(guides):
            jobs["first_guide"] = 2 * jobs["first_city"]
        pairs = _NO_GUIDES.ravel() if excitations is None else excitations.pairs
        answer = yield Batch(jobs, sweep.cities, stops, pairs, sweep.guides)
        return States(*self.space.stitch(tours.rows, sweep, answer.stops, self.candidates))


class PaperSalesman(Salesman):
    """Random tours, and one cycle on a whole tour for each job."""

    excitations: Excitations
    lowest: Sequence[int] = ()  # the lengths of the first archive so far

    def quench_new(self, count: int, rng: np.random.Generator) -> Launching[tuple[States, float]]:
        hot = States(*self.space.random_tours(count, _seed(rng)))
        length = np.mean(hot.energies)
        fields = presets.PAPER_QUENCH | {"quench_from": 0}
        cold = yield from self._sweep(
            self._with_initial(hot), fields | {"prove_stable": False}, rng
        )
        # Proving stability takes longer than the quench, so only those that may be kept are proved.
        bar = self.lowest[count - 1] if len(self.lowest) >= count else math.inf
        if len(hopeful := np.flatnonzero(cold.energies < bar)):
            proved = yield from self._sweep(cold.take(hopeful), fields, rng)
            cold.rows[hopeful], cold.energies[hopeful] = proved.rows, proved.energies
        self.lowest = sorted([*self.lowest, *cold.energies.tolist()])[:count]
        return cold, max(0.0, float(length - np.mean(cold.energies))) / self.reduction.count

    def tabulate(self, states: Array, temperature: float) -> None:
        if not self.deadline.reached:
            self.excitations = tabulate(self.reduction, self.candidates, states, temperature)

    def cycle(
        self,
        archive: States,
        best: States,
        chosen: Array,
        temperature: float,
        rng: np.random.Generator,
    ) -> Launching[States]:
        fields = presets.PAPER_QUENCH | presets.PAPER_HEATING | {"temperature": temperature}
        return self._sweep(archive.take(chosen), fields, rng, excitations=self.excitations)

    def transcribe(self, states: States) -> States:
        return states.lowest()


class DefaultSalesman(Salesman):
    """Greedy tours, many cycles for each window, and partial transcription."""

    @cached_property
    def unit(self) -> float:
        """The starting temperature."""
        return typical_edge(self.reduction, self.candidates)

    def quench_new(self, count: int, rng: np.random.Generator) -> Launching[tuple[States, float]]:
        noise = presets.ARCHIVE_NOISE if count > 1 else 0
        greedy = self.space.greedy_tours(count, _seed(rng), self.candidates, self.penalties, noise)
        tours = self._with_initial(States(*greedy))
        if self.tiles > 1 and not self.deadline.reached:
            fields = presets.DEEP_QUENCH | {"quench_from": self._long_edge(tours.rows[-1])}
            tours = yield from self._sweep(tours, fields, rng)
        fields = (presets.FIRST_QUENCH if count > 1 else presets.DEEP_QUENCH) | {"quench_from": 0}
        tours = yield from self._sweep(tours, fields, rng, tiles=self.tiles)
        return tours, self.unit

    def tabulate(self, states: Array, temperature: float) -> None:
        """Each job finds its own excitations."""

    def cycle(
        self,
        archive: States,
        best: States,
        chosen: Array,
        temperature: float,
        rng: np.random.Generator,
    ) -> Launching[States]:
        tours, size = archive.take(chosen), len(archive)
        heat = {"temperature": presets.REGION_TEMPERATURE * temperature / self.unit}
        if size == 1:
            heat["cycles"] = math.ceil(presets.CYCLES_PER_CITY * self.reduction.count / self.tiles)
            return self._sweep(tours, presets.LOCAL_CYCLES | heat, rng, tiles=self.tiles)
        # The best tour learns from the archive too, so that little is lost if time runs out
        # before the archive has converged. It guides no state, or it would soon be all of them.
        copies = 2 * ((len(chosen) + 4) // 8)
        others = (chosen + rng.integers(1, size, len(chosen))) % size
        guides = archive.rows[np.concatenate([others, chosen[:copies]])]
        fields = presets.GUIDED_CYCLES | heat | {"allowance": int(temperature)}
        tours = tours.plus(best.take(np.zeros(copies, int)))
        return self._sweep(tours, fields, rng, tiles=self.tiles, guides=guides)

    def transcribe(self, states: States) -> States:
        return States(*self.space.transcribe(states.lowest(len(states)).rows))

    def _long_edge(self, tour: Array) -> int:
        """From which length on a greedy tour's edges are too long for a window to remove."""
        if self.reduction.is_directed:
            return 0  # without reversals, even short edges take long chains
        edges = np.sort(self.space.distances(tour, np.roll(tour, 1)))
        return max(1, int(edges[-math.ceil(len(edges) * presets.LONG_EDGE_SHARE)]))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
