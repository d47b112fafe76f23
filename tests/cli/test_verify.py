"""Tests that `gpu-tc verify` passes sound back ends, and that each check catches a fault."""

import json
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.batch import method
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.gpu.cuda import NoGpu
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local import CpuDevice
from gpu_tc._verification import against_cpu, samples
from gpu_tc._verification.full_size import check_full_size
from gpu_tc._verification.subject import Subject
from tests.backends.gpu.checks import command, random_instance
from tests.support import distances, instance_of, lattice, points, whole_costs

CPU = CpuDevice(1)
LARGE = gpu_tc.Instance(points(3000))


def differences(checks):
    return [check.comparison for check in checks if not check.agrees]


@contextmanager
def changed_method(**fields):
    run = CpuBackend.run

    def running(backend, batch, deadline):
        return run(backend, replace(batch, method=method(batch.method, **fields)), deadline)

    with mock.patch.object(CpuBackend, "run", running):
        yield


@contextmanager
def changed_answer(change, least_cities=0):
    """Lets `change` alter the last tour of each batch, and the outcome of its job."""
    run = CpuBackend.run

    def running(backend, batch, deadline):
        outcomes = run(backend, batch, deadline)
        if backend.storage.size >= least_cities:
            change(backend.orders[batch.jobs["target"][-1]], outcomes[-1:], backend.storage)
        return outcomes

    with mock.patch.object(CpuBackend, "run", running):
        yield


def repeat_a_city(tour, outcome, storage):
    tour[-1] = tour[0]


def misreport(tour, outcome, storage):
    outcome["length"] += 2 * len(tour)  # Rounding can explain only half of this error.


def measured_again(change):
    def changing(tour, outcome, storage):
        change(tour)
        outcome["length"] = storage.regions[0].with_tour(tour).length

    return changing


def reverse_a_stretch(tour):
    tour[2000:2030] = tour[2000:2030][::-1].copy()


def shift_a_city(tour):
    tour[2000:2004] = np.roll(tour[2000:2004], 1)


def test_the_whole_instance_passes_at_both_stages():
    checks = list(check_full_size(LARGE._data, "", CPU, 0))
    assert len(checks) == 6 and not differences(checks)
    assert "stage (d) on 3,000 cities" in checks[3].comparison


def test_a_large_lattice_passes_at_stage_a_which_is_all_that_its_size_allows():
    holes = instance_of("EUC", 10.0 * lattice(170)[:21_000])
    checks = list(check_full_size(holes._data, "", CPU, 0))
    assert len(checks) == 3 and not differences(checks)


@pytest.mark.parametrize(
    ("fault", "first_words"),
    [
        (repeat_a_city, "3 of 4 quenches to stage (a) on 3,000 cities are tours"),
        (misreport, "3 of 4 have their reported length"),
        (measured_again(reverse_a_stretch), "neighbour lists; a reversal that joins"),
        (measured_again(shift_a_city), "neighbour lists; a shift that joins"),
    ],
)
def test_one_wrong_tour_of_the_whole_instance_is_caught(fault, first_words):
    with changed_answer(fault):
        assert first_words in differences(check_full_size(LARGE._data, "", CPU, 0))[0]


def test_a_length_that_is_wrong_by_one_is_caught_where_lengths_are_whole():
    def add_one(tour, outcome, storage):
        outcome["length"] += 1

    with changed_answer(add_one):
        found = differences(check_full_size(random_instance("EUC", 3000)._data, "", CPU, 0))
    assert found == ["reference: 3 of 4 have their reported length"] * 2


def test_a_tour_without_a_required_edge_is_caught():
    instance = gpu_tc.Instance(points(50))
    instance._data.required = np.array([[0, 1], [2, 3]])
    assert not differences(check_full_size(instance._data, "", CPU, 0))
    with changed_answer(measured_again(np.random.default_rng(0).shuffle)):
        assert "are tours" in differences(check_full_size(instance._data, "", CPU, 0))[0]


def test_a_fault_that_only_a_large_instance_shows_fails_the_command(cli):
    with changed_answer(repeat_a_city, least_cities=300):
        run = cli("verify", "random:300", "--backend", "cpu")
    wrong = [line for line in run.stdout.splitlines() if line.startswith("DIFFERS")]
    assert run.returncode == 1 and "on 300 cities are tours" in wrong[0]
    assert "on one thread" not in run.stdout  # A whole run might crash on such tours.


def test_a_missing_stage_is_caught_on_the_small_sample():
    assert not differences(samples.check_every_move(LARGE._data, "", CPU, 0))
    with changed_method(stage=0):
        found = differences(samples.check_every_move(LARGE._data, "", CPU, 0))
    assert len(found) == 3 and "quenches to stage (b)" in found[0]
    for fault in (repeat_a_city, misreport):
        with changed_answer(fault):
            assert len(differences(samples.check_every_move(LARGE._data, "", CPU, 0))) == 4


