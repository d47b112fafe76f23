"""Tests `region_size` and its older name, `window_size`, in Python and on the command line."""

import json

import numpy as np
import pytest

import gpu_tc
from tests.support import points

NAMES = ("region_size", "window_size")
SHORT_RUN = {"seed": 0, "archive_size": 2, "max_batches": 1, "backend": "cpu"}


def solve_one(**options):
    return gpu_tc.solve(points(200), **SHORT_RUN | options)


def solve_as_one_of_many(**options):
    return gpu_tc.solve_many([points(200)], **SHORT_RUN | options)[0]


on_both_functions = pytest.mark.parametrize("run", [solve_one, solve_as_one_of_many])


@on_both_functions
def test_either_name_or_both_give_the_same_run(run):
    new, old = run(region_size=50), run(window_size=50)
    both = run(region_size=50, window_size=50)
    assert new.tour.tolist() == old.tour.tolist() == both.tour.tolist() != run().tour.tolist()
    assert new.settings == old.settings == both.settings


@on_both_functions
def test_two_different_sizes_are_refused(run):
    with pytest.raises(gpu_tc.InputError, match="window_size is another name for region_size"):
        run(region_size=50, window_size=60)


@pytest.mark.parametrize("name", NAMES)
def test_a_bad_size_is_reported_under_the_name_that_was_given(name):
    with pytest.raises(gpu_tc.InputError, match=f"^{name} must be at least 32"):
        solve_one(**{name: 2})


def test_the_settings_keep_the_older_key_and_repeat_the_run():
    first = solve_one(region_size=50)
    assert first.settings["window_size"] == 50 and "region_size" not in first.settings
    assert np.array_equal(solve_one(**first.settings).tour, first.tour)


@pytest.mark.parametrize(("saved_as", "resumed_as"), [NAMES, NAMES[::-1]])
def test_a_checkpoint_keeps_the_older_key_and_resumes_under_either_name(
    tmp_path, saved_as, resumed_as
):
    path = tmp_path / "run"
    solve_one(checkpoint=path, **{saved_as: 50})
    header = json.loads(path.read_bytes().split(b"\n")[1])
    assert header["choices"]["window_size"] == header["settings"]["window_size"] == 50
    with pytest.raises(gpu_tc.InputError, match="other settings: window_size 50, not 60"):
        solve_one(checkpoint=path, **{resumed_as: 60})
    resumed = solve_one(checkpoint=path, max_batches=3, **{resumed_as: 50})
    assert np.array_equal(resumed.tour, solve_one(region_size=50, max_batches=3).tour)


@pytest.mark.parametrize("flag", ["--region-size", "--window-size"])
def test_either_flag_sets_the_older_key_in_the_json(cli, flag):
    run = cli("solve", "random:200", "--json", "--max-batches", 0, flag, 50)
    settings = json.loads(run.stdout)["settings"]
    assert settings["window_size"] == 50 and "region_size" not in settings


def test_two_different_flags_are_refused(cli):
    run = cli("solve", "random:200", "--region-size", 50, "--window-size", 60)
    assert run.returncode == 1 and "another name for region_size" in run.stderr
