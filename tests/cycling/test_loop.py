"""Tests that the loop follows the paper, with a problem that records the calls to it."""

import itertools

import numpy as np
import pytest

import gpu_tc


class Recorder:
    """Records its calls. A state is ten copies of its energy, and cycles change it by `steps`."""

    def __init__(self, steps=()):
        self.steps = itertools.chain(steps, itertools.repeat(0))
        self.drawn, self.heated, self.temperatures = [], [], []
        self.is_new = True

    def random_states(self, count, rng):
        self.is_new = True
        self.drawn += rng.integers(10**6, size=count).tolist()
        return np.repeat(self.drawn[-count:], 10).reshape(count, 10) + 70

    def energy(self, states):
        return states[:, 0]

    def heat(self, states, temperature, rng):
        self.is_new = False
        self.heated += states[:, 0].tolist()
        self.temperatures += [temperature] * len(states)
        return states + np.array([next(self.steps) for _ in states])[:, None]

    def quench(self, states):
        return states - 70 * self.is_new


def run(problem, **options):
    return gpu_tc.minimize(problem, **{"seed": 0, "archive_size": 3, "batch_size": 1} | options)


def test_the_first_archive_is_the_best_of_fifty_quenches_for_each_state():
    run(problem := Recorder())
    assert len(problem.drawn) == 150
    assert set(problem.heated) == set(sorted(problem.drawn)[:3])


def test_it_starts_at_the_gain_of_a_quench_for_each_degree_of_freedom():
    run(problem := Recorder())
    assert problem.temperatures[0] == 7


def test_it_stops_after_ten_returns_for_each_state():
    assert run(problem := Recorder()).stop_reason == "converged"
    assert problem.temperatures == pytest.approx([7] * 15 + [6.3] * 15)


def test_a_replacement_repeats_the_round_and_restarts_the_count_of_returns():
    run(problem := Recorder([0] * 19 + [-1]))
    assert problem.temperatures == pytest.approx([7] * 15 + [6.3] * 30 + [5.67] * 5)


def test_a_higher_end_is_neither_kept_nor_a_return():
    result = run(problem := Recorder([10**7] * 45))
    assert len(problem.heated) == 45 + 30
    assert max(problem.heated) < 10**6 and result.energy == min(problem.drawn)


def test_a_lower_end_replaces_its_own_initial_state():
    result = run(problem := Recorder([-(10**7)]))
    first, later = problem.heated[0], set(problem.heated[1:])
    assert later == set(sorted(problem.drawn)[:3]) - {first} | {first - 10**7}
    assert result.energy == result.state[0] == first - 10**7


def test_a_system_that_never_returns_ends_too():
    assert run(Recorder(itertools.repeat(10**7))).stop_reason == "converged"


def test_with_a_time_limit_a_converged_archive_grows():
    result = run(problem := Recorder(), time_limit=600, max_batches=31)
    assert len(problem.drawn) == 50 * (3 + 9)
    assert result.stop_reason == "max_batches"


@pytest.mark.parametrize(
    ("method", "broken", "message"),
    [
        ("heat", None, "lacks the methods heat"),
        ("quench", lambda states: None, "quench must return an array of 3 states"),
        ("energy", lambda states: 1.0, "energy must return 3 numbers"),
        ("energy", lambda states: np.full(len(states), np.nan), "not finite"),
    ],
)
def test_a_faulty_problem_is_told_what_is_wrong(method, broken, message):
    problem = Recorder()
    setattr(problem, method, broken)
    with pytest.raises(gpu_tc.InputError, match=message):
        run(problem)
