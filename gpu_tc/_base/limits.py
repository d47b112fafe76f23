"""Sets limits on the size of input, well above real use. docs/formats.md lists them."""

from gpu_tc._base.errors import InputError

MAX_CITIES = 10_000_000
MAX_MATRIX_CITIES = 20_000
MAX_MAGNITUDE = 1e150  # Squares and sums of anything smaller stay finite.
MAX_TEXT_BYTES = 2**30
MAX_ARRAY_BYTES = 8 * MAX_MATRIX_CITIES**2 + 2**16
MAX_LINE_LENGTH = 2**26  # A line of a table may have this many characters.
MAX_COLUMNS = MAX_MATRIX_CITIES + 1
MAX_EXPANSION = 250  # Real data compresses about tenfold, and a zip bomb a thousandfold.
MAX_JSON_BYTES = 2**28
MAX_JSON_VALUES = 30_000_000
MAX_JSON_DEPTH = 100
MAX_XML_BYTES = 2**27
MAX_XML_ELEMENTS = 3_000_000
MAX_XML_DEPTH = 100
MAX_WORKBOOK_BYTES = 2**28  # The limit applies to the unpacked bytes.
MAX_WORKBOOK_CELLS = 10_000_000
MAX_PROBLEMS = 1_000_000  # One file may hold this many problems.
MAX_BATCH_CITIES = 2**28  # All tours of an archive or a batch may have this many cities together.


def check_city_count(count: int, *, matrix: bool = False) -> None:
    limit = MAX_MATRIX_CITIES if matrix else MAX_CITIES
    if count == 0:
        raise InputError("there are no cities")
    if count > limit:
        kind = "a matrix" if matrix else "coordinates"
        raise InputError(f"{count:,} cities are more than the limit of {limit:,} for {kind}")


def check_set_size(problems: int, cities: int) -> None:
    if problems == 0:
        raise InputError("there are no problems")
    if problems > MAX_PROBLEMS or cities > MAX_CITIES:
        raise InputError(
            f"the set is past the limit of {MAX_PROBLEMS:,} problems or {MAX_CITIES:,} cities"
        )
