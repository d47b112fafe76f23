"""Tests that a resumed run equals an unbroken one, and that bad checkpoints are refused."""

import functools
import hashlib
import json
import operator
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import gpu_tc
from gpu_tc import InputError
from gpu_tc._backends.cpu import CpuBackend
from tests.support import COMMAND, full_disk, is_tour, points
from tests.tsp.test_released_checkpoints import DATA, cities


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def outcome(result):
    """Returns what a resumed run must have in common with an unbroken one."""
    return (
        result.tour.tolist(),
        result.stop_reason,
        [(p.batches, p.temperature) for p in result.history][-1],
    )


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (points(400), {}),
        (points(900), {"archive_size": 12, "region_size": 300}),
        (points(900), {"archive_size": 1, "region_size": 200, "path": True, "start": 3}),
        (points(100)[np.arange(250) % 100], {"archive_size": 2, "time_limit": 3600}),
        (
            gpu_tc.Instance.from_matrix(points(60, axes=60)),
            {"path": True, "required_edges": [(4, 2)]},
        ),
        (points(120), {"preset": "paper", "archive_size": 3, "stage": "b", "batch_size": 2}),
    ],
    ids=["default", "regions", "one state", "copies, growing", "directed", "paper"],
)
def test_a_run_in_pieces_is_the_unbroken_run(path, problem, options):
    for batches in (0, 1, 4, 11, 19, 25):
        resumed = gpu_tc.solve(problem, seed=1, max_batches=batches, checkpoint=path, **options)
    assert outcome(resumed) == outcome(gpu_tc.solve(problem, seed=1, max_batches=25, **options))


# Windows has no SIGKILL. It ends a process just as suddenly, with the status that it is given.
KILLED = 1 if sys.platform == "win32" else -signal.SIGKILL
DIES_IN_MID_WRITE = """
import os, signal, sys
from gpu_tc._cli.main import main
writes = 0
def fsync(file):
    global writes
    writes += 1
    if writes == 3:
        os.ftruncate(file, 100)
        os.kill(os.getpid(), getattr(signal, "SIGKILL", 1))
os.fsync = fsync
main(sys.argv[1:])
"""


def test_sigkill_at_any_moment_changes_nothing(path):
    arguments = ["solve", "random:3000", "--json", "--seed", "2", "--archive-size", "6"]
    unbroken = json.loads(subprocess.check_output(COMMAND + arguments))
    arguments += ["--checkpoint", path, "--checkpoint-every", "0"]
    killed = subprocess.run([sys.executable, "-c", DIES_IN_MID_WRITE, *arguments])
    assert killed.returncode == KILLED and len(os.listdir(path.parent)) == 2
    statuses = []
    for seconds in (0, 0.01, 0.03, 0.1):
        before = path.stat().st_mtime_ns
        with subprocess.Popen(COMMAND + arguments, stdout=subprocess.DEVNULL) as process:
            while path.stat().st_mtime_ns == before and process.poll() is None:
                time.sleep(0.002)
            time.sleep(seconds)
            process.kill()
        statuses.append(process.returncode)
    assert KILLED in statuses
    assert json.loads(subprocess.check_output(COMMAND + arguments))["tour"] == unbroken["tour"]
    assert os.listdir(path.parent) == [path.name]


def test_a_batch_that_a_signal_cut_short_is_not_saved(path, monkeypatch):
    options, run, calls = {"seed": 0, "max_batches": 6, "backend": "cpu"}, CpuBackend.run, []

    def interrupted(backend, batch, deadline):
        if batch.method["heating_moves"]:
            calls.append(batch)
            if len(calls) == 3:
                deadline.cancel()
        return run(backend, batch, deadline)

    monkeypatch.setattr(CpuBackend, "run", interrupted)
    with pytest.raises(gpu_tc.Interrupted):
        gpu_tc.solve(points(800), checkpoint=path, **options)
    seen = []
    resumed = gpu_tc.solve(points(800), checkpoint=path, callback=seen.append, **options)
    assert seen[0].batches == 2
    assert outcome(resumed) == outcome(gpu_tc.solve(points(800), **options))


def test_a_call_with_no_limit_does_not_converge_on_the_archives_of_a_timed_one(path):
    options = {"seed": 0, "checkpoint": path, "backend": "cpu"}
    timed = gpu_tc.solve(points(1000), time_limit=600, max_batches=2, **options)
    resumed = gpu_tc.solve(points(1000), **options)
    assert timed.settings["archive_size"] < resumed.settings["archive_size"] == 16
    assert resumed.stop_reason == "converged" and resumed.length < timed.length
    assert gpu_tc.solve(points(1000), **options).history[-1].batches == resumed.history[-1].batches


def test_the_seed_comes_from_the_checkpoint(path):
    first = gpu_tc.solve(points(50), checkpoint=path, max_batches=1)
    assert gpu_tc.solve(points(50), checkpoint=path).seed == first.seed


