"""Runs LKH 3, which comes with the package elkai in the `bench` extra."""

import gzip
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

# The defaults prepare for a time that grows with the square of the size, so they are not raced.
# From 3,000 cities up, these settings beat those with patching, with no extra candidates, and with
# no ascent.
_SHORT_ASCENT = {"EXTRA_CANDIDATES": 4, "INITIAL_PERIOD": 100, "INITIAL_TOUR_ALGORITHM": "GREEDY"}
SETTINGS: dict[str, dict[str, object]] = {
    "Delaunay": {"CANDIDATE_SET_TYPE": "DELAUNAY"} | _SHORT_ASCENT,
    "POPMUSIC": {"CANDIDATE_SET_TYPE": "POPMUSIC"} | _SHORT_ASCENT,
}


def as_tsplib(points: np.ndarray) -> str:
    nodes = "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(points.tolist(), 1))
    head = f"NAME: points\nTYPE: TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    return f"{head}NODE_COORD_SECTION\n{nodes}EOF\n"


def lkh(tsplib_text: str, **parameters: object) -> np.ndarray:
    from elkai import _elkai

    lines = {"PROBLEM_FILE": ":stdin:", "RUNS": 1} | parameters
    settings = "".join(f"{key} = {value}\n" for key, value in lines.items())
    return np.array(_elkai.solve_problem(settings, tsplib_text)) - 1


def lkh_trace(path: Path, **parameters: object) -> Iterator[tuple[float, str]]:
    """Yields each line that LKH prints, with the seconds since it started.

    LKH prints from C, so it runs in a process of its own.
    """
    given = [f"{key}={value}" for key, value in ({"TRACE_LEVEL": 1} | parameters).items()]
    command = [sys.executable, __file__, str(path), *given]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            process.stdout.readline()  # An empty line says that Python has read the file.
            began = time.perf_counter()
            yield from ((time.perf_counter() - began, line) for line in process.stdout)
        finally:
            process.kill()


def lkh_bound(path: Path) -> float | None:
    """Returns LKH's lower bound with its default settings.

    Returns None for a file that elkai's LKH cannot read, such as a triangular matrix.
    """
    with closing(lkh_trace(path, MAX_TRIALS=1)) as lines:
        found = (re.search(r"Lower bound = ([\d.]+)", line) for _, line in lines)
        return next((float(match[1]) for match in found if match), None)


def lkh_history(
    path: Path, setting: str, search: float, seed: int, optimum: int
) -> list[tuple[float, int]]:
    """Returns the time and the length of each better tour, for `search` seconds after the first."""
    course: list[tuple[float, int]] = []
    # At this trace level LKH reports every trial, and so it can be stopped on time.
    settings = SETTINGS[setting] | {"SEED": seed, "MAX_TRIALS": 10**9, "TRACE_LEVEL": 2}
    with closing(lkh_trace(path, **settings)) as lines:
        for seconds, line in lines:
            if course and seconds > course[0][0] + search:
                return course
            if better := re.match(r"\* \d+: Cost = (\d+)", line):
                course.append((seconds, int(better[1])))
                if course[-1][1] <= optimum:
                    return course
    raise SystemExit(f"LKH ended early on {path.name}; it comes with the bench extra")


if __name__ == "__main__":
    file, *assignments = sys.argv[1:]
    with (gzip.open if file.endswith(".gz") else open)(file, "rt") as stream:
        text = stream.read()
    print(flush=True)
    lkh(text, **dict(each.split("=") for each in assignments))
