"""Tests that checkpoints from released versions still open. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpu_tc
from cpu_reference import edges
from gpu_tc._model.instance import as_instance
from gpu_tc._tsp.problem import GivenConstraints, TourProblem
from tests.support import NEVER, is_tour

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def cities(count):
    return [(i * 37 % 1009, i * i % 997) for i in range(count)]


def one_way(count):
    rows = [[(7 * i * i + 13 * j + i * j) % 101 for j in range(count)] for i in range(count)]
    return gpu_tc.Instance.from_matrix(rows)


@pytest.mark.parametrize(
    ("kind", "problem", "options"),
    [
        ("", [(i * 37 % 101, i * i % 89) for i in range(60)],
         {"preset": "paper", "archive_size": 2, "stage": "a"}),
        ("-paper-batch", cities(80),
         {"preset": "paper", "archive_size": 3, "batch_size": 2, "stage": "b"}),
        ("-default", cities(300), {}),
        ("-windows", cities(400),
         {"archive_size": 3, "window_size": 120,
          "path": True, "start": 3, "required_edges": [(1, 2)]}),
        ("-one-state", cities(400), {"archive_size": 1, "window_size": 120}),
        ("-grown", cities(50) * 2, {"archive_size": 2, "batch_size": 3}),
        ("-directed", one_way(40), {"initial_tour": range(40)}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_a_version_1_file_opens_whole(path, kind, problem, options):
    shutil.copy(DATA / f"version1{kind}.checkpoint", path)
    _, line, numbers = path.read_bytes()[:-32].split(b"\n", 2)
    header, tours = json.loads(line), np.frombuffer(numbers, "<i4").reshape(-1, len(problem))
    opened = gpu_tc.solve(problem, max_batches=0, checkpoint=path, **options)
    assert (opened.seed, opened.history[-1].batches) == (11, header["batches"])
    assert opened.tour.tolist() == tours[0].tolist()
    assert opened.history[-1].temperature == header["history"][-1][2]
    assert opened.settings == {name: header["settings"][name] for name in header["choices"]}
    assert [entry.seconds for entry in opened.history[:2]] == [
        row[0] for row in header["history"][:2]
    ]

    # The file is now of version 2, and still has every state.
    _, line, numbers = path.read_bytes()[:-32].split(b"\n", 2)
    assert json.loads(line)["regions"][0]["archive"]["size"] == header["archive_tours"]
    constraints = GivenConstraints(
        **{name: value for name, value in options.items() if name in vars(GivenConstraints())}
    )
    form = TourProblem(as_instance(problem), constraints, 1, NEVER).form
    states = np.frombuffer(numbers, "<i4")[-form.count * (len(tours) - 1) :].reshape(
        len(tours) - 1, -1
    )
    for state, tour in zip(states, tours[1:], strict=True):
        places = form.place_of[[form.users_tour(state), tour]].tolist()
        assert set(edges(places[0])) == set(edges(places[1]))
    resumed = gpu_tc.solve(problem, checkpoint=path, **options)
    assert resumed.stop_reason == "converged" and resumed.length <= opened.length


def clusters(count):
    return [
        (x + 10**5 * (i % 7), y + 10**5 * (i * i % 5)) for i, (x, y) in enumerate(cities(count))
    ]


def city_blocks(count):
    points = np.array(cities(count))
    return gpu_tc.Instance.from_matrix(np.abs(points[:, None] - points).sum(axis=2))


def contents_of(path):
    _, line, numbers = path.read_bytes()[:-32].split(b"\n", 2)
    return json.loads(line), np.frombuffer(numbers, "<i4")


REGIONS = {"archive_size": 3, "window_size": 150}
VERSION_2 = {
    "default": (cities(300), {}),
    "ended": (cities(300), {}),
    "quench": (cities(600), REGIONS),
    "bridges": (clusters(600), REGIONS),
    "long-edges": (cities(600), REGIONS),
    "regions": (cities(600), REGIONS | {"path": True, "start": 3, "required_edges": [(1, 2)]}),
    "seams": (cities(600), REGIONS),
    "between-sweeps": (cities(600), REGIONS),
    "last-sweep": (cities(600), REGIONS),
    "one-state": (cities(400), {"archive_size": 1, "window_size": 120}),
    "matrix": (city_blocks(300), {"archive_size": 3, "window_size": 100}),
    "directed": (one_way(40), {"initial_tour": range(40)}),
    "paper": (cities(80), {"preset": "paper", "archive_size": 3, "batch_size": 2, "stage": "b"}),
    "copies": (cities(200) * 2, {"archive_size": 2, "batch_size": 3}),
    "timed": (cities(300), {"time_limit": 600}),
    "polish": (cities(600), {"time_limit": 600, "window_size": 150}),
    "timed-regions": (cities(600), {"time_limit": 600, "window_size": 150}),
}


@pytest.mark.parametrize("kind", VERSION_2)
def test_a_version_2_file_opens_whole(path, kind):
    problem, options = VERSION_2[kind]
    shutil.copy(DATA / f"version2-{kind}.checkpoint", path)
    header, numbers = contents_of(path)
    saved_length = as_instance(problem).length_of(numbers[: len(problem)], "path" in options)
    opened = gpu_tc.solve(problem, max_batches=0, checkpoint=path, **options)
    assert (opened.seed, opened.history[-1].batches) == (11, header["batches"])
    assert opened.settings == header["settings"] and opened.length <= saved_length
    kept = len(header["history"]) - 1
    assert [entry.seconds for entry in opened.history[:kept]] == [
        row[0] for row in header["history"][:kept]
    ]

    if header["batches"]:
        # No batch has run, so the regions that had begun must be saved again just as they were.
        begun = [region for region in header["regions"] if region]
        rewritten, new_numbers = contents_of(path)
        assert rewritten["regions"][: len(begun)] == begun
        assert np.array_equal(new_numbers[len(problem) : len(numbers)], numbers[len(problem) :])

    resumed = gpu_tc.solve(problem, checkpoint=path, max_batches=header["batches"] + 30, **options)
    assert is_tour(resumed.tour, len(problem)) and resumed.length <= opened.length
    assert kind == "ended" or resumed.history[-1].batches > header["batches"]
