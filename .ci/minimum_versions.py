"""Prints the requirements that need no GPU, each at the lowest version that the project allows."""

from pathlib import Path

import tomllib

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
extras = settings["project"]["optional-dependencies"]
requirements = settings["build-system"]["requires"] + settings["project"]["dependencies"]
for extra in ("plot", "dask", "xlsx", "parquet", "test"):
    requirements += extras[extra]
print(*sorted({each.replace(">=", "==") for each in requirements if ">=" in each}), sep="\n")
