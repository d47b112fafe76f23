"""What the user has said about the input, and the words in which to ask for more."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from gpu_tc._base.errors import InputError


@dataclass(frozen=True)
class Advice:
    """How to settle a doubt."""

    coordinates: str
    latlon: str
    weight: str
    matrix: str
    edges: str
    missing: str  # with a place for the value
    mirror: str


FLAGS = Advice(
    coordinates="choose the coordinates with --columns",
    latlon="pass --latlon",
    weight="choose one with --columns",
    matrix="pass --matrix",
    edges="pass --edges",
    missing="pass --missing {!r}",
    mirror="pass --mirror",
)
ARGUMENTS = Advice(
    coordinates="pass only the coordinates, as in frame[['x', 'y']].to_numpy()",
    latlon="use Instance.from_latlon",
    weight="pass only the columns of from, to and one weight",
    matrix="use Instance.from_matrix",
    edges="use Instance.from_edges",
    missing="pass missing={!r}",
    mirror="pass mirror=True",
)


@dataclass(frozen=True)
class Hints:
    """The options of `gpu_tc.read`, which explains them."""

    columns: Sequence[str | int] | None = None
    latlon: bool = False
    matrix: bool = False
    edges: bool = False
    directed: bool = False
    missing: float | str | None = None
    mirror: bool = False
    shortest_paths: bool = False
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    advice: Advice = FLAGS

    def __post_init__(self) -> None:
        if isinstance(self.columns, str):
            object.__setattr__(self, "columns", [name.strip() for name in self.columns.split(",")])
        elif isinstance(self.columns, np.ndarray):
            object.__setattr__(self, "columns", self.columns.tolist())
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(
                f"the delimiter must be one character, and no quote: {self.delimiter!r}"
            )
        if not isinstance(self.missing, Real | str | None):
            raise InputError(f"missing must be one number or text, not {self.missing!r}")
        if self.matrix and (self.latlon or self.columns or self.edges):
            raise InputError("--matrix cannot be combined with --latlon, --columns or --edges")
        if self.edges and self.latlon:
            raise InputError("--edges cannot be combined with --latlon")
        if self.mirror and self.directed:
            raise InputError("--mirror cannot be combined with --directed")

    @property
    def is_file(self) -> bool:
        """Otherwise the table is an array or a frame."""
        return self.advice is FLAGS

    @property
    def expects_distances(self) -> bool:
        flags = (self.matrix, self.edges, self.directed, self.mirror, self.shortest_paths)
        return any(flags) or self.missing is not None
