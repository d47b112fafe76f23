"""Tests how the states that a GPU reports enter the best tour."""

from collections import deque
from unittest import mock

import numpy as np
import pytest

import gpu_tc
from gpu_tc._native import greedy_starts
from gpu_tc._scheduler.transcriber import Transcriber
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from gpu_tc._tsp.search import Search
from tests.support import NEVER

ANGLES = np.linspace(0, 2 * np.pi, 60, endpoint=False)


@pytest.fixture
def events():
    return deque()


@pytest.fixture
def observer():
    return mock.Mock(is_stopped=False)


@pytest.fixture
def transcriber(events, observer):
    """Its threads and the events that they post all wait in `events`, until a test runs them."""
    clock = mock.Mock(start_thread=lambda function, exit_seconds: events.append(function))
    return Transcriber(mock.Mock(post=events.append, clock=clock), observer)


@pytest.fixture
def circle():
    """Returns the shortest tour of points on a circle."""
    instance = gpu_tc.Instance(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]))
    problem = TourProblem(instance._data, GivenConstraints(), 1, NEVER)
    [greedy] = greedy_starts([problem.form.space], 1, NEVER)
    return greedy.with_tour(problem.form.kernel_tour(np.arange(len(ANGLES))))


def with_swaps(tsp, *positions):
    tour = tsp.tour.copy()
    for position in positions:
        tour[[position, position + 1]] = tour[[position + 1, position]]
    return tour


def search_with_swaps(tsp, *positions):
    start = tsp.with_tour(with_swaps(tsp, *positions))
    return Search(None, None, start, start)


def run_all(events):
    while events:
        events.popleft()()


@pytest.mark.parametrize(
    ("states", "remaining"),
    [([(5, 15, 25)], (5, 15)), ([(15, 25, 35)], (15,)), ([(15, 25, 35), (5, 25, 45)], ())],
)
def test_longer_states_improve_the_best_tour(
    transcriber, events, observer, circle, states, remaining
):
    search = search_with_swaps(circle, 5, 15)
    transcriber.offer(search, np.array([with_swaps(circle, *each) for each in states]))
    run_all(events)
    assert np.array_equal(search.best.tour, with_swaps(circle, *remaining))
    assert observer.tour_improved.called == (len(remaining) < 2) and search.start is search.best


def test_a_gain_that_the_cpu_makes_in_the_meantime_is_kept(transcriber, events, circle):
    search = search_with_swaps(circle, 5, 15)
    transcriber.offer(search, with_swaps(circle, 5)[None])
    search.take_tour(circle.with_tour(with_swaps(circle, 15)))
    run_all(events)
    assert search.best.length == circle.length


def test_states_are_left_out_only_while_earlier_ones_are_transcribed(transcriber, events, circle):
    search = search_with_swaps(circle, 5, 15)
    transcriber.offer(search, with_swaps(circle, 5)[None])
    for remaining in ((5,), ()):
        transcriber.offer(search, with_swaps(circle, 15)[None])
        run_all(events)
        assert np.array_equal(search.best.tour, with_swaps(circle, *remaining))


@pytest.mark.parametrize("has_ended", [False, True])
def test_a_run_that_has_stopped_or_ended_keeps_its_tour(
    transcriber, events, observer, circle, has_ended
):
    search = search_with_swaps(circle, 5)
    transcriber.offer(search, circle.tour[None])
    if has_ended:
        transcriber.stop()
    else:
        observer.is_stopped = True
    run_all(events)
    assert search.best.length > circle.length and not observer.tour_improved.called
