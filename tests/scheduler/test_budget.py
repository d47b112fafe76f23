"""The planning rules, on a clock that the tests set."""

import math
from types import SimpleNamespace

import pytest

from gpu_tc._devices.device import Speed
from gpu_tc._scheduler.budget import Budget, Workload
from gpu_tc._tsp.settings import REGION_SIZE, SearchOptions, default_settings, region_count
from gpu_tc._tsp.steps import FIRST_CYCLES, OPENING, Kind, Step

GPU, SMALL_GPU = Speed(384, 16, 11), Speed(42, 16, 11)
SECONDS_PER_WORK = 4e-6


def budget_for(cities, limit, *, can_be_cut=True, **choices):
    """Returns a budget and its clock, once the first quench has been timed."""
    choices, clock = SearchOptions(**choices), SimpleNamespace(now=0.0)
    settings = default_settings(choices, cities, 0, REGION_SIZE, can_be_cut)
    regions = region_count(cities, settings.region_size) if can_be_cut else 1
    workload = Workload(choices, settings, cities, regions, can_be_cut, cities)
    budget = Budget(workload, limit, lambda: clock.now)
    budget.record_task(OPENING[0], 1, cities, 0.3 * cities * SECONDS_PER_WORK, converged=1)
    return budget, clock


def core_seconds(cities, archive):
    return cities * (1 + archive**1.35) * SECONDS_PER_WORK


def main_steps(budget, clock, limit, cores=4):
    """Yields the steps after the opening, and lets each take just the time that is expected."""
    step, cities = OPENING[-1], budget.workload.cities
    while clock.now < 0.97 * limit and (step := budget.next_step(step, cores)):
        yield step
        archive = step.archive_size or 16
        seconds = core_seconds(cities, archive) * (0.1 if step.kind == Kind.SEAMS else 1)
        budget.record_task(step, archive, cities, seconds, converged=1)
        budget.record_jobs(step, archive, cities, seconds, converged=1)
        clock.now += seconds / cores


def after_first_archives(cities, limit, **options):
    budget, clock = budget_for(cities, limit, **options)
    steps = main_steps(budget, clock, limit)
    next(step for step in steps if step.kind == Kind.CYCLES)
    next(steps)
    return budget, clock


def test_without_a_limit_neither_the_clock_nor_the_cores_have_a_say():
    plans = [list(main_steps(*budget_for(10**5, math.inf), math.inf, cores)) for cores in (1, 500)]
    assert plans[0] == plans[1] and {step.archive_size for step in plans[0]} == {None}
    assert [step.kind for step in plans[0]] == [Kind.CYCLES, Kind.SEAMS, Kind.CYCLES]
    assert budget_for(10**5, math.inf)[0].parts_for(plans[0][0], 20_000, jobs=1, threads=64) == 1


@pytest.mark.parametrize("limit", [10, 100, 1000])
def test_archives_grow_until_one_is_fitted_to_the_time_left(limit):
    budget, clock = budget_for(30_000, limit)
    sizes = []
    for step in main_steps(budget, clock, limit):
        sizes += [step.archive_size] * (step.kind == Kind.CYCLES)
        if step.is_fitted:
            break
    assert sizes == sorted(sizes) and len(sizes) > 1 and sizes[-1] <= 3.5 * sizes[-2]
    assert 0.8 * limit < clock.now + core_seconds(30_000, sizes[-1]) / 4 < 0.98 * limit


def test_a_long_limit_begins_with_a_polish_and_a_short_one_does_not():
    assert budget_for(10**5, 100)[0].next_step(OPENING[-1], 4).kind == Kind.POLISH
    assert budget_for(10**5, 0.3)[0].next_step(OPENING[-1], 4) == Step(3, Kind.CYCLES, 1, True)


def test_a_given_archive_size_is_that_of_the_first_sweep():
    assert budget_for(10**5, 1, archive_size=50)[0].next_step(OPENING[-1], 4).archive_size == 50


@pytest.mark.parametrize("archive_size", [None, 16])
@pytest.mark.parametrize(("cities", "leaves_time"), [(10**5, True), (1000, False)])
def test_even_a_task_with_all_regions_leaves_the_seams_some_time(cities, leaves_time, archive_size):
    budget, _ = budget_for(cities, 1000, archive_size=archive_size)
    budget.next_step(OPENING[-1], 4)
    assert (budget.task_seconds(Step(FIRST_CYCLES, Kind.CYCLES), False, 1) < 930) == leaves_time


