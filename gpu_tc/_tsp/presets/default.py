"""The default preset: greedy tours, many cycles in each job, and partial transcription."""

import functools

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._backends.batch import Norm, jobs, method
from gpu_tc._cycling.draws import Draws
from gpu_tc._cycling.loop import Run
from gpu_tc._cycling.schedule import Recipe
from gpu_tc._native import Deadline, Group, Selection, Tsp
from gpu_tc._tsp.presets.resident import ResidentTours
from gpu_tc._tsp.settings import Settings

DEEP_QUENCH = method(
    stage=3, subtour_limit=50, step_exchanges=3, step_trials=400, chain_edges=120, chain_trials=5000
)
# In an archive, many cheap states that differ gain more than a few short ones.
ROUGH_QUENCH = method(DEEP_QUENCH, is_raw=True, stage=1)
GREEDY_NOISE = 0.2

# One state alone is heated hard, one patch after another.
LONE_QUENCH = method(DEEP_QUENCH, is_raw=True)
LOCAL_CYCLES = method(DEEP_QUENCH, heating_moves=40, walk=20, walk_heat=20)
CYCLES_PER_CITY = 1 / 40  # in one batch

# A few local cycles after the guided ones bring in edges that no state has.
GUIDED_CYCLES = method(
    DEEP_QUENCH, chain_edges=60, chain_trials=3000, trail_edges=280, allowance=2,
    heating_moves=20, walk=10, walk_heat=20,
)  # fmt: skip
_LOCAL_CYCLES_WHEN_GUIDED = 2

# A smaller archive has too little diversity to be worth guarding.
_LEAST_GUARDED = 10
_ENTROPY_WEIGHT = 0.1
_COOLING, _PACE, _NEGLIGIBLE, _COLDEST, _RETURNS = 0.8, 0.05, 1e-3, 0.3, 1

_TRANSCRIBED_STATES = 4
_ITERATIONS = 30, 2  # of the ascent, and more for each state


class DefaultTours(ResidentTours):
    def __init__(
        self,
        regions: list[Tsp],
        settings: Settings,
        only_quenches: bool,
        threads: int,
        deadline: Deadline,
    ) -> None:
        size = 0 if only_quenches else settings.archive_size
        selections = [
            _selection(min(len(region), 1000), size, region.space.norm == Norm.DIRECTED)
            for region in regions
        ]
        recipe = Recipe(
            settings.archive_size, settings.batch_size, first_quenches=1, round_cycles=1,
            final_returns=_RETURNS, cooling=_COOLING, pace=_PACE, 
            negligible=_NEGLIGIBLE / settings.archive_size,
            coldest=_COLDEST if size >= _LEAST_GUARDED else 1, drifts=True,
        )  # fmt: skip
        super().__init__(
            Group(regions, selections, threads, deadline), recipe, settings.stage, threads, deadline
        )
        self.only_quenches = only_quenches

    def quench_new(self, count: int, draws: Draws, bars: Array | None) -> tuple[Array, Array]:
        """The first state is the region's own tour."""
        self.backend.put(0, self._best_tours()[None])
        if count > 1:
            rows = self.group.greedy_rows(
                count - 1, draws.keys, GREEDY_NOISE, self.threads, self.deadline
            )
            self.backend.put(1, rows)
        how = ROUGH_QUENCH if self.only_quenches or count > 1 else LONE_QUENCH
        lengths = self._search(
            how, jobs(self.regions[:, None], self.mailbox, self.trials[:, :count])
        )
        return lengths.reshape(-1, count), self.layouts["typical_edge"].astype(float)

    def tabulate(self, archives: Array, energies: Array, temperatures: Array) -> None:
        """Each job finds its own excitations."""

    def cycle(self, archives: Array, chosen: Array, temperatures: Array, draws: Draws) -> Array:
        regions, count, size = archives[:, None], chosen.shape[1], self.recipe.archive_size
        seeds = draws.rows(count)
        work = functools.partial(
            jobs, regions, self.states[regions, chosen], self.trials[archives, :count],
            seed=seeds, temperature=temperatures[:, None],
        )  # fmt: skip
        if size == 1:
            cycles = np.ceil(CYCLES_PER_CITY * self.layouts["size"][regions])
            return self._search(LOCAL_CYCLES, work(cycles=cycles)).reshape(chosen.shape)
        # Each state guides one other, if all are chosen.
        drawn = (chosen + 1 + (seeds % (size - 1)).astype(int)) % size
        guides = np.roll(chosen, 1, axis=1) if count == size else drawn
        guided = work(guide=self.states[regions, guides], cycles=_LOCAL_CYCLES_WHEN_GUIDED)
        how = method(GUIDED_CYCLES, entropy_weight=_ENTROPY_WEIGHT * (size >= _LEAST_GUARDED))
        return self._search(how, guided, self.states).reshape(chosen.shape)

    def best(self, run: Run, as_shown: bool) -> list[Tsp]:
        return self.group.transcribe(
            self._shortest_rows(run, 1 if as_shown else _TRANSCRIBED_STATES), self.threads
        )


@functools.cache
def _selection(cities: int, archive_size: int, is_directed: bool) -> Selection:
    """The more states share the lists, the more care they repay. A size of 0 is a lone quench."""
    if archive_size == 0:
        return Selection(20) if is_directed else Selection(5, 4)
    iterations = min(_ITERATIONS[0] + _ITERATIONS[1] * archive_size, 200, 30 + cities // 4)
    nearest, width = (6, 9) if archive_size > 32 else (5, 8)
    # Asymmetric costs have no geometry that would keep good edges among the nearest few.
    return Selection(*((20, 0) if is_directed else (8, 8)), iterations, nearest, width)
