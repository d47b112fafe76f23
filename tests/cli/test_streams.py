"""Tests the command with standard streams that are redirected, closed or full."""

import json
import os
import shlex
import subprocess

import pytest

from tests.files.samples import CASES
from tests.support import COMMAND, is_tour


@pytest.fixture
def shell(tmp_path):
    if os.name != "posix":
        pytest.skip("these redirections need a POSIX shell")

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


@pytest.mark.parametrize(("output", "has_tour"), [("/dev/stdout", True), (os.devnull, False)])
def test_a_device_is_written_to_and_not_taken_for_another(output, has_tour):
    shown = subprocess.check_output([*COMMAND, "solve", "random:5", "-o", output])
    assert (b"TOUR_SECTION" in shown) == has_tour


def test_a_name_that_the_code_page_lacks_does_not_end_the_command(tmp_path):
    (tmp_path / "東京.csv").write_text("name,x,y\n東,0,0\nb,3,0\nc,3,4\nd,0,4\n", encoding="utf-8")
    for command in ("solve", "verify"):
        subprocess.run(
            [*COMMAND, command, "東京.csv", "--backend", "cpu"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONIOENCODING": "cp1252"},
            capture_output=True,
            check=True,
        )


def test_a_reader_that_has_gone_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([*COMMAND, "solve", "random:5"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (run.returncode, run.stderr) == (141, b"")
