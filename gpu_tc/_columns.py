"""Finds coordinates among named columns, in files and in data frames alike."""

import re
from collections.abc import Sequence

from gpu_tc._errors import InputError

_AXES = {"x": "x", "y": "y", "z": "z", "lat": "lat", "latitude": "lat"} | dict.fromkeys(
    ("lon", "lng", "long", "longitude"), "lon"
)
_LABELS = ("name", "city", "label", "place", "town", "stop", "id", "node", "index", "no", "nr")


def plain(heading: str) -> str:
    """A heading without case, padding and units: ' Lat (deg)' is 'lat'."""
    return re.split(r"[(\[]", heading)[0].strip(" \t\xa0#'\".:°").casefold()


def axis_of(heading: str) -> str | None:
    return _AXES.get(plain(heading))


def label_column(headings: Sequence[str]) -> int | None:
    names = [plain(heading) for heading in headings]
    return next((names.index(label) for label in _LABELS if label in names), None)


def coordinate_columns(headings: Sequence[str], remedy: str) -> tuple[list[int], bool] | None:
    """The columns of x, y (and z), or of latitude and longitude, and whether it is the latter."""
    axes = [axis_of(heading) for heading in headings]
    planar, geographic = {"x", "y"} <= set(axes), {"lat", "lon"} <= set(axes)
    if planar and geographic:
        raise InputError(f"there are both x, y and latitude, longitude columns; {remedy}")
    if not planar and not geographic:
        return None
    wanted = ["lat", "lon"] if geographic else [axis for axis in "xyz" if axis in axes]
    for axis in wanted:
        if axes.count(axis) > 1:
            raise InputError(f"more than one column could be {axis}; {remedy}")
    return [axes.index(axis) for axis in wanted], geographic
