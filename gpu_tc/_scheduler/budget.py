"""Turns the time that is left and the speeds of the devices into the next piece of work."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from gpu_tc._base.limits import MAX_BATCH_CITIES
from gpu_tc._devices.device import Speed
from gpu_tc._scheduler.parameters import Parameters
from gpu_tc._tsp.presets.default import batches_for_merging
from gpu_tc._tsp.settings import SearchOptions, Settings
from gpu_tc._tsp.steps import FIRST_CYCLES, OPENING, Kind, Step


@dataclass(frozen=True)
class Workload:
    """Holds what the budget knows of the problems of a call."""

    choices: SearchOptions
    settings: Settings  # These and the next three fields describe the largest problem.
    largest: int  # It has this many cities.
    regions: int  # A main sweep cuts it into this many.
    can_be_cut: bool
    cities: int  # All problems together have this many.
    problems: int = 1


class _Average:
    """Averages the seconds for a unit of work. Recent measurements count most."""

    def __init__(self, first: float, memory: float) -> None:
        self._seconds, self._work, self._memory = first, 1.0, memory

    @property
    def seconds_per_work(self) -> float:
        return self._seconds / self._work

    def record(self, seconds: float, work: float) -> None:
        self._seconds = self._memory * self._seconds + seconds
        self._work = self._memory * self._work + work


class Budget:
    """Plans the sweeps of a run. It only computes: all that it knows comes through its arguments.

    Without a time limit, the settings alone decide the sweeps. With one, the archives grow from
    sweep to sweep, and the last is fitted to the time that is left. GPUs then make sweeps of their
    own, with archives that fill them.

    The speed of the main devices is given as `cores`, which counts the caller's cores.
    """

    def __init__(
        self,
        workload: Workload,
        limit: float,
        clock: Callable[[], float],
        parameters: Parameters | None = None,
    ) -> None:
        """`clock` returns the seconds that have passed of the `limit`, which may be infinite."""
        self.workload, self._limit, self._clock = workload, limit, clock
        self.parameters = tuned = parameters or Parameters()
        choices, settings = workload.choices, workload.settings
        # The paper preset ends on convergence even under a time limit.
        self.uses_all_time = math.isfinite(limit) and choices.preset != "paper"
        self._first_archive = settings.archive_size if choices.archive_size else tuned.first_archive
        self._jobs_per_state = math.ceil((choices.batch_size or 1) / self._first_archive)
        room = MAX_BATCH_CITIES // 8 // min(settings.region_size, workload.cities)
        self._largest_archive = max(
            settings.archive_size, min(tuned.largest_archive, room // self._jobs_per_state)
        )
        self._least_archive = tuned.least_archive
        self._cut_for_gpus(choices.region_size or tuned.gpu_region)
        self.has_seams = workload.regions > 1 and choices.preset != "paper"
        self._keep_for_seams(tuned.first_seam_fraction)
        # The first average includes idle cores and the host's work, and the second is of jobs only.
        self._tasks = _Average(tuned.first_seconds_per_work, tuned.memory)
        self._jobs = _Average(tuned.first_seconds_per_work, tuned.memory)
        self._has_timed_gpu = self._has_ended_archives = self._has_one_region_per_gpu = False

    # Measurements

    def record_edge_excess(self, edge_excess: float) -> None:
        """Takes note of how much the largest problem resembles a lattice."""
        if edge_excess < self.parameters.lattice_edge_excess:
            self._least_archive = self.parameters.least_archive_on_lattice

    def record_task(
        self, step: Step, archive: int, cities: int, core_seconds: float, converged: float
    ) -> None:
        """Records a main task's time. The fraction `converged` of its regions has converged."""
        if work := cities * self._measurable_work(step, archive):
            self._tasks.record(core_seconds * self._factor_for(converged), work)

    def record_jobs(
        self, step: Step, archive: int, cities: int, core_seconds: float, converged: float
    ) -> None:
        """Takes note of the processor time of a task's jobs, which predicts their time on a GPU."""
        is_wanted = core_seconds > 0 and step.kind == Kind.CYCLES and not self._has_timed_gpu
        if is_wanted and (work := cities * self._measurable_work(step, archive)):
            self._jobs.record(core_seconds * self._factor_for(converged), work)

    def record_gpu_task(
        self, step: Step, size: int, seconds: float, converged: float, speed: Speed, jobs: int
    ) -> None:
        """Records the time of a task with regions of this size, on a GPU with this many jobs."""
        if step.kind == Kind.CYCLES and step.archive_size:
            expected = self._gpu_seconds(size, step.archive_size, step.parts, speed, jobs)
            ratio = seconds * self._factor_for(converged) / expected
            work = size * self._work(step.archive_size)
            self._jobs.record(ratio * self._jobs.seconds_per_work * work, work)
            self._has_timed_gpu = True

    # The main sweeps

    def next_step(self, step: Step | None, cores: float) -> Step | None:
        """Returns the step that follows this one, or None if the run has converged."""
        number = 0 if step is None else step.number + 1
        if self.workload.choices.preset == "paper":
            return Step(0, Kind.CYCLES) if step is None else None
        if step is None or number < FIRST_CYCLES:
            return OPENING[number]
        self._has_ended_archives |= step.kind == Kind.CYCLES
        # The first borders hold edges of a rough tour, and no other sweep crosses the last ones.
        if step.kind != Kind.SEAMS and (step.number == FIRST_CYCLES or step.is_fitted):
            is_polish = step.kind == Kind.POLISH
            size = self.parameters.first_archive if is_polish else step.archive_size
            return Step(number, Kind.SEAMS, size, step.is_fitted)
        if not self.uses_all_time:
            return Step(number, Kind.CYCLES) if number <= FIRST_CYCLES + 2 else None
        if number == FIRST_CYCLES and self.workload.choices.archive_size:
            return Step(number, Kind.CYCLES, self._first_archive)
        return self._next_timed_step(step, cores)

    def is_for_uncut_problems(self, step: Step) -> bool:
        """Returns whether the step also applies to problems that are only one region."""
        is_repeat = step.number > FIRST_CYCLES and not self.uses_all_time
        return not (is_repeat or step.kind in (Kind.LONG_EDGES, Kind.SEAMS))

    def fitted_archive(self, step: Step, cities: int, cores: float) -> int:
        """Returns the archive size with which this many cities would converge in the time left."""
        work_factor = self.parameters.seam_work if step.kind == Kind.SEAMS else 1
        size = self._most_states(self._seconds_for(step.kind) * cores / work_factor, cities)
        if step.kind == Kind.SEAMS:  # A seam has no use for many more states than its regions had.
            most = self.parameters.growth * (step.archive_size or size)
            size = min(size, max(self._least_archive, most))
        return size if size >= self._least_archive else 1

    def task_seconds(self, step: Step, is_lone_state: bool, fraction: float) -> float:
        """Returns the time after which a task should yield, if it is due this fraction of what is
        left for its sweep."""
        if not (math.isfinite(self._limit) and step.counts_batches):
            return math.inf
        # One state alone never converges, and would take all the time that it gets.
        slack = 1 if is_lone_state else self.parameters.slack
        seconds = self._seconds_for(step.kind)
        is_before_seams = self.has_seams and step.kind == Kind.CYCLES
        most = seconds + self.parameters.seam_overrun * self._for_seams
        return min(slack * fraction * seconds, most if is_before_seams else math.inf)

    def parts_for(self, step: Step, size: int, jobs: int, threads: int) -> int:
        """Returns into how many parts a task splits each of its jobs on regions of this size."""
        if not (self.uses_all_time and step.counts_batches):
            return 1  # The number of parts changes the tour, which the hardware must not do here.
        return self._allowed_parts(
            size, threads // jobs if step.gpu_region_size is None else step.parts
        )

    def merging_parts_for(
        self, step: Step, settings: Settings, size: int, regions: int, speed: Speed
    ) -> int:
        """Returns into how many parts a task splits each job that merges its states, or 0 if it
        is not to merge them. Those jobs follow one another, so they may leave many slots idle."""
        if not self.uses_all_time or step.kind not in (Kind.CYCLES, Kind.SEAMS):
            return 0
        if step.gpu_region_size is not None:
            return 0  # Each job would wait behind those of the next sweep.
        parts = self._allowed_parts(size, speed.slots // regions)
        batches = batches_for_merging(settings, regions * parts, speed.slots)
        return parts if batches <= self.parameters.most_merging_batches else 0

    # The sweeps of the GPUs

    def next_gpu_step(
        self, number: int, last_archive: int | None, gpus: Speed, cores: float, gpu_count: int = 1
    ) -> Step | None:
        """Returns a step that fills these GPUs, or None if none is worth making now.

        `cores` is 0 if the GPUs work alone, and then there is always a step.
        """
        tuned, elapsed = self.parameters, self._clock()
        is_early = not self._has_ended_archives and elapsed < tuned.gpu_start_fraction * self._limit
        if cores and is_early:
            return None
        wanted = min(max(2, gpu_count), self.workload.largest // tuned.least_gpu_region)
        if last_archive is not None and self.gpu_regions < wanted and self.workload.can_be_cut:
            self._cut_for_gpus(math.ceil(self.workload.largest / wanted))
        self._has_one_region_per_gpu = self.gpu_regions <= gpu_count
        # Like the CPU's, the archives grow from sweep to sweep, so that a long run gains early too.
        filling = self._gpu_jobs(gpus) // (self.gpu_regions * self._jobs_per_state)
        most = max(filling, tuned.growth * (last_archive or 2 * tuned.first_archive))
        in_memory = self._most_states_in(gpus.free_bytes)
        most = min(most, self._largest_archive, in_memory)

        def seconds_with(archive: int) -> float:
            return self._gpu_sweep_seconds(archive, self._gpu_parts(archive, gpus), gpus)

        left = tuned.gpu_used_fraction * (self._limit - elapsed)
        on_cpu = self._most_states(self._limit * cores, self.workload.cities)
        least = self._least_gpu_archive(self._limit * cores)
        # GPUs with little memory are of use only until the CPU's archives have outgrown theirs.
        is_outgrown = in_memory < self._least_gpu_archive(elapsed * cores)
        least_seconds = self._seconds_to_first_batch(gpus) + seconds_with(least)
        if cores and (is_outgrown or least_seconds > left):
            return None
        # The CPU spends much of its time on smaller archives. So one of about the size that the
        # whole limit would afford it beats its run, and a GPU finishes it well before the limit.
        first = max(least, round(tuned.first_gpu_archive * on_cpu))
        seconds = max(tuned.gpu_growth * elapsed, tuned.gpu_slack * seconds_with(min(first, most)))
        sweeps = max(1, round(left / seconds))
        seconds = seconds if sweeps > 1 and last_archive is None else left / sweeps
        sizes = range(min(least, most), most + 1)
        archive = sizes[max(0, bisect.bisect(sizes, seconds, key=seconds_with) - 1)]
        parts = self._gpu_parts(archive, gpus)
        return Step(number, Kind.CYCLES, archive, False, self._gpu_region_limit, parts)

    def gpu_seams_after(self, step: Step, gpus: Speed) -> Step | None:
        """Returns the step for the seams of a sweep that GPUs have made, if there is time."""
        if step.kind != Kind.CYCLES or step.gpu_region_size is None or step.archive_size is None:
            return None
        is_uncut = step.gpu_region_size >= self.workload.largest or not self.workload.can_be_cut
        seconds = self._gpu_sweep_seconds(step.archive_size, step.parts, gpus)
        if is_uncut or self.parameters.seam_fraction * seconds > self._limit - self._clock():
            return None
        return replace(step, number=step.number + 1, kind=Kind.SEAMS)

    def reported_states(self, archive: int) -> int:
        """Returns how many states of its archive a GPU reports after each batch."""
        tuned = self.parameters
        return min(math.ceil(tuned.reported_fraction * archive), tuned.most_reported_states)

    def _least_gpu_archive(self, core_seconds: float) -> int:
        """Returns the smallest archive that adds to what a CPU does in this processor time."""
        on_cpu = self._most_states(core_seconds, self.workload.cities)
        return max(self._least_archive, round(self.parameters.least_gpu_archive * on_cpu))

    def _seconds_to_first_batch(self, gpus: Speed) -> float:
        """Returns how long a sweep of the GPUs takes to build and quench its first states."""
        work = self.parameters.first_states_work * self._gpu_size
        return work * self._jobs.seconds_per_work * gpus.lone_slowdown

    def _cut_for_gpus(self, most_cities: int) -> None:
        workload = self.workload
        cuts = math.ceil(workload.largest / most_cities) if workload.can_be_cut else 1
        self._gpu_region_limit, self._gpu_size = most_cities, math.ceil(workload.largest / cuts)
        # A sweep of the GPUs has about this many regions.
        self.gpu_regions = max(workload.problems, round(workload.cities / self._gpu_size))

    def _most_states_in(self, free_bytes: float) -> int:
        """Returns the largest archive size for which the tasks that run at once fit on the GPUs."""
        tuned = self.parameters
        tasks = 1 if self.gpu_regions == 1 else min(self.gpu_regions + 1, tuned.most_streams)
        state_bytes = tuned.bytes_per_city * self._gpu_size * tasks * self._jobs_per_state
        return max(1, int(min(tuned.memory_fraction * free_bytes / state_bytes, 2**31)))

    def _gpu_jobs(self, gpus: Speed) -> int:
        return round(self.parameters.jobs_per_slot * gpus.slots)

    def _gpu_parts(self, archive: int, gpus: Speed) -> int:
        """Returns the number of parts with which a sweep ends soonest."""
        choices = range(1, 1 + self._allowed_parts(self._gpu_size, self.parameters.most_parts))
        return min(choices, key=lambda parts: self._gpu_sweep_seconds(archive, parts, gpus))

    def _allowed_parts(self, size: int, wanted: int) -> int:
        tuned = self.parameters
        return max(1, min(wanted, tuned.most_parts, size // tuned.least_part_cities))

    def _gpu_sweep_seconds(self, archive: int, parts: int, gpus: Speed) -> float:
        jobs = self.workload.cities / self._gpu_size * archive * parts * self._jobs_per_state
        return self._gpu_seconds(self._gpu_size, archive, parts, gpus, jobs)

    def _gpu_seconds(self, size: int, archive: int, parts: int, speed: Speed, jobs: float) -> float:
        """Returns how long one region takes to converge on a GPU that has this many jobs in all."""
        tuned = self.parameters
        state_seconds = size * self._work(archive) / archive * self._jobs.seconds_per_work
        part_seconds = state_seconds * (1 + tuned.part_overhead * (parts - 1)) / parts
        # The jobs are of like length, so the slots work through them in waves. Then they wait for
        # the slowest of the last wave, unless the jobs of another region fill the gaps.
        waves = jobs / speed.slots
        if self._has_one_region_per_gpu:
            waves = math.ceil(waves) + tuned.last_wave
        waves = max(waves, 1 + tuned.last_wave)
        return part_seconds * speed.slowdown_with(jobs) * waves

    def _next_timed_step(self, step: Step, cores: float) -> Step:
        """Returns the next step of a run with a time limit, other than one for seams."""
        tuned, number = self.parameters, step.number + 1
        is_first = number == FIRST_CYCLES
        self._keep_for_seams(tuned.first_seam_fraction if is_first else tuned.seam_fraction)
        most = self._most_states(self._seconds_for(Kind.CYCLES) * cores, self.workload.cities)
        before = step.archive_size or self._first_archive
        before = self._first_archive // tuned.growth if is_first else before
        is_last = most <= tuned.longest_leap * before and most < self._largest_archive
        # One state alone gains more from two different cuts than from one long sweep.
        is_for_one_state = tuned.least_archive <= most < self._least_archive
        has_time_to_polish = is_for_one_state or most >= tuned.least_polished_archive
        may_polish = self.has_seams and not self.workload.choices.batch_size
        if is_first and has_time_to_polish and may_polish:
            return Step(number, Kind.POLISH, 1)
        if is_last:
            size = most if most >= self._least_archive else 1
            return Step(number, Kind.CYCLES, size, is_fitted=True)
        if is_first:
            return Step(number, Kind.CYCLES, self._first_archive)
        size = min(tuned.growth * before, self._largest_archive)
        if most < self._largest_archive:
            size = min(size, round(tuned.last_but_one * most))
        return Step(number, Kind.CYCLES, max(tuned.first_archive, size))

    def _seconds_for(self, kind: Kind) -> float:
        """Returns the time that a main sweep of this kind has if it is to be the last."""
        kept = self._for_seams if kind == Kind.CYCLES else 0
        return max(0.0, self.parameters.used_fraction * (self._limit - self._clock()) - kept)

    def _keep_for_seams(self, fraction: float) -> None:
        is_needed = self.has_seams and self.uses_all_time
        self._for_seams = fraction * (self._limit - self._clock()) if is_needed else 0.0

    def _most_states(self, core_seconds: float, cities: int) -> int:
        """Returns the archive size with which this many cities converge in this processor time."""
        work = core_seconds / cities / self._tasks.seconds_per_work
        size = max(work - 1, 0) ** (1 / self.parameters.work_exponent)
        return round(min(size, self._largest_archive))

    def _work(self, archive: int) -> float:
        return float(1 + archive**self.parameters.work_exponent)

    def _measurable_work(self, step: Step, archive: int) -> float:
        """Returns the work for each city, or 0 for a sweep whose time predicts no other's."""
        if step.kind == Kind.QUENCH:
            return self.parameters.quench_work
        return self._work(archive) if step.kind == Kind.CYCLES and archive > 1 else 0

    def _factor_for(self, converged: float) -> float:
        return converged + (1 - converged) * self.parameters.unfinished_factor