def test_a_signal_before_the_first_batch_leaves_a_checkpoint(path, monkeypatch):
    options, run = {"seed": 0, "max_batches": 2, "region_size": 500}, CpuBackend.run

    def cancelling(backend, batch, deadline):
        if batch.method["quenches_first"]:
            deadline.cancel()
        return run(backend, batch, deadline)

    with monkeypatch.context() as patch:
        patch.setattr(CpuBackend, "run", cancelling)
        with pytest.raises(gpu_tc.Interrupted):
            gpu_tc.solve(points(1500), checkpoint=path, **options)
    assert path.exists()
    assert outcome(gpu_tc.solve(points(1500), checkpoint=path, **options)) == outcome(
        gpu_tc.solve(points(1500), **options)
    )


def test_a_run_that_its_callback_stopped_resumes_to_the_unbroken_tour(path):
    options = {"seed": 0, "archive_size": 4}
    unbroken = gpu_tc.solve(points(3000), **options)
    last = unbroken.history[-1].batches
    gpu_tc.solve(points(3000), checkpoint=path, callback=lambda now: now.batches == last, **options)
    assert outcome(gpu_tc.solve(points(3000), checkpoint=path, **options)) == outcome(unbroken)


def test_a_callback_that_raises_costs_no_batch(path):
    with pytest.raises(ZeroDivisionError):
        gpu_tc.solve(
            points(800), seed=0, checkpoint=path, callback=lambda now: 0 / (now.batches - 3)
        )
    assert gpu_tc.solve(points(800), checkpoint=path, max_batches=0).history[-1].batches == 3


def fields_of(value, keys=()):
    """Yields the sequence of keys that leads to each value within a header."""
    children = ()
    if isinstance(value, dict):
        children = value.items()
    elif isinstance(value, list):
        children = enumerate(value)
    for key, child in children:
        yield (*keys, key)
        yield from fields_of(child, (*keys, key))


@pytest.mark.parametrize("version", [1, 2])
def test_no_field_of_the_wrong_type_or_range_gets_past_the_checks(path, version):
    options = {"archive_size": 2, "batch_size": 3, "max_batches": 1, "checkpoint": path}
    if version == 1:
        shutil.copy(DATA / "version1-grown.checkpoint", path)
    else:
        gpu_tc.solve(cities(50) * 2, **options)
    first, line, numbers = path.read_bytes()[:-32].split(b"\n", 2)
    refused = 0
    for *parents, last in fields_of(json.loads(line)):
        # Within a list, the first entry stands for all.
        if len(parents) > 1 and parents[:2] not in (["history", 0], ["regions", 0]):
            continue
        for wrong in ("many", -1, None, [], 1e400, 10**30):
            header = json.loads(line)
            functools.reduce(operator.getitem, parents, header)[last] = wrong
            path.write_bytes(
                with_checksum(b"\n".join([first, json.dumps(header).encode(), numbers]))
            )
            try:
                assert is_tour(gpu_tc.solve(cities(50) * 2, **options).tour, 100)
            except InputError:
                refused += 1
    assert refused > 100


def with_checksum(data):
    return data + hashlib.sha256(data).digest()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a checkpoint"),
        (lambda data: b"my thesis", "not a checkpoint"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:-40] + b"\xff" + data[-39:], "damaged"),
        (lambda data: data.replace(b"checkpoint 2", b"checkpoint 3"), "needs a newer gpu-tc"),
        (
            lambda data: with_checksum(data[:-36] + b"\xff\xff\xff\x7f"),
            "damaged: a tour does not visit each city",
        ),
        (lambda data: with_checksum(data[:-36]), "too few numbers"),
        (lambda data: with_checksum(data[:-32].replace(b'"seed"', b'"weed"')), "damaged"),
    ],
)
def test_a_damaged_file_is_refused_and_left(path, damage, message):
    gpu_tc.solve(points(300), checkpoint=path, max_batches=1)
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        gpu_tc.solve(points(300), checkpoint=path)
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
    gpu_tc.solve(points(300), seed=0, checkpoint=path, max_batches=1)
    saved = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.warns(RuntimeWarning, match="No space left"):
        result = gpu_tc.solve(points(300), seed=0, checkpoint=path, checkpoint_every=0)
    assert outcome(result) == outcome(gpu_tc.solve(points(300), seed=0))
    assert path.read_bytes() == saved and os.listdir(path.parent) == [path.name]


def test_ctrl_c_after_some_regions_have_converged_changes_nothing(path):
    options = {"seed": 1, "threads": 1, "backend": "cpu", "region_size": 1000}
    unbroken = gpu_tc.solve(points(4000), **options)

    def interrupt(now):
        if now.batches == unbroken.history[-1].batches - 1:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        gpu_tc.solve(points(4000), checkpoint=path, callback=interrupt, **options)
    resumed = gpu_tc.solve(points(4000), checkpoint=path, **options)
    assert np.array_equal(resumed.tour, unbroken.tour)
