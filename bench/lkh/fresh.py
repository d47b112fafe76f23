"""Generates instances that were never used in tuning, so that a race on them is fair."""

from pathlib import Path

import numpy as np

from lkh import peer

_SIDE = 10**6  # The points lie in a square of this side, so that rounding hardly matters.
_CITIES_PER_TOWN = 150
# A board has this many grid positions for each hole.
_POSITIONS_PER_HOLE = 6


def uniform(count: int, rng: np.random.Generator) -> np.ndarray:
    return _SIDE * rng.random((count, 2))


def towns(count: int, rng: np.random.Generator) -> np.ndarray:
    """Returns normal clusters whose sizes vary widely, like the addresses of a country."""
    centres = _SIDE * rng.random((count // _CITIES_PER_TOWN, 2))
    weights = rng.lognormal(size=len(centres))
    town = rng.choice(len(centres), count, p=weights / weights.sum())
    spread = _SIDE / count**0.5 * np.sqrt(weights[town, None])
    return centres[town] + spread * rng.normal(size=(count, 2))


def board(count: int, rng: np.random.Generator) -> np.ndarray:
    """Returns short rows and columns of holes on a grid, like those of a circuit board."""
    side = round((_POSITIONS_PER_HOLE * count) ** 0.5)
    holes: set[tuple[int, int]] = set()
    while len(holes) < count:
        first, step = rng.integers(side, size=2), rng.permutation([0, 1])
        length = min(rng.integers(1, 13), count - len(holes))
        holes.update(tuple(first + k * step) for k in range(length))
    return _SIDE // side * np.array(sorted(holes))


KINDS = {"uniform": uniform, "towns": towns, "board": board}


def write(name: str, seed: int, folder: Path) -> Path:
    """Writes the instance with a name such as "towns 2000" as a TSPLIB file."""
    kind, count = name.split()
    points = KINDS[kind](int(count), np.random.default_rng([int(count), seed]))
    path = folder / f"{kind}{count}.tsp"
    path.write_text(peer.as_tsplib(points.round().astype(int)))
    return path
