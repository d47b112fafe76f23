"""Whole solves through the real CuPy. A test passes a `check_` function to where a card is."""

import threading
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.batch import COPY, STAGES, Batch, jobs
from gpu_tc._backends.card import gpu
from gpu_tc._tsp.group import GroupRun
from gpu_tc._tsp.sweep import Appetite
from gpu_tc._tsp.workforces import machine
from tests.backends.card.checks import check_same_tour, command, instance_of
from tests.support import NEVER, Bench, distances, points, shuffled, whole_costs

emulated = pytest.mark.emulated_gpu


@pytest.mark.parametrize(
    "metric",
    [
        "euclidean",
        "latlon",
        "EUC",
        "CEIL",
        "ATT",
        "MAN",
        "MAX",
        "GEO",
        "GEOM",
        "matrix",
        "directed",
    ],
)
def test_the_same_tour_for_every_metric(card, metric):
    card(check_same_tour, instance_of(metric, 71), {"archive_size": 2, "path": metric == "CEIL"})


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("stage", STAGES)
def test_the_same_tour_for_every_stage_and_preset(card, stage, preset):
    count = 37 if preset == "paper" else 131
    card(check_same_tour, points(count), {"preset": preset, "stage": stage, "archive_size": 2})


@pytest.mark.parametrize("archive_size", [1, 3])
def test_the_same_tour_in_regions_from_the_first_sweep_to_the_last(card, archive_size):
    card(
        check_same_tour,
        points(301),
        {"archive_size": archive_size, "window_size": 90, "max_batches": None},
    )


def test_the_same_tour_where_entropy_counts(card):
    card(check_same_tour, points(150), {"archive_size": 18, "batch_size": 20})


def test_the_paper_preset_cycles_hundreds_of_states_at_once(card):
    card(
        check_same_tour,
        points(9),
        {"preset": "paper", "stage": "a", "archive_size": 2, "batch_size": 300},
    )


def check_long_jobs_take_turns(options):
    launches, launch = [], gpu.GpuBackend.launch
    with mock.patch.object(
        gpu.GpuBackend, "launch", lambda *a: launches.append(a[1]) or launch(*a)
    ):
        check_same_tour(points(70), options)
        whole = len(launches)
        with mock.patch.object(gpu, "TURN_EFFORT", 500):
            check_same_tour(points(70), options)
    assert len(launches) - whole > 2 * whole


@pytest.mark.parametrize(
    "options", [{}, {"preset": "paper", "stage": "c"}], ids=["default", "paper"]
)
def test_a_long_job_takes_many_short_launches_and_gives_the_same_tour(card, options):
    card(check_long_jobs_take_turns, {"archive_size": 1 if options else 3} | options)


def check_global_scratch():
    with mock.patch.object(gpu, "SHARED_BYTES", 0):
        check_same_tour(points(99), {"archive_size": 2})


def test_the_same_tour_in_global_scratch(card):
    card(check_global_scratch)


def check_many():
    problems = [points(33), instance_of("directed", 11), points(2), instance_of("GEO", 50)]
    options = {"seed": 1, "archive_size": 2, "window_size": 1000, "max_batches": 2}
    on_card, on_cpu = (gpu_tc.solve_many(problems, backend=b, **options) for b in ("gpu", "cpu"))
    assert all(np.array_equal(a.tour, b.tour) for a, b in zip(on_card, on_cpu, strict=True))


def test_the_same_tours_for_many_instances(card):
    card(check_many)


def check_short_of_memory():
    import cupy

    pool, sizes, run = cupy.get_default_memory_pool(), [], gpu.GpuBackend.launch
    pool.free_all_blocks()
    try:
        pool.set_limit(size=200_000)
        with mock.patch.object(gpu.GpuBackend, "launch", lambda *a: sizes.append(a[1]) or run(*a)):
            check_same_tour(points(60), {"archive_size": 8})
        assert max(sizes) < 8
        pool.free_all_blocks()
        pool.set_limit(size=20_000)
        with pytest.raises(gpu_tc.BackendError, match="lacks the memory"):
            gpu_tc.solve(points(60), backend="gpu")
    finally:
        pool.set_limit(size=0)


def test_the_same_tour_on_a_card_short_of_memory(card):
    card(check_short_of_memory)


def check_cupy_input():
    import cupy

    on_card = gpu_tc.solve(cupy.asarray(points(12)), seed=0, backend="cpu")
    assert on_card.length == gpu_tc.solve(points(12), seed=0, backend="cpu").length
    matrix = gpu_tc.Instance.from_matrix(cupy.asarray(distances(points(12))))
    assert matrix.length(cupy.asarray(on_card.tour)) == pytest.approx(on_card.length)


def test_cupy_arrays_are_problems_too(card):
    card(check_cupy_input)


def check_wrong_argument():
    bench = Bench(
        whole_costs(6, 0), [shuffled(6, 0)], backend=lambda held: gpu.GpuBackend(held, None)
    )
    with pytest.raises(TypeError, match="archives must be contiguous int32"):
        bench.backend.run(Batch(COPY, jobs(0, 0, 1), np.zeros((1, 1), np.int64)), NEVER)


def test_an_argument_of_the_wrong_type_is_never_launched(card):
    card(check_wrong_argument)


def test_verify_and_doctor_approve_of_a_good_card(card):
    status, report = card(command, "verify", "random:20")
    assert status == 0 and "the gpu back end" in report and "DIFFERS" not in report
    assert "auto       uses the gpu" in card(command, "doctor")[1]


def check_under_the_sanitizers():
    import cupy

    cupy.cuda.set_allocator(None)  # the pool would hide an overrun
    check_same_tour(points(70), {"archive_size": 2, "window_size": 40, "max_batches": 1})


@emulated
def test_a_whole_solve_under_the_sanitizers(sanitized_device):
    sanitized_device(check_under_the_sanitizers)


def check_a_checkpoint_moves_between_back_ends(path):
    options = {"seed": 0, "archive_size": 3, "window_size": 1000}
    for batches, backend in enumerate(["gpu", "cpu", "gpu"], 1):
        result = gpu_tc.solve(
            points(150), backend=backend, max_batches=batches, checkpoint=path, **options
        )
    assert np.array_equal(
        result.tour, gpu_tc.solve(points(150), backend="cpu", max_batches=3, **options).tour
    )


def test_a_checkpoint_moves_between_back_ends(card, tmp_path):
    card(check_a_checkpoint_moves_between_back_ends, tmp_path / "run.ckpt")


def check_overlap():
    prepared, overlaps = threading.Semaphore(0), []
    prepare, start = GroupRun.__init__, GroupRun.start

    def preparing(run, *arguments):
        prepare(run, *arguments)
        if threading.current_thread() is not caller:
            prepared.release()

    def starting(run, *arguments):
        start(run, *arguments)
        if not overlaps:  # the first group stays on the card until the host has made the second
            overlaps.append(prepared.acquire(timeout=60))

    caller = threading.current_thread()
    options = {"seed": 0, "archive_size": 2, "window_size": 40, "max_batches": 2}
    with (
        mock.patch.multiple(GroupRun, __init__=preparing, start=starting),
        mock.patch.object(machine, "appetite_of", return_value=Appetite(1, 1, 1)),
    ):
        on_card = gpu_tc.solve(points(120), backend="gpu", **options)
    assert overlaps == [True]
    assert np.array_equal(on_card.tour, gpu_tc.solve(points(120), backend="cpu", **options).tour)


def test_the_host_prepares_the_next_group_while_the_card_works(card):
    card(check_overlap)
