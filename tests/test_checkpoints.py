"""Checkpoints."""

import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gpu_tc
from gpu_tc import InputError
from tests.support import COMMAND, points

FIXTURE = Path(__file__).parent / "data" / "version1.checkpoint"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def course(result):
    return (
        result.tour.tolist(),
        result.stop_reason,
        [(p.batches, p.temperature) for p in result.history][-1],
    )


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (points(400), {}),
        (points(900), {"archive_size": 1, "window_size": 200, "path": True, "start": 3}),
        (points(100)[np.arange(250) % 100], {"archive_size": 2, "time_limit": 3600}),
        (
            gpu_tc.Instance.from_matrix(points(60, axes=60)),
            {"path": True, "required_edges": [(4, 2)]},
        ),
        (points(120), {"preset": "paper", "archive_size": 3, "stage": "b", "batch_size": 2}),
    ],
    ids=["default", "windows", "copies, growing", "directed", "paper"],
)
def test_a_run_in_pieces_is_the_unbroken_run(path, problem, options):
    for batches in (0, 1, 4, 11, 19, 25):
        resumed = gpu_tc.solve(problem, seed=1, max_batches=batches, checkpoint=path, **options)
    assert course(resumed) == course(gpu_tc.solve(problem, seed=1, max_batches=25, **options))


DIES_IN_MID_WRITE = """
import os, signal, sys
from gpu_tc._cli.main import main
writes = 0
def fsync(file):
    global writes
    writes += 1
    if writes == 3:
        os.ftruncate(file, 100)
        os.kill(os.getpid(), signal.SIGKILL)
os.fsync = fsync
main(sys.argv[1:])
"""


def test_sigkill_at_any_moment_changes_nothing(path):
    arguments = [
        "solve",
        "random:3000",
        "--json",
        "--seed",
        "2",
        "--archive-size",
        "6",
        "--max-batches",
        "14",
    ]
    unbroken = json.loads(subprocess.check_output(COMMAND + arguments))
    arguments += ["--checkpoint", path, "--checkpoint-every", "0"]
    killed = subprocess.run([sys.executable, "-c", DIES_IN_MID_WRITE, *arguments])
    assert killed.returncode == -signal.SIGKILL and len(os.listdir(path.parent)) == 2
    for seconds in (0.4, 0.6, 0.7, 0.8):
        with subprocess.Popen(COMMAND + arguments, stdout=subprocess.DEVNULL) as process:
            try:
                process.wait(seconds)
            except subprocess.TimeoutExpired:
                process.kill()
    assert json.loads(subprocess.check_output(COMMAND + arguments))["tour"] == unbroken["tour"]
    assert os.listdir(path.parent) == [path.name]


def test_a_batch_that_a_signal_cut_short_is_not_saved(path, monkeypatch):
    from gpu_tc._backends.cpu import CpuBackend

    options, run, calls = {"seed": 0, "max_batches": 6, "backend": "cpu"}, CpuBackend.run, []

    def interrupted(backend, batch, deadline):
        calls.append(batch)
        if len(calls) == 4:
            deadline.cancel()
        return run(backend, batch, deadline)

    monkeypatch.setattr(CpuBackend, "run", interrupted)
    with pytest.raises(gpu_tc.Interrupted):
        gpu_tc.solve(points(800), checkpoint=path, **options)
    seen = []
    resumed = gpu_tc.solve(points(800), checkpoint=path, callback=seen.append, **options)
    assert seen[0].batches == 2
    assert course(resumed) == course(gpu_tc.solve(points(800), **options))


def test_the_seed_comes_from_the_checkpoint(path):
    first = gpu_tc.solve(points(50), checkpoint=path, max_batches=1)
    assert gpu_tc.solve(points(50), checkpoint=path).seed == first.seed


def test_a_version_1_file_opens_whole(path):
    """Later releases must keep passing this, with this very file."""
    shutil.copy(FIXTURE, path)
    cities = [(i * 37 % 101, i * i % 89) for i in range(60)]
    options = {"preset": "paper", "archive_size": 2, "stage": "a", "checkpoint": path}
    opened = gpu_tc.solve(cities, max_batches=0, **options)
    _, header, tours = FIXTURE.read_bytes()[:-32].split(b"\n", 2)
    assert (opened.seed, opened.history[-1].batches) == (11, 25)
    assert opened.tour.tolist() == np.frombuffer(tours, "<i4")[:60].tolist()
    assert opened.history[-1].temperature == json.loads(header)["history"][-1][2]
    assert gpu_tc.solve(cities, **options).length <= opened.length


def with_checksum(data):
    return data + hashlib.sha256(data).digest()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a checkpoint"),
        (lambda data: b"my thesis", "not a checkpoint"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:-40] + b"\xff" + data[-39:], "damaged"),
        (lambda data: data.replace(b"checkpoint 1", b"checkpoint 2"), "needs a newer gpu-tc"),
        (
            lambda data: with_checksum(data[:-36] + b"\xff\xff\xff\x7f"),
            "damaged: a tour names city",
        ),
        (lambda data: with_checksum(data[:-32].replace(b'"seed"', b'"weed"')), "damaged"),
    ],
)
def test_a_damaged_file_is_refused_and_left(path, damage, message):
    gpu_tc.solve(points(50), checkpoint=path, max_batches=1)
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        gpu_tc.solve(points(50), checkpoint=path)
    assert path.read_bytes() == damaged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problem": points(50, seed=1)}, "another instance"),
        ({"path": True}, "other constraints"),
        ({"required_edges": [(1, 2)]}, "other constraints"),
        ({"seed": 2}, "seed 1, not 2"),
        ({"archive_size": 5}, "archive_size 4, not 5"),
        ({"archive_size": None}, "archive_size 4, not the default"),
        ({"preset": "paper"}, "preset default, not paper"),
        ({"stage": "a"}, "stage d, not a"),
    ],
)
def test_another_runs_file_is_refused_and_left(path, change, message):
    options = {"problem": points(50), "seed": 1, "archive_size": 4, "checkpoint": path}
    gpu_tc.solve(**options, max_batches=1)
    saved = path.read_bytes()
    with pytest.raises(InputError, match=message):
        gpu_tc.solve(**options | change)
    assert path.read_bytes() == saved


def test_a_full_disk_costs_neither_the_run_nor_the_last_checkpoint(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    gpu_tc.solve(points(300), seed=0, checkpoint=path, max_batches=1)
    saved = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(RuntimeWarning, match="No space left"):
        result = gpu_tc.solve(points(300), seed=0, checkpoint=path, checkpoint_every=0)
    assert course(result) == course(gpu_tc.solve(points(300), seed=0))
    assert path.read_bytes() == saved and os.listdir(path.parent) == [path.name]
