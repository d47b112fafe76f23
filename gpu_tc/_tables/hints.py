"""Holds the options that the user gave for reading, and the advice that errors offer."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from gpu_tc._base.arrays import switch
from gpu_tc._base.errors import InputError

_SWITCHES = ("latlon", "matrix", "edges", "directed", "mirror", "shortest_paths", "header")


@dataclass(frozen=True)
class Advice:
    """Holds the advice that errors offer. The command line and Python need different words."""

    coordinates: str
    latlon: str
    weight: str
    matrix: str
    edges: str
    missing: str  # The value is filled in with `format`.
    mirror: str
    metric: str


FLAGS = Advice(
    coordinates="choose the coordinates with --columns",
    latlon="pass --latlon",
    weight="choose one with --columns",
    matrix="pass --matrix",
    edges="pass --edges",
    missing="pass --missing {!r}",
    mirror="pass --mirror",
    metric="pass --metric euclidean",
)
ARGUMENTS = Advice(
    coordinates="pass only the coordinates, as in frame[['x', 'y']].to_numpy()",
    latlon="use Instance.from_latlon",
    weight="pass only the columns of from, to and one weight",
    matrix="use Instance.from_matrix",
    edges="use Instance.from_edges",
    missing="pass missing={!r}",
    mirror="pass mirror=True",
    metric="use Instance(points, metric='euclidean')",
)

# A StopFinder takes a test for the names of nodes, and returns the stops in a file. It runs once
# the nodes are known, since only they show whether the file has a header.
StopFinder = Callable[[Callable[[Any], bool]], Sequence[Any]]


@dataclass(frozen=True)
class Hints:
    """Holds the options of `gpu_tc.read`, whose docstring explains them."""

    columns: Sequence[str | int] | None = None
    latlon: bool = False
    metric: str | None = None
    matrix: bool = False
    edges: bool = False
    directed: bool = False
    missing: float | str | None = None
    mirror: bool = False
    shortest_paths: bool = False
    stops: Iterable[Any] | StopFinder | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    advice: Advice = FLAGS
    chosen_keys: tuple[str, ...] = ()  # These entries of `columns` led to a part of the file.

    def __post_init__(self) -> None:
        for name in _SWITCHES:
            switch(getattr(self, name), name)
        if isinstance(self.columns, str):
            object.__setattr__(self, "columns", [name.strip() for name in self.columns.split(",")])
        elif isinstance(self.columns, np.ndarray):
            object.__setattr__(self, "columns", self.columns.tolist())
        if self.stops is not None:
            object.__setattr__(self, "shortest_paths", True)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(
                f"the delimiter must be one character, and no quote: {self.delimiter!r}"
            )
        if not isinstance(self.missing, Real | str | None):
            raise InputError(f"missing must be one number or text, not {self.missing!r}")
        if not isinstance(self.metric, str | None) or self.metric == "":
            raise InputError(f"metric must be a name such as 'manhattan', not {self.metric!r}")
        if self.matrix and self.edges:
            raise InputError("--matrix cannot be combined with --edges")
        if self.latlon and self.metric:
            raise InputError("--latlon cannot be combined with --metric")
        if self.mirror and self.directed:
            raise InputError("--mirror cannot be combined with --directed")
        if self.matrix or self.edges:
            self.refuse_for_distances()

    @property
    def is_file(self) -> bool:
        """Returns whether the input is a file, and not an array or a frame."""
        return self.advice is FLAGS

    @property
    def expects_distances(self) -> bool:
        """Returns whether an option was given that only a matrix or a list of pairs can have."""
        flags = (self.matrix, self.edges, self.directed, self.mirror, self.shortest_paths)
        return any(flags) or self.missing is not None

    def within(self, key: str) -> "Hints":
        """Returns the hints for the part of a file that the first entry of `columns` names."""
        rest = (self.columns or ())[1:] or None
        return replace(self, columns=rest, chosen_keys=(*self.chosen_keys, key))

    def columns_flag(self, *columns: object) -> str:
        """Returns the flag that chooses these columns, as the user must type it."""
        value = ",".join(map(str, (*self.chosen_keys, *columns)))
        is_one_word = all(letter.isalnum() or letter in ",._-" for letter in value)
        return f"--columns {value}" if is_one_word else f'--columns "{value}"'

    def refuse_for_distances(self) -> None:
        """Raises an error if an option was given that only coordinates can have."""
        if self.latlon or self.metric:
            flag = "--latlon" if self.latlon else "--metric"
            raise InputError(
                f"{flag} is for coordinates, and cannot be combined with a matrix or a list of"
                " pairs; leave it out"
                if self.is_file
                else "this frame is a list of pairs; use Instance.from_edges"
            )