@pytest.mark.parametrize(
    ("fault", "agrees"),
    [({}, True), ({"stage": 2}, False), ({"chain_edges": 0}, False)],
    ids=["sound", "no stage (d)", "no chains"],
)
def test_stage_d_is_compared_with_the_references_own(fault, agrees):
    with changed_method(**fault):
        check = samples.check_stage_d(LARGE._data, "", CPU, 0)
    assert check.agrees == agrees and "it must reach" in check.comparison


def test_one_lucky_chain_of_the_reference_is_no_difference():
    rng = np.random.default_rng(0)
    rng.random(600)
    instance = gpu_tc.Instance.from_matrix(rng.integers(1, 99, (12, 12)))
    check = samples.check_stage_d(instance._data, "", CPU, 0)
    assert check.agrees and "by 0.00 %, and the reference's own by 0.41 %" in check.comparison


def test_stage_d_must_return_tours():
    with changed_answer(repeat_a_city):
        check = samples.check_stage_d(gpu_tc.Instance(points(12))._data, "", CPU, 0)
    assert not check.agrees and "no tour" in check.comparison


def runs_with(change):
    """Returns the differences if the results of the back end under test are changed."""

    def solving(instance, **options):
        result = gpu_tc.solve(instance, **options)
        return change(result) if options["threads"] == 2 else result

    instance, subject = gpu_tc.Instance(points(30)), Subject(Hardware.checked("cpu", 2), 0)
    with mock.patch.object(against_cpu, "solve", solving):
        return differences(against_cpu.check_runs(instance._data, instance._data, subject))


def test_a_run_that_differs_from_the_cpus_or_misreports_its_length_is_caught():
    assert not runs_with(lambda result: result)
    assert len(runs_with(lambda result: replace(result, tour=result.tour[::-1]))) == 6
    [found] = runs_with(lambda result: replace(result, length=1.000001 * result.length))
    assert "that tour's length" in found


def test_single_jobs_that_differ_from_the_cpus_are_caught():
    class Miscounting(CpuBackend):
        def run(self, batch, deadline):
            outcomes = super().run(batch, deadline)
            outcomes["evaluations"] += 1
            return outcomes

    assert against_cpu.check_single_jobs(CPU).agrees
    device = mock.Mock(open=lambda storage: Miscounting(storage, 1))
    assert not against_cpu.check_single_jobs(device).agrees


@pytest.mark.parametrize(
    "metric", ["latlon", "CEIL", "ATT", "MAN", "MAX", "GEO", "GEOM", "matrix", "directed"]
)
def test_every_metric_passes_at_full_size(metric):
    checks = list(check_full_size(random_instance(metric, 400)._data, "", CPU, 0))
    assert not differences(checks) and "no gain" in checks[-1].comparison


def with_gaps(weight):
    costs = distances(points(14))
    costs[np.abs(np.arange(14) - np.arange(14)[:, None]) % 5 == 3] = weight
    return costs


AWKWARD = {
    "one city": {"points": [[0, 0]]},
    "three cities": {"points": points(3)},
    "one place": {"points": np.ones((9, 2))},
    "copies": {"points": points(7).repeat(3, axis=0)},
    "far from 0": {"points": points(14) + 1e9},
    "missing edges": {"matrix": with_gaps(np.inf)},
    "1e18 for never": {"matrix": with_gaps(1e18)},
    "negative": {"matrix": -whole_costs(14, 0)},
    "a large constant": {"matrix": whole_costs(14, 0) + 10**15},
    "a large float constant": {"matrix": distances(points(14)) + 1e9},
    "hubs": {"matrix": whole_costs(20, 0) + 9000 * np.add.outer(*[np.arange(20)] * 2)},
    "one-way gaps": {"matrix": np.where(np.tri(14, k=-1), 1.0, with_gaps(np.inf))},
}


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_instance_raises_no_false_alarm(cli, name):
    [(kind, values)] = AWKWARD[name].items()
    Path("instance.json").write_text(json.dumps(np.asarray(values).tolist()))
    flags = ["--matrix"] if kind == "matrix" else []
    run = cli("verify", "instance.json", "--backend", "cpu", *flags)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_reference_back_end_gets_a_sample_of_a_large_instance(cli):
    with mock.patch.object(samples, "_QUENCHES", 1):
        run = cli("verify", "random:500", "--backend", "reference")
    assert run.returncode == 0 and "on 40 cities" in run.stdout


@pytest.mark.emulated_gpu
def test_each_of_several_gpus_is_verified(device):
    status, report = device(command, "verify", "random:8", "--device", "all")
    assert status == 0 and "agrees   gpu 0, reference" in report and "gpu 1, reference" in report
    device(select_the_first_gpu)


def select_the_first_gpu():
    import cupy

    cupy.cuda.Device(0).use()


def test_all_gpus_may_be_none(monkeypatch):
    monkeypatch.setattr("gpu_tc._cli.verify.load_cupy", mock.Mock(side_effect=NoGpu("none")))
    status, output = command("verify", "random:20", "--device", "all")
    assert status == 0 and "the cpu back end" in output
