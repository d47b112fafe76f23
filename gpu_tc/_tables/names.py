"""When two spellings are the name of one city."""

import re
import unicodedata


def as_seen(name: str) -> str:
    """Removes the differences that no one can see, between kinds of space and of accent."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def as_meant(name: str) -> str:
    """Removes case and punctuation too, since R writes 'New.York', and 'X1' for '1'."""
    return re.sub(r"^x(?=\d)|\.0$|[\W_]", "", unicodedata.normalize("NFKC", name).casefold())