def test_a_task_yields_after_its_part_of_the_time_and_a_lone_state_gets_no_slack():
    budget, clock = budget_for(10**5, 1000)
    step = Step(FIRST_CYCLES, Kind.CYCLES)
    tenth = budget.task_seconds(step, False, 0.1)
    assert 100 < tenth < 140 and budget.task_seconds(step, True, 0.1) < 100
    assert budget.task_seconds(step, False, 0.2) == pytest.approx(2 * tenth)
    assert budget.task_seconds(OPENING[0], False, 0.1) == math.inf
    clock.now = 1000
    assert budget.task_seconds(step, False, 0.1) == 0


def test_a_slow_task_makes_the_next_archives_smaller():
    budget, _ = budget_for(10**5, 100)
    step = Step(5, Kind.CYCLES, 16, is_fitted=True)
    before = budget.fitted_archive(step, 10**5, 4)
    budget.record_task(step, 16, 20_000, 3 * core_seconds(20_000, 16), converged=1)
    assert budget.fitted_archive(step, 10**5, 4) < 0.6 * before


def test_a_problem_of_several_regions_is_cut_in_several_ways_before_its_last_archive():
    limit = 1.2 * core_seconds(10**5, 30)
    budget, clock = budget_for(10**5, limit)
    steps = main_steps(budget, clock, limit, cores=1)
    assert [step.archive_size for step in steps if step.kind == Kind.CYCLES][:2] == [4, 8]


def test_the_gpus_wait_for_the_cpus_first_archives_but_not_for_long():
    budget, clock = budget_for(10**6, 100)
    assert budget.next_gpu_step(9, None, GPU, 4) is None
    assert budget.next_gpu_step(9, None, GPU, 0) is not None
    clock.now = 11
    assert budget.next_gpu_step(9, None, GPU, 4) is not None


@pytest.mark.parametrize("gpu", [GPU, Speed(768, 16, 11), Speed(1536, 16, 11)], ids=str)
@pytest.mark.parametrize("cities", [10_000, 33_000, 300_000])
def test_a_gpus_sweep_fills_it_and_several_fit_into_half_a_minute(cities, gpu):
    budget, _ = after_first_archives(cities, 30)
    step = budget.next_gpu_step(9, None, gpu, 4)
    assert budget.gpu_regions * step.archive_size * step.parts >= 0.75 * gpu.slots
    assert core_seconds(cities, step.archive_size) / gpu.cores < 10


def test_a_gpu_splits_jobs_rather_than_cut_a_problem_finely():
    budget, _ = after_first_archives(33_000, 30)
    step = budget.next_gpu_step(9, None, GPU, 4)
    assert step.gpu_region_size >= 33_000 and step.parts > 1
    assert budget.gpu_seams_after(step, GPU) is None
    budget, _ = after_first_archives(33_000, 30, region_size=5000)
    step = budget.next_gpu_step(9, None, GPU, 4)
    assert step.gpu_region_size == 5000 and budget.gpu_seams_after(step, GPU).kind == Kind.SEAMS


@pytest.mark.parametrize("gpu", [Speed(4, 16, 11), Speed(384, 5000, 5000)], ids=["tiny", "slow"])
def test_a_gpu_that_could_add_nothing_costs_the_cpu_nothing(gpu):
    budget, _ = after_first_archives(33_000, 30)
    assert budget.next_gpu_step(9, None, gpu, 4) is None
    assert budget.next_gpu_step(9, None, SMALL_GPU, 4) is not None


@pytest.mark.parametrize(
    ("cities", "gpu_count", "regions"),
    [(33_000, 1, 2), (39_000, 3, 3), (33_000, 4, 2), (9000, 2, 1)],
)
def test_after_their_first_sweep_gpus_get_regions_of_their_own(cities, gpu_count, regions):
    budget, _ = after_first_archives(cities, 30)
    gpus = Speed.together([GPU] * gpu_count)
    step = budget.next_gpu_step(9, None, gpus, 4, gpu_count)
    assert budget.gpu_regions == 1
    budget.next_gpu_step(11, step.archive_size, gpus, 4, gpu_count)
    assert budget.gpu_regions == regions


