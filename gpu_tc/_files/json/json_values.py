"""Parses JSON within the limits, and lays its lists and records out as cells."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_JSON_BYTES, MAX_JSON_DEPTH, MAX_JSON_VALUES
from gpu_tc._files.source import Text
from gpu_tc._files.text.grid import Grid
from gpu_tc._files.text.text_table import TextTable
from gpu_tc._tables.frames import record_columns
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.warning import warn

# A table may begin with a bracket too, as in "[id],x,y" or "{8F3A-41},3,4".
_START = re.compile(
    r"""[\s\x1e]*
    (?: (?: (?://|\#|```)[^\n]*\n | /\*.*?\*/ ) \s* )?  # The parser will report a comment.
    (?: \{ \s* (?: ["'}/] | \w+\s*: | $ )
      | \[ \s* (?: [][{"'/(] | $ | [-+.\d][^]]* (?: $ | \][ \t,]*(?:$|[\n[]) ) )
    )""",
    re.DOTALL | re.VERBOSE,
)
_BETWEEN = re.compile(r"[\s\x1e]*")
_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


def is_json(head: str) -> bool:
    return _START.match(head) is not None


def parse(text: Text) -> Any:
    """Returns the value in a text, or a list of the values in JSON Lines."""
    if text.size > MAX_JSON_BYTES:
        raise InputError(f"the JSON is larger than the limit of {MAX_JSON_BYTES >> 20} MiB")
    content = text.whole()
    _check_structure(content)
    decoder, values, end = json.JSONDecoder(object_pairs_hook=_without_repeats), [], 0
    try:
        while (start := _BETWEEN.match(content, end).end()) < len(content):  # type: ignore[union-attr]
            value, end = decoder.raw_decode(content, start)
            values.append(value)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    return values[0] if len(values) == 1 else values


def is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, kind) for x in value)


def as_cell(value: Any, hints: Hints) -> str:
    """Returns a JSON value as the cell of a text table."""
    if type(value) is float:
        return repr(value).replace(".", ",") if hints.decimal == "," else repr(value)
    return str(value) if type(value) in (str, int) else json.dumps(value)


def record_table(records: Sequence[dict[str, Any]], hints: Hints) -> TextTable:
    """Returns a table with a row for each record and a column for each key."""
    if hints.header is not None:
        warn("--header has no effect where the fields have names")
    columns = record_columns(records)
    rows = ([as_cell(value, hints) for value in row] for row in zip(*columns.values(), strict=True))
    return TextTable(list(columns), Grid.of_cells(rows), len(columns), hints)


def _without_repeats(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuses a repeated key. Python would keep only the last, and so might drop a city."""
    record = dict(members)
    if len(record) < len(members):
        [(key, _)] = Counter(key for key, _ in members).most_common(1)
        raise InputError(f"a JSON object has the key {key!r} twice")
    return record


def _check_structure(content: str) -> None:
    """Checks the limits on values and nesting before the parser builds anything."""
    data = content.encode(errors="replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    signs = np.frombuffer(data.translate(None, _NO_STRUCTURE), np.uint8)
    if b'"' in data:
        signs = signs[~np.logical_xor.accumulate(signs == ord('"'))]
    opens, closes = ((signs == ord(a)) | (signs == ord(b)) for a, b in ("[{", "]}"))
    if np.count_nonzero(opens) + np.count_nonzero(signs == ord(",")) > MAX_JSON_VALUES:
        raise InputError(f"the JSON has more values than the limit of {MAX_JSON_VALUES:,}")
    # The depth moves in steps of one, so it meets the limit before a byte overflows.
    depths = np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int8)
    if depths.max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH} levels")
