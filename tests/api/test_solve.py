"""Tests the options, stop rules and signals of `solve`."""

import pickle
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._devices.hardware import Hardware
from tests.support import is_tour, not_on_windows, points, signal_once, whole_costs

ONLY_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits address space")


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (300, {}),
        (200, {"preset": "paper", "archive_size": 2, "batch_size": 4, "max_batches": 20}),
        (6000, {"archive_size": 1, "region_size": 500, "max_batches": 3}),
        (6000, {"archive_size": 4, "region_size": 2000, "max_batches": 2}),
    ],
)
def test_one_seed_gives_one_tour_on_any_number_of_threads(count, options):
    one, two, five = (gpu_tc.solve(points(count), seed=7, threads=t, **options) for t in (1, 2, 5))
    assert np.array_equal(one.tour, two.tour) and np.array_equal(one.tour, five.tour)


def test_a_result_says_how_to_repeat_it():
    first = gpu_tc.solve(points(500), max_batches=1)
    again = gpu_tc.solve(points(500), max_batches=1, seed=first.seed, **first.settings)
    other = gpu_tc.solve(points(500), max_batches=1, seed=first.seed + 1)
    assert np.array_equal(first.tour, again.tour)
    assert not np.array_equal(first.tour, other.tour)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_history_falls_to_the_result(preset):
    result = gpu_tc.solve(points(150), seed=0, preset=preset, archive_size=2, backend="cpu")
    lengths = [entry.length for entry in result.history]
    assert (result.stop_reason, result.backend, result.seed) == ("converged", "cpu", 0)
    assert lengths[-1] == result.length == gpu_tc.Instance(points(150)).length(result.tour)
    assert np.all(np.diff(lengths) < 1e-8)
    assert result.history[0].temperature > result.history[-1].temperature > 0


def test_a_target_ends_the_run():
    costs = gpu_tc.Instance.from_matrix(whole_costs(200, 0))
    best = gpu_tc.solve(costs, seed=0)
    result = gpu_tc.solve(costs, seed=0, target=best.length)
    assert (result.stop_reason, result.length) == ("target", best.length)
    assert gpu_tc.solve(costs, seed=0, target=0).stop_reason == "converged"


def test_the_paper_preset_shows_no_tour_that_it_will_not_return():
    costs, seen = np.random.default_rng(0).integers(1000, size=(60, 60)), []
    options = {"preset": "paper", "stage": "a", "archive_size": 2, "max_batches": 5, "seed": 0}
    result = gpu_tc.solve(gpu_tc.Instance.from_matrix(costs), callback=seen.append, **options)
    assert min(now.length for now in seen) == result.length


def test_a_huge_weight_does_not_freeze_progress():
    costs, seen = whole_costs(400, 0).astype(float), []
    costs[0, 1] = costs[1, 0] = 1e18
    result = gpu_tc.solve(gpu_tc.Instance.from_matrix(costs), seed=0, callback=seen.append)
    assert seen[0].length > seen[2].length >= result.length


def test_a_callback_sees_progress_and_stops_the_run():
    seen = []
    result = gpu_tc.solve(points(500), seed=0, callback=lambda p: seen.append(p) or p.batches == 2)
    assert result.stop_reason == "callback"
    assert [progress.batches for progress in seen] == [0, 1, 2]
    assert seen[-1].length == pytest.approx(result.length)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("limit", [0, 0.01, 0.05, 0.2, 1])
def test_the_clock_may_end_any_phase(limit, preset):
    """Checks only the result. `python bench tours sizes` measures how well the limit is kept."""
    count = 200_000 if limit == 1 else 20_000
    result = gpu_tc.solve(
        points(count), time_limit=limit, preset=preset, path=True, start=5, required_edges=[(1, 2)]
    )
    assert result.stop_reason == "time_limit"
    assert is_tour(result.tour, count) and result.tour[0] == 5
    assert abs(np.argmax(result.tour == 1) - np.argmax(result.tour == 2)) == 1


def test_a_limit_that_is_too_short_for_any_tour_gives_a_sensible_one_and_a_warning(monkeypatch):
    monkeypatch.setattr("gpu_tc._api.call._UNNOTICED_SECONDS", 0)
    with pytest.warns(RuntimeWarning, match="too short even for a first tour"):
        result = gpu_tc.solve(points(20_000), time_limit=0)
    assert result.length < 1.5 * 0.72 * 20_000**0.5


