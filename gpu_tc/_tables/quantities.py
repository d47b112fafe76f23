"""Splits cells such as 3 mm, 1:05:00 and 60°06'N into their numbers and their unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from gpu_tc._tables.headings import words

SECONDS, DEGREES = "seconds", "degrees"
CLOCK = "hours and minutes"  # '5:30' becomes seconds too, but with a warning.

_SECONDS_IN = {
    name: seconds
    for names, seconds in {
        "d day days": 86400,
        "h hr hrs hour hours std": 3600,
        "min mins minute minutes": 60,
        "s sec secs second seconds": 1,
        "ms": 0.001,
    }.items()
    for name in names.split()
}
# Each group has the spellings of one unit, and begins with the one that messages use.
_UNITS = {
    name: names.split()[0]
    for names in (
        *("nm", "µm μm um", "mm", "cm", "m meter meters metre metres"),
        *("km kms kilometer kilometers kilometre kilometres", "mil mils thou"),
        *('in inch inches " ″', "ft foot feet", "yd yard yards", "mi mile miles", "nmi"),
        *("px", "pt", "$ usd", "€ eur", "£ gbp"),
    )
    for name in names.split()
}

_NUMBER = r"(?:\d+(?:[.,]\d+)?)"
_GROUPED = r"(?:\d{1,3}(?:[., ']\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?"
_MEASURE = re.compile(rf"([+-]?)([$€£]?) ?([+-]?{_GROUPED}) ?(?:([^\d\s.,]+)\.?)?")
_TIME_TERM = rf"({_GROUPED}) ?([a-z]+)\.?,? ?"
_TIME = re.compile(
    rf"(?:pt?)?((?:{_TIME_TERM}){{0,4}})(?:(\d+):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))?)?"
)
_HEMISPHERE = re.compile(r"([NSEW]?) ?(.*?) ?([NSEW]?)")
_ANGLE = re.compile(
    rf"([+-]?)({_NUMBER})(?:(?: ?(?:[°º˚:hd-]|deg) ?| )"
    rf"(?:({_NUMBER})(?:(?: ?['\u2032\xb4:m-] ?| )"
    rf"(?:({_NUMBER}) ?(?:[\"″”s]|''|[\u2032\xb4]{{2}})?)?)?)?)?"
)
LONGEST_QUANTITY = 60  # A cell with more characters than this is no quantity.


class Quantity(NamedTuple):
    """Holds a cell whose value is the sum of its numbers, each times its factor.

    The numbers are still text, since only the whole table shows which decimal mark they use.
    """

    numbers: tuple[str, ...]
    factors: tuple[float, ...]
    unit: str
    hemisphere: str = ""


@lru_cache(2**16)
def quantity_in(cell: str) -> Quantity | None:
    """Returns the length, price, duration or angle in a cell, or None if it is unclear."""
    if len(cell) > LONGEST_QUANTITY:
        return None
    # Names such as N1 and 5E are no angles, and 1:30:00 is a duration unless it has a sign.
    if angle := angle_in(cell):
        signs = r"[°º˚., :]|\d[d-]\d" if angle.hemisphere else r"[°º˚]|^[+-].*:"
        if re.search(signs, cell):
            return angle
    return _measure_in(cell.lower()) or _duration_in(cell.lower())


def angle_in(cell: str) -> Quantity | None:
    """Returns the degrees in a cell that is known to hold an angle, such as '60 06 00'."""
    if "°" in cell:  # Without that sign, "10 West" may be a street and "5 s" a duration.
        cell = re.sub("(?<=N)ORTH|(?<=S)OUTH|(?<=E)AST|(?<=W)EST", "", cell.upper())
    parts = len(cell) <= LONGEST_QUANTITY and _HEMISPHERE.fullmatch(cell)
    if not parts or (parts[1] and parts[3]) or not (match := _ANGLE.fullmatch(parts[2].lower())):
        return None
    hemisphere, numbers = parts[1] or parts[3], tuple(filter(None, match.groups()[1:]))
    if not all(map(str.isdecimal, numbers[:-1])) or any(
        float(number.replace(",", ".")) > 60 for number in numbers[1:]
    ):
        return None
    if re.match(r"0\d{3}", numbers[0]):
        return None  # NMEA writes half a degree as 0030.00, which must not pass for 30 degrees.
    sign = -1 if match[1] == "-" or hemisphere in ("S", "W") else 1
    return Quantity(numbers, (sign, sign / 60, sign / 3600)[: len(numbers)], DEGREES, hemisphere)


def duration_or_other_in(cell: str) -> Quantity | None:
    """Returns the same as `quantity_in`, except that a lone 'm' stands for minutes."""
    return (len(cell) <= LONGEST_QUANTITY and _duration_in(cell.lower())) or quantity_in(cell)


def is_unit(cell: str) -> bool:
    """Returns whether a cell could stand in a row of units below the headings."""
    name = cell.strip(" ()[]-").lower()
    return name in ("", "°", "deg", DEGREES, "rad", "%") or name in _UNITS or name in _SECONDS_IN


def unit_in_heading(heading: str) -> str | None:
    """Returns the unit of length or money that ends a heading such as 'x (km)' or 'x_km'."""
    found = words(heading)
    return _UNITS.get(found[-1]) if len(found) > 1 else None


def _measure_in(cell: str) -> Quantity | None:
    """Reads a length or a price, such as '3 mm' or '$4'."""
    match = _MEASURE.fullmatch(cell)
    unit = match and _UNITS.get(match[2] + (match[4] or ""))
    return Quantity((match[1] + match[3],), (1,), unit) if match and unit else None


def _duration_in(cell: str) -> Quantity | None:
    """Reads '1:05:00', '2 days 01:05:00', '1 h 5 min', '1h5m', '1h05' and ISO's 'PT1H5M'."""
    cell = re.sub(r"^\d+ ?h ?[0-5]\d$", r"\g<0>m", cell)
    if not (match := _TIME.fullmatch(re.sub(r"(?<=\dd)t", "", cell))):
        return None
    terms = [
        (number, 60 if name == "m" else _SECONDS_IN.get(name, 0))
        for number, name in re.findall(_TIME_TERM, match[1])
    ]
    clock = list(filter(None, match.groups()[3:]))
    terms += zip(clock, (3600, 60, 1), strict=False)
    if not terms or not all(seconds for _, seconds in terms):
        return None
    numbers, factors = zip(*terms, strict=True)
    return Quantity(numbers, factors, CLOCK if len(clock) == 2 else SECONDS)
