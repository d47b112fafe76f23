"""The Coulomb glass with disorder 1, on one thread: how often thermal cycling ends in a sample's
lowest known state, and a race with simulated annealing. Times are CPU seconds. It needs a C++
compiler, and takes ten minutes of one core."""

import ctypes
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import common
import numpy as np

import gpu_tc
from gpu_tc.coulomb_glass import CoulombGlass

RACES = {(30, 30): 1, (10, 10, 10): 1, (50, 50): 3, (12, 12, 12): 3}  # seconds for each shape
LONG_SHAPE, LONG_SECONDS, LONG_SAMPLES, LONG_REPEATS = (30, 30), 10, 4, 3
FIRST_SAMPLE = 100  # both methods were tuned on lower seeds
SAME = 1e-8  # energies that differ by less are those of one state
# As in CMakeLists.txt.
FLAGS = ["-O3", "-std=c++20", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC"]


@dataclass(frozen=True)
class Annealing:
    hot: float
    cold: float
    reach: int  # neighbours that near hops go to
    window: float  # hops that cost more temperatures than this are not tried
    far_share: float  # hops of any length in a sweep, for each site near the Fermi level
    sweeps_per_list: int


# For each dimension, the middle of the plateau that a scan of each setting showed.
ANNEALING = {2: Annealing(0.07, 0.02, 8, 6, 1, 15), 3: Annealing(0.06, 0.016, 18, 5, 2, 15)}


def compile_annealer(folder: str) -> str:
    library, kernels = str(Path(folder) / "annealing.so"), common.HERE.parent / "kernels"
    source = Path(__file__).with_name("glass_annealing.cpp")
    subprocess.run(["c++", *FLAGS, f"-I{kernels}", source, "-o", library], check=True)
    return library


def anneal(glass: CoulombGlass, how: Annealing, seconds: float, seed: int, library: str) -> float:
    """Its preparation and its final quench are not counted."""
    arrays = glass.potentials.astype(np.float32), glass._coupling.astype(np.float32)
    nearest = np.ascontiguousarray(glass._near[:, : how.reach])
    states = glass.random_states(1, np.random.default_rng(seed))
    reals = seconds, how.hot, how.cold, how.window, how.far_share
    ctypes.CDLL(library).anneal(
        states.size, *(array.ctypes for array in arrays), how.reach, nearest.ctypes, states.ctypes,
        *map(ctypes.c_double, reals), how.sweeps_per_list, ctypes.c_uint64(seed),
    )  # fmt: skip
    return glass.energy(glass.quench(states)).item()


def cycle(glass: CoulombGlass, seconds: float, seed: int, **options: int) -> tuple[float, float]:
    """The lowest energy within the time, and when it was first reached."""
    began, course = time.process_time(), []

    def is_over(progress: gpu_tc.Progress) -> bool:
        if (elapsed := time.process_time() - began) <= seconds or not course:
            course.append((progress.energy, elapsed))
        return elapsed > seconds

    gpu_tc.minimize(glass, time_limit=100 * seconds, seed=seed, callback=is_over, **options)
    return next(entry for entry in course if entry[0] < course[-1][0] + SAME)


def run(
    kind: str, shape: tuple[int, ...], sample: int, seed: int, seconds: float, library: str
) -> common.Row:
    glass = CoulombGlass.lattice(shape, disorder=1, seed=sample)
    if kind == "annealing":
        energy, found = anneal(glass, ANNEALING[len(shape)], seconds, seed, library), np.nan
    else:
        options = {"archive_size": 48} if kind == "reference" else {}
        energy, found = cycle(glass, seconds, seed, **options)
    case = {"kind": kind, "sites": "x".join(map(str, shape)), "sample": sample, "seed": seed}
    return case | {"seconds": seconds, "found_after": found, "energy": energy}


def summary(rows: list[common.Row]) -> common.Row:
    hits = [row for row in rows if row["excess"] < SAME]
    times = [row["found_after"] for row in hits if not np.isnan(row["found_after"])]
    return {key: rows[0][key] for key in ("sites", "seconds", "kind")} | {
        "in the lowest known state": f"{len(hits)} of {len(rows)}",
        "mean excess": common.mean(rows, "excess"),
        "median seconds to find": float(np.median(times)) if times else "",
    }


def main() -> None:
    options = common.parser(__doc__, samples=10, time_factor=1.0, workers=2).parse_args()
    samples = range(FIRST_SAMPLE, FIRST_SAMPLE + options.samples)
    tasks = [
        (kind, LONG_SHAPE, sample, 2 + repeat, LONG_SECONDS * options.time_factor)
        for kind in ("cycling", "annealing")
        for sample in samples[:LONG_SAMPLES]
        for repeat in range(LONG_REPEATS)
    ]
    # A longer run with a large archive is one more chance to lower the lowest known state.
    tasks += [
        (kind, shape, sample, seed, share * seconds * options.time_factor)
        for shape, seconds in RACES.items()
        for kind, seed, share in (("cycling", 0, 1), ("annealing", 0, 1), ("reference", 1, 2))
        for sample in samples
    ]
    with tempfile.TemporaryDirectory() as folder:
        library = compile_annealer(folder)
        rows = common.in_workers(run, [(*task, library) for task in tasks], options.workers)
    groups: dict[tuple[str, str, float], list[common.Row]] = {}
    for row in rows:
        rivals = [r for r in rows if (r["sites"], r["sample"]) == (row["sites"], row["sample"])]
        excess = row["energy"] - min(rival["energy"] for rival in rivals)
        row["excess"] = excess if excess >= SAME else 0.0
        groups.setdefault((row["kind"], row["sites"], row["seconds"]), []).append(row)
    common.show([summary(group) for group in groups.values()])
    common.save("glass", rows)
