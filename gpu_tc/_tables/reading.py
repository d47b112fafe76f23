"""Defines the result of every reader, from which an `Instance` is built."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gpu_tc._base.arrays import Array
from gpu_tc._tables.table import Table

if TYPE_CHECKING:
    from gpu_tc._tables.network import Network


@dataclass
class Reading:
    """Holds checked values in memory that the user's own objects do not share.

    Attributes:
        metric: "matrix", or a key of `DISTANCES`.
        values: The matrix or the coordinates.
        labels: What the input calls each city.
        numbers: The number of each city, if the input numbers them.
        required: Pairs of cities that the input requires to be adjacent.
        table: The user's own row for each city.
        network: The roads between the cities, if the matrix holds shortest paths.
        name: The name of the instance.
        is_file: Whether the input was a file.
        source: The columns or the part of the input that held the values.
        remarks: Further notes for the summary, such as the unit.
    """

    metric: str
    values: Array
    labels: Array | None = None
    numbers: Array | None = None
    required: Array | None = None
    table: Table | None = None
    network: Network | None = None
    name: str = ""
    is_file: bool = False
    source: str = ""
    remarks: tuple[str, ...] = ()
