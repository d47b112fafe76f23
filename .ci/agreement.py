"""Shows that platforms give the same result for a seed, and resume each other's checkpoints.

Every platform runs `agreement.py solve NAME` in one folder, and then `agreement.py resume NAME`.
"""

import json
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np

import gpu_tc
from gpu_tc import Instance
from gpu_tc.coulomb_glass import CoulombGlass

OPTIONS = {"seed": 1, "backend": "cpu", "threads": 2, "archive_size": 3, "max_batches": 4}
SAVED_BATCHES = 2


def problems() -> dict[str, tuple[Any, dict[str, Any]]]:
    """Returns a problem of each kind with its options. The grids are full of ties."""
    random = np.random.default_rng(0).random
    grid = np.indices((18, 18)).reshape(2, -1).T
    costs = np.floor(random((60, 60)) * 50)
    never = np.where(random((60, 60)) < 0.3, 1e18, random((60, 60)))
    ring = np.arange(80)
    edges = [np.column_stack([ring, (ring + step) % 80, 1 + random(80)]) for step in (1, 7, 19)]
    return {
        "points": (random((400, 2)), {}),
        "grid": (grid, {}),
        "copies": (random((50, 2))[np.arange(150) % 50], {}),
        "space": (random((200, 3)), {}),
        "manhattan": (Instance(random((150, 2)), metric="manhattan"), {}),
        "globe": (Instance.from_latlon(random((200, 2)) * 160 - 80), {}),
        "grid-on-the-globe": (Instance.from_latlon(grid * 2.5), {}),
        "large-integers": (grid.astype(np.int64) * 3 + 2**60, {}),
        "regions": (random((1200, 2)), {"region_size": 300}),
        "path": (random((150, 2)), {"path": True, "start": 3, "required_edges": [(4, 2)]}),
        "symmetric": (Instance.from_matrix(costs + costs.T), {}),
        "directed": (Instance.from_matrix(costs), {}),
        "huge-costs": (Instance.from_matrix(never), {}),
        "graph": (Instance.from_edges(np.vstack(edges)), {}),
        "tiny": (random((8, 2)), {}),
        "paper": (random((80, 2)), {"preset": "paper"}),
    }


def solve(folder: Path) -> None:
    folder.mkdir()
    results: dict[str, Any] = {}
    for name, (problem, options) in problems().items():
        results[name] = gpu_tc.solve(problem, **OPTIONS | options).tour.tolist()
        stopping_early = OPTIONS | options | {"max_batches": SAVED_BATCHES}
        gpu_tc.solve(problem, checkpoint=folder / name, **stopping_early)
    points = np.random.default_rng(1).random((100, 2))
    many = gpu_tc.solve_many([points[:30], points[30:]], **OPTIONS)
    results["many"] = [result.tour.tolist() for result in many]
    results["bound"] = gpu_tc.lower_bound(points)
    glass = CoulombGlass.lattice((8, 8), seed=0)
    results["glass"] = gpu_tc.minimize(glass, seed=1, max_batches=2).state.tolist()
    (folder / "results.json").write_text(json.dumps(results))


def differences(folder: Path, other: Path) -> list[str]:
    ours, theirs = (json.loads((each / "results.json").read_text()) for each in (folder, other))
    found = [f"{name} differs" for name in ours if ours[name] != theirs[name]]
    for name, (problem, options) in problems().items():
        # Without a seed, a run that ignored the checkpoint would draw one of its own.
        unseeded = OPTIONS | options | {"seed": None}
        copy = shutil.copy(other / name, folder / "resumed")
        result = gpu_tc.solve(problem, checkpoint=copy, **unseeded)
        if (result.seed, result.tour.tolist()) != (OPTIONS["seed"], ours[name]):
            found.append(f"{name} resumes to another tour")
    return found


def resume(folder: Path) -> None:
    others = [path.parent for path in Path().glob("*/results.json") if path.parent != folder]
    faults = [f"{other}: {fault}" for other in others for fault in differences(folder, other)]
    if faults or not others:
        sys.exit(f"{folder} against {'; '.join(faults) or 'no other platform'}")
    print(f"{folder} agrees with {', '.join(map(str, others))}")


if __name__ == "__main__":
    {"solve": solve, "resume": resume}[sys.argv[1]](Path(sys.argv[2]))
