"""Reads a table as places on the Earth or in the sky, whose coordinates are angles."""

import re
from collections.abc import Sequence

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._tables import headings, points
from gpu_tc._tables.numbers import is_number, tidy
from gpu_tc._tables.quantities import DEGREES, angle_in, unit_in_heading
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.table import Table

SEARCHED_COLUMNS = 1000  # Places without a known heading must be among this many first columns.


def read_latlon(table: Table, columns: Sequence[int]) -> Reading:
    """Reads columns of latitude and longitude. Letters such as N and E overrule the order."""
    columns = by_hemisphere(table, columns) or columns
    return points.read(table, columns, _degrees(table, columns), is_latlon=True)


def read_latlon_or_plane(table: Table, columns: Sequence[int]) -> Reading:
    """Reads places, or a plane if the first 1,000 rows are too large for degrees.

    People also write headings such as 'Latitud' above the metres of a map grid.
    """
    values = _degrees(table, columns)
    if table.hints.latlon or np.median(np.abs(values[:1000]), axis=0).min() <= 360:
        return read_latlon(table, columns)
    reading = points.read(table, sorted(columns))
    reading.remarks += ("too large for degrees",)
    return reading


def read_possible_latlon(table: Table, columns: Sequence[int]) -> Reading | None:
    """Reads columns such as 'Breite' and 'Länge'. Returns None if they hold sizes."""
    if any(unit_in_heading(table.headings[column]) for column in columns):
        return None
    hints, values = table.hints, table.numbers(columns)
    if hints.latlon or table.unit == DEGREES or headings.mention_the_earth(table.headings):
        return read_latlon_or_plane(table, columns)
    typical = np.median(np.abs(values), axis=0, keepdims=True)
    if hints.metric or table.unit or points.off_the_globe(typical):
        return None
    if np.mean(values != values.round(2)) > 0.5:  # Sizes seldom have three decimals.
        return read_latlon(table, columns)
    if hints.columns:
        return None
    raise InputError(
        f"{table.describe(columns)} may be latitude and longitude, or lie in a plane; for the"
        f" first, {hints.advice.latlon}; for the second, {hints.advice.coordinates}"
    )


def read_sky(table: Table, columns: Sequence[int]) -> Reading:
    """Reads columns of declination and right ascension. The latter may be in hours."""
    values, heading = _degrees(table, columns), table.headings[columns[1]]
    cell = table.cell(0, columns[1])
    is_in_degrees = bool(re.search("°|d", cell) or re.search("(?i)°|deg", heading))
    if not is_in_degrees and np.abs(values[:, 1]).max() <= 24:
        if is_number(cell) and not re.search(r"(?i)(?<![a-z])h|ah", heading):
            raise InputError(
                f"{heading} may be in hours or in degrees; call the column ra_hours or ra_deg"
            )
        values[:, 1] *= 360 / 24
    reading = points.read(table, columns, values, is_latlon=True)
    reading.metric = "sky"
    return reading


def by_hemisphere(table: Table, columns: Sequence[int]) -> list[int] | None:
    """Finds the only latitude and longitude among these columns, by the letters in their cells."""
    found: dict[str | None, list[int]] = {}
    for column in columns:
        if table.holds_values(column):
            found.setdefault(axis_in(table.sample[0][column]), []).append(column)
    latitudes, longitudes = found.get("lat", []), found.get("lon", [])
    return latitudes + longitudes if len(latitudes) == len(longitudes) == 1 else None


def holds_angles(table: Table, column: int) -> bool:
    """Returns whether a column could hold angles, such as '60 06 00', if its heading says so."""
    return 2 * sum(bool(angle_in(tidy(row[column]))) for row in table.sample) >= len(table.sample)


def axis_in(cell: str) -> str | None:
    """Returns "lat" or "lon" if the cell has the letter of a hemisphere."""
    angle = angle_in(tidy(cell))
    return {"N": "lat", "S": "lat", "E": "lon", "W": "lon"}.get(angle.hemisphere if angle else "")


def _degrees(table: Table, columns: Sequence[int]) -> Array:
    """Returns the columns in decimal degrees, with south and west negative."""
    values = table.numbers(columns, are_angles=True)
    parts = _sexagesimal_columns(table, columns) if np.all(values % 1 == 0) else 0
    for part in range(1, parts + 1):
        sixtieths = table.numbers([column + part for column in columns])
        values = np.copysign(np.abs(values) + np.abs(sixtieths) / 60**part, values)
    for index, column in enumerate(columns):
        words = set(headings.words(table.headings[column]))
        if words & {"rad", "radians"}:
            raise InputError(f"{table.describe([column])} is in radians; convert it to degrees")
        if values[:, index].min() < 0:
            continue
        if _is_beside_south_or_west(table, column + parts):
            raise InputError(
                f"{table.describe([column + parts + 1])} names hemispheres; write south and west as"
                " negative degrees"
            )
        names_axis = re.search("(?i)lat|lon|lng", table.headings[column])
        if words & {"s", "south", "w", "west"} and not names_axis:
            values = values * [1 - 2 * (other == column) for other in columns]
    units = [headings.units_per_degree(table.headings[column]) for column in columns]
    # A heading such as latitudeE7 may remain after the numbers were converted to degrees.
    return values / units if max(units) > 1 and np.abs(values).max() > 360 else values


def without_minutes_and_seconds(table: Table, pairs: list[list[int]]) -> list[list[int]]:
    """Returns the pairs of columns, without those that hold minutes or seconds."""
    parts = {
        pair[0] + 1 + count for pair in pairs for count in range(_sexagesimal_columns(table, pair))
    }
    return [pair for pair in pairs if pair[0] not in parts]


def _sexagesimal_columns(table: Table, columns: Sequence[int]) -> int:
    """Returns 1 if a column of minutes follows each column of degrees, and 2 with seconds too."""
    for count, unit in enumerate(("m|mins?|minute[ns]?", "s|se[ck]s?|seconds?|sekunden?")):
        for column in (each + count + 1 for each in columns):
            words = headings.words("".join(table.headings[column : column + 1]))
            if not (words and re.fullmatch(unit, words[-1]) and table.is_numeric(column)):
                return count
    return 2


def _is_beside_south_or_west(table: Table, column: int) -> bool:
    """Returns whether the next column names hemispheres, and has an S or a W."""
    if column + 1 == table.width or len(table.sample[0][column + 1].strip()) != 1:
        return False
    letters = {text.upper() for text in table.texts(column + 1)}
    return (letters <= {"N", "S"} or letters <= {"E", "W"}) and bool(letters & {"S", "W"})
