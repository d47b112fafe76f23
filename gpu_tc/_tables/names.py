"""Decides when two spellings are the name of one city."""

import re
import unicodedata


def normalized(name: str) -> str:
    """Removes the invisible differences between kinds of space and encodings of accents."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def simplified(name: str) -> str:
    """Removes case and punctuation, since R writes 'New.York' for 'New York', and 'X1' for '1'."""
    return re.sub(r"^x(?=\d)|\.0$|[\W_]", "", unicodedata.normalize("NFKC", name).casefold())
