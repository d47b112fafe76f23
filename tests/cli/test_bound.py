"""Tests what the summary, the JSON and the output files say under `--bound`."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpu_tc
from gpu_tc._cli.display import summary
from tests.support import points


def bound_line(text):
    return re.search(r"^bound +(.*)", text, re.M)[1]


def test_the_summary_and_the_json_agree(cli):
    run = cli("solve", "random:200", "--bound", "--seed", 0, "--output", "tour.json")
    fields = json.loads(Path("tour.json").read_text())
    line = re.fullmatch(
        r"(.*), so the tour is at most (.*) % above the optimum", bound_line(run.stdout)
    )
    assert fields["lower_bound"] == gpu_tc.lower_bound(points(200))
    assert 0 <= fields["lower_bound"] - float(line[1]) < 1e-9
    assert 0 <= float(line[2]) - 100 * (fields["length"] / fields["lower_bound"] - 1) < 0.1


def test_without_the_flag_nothing_speaks_of_a_bound(cli):
    for flags in ([], ["--json"]):
        assert "bound" not in cli("solve", "random:20", *flags).stdout


def test_a_proof_ends_the_run(cli):
    Path("costs.txt").write_text("0 2 9 3 9\n9 0 2 9 3\n3 9 0 2 9\n9 3 9 0 2\n2 9 3 9 0\n")
    text = cli("solve", "costs.txt", "--matrix", "--bound", "--time-limit", 60).stdout
    assert bound_line(text) == "10, so the tour is proved optimal"
    assert "stopped   optimal, after" in text


def test_a_proof_in_floats_states_what_is_left(cli):
    text = cli("solve", "random:8", "--bound", "--path", "--time-limit", 60).stdout
    assert re.search(r"so the path is proved optimal, to within \de-1\d$", bound_line(text))


@pytest.mark.parametrize(
    ("length", "bound", "line"),
    [
        (1008, 1000, "1000, so the tour is at most 0.8 % above the optimum"),
        (1_008_001, 10**6, "1000000, so the tour is at most 0.81 % above the optimum"),
        (10**9 + 1, 10**9, "1000000000, so the tour is at most 0.0000001 % above the optimum"),
        (3000, 1000, "1000, so the tour is at most 200 % above the optimum"),
        (1.0, 2 / 3, "0.666666666666, so the tour is at most 51 % above the optimum"),
        (7, 0, "0, so the tour is at most 7 above the optimum"),
        (-10, -12351, "-12351, so the tour is at most 12400 above the optimum"),
        (0, 0, "0, so the tour is proved optimal"),
    ],
)
def test_the_summary_rounds_to_the_safe_side(length, bound, line):
    instance = gpu_tc.Instance(points(4))
    result = replace(gpu_tc.solve(instance), length=length, lower_bound=bound)
    assert bound_line(summary(instance._data, result, None)) == line


def test_a_set_has_a_bound_for_each_problem(cli):
    problems = np.random.default_rng(0).random((12, 40, 2))
    np.save("set.npy", problems)
    run = cli("solve", "set.npy", "--bound", "--seed", 0, "--output", "tours.csv")
    assert re.fullmatch(
        r"\S+ on average; each tour is at most \S+ % above the optimum, and \d are proved optimal",
        bound_line(run.stdout),
    )
    bounds = list(map(gpu_tc.lower_bound, problems))
    rows = csv.DictReader(Path("tours.csv").read_text().splitlines())
    assert [float(row["lower_bound"]) for row in rows] == bounds
    listed = json.loads(cli("solve", "set.npy", "--bound", "--json").stdout)
    assert [fields["lower_bound"] for fields in listed] == bounds
