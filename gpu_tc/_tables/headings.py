"""Recognises coordinates, cities and weights by the headings of their columns."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from gpu_tc._base.errors import InputError

_AXES = {"x": "x", "y": "y", "z": "z", "lat": "lat", "latitude": "lat"} | dict.fromkeys(
    ("lon", "lng", "long", "longitude"), "lon"
)
_LATITUDE = (
    "lat(?:itud(?:e|ine)?)?|breitengrad|breedtegraad|bredde?grad|leveysaste|enlem|lintang"
    "|v[iĩ] ?[dđ][oộ]|широта|[纬緯]度|위도|अक्षांश|অক্ষাংশ|ละติจูด"
)
_LONGITUDE = (
    "lon(?:g(?:itud(?:e|ine)?)?)?|lng|l(?:ä|ae?)ngengrad|lengtegraad|l[eæä]ngde?grad|pituusaste"
    "|boylam|bujur|kinh ?[dđ][oộ]|до[лв]гота|[经經経]度|경도|देशा(?:ं|न्)तर|দ্রাঘিমাংশ|ลองจิจูด"
)
# Many languages call latitude and longitude just width and length.
_WIDTH = "breite|breedte|bredde?|leveys|szeroko[sś][cć]|[sš][iíì][rř]ka|[sš]irina|szélesség|πλάτο."
_WIDTH += "|عرض|רוחב"
_LENGTH = "l(?:ä|ae?)nge|lengte|l[eæä]ngde?|pituus|d[lł]ugo[sś][cć]|d[eé]lka|du[zž]ina|hosszúság"
_LENGTH += "|μήκο.|طول|אורך"
_ON_EARTH = re.compile(
    r"geo|grad|°|wgs|gps|zem[eě]p|földrajzi|γεωγ|خط|جغراف|קו"
    r"|\b(?:stadt|ort|stad|plaats|miasto|město)\b"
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
_REVERSE = {"reverse", "reversed", "rev", "back", "backward", "return"}
_POSITION = r"co?ord\w*|location|position|pos|points?|geo\w*|gps|wkt|xy|latl[on]\w*|l[on]\w*lat"


@lru_cache(2**12)
def plain(heading: str) -> str:
    """Returns a heading without case, padding and units, so that ' Lat (deg)' is 'lat'."""
    return _folded(re.split(r"[(\[]", heading)[0].strip(" \t\xa0#'\".:°"))


def axis_of(heading: str) -> str | None:
    """Returns "x", "y", "z", "lat" or "lon" if the heading is just the name of that axis."""
    return _AXES.get(plain(heading))


def words(heading: str) -> list[str]:
    """Splits a heading, so that 'stop_lat', 'Stop Lat' and 'stopLat' have the same words."""
    return re.findall(r"[^\W\d_]+", _folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)))


def is_weight(heading: str) -> bool:
    return _has_word(heading, _WEIGHT)


def is_position(heading: str) -> bool:
    """Returns whether a heading such as 'location' suggests a point in each cell."""
    return _has_word(heading, _POSITION) or bool(order_in(heading))


def is_total(heading: str) -> bool:
    return plain(heading) in _TOTALS


def is_identifier(heading: str) -> bool:
    return plain(heading) in _LABELS or _has_word(heading, "[fo]?id|idx|index|key|no|nr|number")


def label_column(headings: Sequence[str]) -> int | None:
    """Returns the column whose heading is most likely to stand above the cities' names."""
    names = [plain(heading) for heading in headings]
    exact = (names.index(label) for label in _LABELS if label in names)
    worded = (column for column, heading in enumerate(headings) if "name" in words(heading))
    return next(exact, next(worded, None))


def coordinate_columns(headings: Sequence[str], remedy: str) -> tuple[list[int], bool] | None:
    """Returns the columns that are called just like axes, and whether they are in degrees."""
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


def latlon_by_words(headings: Sequence[str]) -> list[int] | None:
    """Finds the only latitude and longitude under headings such as 'stop_lat' or 'GPS N'."""
    in_wgs84 = [heading if "wgs" in words(heading) else "" for heading in headings]
    on_earth = [heading if mention_the_earth([heading]) else "" for heading in headings]
    for names, patterns in (
        (headings, (_LATITUDE, _LONGITUDE)),
        (in_wgs84, (_AXIS_WORDS["y"], _AXIS_WORDS["x"])),
        (on_earth, ("[ns]|north|nord|south", "[eow]|east|ost|west")),
    ):
        latitudes, longitudes = (_with_word(names, pattern) for pattern in patterns)
        if len(latitudes) == len(longitudes) == 1 and latitudes != longitudes:
            return latitudes + longitudes
        if latitudes or longitudes:
            break
    # Headings such as INTPTLAT and INTPTLONG have no words, but differ only in the axis.
    return _only(_similar_pairs(headings, _LATITUDE, _LONGITUDE))