@ONLY_LINUX
@pytest.mark.parametrize("stack_kib", [2**13, 2**20], ids=["few fit", "none can start"])
def test_more_threads_than_the_system_allows_give_the_same_tour(stack_kib):
    program = (
        "import resource, numpy as np, gpu_tc;"
        "gpu_tc._devices.hardware.available_cores = lambda: 4000;"
        "points = np.random.default_rng(0).random((1000, 2));"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize();"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, -1));"
        "print(gpu_tc.solve(points, seed=0, archive_size=300, stage='a',"
        " max_batches=1, threads=4000, backend='cpu').length)"
    )
    expected = gpu_tc.solve(points(1000), seed=0, archive_size=300, stage="a", max_batches=1)
    command = [
        "sh",
        "-c",
        f'ulimit -s {stack_kib} && exec "$@"',
        "sh",
        sys.executable,
        "-c",
        program,
    ]
    assert float(subprocess.check_output(command)) == expected.length


@ONLY_LINUX
def test_threads_fit_their_own_machines_address_space_wherever_they_are_counted():
    with mock.patch("resource.getrlimit", return_value=(2**30, -1)):
        narrow = Hardware.checked("cpu", 8)
    assert narrow.thread_count == pickle.loads(pickle.dumps(narrow)).thread_count == 3
    assert Hardware.checked("cpu", 8).thread_count == 8


def test_a_target_gives_one_tour_on_any_number_of_threads():
    options = {"seed": 0, "archive_size": 4, "region_size": 1000}
    target = gpu_tc.solve(points(30_000), max_batches=0, **options).length * 0.99
    one, three = (gpu_tc.solve(points(30_000), target=target, threads=t, **options) for t in (1, 3))
    assert one.stop_reason == "target" and np.array_equal(one.tour, three.tour)


@pytest.mark.parametrize(
    "number",
    [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)],
)
def test_a_signal_leaves_the_best_tour_in_the_exception(number):
    with pytest.raises(KeyboardInterrupt) as caught:
        gpu_tc.solve(points(300), time_limit=3600, callback=signal_once(number))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert caught.value.result.stop_reason == "interrupted"
    assert is_tour(caught.value.result.tour, 300)


@not_on_windows("has no alarm signal")
def test_a_programs_own_signal_handler_can_raise_through_the_native_code():
    def ring(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        with pytest.raises(TimeoutError):
            gpu_tc.solve(points(50_000), preset="paper", archive_size=2)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_solving_from_threads_leaves_no_trace(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    states = random.getstate(), np.random.get_state()[1].tolist()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: gpu_tc.solve(points(200), seed=3), range(8)))
    gpu_tc.solve(points(20))
    assert all(np.array_equal(result.tour, results[0].tour) for result in results)
    assert states == (random.getstate(), np.random.get_state()[1].tolist())
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


def test_heavy_packages_are_imported_only_when_used():
    program = "import gpu_tc, sys; gpu_tc.solve([(0, 0)] * 5, backend='cpu'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"matplotlib", "cupy", "distributed", "rich", "pandas"} & set(loaded)


@pytest.mark.parametrize(
    "option",
    [
        {"time_limit": -1}, {"time_limit": float("nan")}, {"seed": -1}, {"seed": 1.5},
        {"backend": "tpu"}, {"threads": 0}, {"target": "short"}, {"max_batches": -1},
        {"callback": 3}, {"preset": "fast"}, {"stage": "e"}, {"archive_size": 0},
        {"archive_size": 10**9}, {"batch_size": True}, {"region_size": 2}, {"start": 10},
        {"checkpoint_every": -1}, {"device": -1}, {"client": "localhost"}, {"bound": "no"},
        {"checkpoint": 5}, {"client": SimpleNamespace(scatter=None, asynchronous=True)},
    ],
    ids=str,
)  # fmt: skip
def test_a_bad_option_is_named(option):
    with pytest.raises(gpu_tc.InputError, match=next(iter(option))):
        gpu_tc.solve(points(10), **option)
