"""Standard streams that are redirected, closed or full."""

import json
import shlex
import subprocess

import pytest

from tests.files.samples import CASES
from tests.support import COMMAND, is_tour


@pytest.fixture
def shell(tmp_path):
    def run(arguments):
        command = f"{shlex.join(COMMAND)} solve {arguments}"
        return subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("output", ["/dev/stdout >> log", "/dev/fd/5 5>> log"])
def test_a_log_keeps_what_it_holds(shell, tmp_path, output):
    (tmp_path / "log").write_text("earlier\n")
    run = shell(f"random:5 -o {output}")
    log = (tmp_path / "log").read_text()
    assert run.returncode == 0 and log.startswith("earlier\nNAME") and "stopped" in log + run.stdout


def test_with_standard_output_closed_the_result_goes_to_its_file(shell, tmp_path):
    run = shell("random:5 -o t.json >&-")
    assert (run.returncode, run.stderr) == (0, "")
    assert is_tour(json.loads((tmp_path / "t.json").read_text())["tour"], 5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("random:5 >&-", "closed"), ("- <&-", "closed"), ("random:5 >/dev/full", "No space")],
)
def test_with_nowhere_to_go_there_is_one_line(shell, arguments, message):
    run = shell(arguments)
    assert run.returncode == 1 and run.stderr.count("\n") == 1 and message in run.stderr


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_a_warning_that_cannot_be_shown_leaves_the_result_whole(shell, redirection):
    run = shell(f"{shlex.quote(str(CASES / 'minus-one.csv'))} --json {redirection}")
    assert run.returncode == 0 and json.loads(run.stdout)["length"] == 4
