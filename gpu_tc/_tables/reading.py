"""What every reader gives, and an `Instance` is built from."""

from dataclasses import dataclass

from gpu_tc._base.arrays import Array
from gpu_tc._tables.table import Table


@dataclass
class Reading:
    """Checked values, which no one else holds."""

    metric: str  # "matrix", or a key of DISTANCES
    values: Array  # the matrix or the coordinates
    labels: Array | None = None  # what the input calls each city
    numbers: Array | None = None  # ascending, if the input numbers its cities
    required: Array | None = None
    table: Table | None = None  # the user's own row for each city
    name: str = ""
    is_file: bool = False
    source: str = ""  # where in the input the values stand
    remarks: tuple[str, ...] = ()  # what else the user should know about the reading
