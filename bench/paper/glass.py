"""Races thermal cycling against simulated annealing on the Coulomb glass with disorder 1.

It counts how often each ends in a sample's lowest known state. Each run has one thread, and times
are CPU seconds. It needs a C++ compiler, and takes ten minutes of one core.
"""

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

# Each shape of lattice is raced for this many seconds.
RACES = {(30, 30): 1, (10, 10, 10): 1, (50, 50): 3, (12, 12, 12): 3}
# A few samples of one shape also get longer races, which are repeated with several seeds.
LONG_SHAPE, LONG_SECONDS = (30, 30), 10
LONG_SAMPLES, LONG_REPEATS = 4, 3
# The samples have seeds from this one on, since both methods were tuned on lower ones.
FIRST_SAMPLE = 100
# Two energies that differ by less than this count as those of one state.
ENERGY_TOLERANCE = 1e-8
# The reference runs have archives of this many states.
REFERENCE_ARCHIVE = 48
# The annealer is compiled with the flags that CMakeLists.txt uses for thermal cycling.
FLAGS = ["-O3", "-std=c++20", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC"]


@dataclass(frozen=True)
class Annealing:
    """Holds the settings of the annealer in glass_annealing.cpp."""

    hot: float  # The temperature falls from this value to `cold`.
    cold: float
    reach: int  # A near hop goes to one of this many nearest neighbours.
    highest_rise: float  # No near hop is tried that costs this many times the temperature.
    far_hops: float  # A sweep tries this many hops of any length per site near the Fermi level.
    sweeps_per_list: int  # The list of hops is rebuilt after this many sweeps.


# Each dimension has its own settings. Each value is the middle of the best range in a scan.
ANNEALING = {2: Annealing(0.07, 0.02, 8, 6, 1, 15), 3: Annealing(0.06, 0.016, 18, 5, 2, 15)}


def compile_annealer(folder: str) -> str:
    library, kernels = str(Path(folder) / "annealing.so"), common.HERE.parent / "kernels"
    source = Path(__file__).with_name("glass_annealing.cpp")
    subprocess.run(["c++", *FLAGS, f"-I{kernels}", source, "-o", library], check=True)
    return library


def anneal(glass: CoulombGlass, how: Annealing, seconds: float, seed: int, library: str) -> float:
    """Returns the energy that annealing reaches. Its preparation and last quench are not timed."""
    arrays = glass.potentials.astype(np.float32), glass._coupling.astype(np.float32)
    nearest = np.ascontiguousarray(glass._near[:, : how.reach])
    states = glass.random_states(1, np.random.default_rng(seed))
    reals = seconds, how.hot, how.cold, how.highest_rise, how.far_hops
    ctypes.CDLL(library).anneal(
        states.size, *(array.ctypes for array in arrays), how.reach, nearest.ctypes, states.ctypes,
        *map(ctypes.c_double, reals), how.sweeps_per_list, ctypes.c_uint64(seed),
    )  # fmt: skip
    return glass.energy(glass.quench(states)).item()


def cycle(glass: CoulombGlass, seconds: float, seed: int, **options: int) -> tuple[float, float]:
    """Returns the lowest energy that thermal cycling reaches in time, and when it first did so."""
    began, history = time.process_time(), []

    def is_over(progress: gpu_tc.Progress) -> bool:
        if (elapsed := time.process_time() - began) <= seconds or not history:
            history.append((progress.energy, elapsed))
        return elapsed > seconds

    gpu_tc.minimize(glass, time_limit=100 * seconds, seed=seed, callback=is_over, **options)
    return next(entry for entry in history if entry[0] < history[-1][0] + ENERGY_TOLERANCE)


def run(
    kind: str, shape: tuple[int, ...], sample: int, seed: int, seconds: float, library: str
) -> common.Row:
    glass = CoulombGlass.lattice(shape, disorder=1, seed=sample)
    if kind == "annealing":
        energy, found = anneal(glass, ANNEALING[len(shape)], seconds, seed, library), np.nan
    else:
        options = {"archive_size": REFERENCE_ARCHIVE} if kind == "reference" else {}
        energy, found = cycle(glass, seconds, seed, **options)
    case = {"kind": kind, "sites": "x".join(map(str, shape)), "sample": sample, "seed": seed}
    return case | {"seconds": seconds, "found_after": found, "energy": energy}


def summary(rows: list[common.Row]) -> common.Row:
    hits = [row for row in rows if row["excess"] < ENERGY_TOLERANCE]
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
        (kind, shape, sample, seed, factor * seconds * options.time_factor)
        for shape, seconds in RACES.items()
        for kind, seed, factor in (("cycling", 0, 1), ("annealing", 0, 1), ("reference", 1, 2))
        for sample in samples
    ]
    with tempfile.TemporaryDirectory() as folder:
        library = compile_annealer(folder)
        rows = common.in_workers(run, [(*task, library) for task in tasks], options.workers)
    groups: dict[tuple[str, str, float], list[common.Row]] = {}
    for row in rows:
        rivals = [r for r in rows if (r["sites"], r["sample"]) == (row["sites"], row["sample"])]
        excess = row["energy"] - min(rival["energy"] for rival in rivals)
        row["excess"] = excess if excess >= ENERGY_TOLERANCE else 0.0
        groups.setdefault((row["kind"], row["sites"], row["seconds"]), []).append(row)
    common.show([summary(group) for group in groups.values()])
    common.save("glass", rows)
