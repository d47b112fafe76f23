"""Tests single tasks, without a scheduler."""

import itertools
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._devices.device import Attempt
from gpu_tc._devices.local import CpuDevice
from gpu_tc._native import greedy_starts
from gpu_tc._tsp import task
from gpu_tc._tsp.assignment import Assignment
from gpu_tc._tsp.group import GroupRun
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from gpu_tc._tsp.settings import SearchOptions
from tests.support import NEVER, points


def assignment_of(cities, archive, regions=1, **fields):
    instances = [gpu_tc.Instance(points(cities + index)) for index in range(regions)]
    spaces = [
        TourProblem(each._data, GivenConstraints(), 1, NEVER).form.space for each in instances
    ]
    settings = SearchOptions().settings(cities, archive)
    return Assignment(
        greedy_starts(spaces, 1, NEVER), np.ones(regions, np.uint64), settings, **fields
    )


@pytest.mark.parametrize(
    ("merging_parts", "call_limit", "ends_at"), [(0, 5, 10), (1, 99, 7), (1, 8, 4)]
)
def test_a_task_yields_when_its_time_has_no_room_for_a_batch_like_the_last_and_for_merging(
    merging_parts, call_limit, ends_at, monkeypatch
):
    allowed, deadline = SimpleNamespace(elapsed=1, limit=11), SimpleNamespace(elapsed=1)
    deadline.limit = call_limit

    def batches():
        for allowed.elapsed in itertools.count(4, 3):
            deadline.elapsed = allowed.elapsed
            yield

    group = mock.Mock(batches=batches)
    monkeypatch.setattr(task, "Deadline", lambda _: allowed)
    monkeypatch.setattr(task, "GroupRun", lambda *_: group)
    settings = mock.Mock(archive_size=9, batch_size=9)
    assignment = Assignment([None], None, settings, merging_parts=merging_parts)
    attempt = mock.Mock(report=None, deadline=deadline)
    result = task.RegionTask(assignment).run(CpuDevice(1), attempt)
    assert allowed.elapsed == ends_at and group.merge_states.called
    assert result.has_yielded_to_deadline == (call_limit == 8)


@pytest.mark.parametrize("parts", [1, 3])
def test_merging_the_states_gains_more_than_their_transcription(parts):
    group = GroupRun(assignment_of(4000, 8, merging_parts=parts), 1, NEVER)
    group.start(CpuDevice(1).open, NEVER)
    next(group.batches())
    [before] = group.system.best(group.run, as_reported=False)
    group.merge_states()
    [after] = group.system.best(group.run, as_reported=True)
    assert after.length == group.run.energies.min() < 0.999 * before.length


def test_a_report_has_the_shortest_states_in_order():
    assignment, reports = assignment_of(1000, 6, most_batches=2), []
    task.RegionTask(assignment, reported_states=3).run(CpuDevice(1), Attempt(NEVER, reports.append))
    group = GroupRun(assignment, 1, NEVER)
    group.start(CpuDevice(1).open, NEVER)
    steps = itertools.chain([None], group.batches())
    for report, _ in zip(reports, steps, strict=True):
        lengths = [assignment.regions[0].with_tour(state).length for state in report.states]
        assert lengths == sorted(group.run.energies[0])[:3] and lengths[0] == report.shortest_length
