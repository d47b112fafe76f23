"""Holds what the benchmarks have in common: instances, workers, and the writing of results."""

import argparse
import csv
import os
import platform
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import gpu_tc

HERE = Path(__file__).resolve().parent
RESULTS = HERE / "results"
UNSAVED_RESULTS = HERE / "latest"  # Git ignores this folder.
TSPLIB = Path(os.environ.get("TSPLIB", HERE.parents[1] / "shared" / "tsplib"))
LARGE = TSPLIB.parent / "large"  # Waterloo's collection and the DIMACS Challenge supply these.

MID_SIZED = [
    "pcb1173", "fl1577", "u2152", "pr2392", "pcb3038", "fl3795", "fnl4461", "rl5915", "pla7397",
    "usa13509",
]  # fmt: skip
LARGE_SET = [
    "gr9882", "it16862", "xib32892", "pla33810", "pla85900", "mona-lisa100K", "sra104815",
    "usa115475", "C31k.1", "kj37859", "C100k.1", "E100k.1",
]  # fmt: skip

SETS = {"small": ["pcb442", "att532", "rat783"], "mid-sized": MID_SIZED, "large": LARGE_SET}

Row = dict[str, Any]


def parser(description: str | None, **defaults: Any) -> argparse.ArgumentParser:
    """Returns a parser with a flag for each default. A list's flag takes several values."""
    made = argparse.ArgumentParser(sys.argv[0], description=description, allow_abbrev=False)
    made.add_argument("--save", action="store_true", help="replace the results in bench/results")
    for name, value in defaults.items():
        is_list = isinstance(value, list)
        kind = type(value[0] if is_list else value)
        made.add_argument(f"--{name}", type=kind, nargs="+" if is_list else None, default=value)
    return made


def tsplib_path(name: str) -> Path:
    for path in (
        TSPLIB / f"tsp/{name}.tsp",
        TSPLIB / f"atsp/{name}.atsp",
        LARGE / f"{name}.tsp.gz",
    ):
        if path.exists():
            return path
    raise SystemExit(f"{name} is not under {TSPLIB}; set TSPLIB to the folder that holds tsp/")


def symmetric_names(most_cities: int) -> list[str]:
    """Returns TSPLIB's symmetric files, except two X-ray files with a metric of their own."""
    names = [path.stem for path in sorted(TSPLIB.glob("tsp/*.tsp")) if "xray" not in path.stem]
    return [name for name in names if len(load(name)) <= most_cities]


def load(name: str) -> gpu_tc.Instance:
    return gpu_tc.read(tsplib_path(name))


def optimum(name: str) -> int:
    with ((LARGE if (LARGE / f"{name}.tsp.gz").exists() else TSPLIB) / "optima.csv").open() as file:
        return next(int(row["length"]) for row in csv.DictReader(file) if row["name"] == name)


def gap(length: float, best: float) -> float:
    """Returns the excess over the best length, in per cent."""
    return 100 * (length / best - 1)


def uniform(count: int) -> np.ndarray:
    return np.random.default_rng(0).random((count, 2))


def in_workers(
    function: Callable[..., Any], tasks: Iterable[Sequence[Any]], workers: int
) -> list[Any]:
    """Runs the tasks in worker processes, each of which should have a core to itself."""
    with ProcessPoolExecutor(workers) as pool:
        return list(pool.map(function, *zip(*tasks, strict=True)))


def mean(rows: Iterable[Row], column: str, **where: Any) -> float:
    chosen = [row[column] for row in rows if all(row[key] == value for key, value in where.items())]
    return float(np.mean(chosen))


def means_by_instance(rows: Sequence[Row], columns: Iterable[str]) -> list[Row]:
    """Returns a row of means for each instance, and a last row with the means over all."""
    groups = [*({"instance": name} for name in dict.fromkeys(r["instance"] for r in rows)), {}]
    return [
        {"instance": where.get("instance", "mean")}
        | {column: mean(rows, column, **where) for column in columns}
        for where in groups
    ]


def save(name: str, rows: Sequence[Row], figure: Figure | None = None) -> None:
    """Writes the rows and the figure. Only `--save` lets them replace the committed results."""
    folder = RESULTS if "--save" in sys.argv else UNSAVED_RESULTS
    folder.mkdir(exist_ok=True)
    with (folder / f"{name}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.9g}" if isinstance(v, float) else v for k, v in row.items()})
    if figure is not None:
        figure.savefig(folder / f"{name}.png", dpi=100)
    machine = f"{platform.machine()} with {os.cpu_count()} cores"
    print(f"Wrote bench/{folder.name}/{name}.csv, on {machine}.")


def show(rows: Sequence[Row]) -> None:
    """Prints the rows as a Markdown table."""
    print("| " + " | ".join(rows[0]) + " |\n|" + " --- |" * len(rows[0]))
    for row in rows:
        print("| " + " | ".join(map(_cell, row.values())) + " |", flush=True)


def new_figure(width: float = 7, height: float = 4.2) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.1f}" if abs(value) >= 100 else f"{value:.4g}"
