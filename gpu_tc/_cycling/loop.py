"""The one loop."""

import numpy as np

from gpu_tc._cycling.archive import choose, offer
from gpu_tc._cycling.monitor import Monitor
from gpu_tc._cycling.run import Run
from gpu_tc._cycling.schedule import Recipe, Schedule
from gpu_tc._cycling.system import Launching, States, System

GROWTH = 3


def thermal_cycling(
    system: System, recipe: Recipe, seed: int, monitor: Monitor, run: Run | None = None
) -> Launching[States]:
    """Cycles, from the start or from a saved `run`, until told to stop. Returns the best state."""
    if run is None:
        run = yield from _new_archive(system, recipe, recipe.archive_size, seed, monitor, None)
    system.tabulate(run.tabulated, run.schedule.temperature)
    while not monitor.stops(run, is_final=not recipe.largest_archive):
        if run.schedule.converged:
            size = min(GROWTH * len(run.archive), recipe.largest_archive)
            run = yield from _new_archive(system, recipe, size, seed, monitor, run)
            system.tabulate(run.tabulated, run.schedule.temperature)
            continue
        archive, schedule, rng = run.archive, run.schedule, _generator(seed, run.batches, 0)
        chosen = choose(archive, recipe.batch_size_for(len(archive)), rng)
        cooled = yield from system.cycle(archive, run.best, chosen, schedule.temperature, rng)
        schedule.record(offer(archive, chosen, cooled, system.tolerance))
        run.best = system.transcribe(run.best.plus(cooled))
        run.batches += 1
        if schedule.round_is_over and schedule.next_round():
            run.tabulated = archive.rows.copy()
            system.tabulate(run.tabulated, schedule.temperature)
    return run.best


def _new_archive(
    system: System, recipe: Recipe, size: int, seed: int, monitor: Monitor, old: Run | None
) -> Launching[Run]:
    """The lowest of many quenched states, and the best so far, at a starting temperature."""
    batches = old.batches if old else 0
    rng = _generator(seed, batches, 1)
    archive, temperatures = (old.best if old else None), []
    for _ in range(recipe.first_quenches):
        quenched, temperature = yield from system.quench_new(size, rng)
        archive = (archive.plus(quenched) if archive else quenched).lowest(size)
        temperatures.append(temperature)
        if monitor.is_out_of_time:
            break
    assert archive is not None
    schedule = Schedule(
        float(np.mean(temperatures)), recipe.round_cycles * size, recipe.final_returns * size
    )
    return Run(archive, system.transcribe(archive), archive.rows.copy(), schedule, batches)


def _generator(seed: int, batch: int, purpose: int) -> np.random.Generator:
    """Keyed by counters alone, so that a resumed run draws the same numbers."""
    return np.random.default_rng([seed, batch, purpose])
