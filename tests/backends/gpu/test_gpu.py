"""Tests whole solves through the real CuPy.

Each test passes a `check_` function to `on_a_gpu`, which calls it with a real or an emulated GPU.
"""

from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.batch import COPY, STAGES, Batch, jobs
from gpu_tc._devices import local
from tests.backends.gpu.checks import check_same_tour, command, launch_widths, random_instance
from tests.support import NEVER, JobRunner, distances, points, shuffled, whole_costs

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
def test_the_same_tour_for_every_metric(on_a_gpu, metric):
    on_a_gpu(
        check_same_tour, random_instance(metric, 71), {"archive_size": 2, "path": metric == "CEIL"}
    )


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("stage", STAGES)
def test_the_same_tour_for_every_stage_and_preset(on_a_gpu, stage, preset):
    count = 37 if preset == "paper" else 131
    on_a_gpu(check_same_tour, points(count), {"preset": preset, "stage": stage, "archive_size": 2})


@pytest.mark.parametrize("archive_size", [1, 3])
def test_the_same_tour_in_regions_from_the_first_sweep_to_the_last(on_a_gpu, archive_size):
    on_a_gpu(
        check_same_tour,
        points(301),
        {"archive_size": archive_size, "region_size": 90, "max_batches": None},
    )


def test_the_same_tour_where_entropy_counts(on_a_gpu):
    on_a_gpu(check_same_tour, points(150), {"archive_size": 18, "batch_size": 20})


def test_the_paper_preset_cycles_hundreds_of_states_at_once(on_a_gpu):
    on_a_gpu(
        check_same_tour,
        points(9),
        {"preset": "paper", "stage": "a", "archive_size": 2, "batch_size": 300},
    )


def check_long_jobs_take_time_slices(options):
    counts = []
    for effort in (2**40, 500):
        time_slice = mock.Mock(effort=effort)
        with (
            launch_widths() as widths,
            mock.patch.object(local._loaded(0), "time_slice", time_slice),
        ):
            check_same_tour(points(70), options)
        counts.append(len(widths))
    assert counts[1] > 2 * counts[0]


@pytest.mark.parametrize(
    "options", [{}, {"preset": "paper", "stage": "c"}], ids=["default", "paper"]
)
def test_a_long_job_takes_many_short_launches_and_gives_the_same_tour(on_a_gpu, options):
    on_a_gpu(check_long_jobs_take_time_slices, {"archive_size": 1 if options else 3} | options)


def check_global_scratch():
    with mock.patch.object(local._loaded(0), "shared_bytes", 0):
        check_same_tour(points(99), {"archive_size": 2})


def test_the_same_tour_in_global_scratch(on_a_gpu):
    on_a_gpu(check_global_scratch)


def check_many():
    problems = [points(33), random_instance("directed", 11), points(2), random_instance("GEO", 50)]
    options = {"seed": 1, "archive_size": 2, "region_size": 1000, "max_batches": 2}
    on_gpu, on_cpu = (gpu_tc.solve_many(problems, backend=b, **options) for b in ("gpu", "cpu"))
    assert all(np.array_equal(a.tour, b.tour) for a, b in zip(on_gpu, on_cpu, strict=True))


def test_the_same_tours_for_many_instances(on_a_gpu):
    on_a_gpu(check_many)


def check_short_of_memory():
    import cupy

    pool = cupy.get_default_memory_pool()
    pool.free_all_blocks()
    try:
        with launch_widths() as sizes:
            pool.set_limit(size=200_000)
            check_same_tour(points(60), {"archive_size": 8})
        assert max(sizes) < 8
        pool.free_all_blocks()
        pool.set_limit(size=20_000)
        with pytest.raises(gpu_tc.BackendError, match="lacks the memory"):
            gpu_tc.solve(points(60), backend="gpu")
    finally:
        pool.set_limit(size=0)


def test_the_same_tour_on_a_gpu_short_of_memory(on_a_gpu):
    on_a_gpu(check_short_of_memory)


def check_cupy_input():
    import cupy

    on_gpu = gpu_tc.solve(cupy.asarray(points(12)), seed=0, backend="cpu")
    assert on_gpu.length == gpu_tc.solve(points(12), seed=0, backend="cpu").length
    matrix = gpu_tc.Instance.from_matrix(cupy.asarray(distances(points(12))))
    assert matrix.length(cupy.asarray(on_gpu.tour)) == pytest.approx(on_gpu.length)


def test_cupy_arrays_are_problems_too(on_a_gpu):
    on_a_gpu(check_cupy_input)


def check_wrong_argument():
    bench = JobRunner(
        whole_costs(6, 0), [shuffled(6, 0)], backend=local.open_gpu(0, 1, is_checked=False).open
    )
    with pytest.raises(TypeError, match="archives must be contiguous int32"):
        bench.backend.run(Batch(COPY, jobs(0, 0, 1), np.zeros((1, 1), np.int64)), NEVER)


def test_an_argument_of_the_wrong_type_is_never_launched(on_a_gpu):
    on_a_gpu(check_wrong_argument)


def test_verify_and_doctor_approve_of_a_good_gpu(on_a_gpu):
    status, report = on_a_gpu(command, "verify", "random:20")
    assert status == 0 and "the gpu back end" in report and "DIFFERS" not in report
    assert "auto       uses the gpu" in on_a_gpu(command, "doctor")[1]


def check_under_the_sanitizers():
    import cupy

    gpu = local._loaded(0)
    # The pool would hide an overrun.
    unpooled = mock.Mock(wraps=gpu.pool, malloc=cupy.cuda.memory._malloc)
    with mock.patch.object(gpu, "pool", unpooled):
        check_same_tour(points(70), {"archive_size": 2, "region_size": 40, "max_batches": 1})


@emulated
def test_a_whole_solve_under_the_sanitizers(sanitized_device):
    sanitized_device(check_under_the_sanitizers)


def check_a_checkpoint_moves_between_back_ends(path):
    options = {"seed": 0, "archive_size": 3, "region_size": 1000}
    for batches, backend in enumerate(["gpu", "cpu", "gpu"], 1):
        result = gpu_tc.solve(
            points(150), backend=backend, max_batches=batches, checkpoint=path, **options
        )
    assert np.array_equal(
        result.tour, gpu_tc.solve(points(150), backend="cpu", max_batches=3, **options).tour
    )


def test_a_checkpoint_moves_between_back_ends(on_a_gpu, tmp_path):
    on_a_gpu(check_a_checkpoint_moves_between_back_ends, tmp_path / "run.ckpt")
