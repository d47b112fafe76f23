"""The `paper` preset: random tours, and one cycle on a whole tour for each job."""

import math
from collections.abc import Sequence

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._cycling.system import Launching, States
from gpu_tc._tsp import presets
from gpu_tc._tsp.excitations import Excitations, tabulate
from gpu_tc._tsp.salesman import Salesman, draw_seed


class PaperSalesman(Salesman):
    excitations: Excitations
    lowest: Sequence[int] = ()  # the lengths of the first archive so far

    def quench_new(self, count: int, rng: np.random.Generator) -> Launching[tuple[States, float]]:
        hot = States(*self.space.random_tours(count, draw_seed(rng)))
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
