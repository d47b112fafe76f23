"""Tests that every released name, option, flag and JSON field keeps working.

Add to these tests, but never remove one. Released checkpoints are in
`tsp/test_released_checkpoints.py`, the Dask client is in `devices/dask`, and `doctor --compile` and
standard input are in `cli/test_commands.py`.
"""

import inspect
import json
import pickle
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import gpu_tc
from gpu_tc.coulomb_glass import CoulombGlass
from tests.support import is_tour, points, signal_once

RECTANGLE = [(0, 0), (3, 4), (0, 4), (3, 0)]
SETTINGS = {
    "preset": "default",
    "stage": "c",
    "archive_size": 2,
    "batch_size": 3,
    "window_size": 40,
}
SHARED = {"time_limit": 600, "max_batches": 2, "seed": 1, "path": True, "start": 0, "end": 1}
HARDWARE = {"backend": "cpu", "threads": 1, "device": None, "client": None}
RESULT = {
    "tour", "length", "seconds", "seed", "path", "backend", "stop_reason", "settings", "history",
}  # fmt: skip
METHODS = {
    "random_states": ["count", "rng"],
    "energy": ["states"],
    "heat": ["states", "temperature", "rng"],
    "quench": ["states"],
}
PROGRESS = {"seconds", "batches", "temperature", "length"}


def test_solve(tmp_path):
    seen = []
    result = gpu_tc.solve(
        problem=points(60), target=0, callback=seen.append, required_edges=[(2, 3)],
        initial_tour=[0, *range(2, 60), 1], checkpoint=tmp_path / "run", checkpoint_every=0,
        **SHARED, **HARDWARE, **SETTINGS,
    )  # fmt: skip
    assert isinstance(result, gpu_tc.Result) and all(hasattr(result, name) for name in RESULT)
    assert is_tour(result.tour, 60) and result.tour[[0, -1]].tolist() == [0, 1]
    assert (result.seed, result.path, result.backend) == (1, True, "cpu")
    assert (result.stop_reason, result.settings) == ("max_batches", SETTINGS)
    for progress in (seen[0], result.history[-1]):
        assert isinstance(progress, gpu_tc.Progress) and progress.energy == progress.length
        assert all(hasattr(progress, name) for name in PROGRESS)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({}, "converged"),
        ({"preset": "paper", "backend": "reference", "stage": "a"}, "converged"),
        ({"time_limit": 0.05}, "time_limit"),
        ({"target": 100}, "target"),
        ({"max_batches": 0}, "max_batches"),
        ({"callback": lambda _: True}, "callback"),
    ],
)
def test_stop_reasons(options, reason):
    assert gpu_tc.solve(points(14), **options).stop_reason == reason


def test_solve_many():
    results = gpu_tc.solve_many(problems=[points(9), points(50)], **SHARED, **HARDWARE, **SETTINGS)
    assert [len(result.tour) for result in results] == [9, 50]


def test_an_interrupted_solve_many_has_every_result():
    timer = threading.Timer(0.5, signal.raise_signal, (signal.SIGINT,))
    timer.start()
    try:
        with pytest.raises(gpu_tc.Interrupted) as raised:
            gpu_tc.solve_many([points(200), points(300)], time_limit=600, backend="cpu")
    finally:
        timer.cancel()
    assert [len(result.tour) for result in raised.value.result] == [200, 300]


def test_instances():
    instance = gpu_tc.Instance(points=RECTANGLE)
    assert (len(instance), instance.coordinates.shape) == (4, (4, 2))
    assert isinstance(instance.name, str) and instance.length(tour=[0, 2, 1, 3], path=True) == 11
    for globe in (
        gpu_tc.Instance.from_latlon(latitude=[0, 0], longitude=[0, 180]),
        gpu_tc.Instance.from_latlon([(0, 0), (0, 180)]),
    ):
        assert globe.length([0, 1], path=True) == pytest.approx(np.pi * 6371.0088)
    matrix = gpu_tc.Instance.from_matrix(matrix=[[9, 1], [2, 9]])
    assert matrix.coordinates is None and repr(gpu_tc.solve(matrix).length) == "3"


def test_read(tmp_path):
    (path := tmp_path / "t.csv").write_text("a;b\n0;0\n0;1,5\n", encoding="cp1250")
    instance = gpu_tc.read(
        path=path, columns=["a", "b"], latlon=False, matrix=False, header=True, delimiter=";",
        decimal=",", encoding="cp1250",
    )  # fmt: skip
    assert instance.length([0, 1]) == 3


def test_plots():
    result, ax = gpu_tc.solve(RECTANGLE), Figure().add_subplot()
    assert gpu_tc.plot.tour(problem=RECTANGLE, result=result, ax=ax) is ax
    assert gpu_tc.plot.tour(RECTANGLE, result.tour, ax) is ax
    assert gpu_tc.plot.history(result=result, ax=ax) is ax
    assert gpu_tc.plot.tour(RECTANGLE, result).lines and gpu_tc.plot.history(result).lines


def test_other_problems():
    lattice = CoulombGlass.lattice(shape=(4, 4), disorder=1.0, seed=0)
    glass = CoulombGlass(positions=lattice.positions, potentials=lattice.potentials)
    minimum = gpu_tc.minimize(
        problem=glass, time_limit=600, target=-1e9, max_batches=2, callback=lambda _: False, seed=3,
        archive_size=2, batch_size=2,
    )  # fmt: skip
    assert isinstance(minimum, gpu_tc.Minimum) and minimum.seconds > 0 and minimum.history
    assert (minimum.seed, minimum.stop_reason) == (3, "max_batches")
    assert minimum.energy == pytest.approx(glass.energy(minimum.state[None])[0])
    for kind in (CoulombGlass, gpu_tc.Problem):
        for name, parameters in METHODS.items():
            assert list(inspect.signature(getattr(kind, name)).parameters) == ["self", *parameters]


