"""Holds the main loop of thermal cycling. Any number of archives can share each batch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.archive import choose, keep_lowest, offer
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._cycling.schedule import LoopSettings, Schedule
from gpu_tc._cycling.system import System
from gpu_tc._native import Deadline

# Each use of random numbers has a stream of its own, under one of these counters.
_FOR_QUENCHES, _FOR_CHOICES, _FOR_CYCLES = range(3)


@dataclass(frozen=True)
class Run:
    """Holds all that the loop carries from one batch to the next."""

    energies: Array  # Each archive has a row, with the energy of each of its states.
    schedule: Schedule
    random: RandomStreams  # Each archive has a stream.


def first_archives(
    system: System,
    loop_settings: LoopSettings,
    random: RandomStreams,
    should_stop: Callable[[], bool],
) -> Run:
    """Fills each archive with the lowest of many quenched states, and sets its temperature."""
    size, quenches = loop_settings.archive_size, random[_FOR_QUENCHES]
    energies, first_temperatures = system.quench_new(size, quenches[0], None)
    archives, states = np.indices(energies.shape).reshape(2, -1)
    system.replace(archives, states, states)
    temperatures = [first_temperatures]
    while len(temperatures) < loop_settings.first_quenches and not should_stop():
        quenched, more = system.quench_new(size, quenches[len(temperatures)], energies.max(axis=1))
        keep_lowest(system, energies, quenched)
        temperatures.append(more)
    mean = np.sum(temperatures, axis=0) / len(temperatures)
    system.tabulate(np.arange(len(energies)), energies, mean)
    return Run(
        energies, Schedule.starting_at(mean, loop_settings, system.degrees_of_freedom), random
    )


def thermal_cycling(
    system: System, run: Run, most_batches: Array | float, deadline: Deadline
) -> Iterator[None]:
    """Cycles each archive until it has converged or had `most_batches`. Yields after each batch."""
    schedule, loop_settings = run.schedule, run.schedule.loop_settings
    while len(archives := np.flatnonzero(~schedule.converged & (schedule.batches < most_batches))):
        random = RandomStreams(run.random.keys[archives])
        batches = schedule.batches[archives]
        chosen = choose(
            loop_settings.archive_size, loop_settings.batch_size, random[_FOR_CHOICES][batches]
        )
        cooled = system.cycle(
            archives, chosen, schedule.temperatures[archives], random[_FOR_CYCLES][batches]
        )
        if deadline.cancelled:
            # The batch was cut short. It is dropped, so that a resumed run equals an unbroken one.
            return
        summary = offer(system, run.energies, archives, chosen, cooled, drifts=loop_settings.drifts)
        if len(colder := schedule.record(archives, summary)):
            system.tabulate(colder, run.energies[colder], schedule.temperatures[colder])
        yield
