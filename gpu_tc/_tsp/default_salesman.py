"""The default preset: greedy tours, many cycles for each window, and partial transcription."""

import math
from functools import cached_property

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._cycling.system import Launching, States
from gpu_tc._tsp import presets
from gpu_tc._tsp.candidates import typical_edge
from gpu_tc._tsp.salesman import Salesman, draw_seed


class DefaultSalesman(Salesman):
    @cached_property
    def unit(self) -> float:
        """The starting temperature."""
        return typical_edge(self.reduction, self.candidates)

    def quench_new(self, count: int, rng: np.random.Generator) -> Launching[tuple[States, float]]:
        noise = presets.ARCHIVE_NOISE if count > 1 else 0
        greedy = self.space.greedy_tours(
            count, draw_seed(rng), self.candidates, self.penalties, noise
        )
        tours = self._with_initial(States(*greedy))
        tours = yield from self._quench_long_edges(tours, presets.DEEP_QUENCH, rng)
        fields = (presets.FIRST_QUENCH if count > 1 else presets.DEEP_QUENCH) | {"quench_from": 0}
        tours = yield from self._sweep(tours, fields, rng, tiles=self.tiles)
        if count == 1:
            # In an archive, guides remove the long edges that are left.
            tours = yield from self._quench_long_edges(tours, presets.FAR_QUENCH, rng)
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
        copies = 2 * ((len(chosen) + 4) // 8)  # a quarter, and even for two threads
        others = (chosen + rng.integers(1, size, len(chosen))) % size
        guides = archive.rows[np.concatenate([others, chosen[:copies]])]
        fields = presets.GUIDED_CYCLES | heat | {"allowance": int(temperature)}
        tours = tours.plus(best.take(np.zeros(copies, int)))
        return self._sweep(tours, fields, rng, tiles=self.tiles, guides=guides)

    def transcribe(self, states: States) -> States:
        return States(*self.space.transcribe(states.lowest(len(states)).rows))

    def _quench_long_edges(
        self, tours: States, fields: presets.Fields, rng: np.random.Generator
    ) -> Launching[States]:
        """Searches whole tours from the edges that are too long for a window to remove."""
        if self.tiles == 1 or self.deadline.reached:
            return tours
        edges = np.sort(self.space.distances(tours.rows[-1], np.roll(tours.rows[-1], 1)))
        long = max(1, int(edges[-math.ceil(len(edges) * presets.LONG_EDGE_SHARE)]))
        fields = fields | {"quench_from": long}
        return (yield from self._sweep(tours, fields, rng))