class Digits:
    def random_states(self, count, rng):
        return rng.integers(1, 10, (count, 3))

    def energy(self, states):
        return states.sum(axis=1)

    def heat(self, states, temperature, rng):
        return rng.permuted(states, axis=1)

    def quench(self, states):
        states[:, 0] = 0
        return states


def test_a_problem_of_the_users_own():
    assert gpu_tc.minimize(Digits(), seed=0).state.tolist() == [0, 0, 0]
    with pytest.raises(gpu_tc.Interrupted) as raised:
        gpu_tc.minimize(Digits(), callback=signal_once())
    assert isinstance(raised.value.result, gpu_tc.Minimum)


def test_defaults():
    paper = gpu_tc.solve(points(9), preset="paper", backend="reference", max_batches=0)
    assert paper.backend == "reference" and paper.path is False
    assert [paper.settings[key] for key in ("stage", "archive_size", "batch_size")] == ["d", 5, 1]
    assert inspect.signature(gpu_tc.solve).parameters["checkpoint_every"].default == 60
    assert inspect.signature(gpu_tc.minimize).parameters["archive_size"].default == 8
    assert isinstance(gpu_tc.__version__, str)


def test_pickled_results_open():
    pytest.importorskip("numpy._core", reason="NumPy before 1.26.1 cannot open pickles of NumPy 2")
    result, minimum = pickle.loads((Path(__file__).parent / "data/results.pickle").read_bytes())
    assert isinstance(result, gpu_tc.Result) and isinstance(minimum, gpu_tc.Minimum)
    assert (result.length, result.names, result.history[-1].length) == (14, None, 14)


def test_errors():
    assert issubclass(gpu_tc.InputError, ValueError) and issubclass(
        gpu_tc.BackendError, RuntimeError
    )
    with pytest.raises(KeyboardInterrupt) as raised:
        gpu_tc.solve(points(50), callback=signal_once())
    assert isinstance(raised.value, gpu_tc.Interrupted)
    assert raised.value.result.stop_reason == "interrupted"


READING = ["--columns=x,y", "--header", "--delimiter", ";", "--decimal", ",", "--encoding", "utf8"]


def test_the_solve_and_length_commands(cli):
    Path("t.csv").write_text("name;x;y\na;0;0\nb;3;4\nc;0;4\nd;3;0\n")
    Path("first.json").write_text("[0, 2, 3, 1]")
    run = cli(
        "solve", "t.csv", *READING, "--time-limit", 600, "--target", 0, "--max-batches", 1,
        "--path", "--start", "a", "--end", "b", "--require", "c", "d", "--initial-tour",
        "first.json", "--output", "out.json", "--json", "--plot", "out.png", "--checkpoint", "run",
        "--checkpoint-every", 1, "--seed", 1, "--preset", "default", "--stage", "c",
        "--archive-size", 2, "--batch-size", 3, "--window-size", 40, "--backend", "cpu",
        "--threads", 1,
    )  # fmt: skip
    result = json.loads(run.stdout)
    assert result.keys() >= RESULT and result["history"][0].keys() >= PROGRESS
    assert (result["length"], result["settings"]) == (11, SETTINGS)
    assert json.loads(Path("out.json").read_text()) == result and Path("out.png").exists()
    assert float(cli("length", "t.csv", "out.json", "--path", *READING).stdout) == 11


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("--version", 0),
        ("solve square.txt --matrix --no-header -o out.tour", 0),
        ("solve square.txt --latlon", 0),
        ("solve random:9 --backend cpu --device 0", 1),
        ("solve random:9 --scheduler nonsense://", 1),
        ("solve random:9 --no-such-flag", 2),
        ("verify random:6 --backend cpu --threads 1 --seed 1", 0),
        ("verify square.txt --matrix --delimiter space --backend cpu", 0),
        ("verify random:6 --backend cpu --device 0", 1),
        ("length square.txt tour.json --matrix", 0),
        ("length square.txt tour.json --latlon", 0),
        ("solve tabs.txt --delimiter tab -o out.csv", 0),
        ("solve random:9 --require 1 2 --require 2 3 -o out.tsv", 0),
        ("doctor --device 0", 0),
    ],
)
def test_the_other_flags_and_the_exit_statuses(cli, arguments, status):
    Path("square.txt").write_text("0 1\n1 0\n")
    Path("tabs.txt").write_text("0\t0\n3\t4\n5\t1\n")
    Path("tour.json").write_text("[0, 1]")
    assert cli(*arguments.split()).returncode == status


def test_metrics_stops_and_routes(cli):
    assert gpu_tc.Instance(points=RECTANGLE, metric="chebyshev").length([0, 1, 2, 3]) == 14
    roads = [("a", "j", 1), ("j", "b", 2)]
    instance = gpu_tc.Instance.from_edges(edges=roads, shortest_paths=True, stops=["a", "b"])
    assert instance.route(tour=[0, 1], path=True) == ["a", "j", "b"]
    Path("roads.csv").write_text("from,to,km\na,j,1\nj,b,2\n")
    Path("stops.txt").write_text("a\nb\n")
    assert len(gpu_tc.read("roads.csv", stops="stops.txt", metric=None)) == 2
    result = json.loads(cli("solve", "roads.csv", "--stops", "stops.txt", "--json").stdout)
    assert result["route"] == ["a", "j", "b", "j", "a"]
    assert cli("solve", "random:5", "--metric", "manhattan").returncode == 0
