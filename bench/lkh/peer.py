"""LKH 3, from the `bench` extra."""

import gzip
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

# Patching, no extra candidates and no ascent were also tried, from 3,000 cities up, and lost.
_SHORT_ASCENT = {"EXTRA_CANDIDATES": 4, "INITIAL_PERIOD": 100, "INITIAL_TOUR_ALGORITHM": "GREEDY"}
SETTINGS: dict[str, dict[str, object]] = {
    "Delaunay": {"CANDIDATE_SET_TYPE": "DELAUNAY"} | _SHORT_ASCENT,
    "POPMUSIC": {"CANDIDATE_SET_TYPE": "POPMUSIC"} | _SHORT_ASCENT,
    "defaults": {},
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
    """Each line that LKH prints, with the seconds since it started. It prints from C, so it runs in
    a process of its own."""
    given = [f"{key}={value}" for key, value in ({"TRACE_LEVEL": 1} | parameters).items()]
    command = [sys.executable, __file__, str(path), *given]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            process.stdout.readline()  # Python has started
            began = time.perf_counter()
            yield from ((time.perf_counter() - began, line) for line in process.stdout)
        finally:
            process.kill()


def lkh_bound(path: Path) -> float | None:
    """With its defaults. None for files that elkai's LKH cannot read, such as triangles."""
    with closing(lkh_trace(path, MAX_TRIALS=1)) as lines:
        found = (re.search(r"Lower bound = ([\d.]+)", line) for _, line in lines)
        return next((float(match[1]) for match in found if match), None)


def lkh_course(
    path: Path, setting: str, search: float, seed: int, optimum: int
) -> list[tuple[float, int]]:
    """When it found each shorter tour, until `search` seconds after its first."""
    course: list[tuple[float, int]] = []
    # At this level it reports every trial, and so can be stopped on time.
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