def possible_latlon(headings: Sequence[str]) -> list[int] | None:
    """Finds 'Breite' and 'Länge' or the like, or 'lat' beside a misspelt longitude."""
    return _only(_similar_pairs(headings, _WIDTH, _LENGTH)) or _only(
        _similar_pairs(headings, "^lat(?:itude)?$", "^(?:l[oa]n?g|lan|ln|lg)(?:t?itude)?$")
    )


def coordinate_pairs(headings: Sequence[str]) -> list[list[int]]:
    """Finds all pairs such as 'pickup_lat' and 'pickup_lon', or else 'start_x' and 'start_y'."""
    spaced = [re.sub("(?<=[a-z])(?=[A-Z])", " ", heading) for heading in headings]
    x, y = (f"(?<![a-z]){axis}(?![a-z])" for axis in "xy")
    return _similar_pairs(headings, _LATITUDE, _LONGITUDE) or _similar_pairs(spaced, x, y)


def sky_columns(headings: Sequence[str]) -> list[int] | None:
    """Finds the first declination and right ascension. Later ones are mostly their errors."""
    names = ["".join(words(heading)) for heading in headings]
    suffix = "(?:j|icrs)?(?:deg(?:rees)?|h(?:ours?|rs?)?|hms|dms)?"
    declinations = _with_word(names, f"(?:dec?|decl|declination){suffix}")
    ascensions = _with_word(names, f"(?:ra|rightascension){suffix}")
    return [declinations[0], ascensions[0]] if declinations and ascensions else None


def reverse_columns(headings: Sequence[str]) -> dict[int, int]:
    """Maps each weight to the one for the way back, as 'cost' to 'reverse_cost'."""
    names = [words(re.sub("(?i)^(?:r|rev|reverse)(?=cost)", "reverse ", each)) for each in headings]
    forward = [[word for word in name if word not in _REVERSE] for name in names]
    return {
        names.index(name): column
        for column, name in enumerate(forward)
        if name and name != names[column] and name in names and is_weight(headings[column])
    }


def mention_the_earth(headings: Sequence[str]) -> bool:
    """Returns whether any heading has a word such as 'geogr.', 'GPS' or 'Stadt'."""
    return any(_ON_EARTH.search(_folded(heading)) for heading in headings)


def units_per_degree(heading: str) -> int:
    """Returns the scale of a column, such as 10⁷ under the heading 'latitudeE7'."""
    power = re.search(r"(?:[_ (]|lat|lng|long?|ude)e([5-7])\)?$", heading.casefold())
    return int(10 ** int(power[1])) if power else 1


def axes_by_words(headings: Sequence[str]) -> list[int] | None:
    """Finds the only x, y and perhaps z under headings such as 'x_coord', left to right."""
    x, y, z = (_with_word(headings, _AXIS_WORDS[axis]) for axis in "xyz")
    return sorted({*x, *y, *z}) if len(x) == len(y) == 1 >= len(z) and x != y else None


def order_in(heading: str) -> tuple[str, str] | None:
    """Returns the order of the axes if one heading names two, as 'lat/lon' does."""
    joined = "".join(words(heading))
    if re.search(f"(?:{_LATITUDE})(?:and)?(?:{_LONGITUDE})", joined):
        return "lat", "lon"
    if re.search(f"(?:{_LONGITUDE})(?:and)?(?:{_LATITUDE})", joined):
        return "lon", "lat"
    return ("x", "y") if joined.endswith("xy") else None


def end_columns(headings: Sequence[str]) -> list[tuple[int, int]]:
    """Finds columns called from and to, or the like. Names and numbers may each have a pair."""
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


def are_known_headings(keys: Sequence[str]) -> bool:
    """Returns whether the keys include the headings of coordinates, or from and to."""
    finders = (axes_by_words, latlon_by_words, sky_columns, end_columns)
    return any(find(keys) for find in finders)


@lru_cache(2**12)
def _has_word(heading: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(heading))


def _with_word(headings: Sequence[str], pattern: str) -> list[int]:
    return [column for column, heading in enumerate(headings) if _has_word(heading, pattern)]


def _similar_pairs(headings: Sequence[str], *patterns: str) -> list[list[int]]:
    """Returns the pairs of columns whose headings are the same but for these patterns."""
    names = list(map(plain, headings))
    first, second = (
        {re.sub(pattern, "*", name): i for i, name in enumerate(names) if re.search(pattern, name)}
        for pattern in patterns
    )
    return [[column, second[stem]] for stem, column in first.items() if stem in second]


def _only(pairs: list[list[int]]) -> list[int] | None:
    return pairs[0] if len(pairs) == 1 else None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()
