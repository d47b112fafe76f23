"""What the heading of a column says about it."""

import re
from collections.abc import Sequence

from gpu_tc._errors import InputError

_AXES = {"x": "x", "y": "y", "z": "z", "lat": "lat", "latitude": "lat"} | dict.fromkeys(
    ("lon", "lng", "long", "longitude"), "lon"
)
_LATITUDE = "lat(?:itud(?:e|ine)?)?|breitengrad|breedtegraad|широта|[纬緯]度|위도"
_LONGITUDE = (
    "lon(?:g(?:itud(?:e|ine)?)?)?|lng|l(?:ä|ae)ngengrad|lengtegraad|долгота|[经經経]度|경도"
)
_AXIS_WORDS = {
    "lat": _LATITUDE,
    "lon": _LONGITUDE,
    "x": "x|xcoord.*|xpos.*|coordx|posx|east|easting",
    "y": "y|ycoord.*|ypos.*|coordy|posy|north|northing",
    "z": "z|zcoord.*|zpos.*|coordz|posz",
}
_LABELS = ("name", "city", "label", "place", "town", "stop", "id", "node", "index", "no", "nr")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal")
_ENDS = {
    "from": "to",
    "source": "target|destination|dest|sink",
    "src": "dst|dest|tgt",
    "origin": "destination|dest",
    "orig": "dest",
    "input": "target",
    "von": "nach|bis",
    "origen": "destino",
    "origine": "destination|destinazione",
}
_WEIGHT = (
    r"[dw]|dist\w*|weights?|costs?|len|length|times?|durations?|km|miles|met(?:re|er)s"
    "|seconds|minutes"
)
_POSITION = r"co?ord\w*|location|position|pos|points?|geo\w*|gps|wkt|xy|latl[on]\w*|l[on]\w*lat"


def plain(heading: str) -> str:
    """A heading without case, padding and units: ' Lat (deg)' is 'lat'."""
    return re.split(r"[(\[]", heading)[0].strip(" \t\xa0#'\".:°").casefold()


def axis_of(heading: str) -> str | None:
    return _AXES.get(plain(heading))


def words(heading: str) -> list[str]:
    """'stop_lat', 'Stop Lat' and 'stopLat' have the same words."""
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def is_weight(heading: str) -> bool:
    return _has_word(heading, _WEIGHT)


def is_position(heading: str) -> bool:
    return _has_word(heading, _POSITION) or bool(order_in(heading))


def is_total(heading: str) -> bool:
    return plain(heading) in _TOTALS


def is_identifier(heading: str) -> bool:
    return plain(heading) in _LABELS or _has_word(heading, "[fo]?id|idx|index|key|no|nr|number")


def label_column(headings: Sequence[str]) -> int | None:
    names = [plain(heading) for heading in headings]
    exact = (names.index(label) for label in _LABELS if label in names)
    worded = (column for column, heading in enumerate(headings) if "name" in words(heading))
    return next(exact, next(worded, None))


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


def worded_latlon(headings: Sequence[str]) -> list[int] | None:
    """The only latitude and longitude, where their headings say more, as 'stop_lat' does."""
    latitudes, longitudes = _with_axis(headings, "lat"), _with_axis(headings, "lon")
    if len(latitudes) == len(longitudes) == 1 and latitudes != longitudes:
        return latitudes + longitudes
    # Headings such as INTPTLAT and INTPTLONG have no words, but differ only in the axis.
    first, second = _stems(headings, _LATITUDE), _stems(headings, _LONGITUDE)
    shared = first.keys() & second.keys()
    return [first[stem := shared.pop()], second[stem]] if len(shared) == 1 else None


def worded_axes(headings: Sequence[str]) -> list[int] | None:
    """The only x and y, and any z, with headings such as 'x_coord'; in the table's order."""
    x, y, z = (_with_axis(headings, axis) for axis in "xyz")
    return sorted({*x, *y, *z}) if len(x) == len(y) == 1 >= len(z) and x != y else None


def order_in(heading: str) -> tuple[str, str] | None:
    """The axes, where one heading names two, as 'lat/lon' does."""
    joined = "".join(words(heading))
    if re.search(f"(?:{_LATITUDE})(?:and)?(?:{_LONGITUDE})", joined):
        return "lat", "lon"
    if re.search(f"(?:{_LONGITUDE})(?:and)?(?:{_LATITUDE})", joined):
        return "lon", "lat"
    return ("x", "y") if joined.endswith("xy") else None


def end_columns(headings: Sequence[str]) -> list[tuple[int, int]]:
    """Columns called from and to, or the like. There may be several, as for names and numbers."""
    for origin, destination in _ENDS.items():
        first, second = (
            [
                column
                for column, heading in enumerate(headings)
                if _has_word(heading, f"(?:{end})(?:id|node|city|name)?")
                and not is_weight(heading)
                and not _has_word(heading, "|".join(_AXIS_WORDS.values()))
            ]
            for end in (origin, destination)
        )
        if pairs := [(a, b) for a, b in zip(first, second, strict=False) if a != b]:
            return pairs
    return []


def _has_word(heading: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(heading))


def _with_axis(headings: Sequence[str], axis: str) -> list[int]:
    return [i for i, heading in enumerate(headings) if _has_word(heading, _AXIS_WORDS[axis])]


def _stems(headings: Sequence[str], pattern: str) -> dict[str, int]:
    stems = (re.subn(pattern, "*", plain(heading)) for heading in headings)
    return {stem: column for column, (stem, count) in enumerate(stems) if count}