def test_states_are_merged_under_a_time_limit_unless_that_would_idle_many_slots():
    step, settings = Step(4, Kind.CYCLES, 16), SearchOptions().settings(20_000, 16)

    def parts(limit, size, threads):
        budget, _ = budget_for(20_000, limit)
        return budget.merging_parts_for(step, settings, size, 1, Speed(threads))

    assert (parts(10, 20_000, 1), parts(10, 20_000, 8), parts(10, 1000, 2)) == (1, 8, 2)
    assert parts(math.inf, 20_000, 1) == parts(10, 1000, 32) == 0


@pytest.mark.parametrize(("archive", "states"), [(3, 1), (64, 4), (4096, 16)])
def test_a_few_states_of_a_gpus_archive_are_transcribed_after_each_batch(archive, states):
    assert budget_for(30_000, 30)[0].reported_states(archive) == states


def test_no_gpu_sweep_begins_that_could_not_end_in_time():
    budget, clock = after_first_archives(33_000, 30)
    clock.now = 29.7
    assert budget.next_gpu_step(9, 100, GPU, 4) is None


@pytest.mark.parametrize(("limit", "has_time"), [(2, False), (6, True)])
def test_no_gpu_sweep_begins_whose_first_states_would_take_most_of_the_time(limit, has_time):
    budget, _ = after_first_archives(33_000, limit)
    assert (budget.next_gpu_step(9, None, GPU, 4) is not None) == has_time


def test_a_gpu_that_was_slower_than_its_probe_gets_smaller_archives():
    sizes = []
    for seconds in (5, 15):
        budget, clock = after_first_archives(10_000, 30)
        step = budget.next_gpu_step(9, None, GPU, 4)
        budget.record_gpu_task(step, 10_000, seconds, 1, GPU, step.archive_size * step.parts)
        clock.now = 16
        sizes.append(budget.next_gpu_step(11, step.archive_size, GPU, 4).archive_size)
    assert sizes[1] < 0.6 * sizes[0]


def test_under_a_long_limit_a_gpus_archives_grow_too():
    budget, _ = after_first_archives(10**6, 36_000)
    first = budget.next_gpu_step(9, None, GPU, 4).archive_size
    assert first < 50 and budget.next_gpu_step(11, first, GPU, 4).archive_size == 2 * first


@pytest.mark.parametrize(("jobs", "size", "parts"), [(2, 16_000, 8), (16, 16_000, 1), (2, 600, 1)])
def test_threads_share_a_state_only_if_there_are_too_few_states(jobs, size, parts):
    budget, _ = budget_for(10**5, 10)
    assert budget.parts_for(Step(3, Kind.POLISH, 1), size, jobs, threads=16) == parts


@pytest.mark.parametrize("count", [1000, 100_000, 1_000_000])
def test_the_defaults_of_the_gpu_back_end_give_the_jobs_that_fill_it(count):
    settings = default_settings(SearchOptions(), count, 2048, REGION_SIZE)
    assert settings.batch_size * region_count(count, settings.region_size) >= 2000


def test_a_directed_instance_fills_a_gpu_with_its_one_region():
    assert (
        default_settings(SearchOptions(), 40_000, 2048, REGION_SIZE, can_be_cut=False).batch_size
        >= 2048
    )


def test_a_gpu_with_little_memory_rests_once_the_cpus_archives_have_outgrown_its_own():
    budget, clock = after_first_archives(100_000, 600)
    gpu = Speed(384, 16, 11, free_bytes=2**30)
    assert budget.next_gpu_step(0, None, gpu, 4) is not None
    clock.now = 200
    assert budget.next_gpu_step(0, None, gpu, 4) is None
    assert budget.next_gpu_step(0, None, GPU, 4) is not None


def test_a_gpus_archives_fit_its_memory():
    budget, _ = after_first_archives(33_000, 60)
    step = budget.next_gpu_step(9, 1000, Speed(1536, 16, 11, free_bytes=2**30), 4)
    assert 100 < step.archive_size < 2**30 / (12 * 33_000 * (3 + step.parts))
