"""The one loop. It runs any number of archives side by side, which share each batch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.archive import choose, keep_lowest, offer
from gpu_tc._cycling.draws import Draws
from gpu_tc._cycling.schedule import Recipe, Schedule
from gpu_tc._cycling.system import System
from gpu_tc._native import Deadline

_FOR_QUENCHES, _FOR_CHOICES, _FOR_CYCLES = range(3)


@dataclass(frozen=True)
class Run:
    """All that the loop carries from one batch to the next."""

    energies: Array  # a row for each archive
    schedule: Schedule
    draws: Draws  # a stream for each archive


def first_archives(
    system: System, recipe: Recipe, draws: Draws, is_hurried: Callable[[], bool]
) -> Run:
    """The lowest of many quenched states, at a starting temperature."""
    size, quenches = recipe.archive_size, draws[_FOR_QUENCHES]
    energies, first_temperatures = system.quench_new(size, quenches[0], None)
    archives, states = np.indices(energies.shape).reshape(2, -1)
    system.replace(archives, states, states)
    temperatures = [first_temperatures]
    while len(temperatures) < recipe.first_quenches and not is_hurried():
        quenched, more = system.quench_new(size, quenches[len(temperatures)], energies.max(axis=1))
        keep_lowest(system, energies, quenched)
        temperatures.append(more)
    mean = np.sum(temperatures, axis=0) / len(temperatures)
    system.tabulate(np.arange(len(energies)), energies, mean)
    return Run(energies, Schedule.starting_at(mean, recipe, system.degrees_of_freedom), draws)


def thermal_cycling(
    system: System, run: Run, most_batches: Array | float, deadline: Deadline
) -> Iterator[None]:
    """Cycles each archive until it has converged or had `most_batches`. Yields after each batch."""
    schedule, recipe = run.schedule, run.schedule.recipe
    while len(archives := np.flatnonzero(~schedule.converged & (schedule.batches < most_batches))):
        draws, batches = Draws(run.draws.keys[archives]), schedule.batches[archives]
        chosen = choose(recipe.archive_size, recipe.batch_size, draws[_FOR_CHOICES][batches])
        cooled = system.cycle(
            archives, chosen, schedule.temperatures[archives], draws[_FOR_CYCLES][batches]
        )
        if deadline.cancelled:
            return  # the batch was cut short, and a resumed run must be the unbroken one
        fates = offer(system, run.energies, archives, chosen, cooled, drifts=recipe.drifts)
        if len(colder := schedule.record(archives, fates)):
            system.tabulate(colder, run.energies[colder], schedule.temperatures[colder])
        yield
