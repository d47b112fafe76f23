"""When two spellings are the name of one city."""

import re
import unicodedata


def as_seen(name: str) -> str:
    """Without the differences that no one can see: kinds of space, and of accent."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def as_meant(name: str) -> str:
    """Without case and punctuation too. R turns 'New York' into 'New.York', and '1' into 'X1'."""
    return re.sub(r"^x(?=\d)|\.0$|[\W_]", "", unicodedata.normalize("NFKC", name).casefold())
