"""How a run shares out its time and its hardware."""

import math
from types import SimpleNamespace
from unittest import mock

import pytest

import gpu_tc
from gpu_tc._backends.local import Hardware
from gpu_tc._native import Deadline
from gpu_tc._tsp.coordinator import Coordinator
from gpu_tc._tsp.plan import Kind, Plan, complete, region_count
from gpu_tc._tsp.settings import WINDOW, Choices
from gpu_tc._tsp.sweep import Appetite
from gpu_tc._tsp.workforces import machine
from gpu_tc._tsp.workforces.machine import cycled
from tests.support import points


def test_a_given_batch_size_holds_under_a_time_limit():
    assert (
        gpu_tc.solve(points(300), batch_size=9, time_limit=600, max_batches=1).settings[
            "batch_size"
        ]
        == 9
    )


def test_each_group_has_a_share_of_a_time_limit_whatever_the_archive(monkeypatch):
    shares, deal = [], Coordinator.deal
    monkeypatch.setattr(Coordinator, "deal", lambda *args: shares.append(deal(*args)) or shares[-1])
    options = {"archive_size": 50, "stage": "a", "window_size": 1000, "threads": 1}
    gpu_tc.solve(points(4000), time_limit=1000, max_batches=1, backend="cpu", **options)
    first = next(share for share in shares if share and share[0][0].settings.archive_size == 50)
    assert first[1] < 1000 / 3


def test_with_time_for_only_one_state_each_large_region_has_its_own_share(monkeypatch):
    shares, deal = [], Coordinator.deal
    monkeypatch.setattr(Coordinator, "deal", lambda *args: shares.append(deal(*args)) or shares[-1])
    monkeypatch.setattr(Plan, "_most_states", lambda *_: 1)
    options = {"stage": "a", "threads": 1, "backend": "cpu"}
    gpu_tc.solve(points(30_000), time_limit=1000, max_batches=1, **options)
    timed = [group for group, seconds in filter(None, shares) if seconds < math.inf]
    assert [len(group) for group in timed] == [1, 1]


def test_a_longer_limit_goes_on_after_convergence():
    options = {"seed": 0, "archive_size": 2}
    alone = gpu_tc.solve(points(1500), **options)
    longer = gpu_tc.solve(
        points(1500), time_limit=3600, max_batches=alone.history[-1].batches + 40, **options
    )
    assert longer.stop_reason == "max_batches" and longer.length < alone.length


@pytest.mark.parametrize("count", [1000, 100_000, 1_000_000])
def test_the_gpu_defaults_give_thousands_of_jobs_a_batch(count):
    settings = complete(Choices(), count, card_share=1, window=WINDOW)
    assert settings.batch_size * region_count(count, settings.window_size) >= 2000


@pytest.mark.parametrize("archive_size", [None, 16])
def test_a_timed_sweep_leaves_time_for_its_seams(archive_size):
    choices = Choices(archive_size=archive_size)
    plan = Plan(choices, choices.settings(10**5, 16), 6, 10**5, False, Deadline(1000))
    plan.after(plan.after(plan.after(None)))
    assert plan.seconds_for(Kind.CYCLES) < 0.9 * plan.seconds_for(Kind.SEAMS)


@pytest.mark.parametrize(("count", "leaves_time"), [(3000, True), (1000, False)])
def test_a_group_of_all_regions_leaves_the_seams_some_time(monkeypatch, count, leaves_time):
    shares, deal = [], Coordinator.deal
    monkeypatch.setattr(Coordinator, "deal", lambda *args: shares.append(deal(*args)) or shares[-1])
    options = {"archive_size": 2, "window_size": 1000, "threads": 2, "backend": "cpu"}
    gpu_tc.solve(points(count), time_limit=1000, max_batches=1, **options)
    (seconds,) = (seconds for _, seconds in filter(None, shares) if seconds < math.inf)
    assert (seconds < 930) == leaves_time


def test_a_group_that_was_dealt_ahead_gets_no_more_than_is_left(monkeypatch):
    limits, deal = [], Coordinator.deal
    monkeypatch.setattr(Coordinator, "deal", lambda *args: (due := deal(*args)) and (due[0], 5000))
    monkeypatch.setattr(
        machine, "cycled", lambda *args: limits.append(args[3].limit) or cycled(*args)
    )
    options = {"archive_size": 2, "window_size": 1000, "threads": 2, "backend": "cpu"}
    gpu_tc.solve(points(3000), time_limit=1000, max_batches=1, **options)
    assert limits[0] == 5000 and limits[-1] < 930


def test_a_slow_worker_gets_longer_for_the_same_group(monkeypatch):
    def first_share(workforce_share):
        shares = []

        def spy(self, appetite, cities_at_work):
            shares.append(deal(self, Appetite(1, 1, 1), cities_at_work, workforce_share))
            return shares[-1]

        monkeypatch.setattr(Coordinator, "deal", spy)
        options = {"archive_size": 2, "window_size": 500, "stage": "a", "backend": "cpu"}
        gpu_tc.solve(points(4000), time_limit=1000, max_batches=1, **options)
        return next(seconds for _, seconds in filter(None, shares) if seconds < math.inf)

    deal = Coordinator.deal
    assert first_share(0.5) == pytest.approx(2 * first_share(1), rel=0.05)


def test_a_group_makes_way_when_its_share_has_no_room_for_a_batch_like_the_last():
    share = SimpleNamespace(elapsed=1, limit=12)

    def batches():
        while True:
            share.elapsed += 3
            yield

    cycled(mock.Mock(batches=batches), Hardware(), None, share, lambda _: False, False)
    assert share.elapsed == 10


def test_a_directed_instance_fills_a_card_with_its_one_region():
    assert complete(Choices(), 40_000, 1, WINDOW, is_cut=False).batch_size >= 2048
