"""Tests jobs that are split into parts, and jobs whose effort is limited."""

import math

import numpy as np
import pytest

import gpu_tc
from gpu_tc._backends.batch import NO_ARCHIVES, Batch, Storage, jobs, method
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.reference import fixed_edges
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._devices.hardware import Hardware
from gpu_tc._native import (
    UNFINISHED,
    CandidateSettings,
    Deadline,
    JobKind,
    RegionGroup,
    greedy_starts,
)
from gpu_tc._tsp.assignment import Assignment
from gpu_tc._tsp.group import GroupRun
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from gpu_tc._tsp.settings import SearchOptions
from tests.backends.gpu.checks import random_instance
from tests.support import NEVER, is_tour, points

PROBLEMS = {
    "points": lambda count: (gpu_tc.Instance(points(count)), GivenConstraints()),
    "path": lambda count: (
        gpu_tc.Instance(points(count)),
        GivenConstraints(True, 3, 4, np.arange(10, 10 + count // 4 * 2).reshape(-1, 2)),
    ),
    "clusters": lambda count: (
        gpu_tc.Instance(points(count) + 1000 * points(7)[np.arange(count) % 7]),
        GivenConstraints(),
    ),
    "matrix": lambda count: (random_instance("matrix", count), GivenConstraints()),
    "directed": lambda count: (random_instance("directed", count // 2), GivenConstraints()),
}


def started_group(kind, count, archive, backend="cpu", deadline=NEVER, batch=None, **fields):
    instance, constraints = PROBLEMS[kind](count)
    [tsp] = greedy_starts([TourProblem(instance._data, constraints, 1, NEVER).form.space], 1, NEVER)
    settings = SearchOptions(batch_size=batch).settings(count, archive)
    assignment = Assignment([tsp], RandomStreams.seeded(0).keys, settings, **fields)
    group = GroupRun(assignment, 1, deadline)
    group.start(Hardware.checked(backend, 1).open_one_device().open, NEVER)
    return tsp, group


def assert_states_are_valid(tsp, group):
    for tour, length in zip(group.system.saved_rows(), group.run.energies[0], strict=True):
        assert is_tour(tour, len(tsp)) and tsp.with_tour(tour).length == length
        assert fixed_edges(tsp.space) <= set(
            map(frozenset, zip(tour, np.roll(tour, 1), strict=True))
        )


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize(("archive", "parts"), [(1, 4), (6, 2), (6, 9)])
def test_joined_parts_are_tours_of_the_reported_length_and_gain_as_whole_jobs_do(
    kind, archive, parts
):
    tsp, split = started_group(kind, 1000, archive, parts=parts, limits_effort=archive > 1)
    first = split.run.energies.mean()
    for _ in split.batches():
        assert_states_are_valid(tsp, split)
    _, whole = started_group(kind, 1000, archive)
    list(whole.batches())
    assert first - split.run.energies.min() >= 0.5 * (first - whole.run.energies.min())


@pytest.mark.parametrize(
    ("archive", "batch", "guides"), [(6, 6, 4), (6, 2, 4), (3, 3, 2), (2, 5, 1)]
)
def test_the_parts_of_a_job_have_different_guides(archive, batch, guides, monkeypatch):
    batches, run_jobs = [], CpuBackend._run_jobs
    _, group = started_group("points", 1000, archive, batch=batch, parts=4)
    states = set(group.system.states[0])
    monkeypatch.setattr(
        CpuBackend, "_run_jobs", lambda *args: batches.append(args[1]) or run_jobs(*args)
    )
    next(group.batches())
    for parts in batches[0].jobs.reshape(batch, 4):
        assert len(set(parts["guide"])) == guides
        assert set(parts["guide"]) <= states - set(parts["source"])


def test_no_job_goes_far_beyond_its_effort(monkeypatch):
    efforts, run_jobs = [], CpuBackend._run_jobs

    def running(backend, batch, deadline):
        batch.jobs["most_effort"] = most if batch.method["heating_moves"] else 0
        outcomes = run_jobs(backend, batch, deadline)
        efforts.append(outcomes["effort"].max())
        return outcomes

    monkeypatch.setattr(CpuBackend, "_run_jobs", running)
    largest = []
    for most in (0, 5000):  # noqa: B007
        tsp, group = started_group("points", 4000, 4)
        next(group.batches())
        largest.append(efforts[-1])
        assert_states_are_valid(tsp, group)
    assert 5000 <= largest[1] < largest[0] / 3


def test_the_parts_that_ended_before_the_deadline_are_kept(monkeypatch):
    run_jobs = CpuBackend._run_jobs

    def cut_short(backend, batch, deadline):
        outcomes = run_jobs(backend, batch, deadline)
        if batch.method["heating_moves"]:
            outcomes["length"][6:] = UNFINISHED
        return outcomes

    tsp, group = started_group("points", 2000, 3, deadline=Deadline(math.inf), parts=4)
    before = group.run.energies.copy()
    monkeypatch.setattr(CpuBackend, "_run_jobs", cut_short)
    next(group.batches())
    assert np.count_nonzero(group.run.energies < before) == 2
    assert_states_are_valid(tsp, group)


def log_of(tour, *exchanges):
    """Returns a log of cycles that each cut the edges after two positions, and add two others."""
    entries = []
    for i, j, is_reversal in exchanges:
        a, b, c, d = 2 * tour[i] + 1, 2 * tour[i + 1], 2 * tour[j] + 1, 2 * tour[j + 1]
        old, new = {a: b, c: d}, {a: c, b: d} if is_reversal else {a: d, c: b}
        old, new = (pairs | dict(map(reversed, pairs.items())) for pairs in (old, new))
        entries += [4, 0, 0, *(number for end in old for number in (end, old[end], new[end]))]
    return [*entries, 0, 0, 0]


@pytest.mark.parametrize("distance", [0, 1000])
def test_large_subtours_are_rejoined_even_if_no_near_candidate_links_them(
    distance,
):
    """The points are two squares at this distance, and a cycle cuts the tour into halves."""
    places = points(3000) + np.repeat([0, distance], 1500)[:, None]
    form = TourProblem(gpu_tc.Instance(places)._data, GivenConstraints(), 1, NEVER).form
    [tsp] = greedy_starts([form.space], 1, NEVER)
    longest = tsp.space.distances(tsp.tour, np.roll(tsp.tour, -1)).argmax()
    tour = np.roll(tsp.tour, 10 - longest)
    group = RegionGroup([tsp], [CandidateSettings(6)], 1, NEVER)
    backend = CpuBackend(Storage.of(group, 3), 1)
    backend.put(0, tour[None])
    log = log_of(tour, (2, 5, True), (10, 1510, False))
    backend.written[1][1, : len(log)] = log
    backend.run(Batch(method(kind=JobKind.JOIN), jobs(0, 0, 2, guide=1), NO_ARCHIVES), NEVER)
    [joined] = backend.get(2, 1)
    edges = set(map(frozenset, zip(joined, np.roll(joined, 1), strict=True)))
    assert is_tour(joined, 3000) and frozenset(tour[[2, 5]]) in edges


def check_same_states(kind, archive, count=120, parts=3):
    groups = [
        started_group(kind, count, archive, each, parts=parts, limits_effort=True)[1]
        for each in ("gpu", "cpu")
    ]
    for group in groups:
        list(zip(range(2), group.batches(), strict=False))
    assert np.array_equal(*(group.system.saved_rows() for group in groups))
    assert np.array_equal(*(group.run.energies for group in groups))


@pytest.mark.parametrize(("kind", "archive"), [("points", 8), ("path", 1), ("directed", 3)])
def test_a_gpu_splits_and_joins_as_the_cpu_does(on_a_gpu, kind, archive):
    on_a_gpu(check_same_states, kind, archive)


@pytest.mark.parametrize("parts", [1, 2])
def test_a_gpu_rejoins_large_subtours_from_a_list_as_the_cpu_does(on_a_gpu, parts):
    on_a_gpu(check_same_states, "points", 2, 3000, parts)


@pytest.mark.emulated_gpu
def test_splitting_and_joining_under_the_sanitizers(sanitized_device):
    sanitized_device(check_same_states, "points", 3)
