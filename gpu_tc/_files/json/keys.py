"""Decides whether the keys of a JSON object are the headings of columns or the names of cities."""

import re
import string
from typing import Any

from gpu_tc._base.errors import InputError
from gpu_tc._files.json.json_values import is_list_of
from gpu_tc._tables import headings
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.numbers import is_number
from gpu_tc._tables.warning import warn


def are_headings(members: dict[str, dict[Any, Any]], hints: Hints) -> bool:
    """Tells headings from cities that are called X and Y, or East Lansing and North Platte."""
    keys, rows = list(members), [list(member.values()) for member in members.values()]
    inner = {tuple(key for key in member if isinstance(key, str)) for member in members.values()}
    if len(keys) > 2 and all(map(_mixes_text_and_numbers, rows)):
        return False  # A column holds only one kind of value.
    is_square = all(len(row) == len(keys) > 3 for row in rows)
    if is_square and all(row[at] == 0 and row.count(0) == 1 for at, row in enumerate(rows)):
        return False  # The members are the rows of a matrix.
    are_points = all(len(row) in (2, 3) and is_list_of(row, int | float) for row in rows)
    fields = [list(each) for each in inner if headings.are_known_headings(each)]
    pairs = headings.coordinate_pairs(keys)
    # Codes such as x1 and a_x have no word, and may well name cities. So may Ra and Dec.
    are_codes = len(pairs) > 1 and not any(re.search(r"[^\W\d_]{2}", key) for key in keys)
    sky = headings.sky_columns(keys) if are_points and len(keys) > 2 and not pairs else None
    if axes := (pairs[0] if are_codes and (are_points or is_square) else sky):
        if not fields:
            flag = hints.columns_flag(*(keys[axis] for axis in sorted(axes)))
            warn(f"the keys were read as cities; if they are columns, pass {flag}")
        return False
    if not headings.are_known_headings(keys):
        return len(pairs) > 1 and not fields  # Several pairs of coordinates are headings too.
    if len(fields) == len(inner) and all(_rank(each) <= _rank(keys) for each in fields):
        return False
    if len(keys) <= 3:
        return True
    is_alphabet = "".join(keys).lower() in string.ascii_lowercase
    return not is_alphabet and (not are_points or _are_plain_headings(keys, rows))


def refuse_a_column_of_times(cities: dict[str, dict[str, Any]], hints: Hints) -> None:
    """Refuses a city with only cells such as '9:00' beside one with only numbers."""
    numbers = {tuple(city) for city in cities.values() if is_list_of([*city.values()], int | float)}
    for key, city in cities.items():
        if tuple(city) in numbers and all(":" in str(cell) for cell in city.values()):
            raise InputError(
                f"{key!r} holds only times, so the keys may be columns or cities; choose the"
                f" coordinates with {hints.columns_flag('A', 'B')}"
            )


def _mixes_text_and_numbers(row: list[Any]) -> bool:
    has_text = any(isinstance(cell, str) and not is_number(cell) for cell in row)
    return has_text and sum(isinstance(cell, int | float) for cell in row) > 1


def _are_plain_headings(keys: list[str], rows: list[list[Any]]) -> bool:
    """Applies a stricter test, for an object in which each member could be a named point."""
    if headings.end_columns(keys):  # Cities have whole numbers, and places have two coordinates.
        origins = rows[keys.index("from")] if "from" in keys else []
        return len(rows[0]) > 2 or is_list_of(origins, int)
    is_named = any(headings.axis_of(key) or headings.is_identifier(key) for key in keys)
    return max(map(len, keys)) > 1 and bool(is_named or headings.coordinate_pairs(keys))


def _rank(keys: list[str]) -> tuple[bool | int, ...]:
    """Returns a sort key. Of two levels of keys, the one that sorts first holds the headings."""
    axes = [key for key in keys if headings.axis_of(key)]
    return (
        all({"latitude", "longitude"}.isdisjoint(headings.words(key)) for key in keys),
        headings.latlon_by_words(keys) not in headings.coordinate_pairs(keys),
        len(axes) < 2,
        not all(map(str.islower, axes)),
        len(keys) if axes else 0,
    )
