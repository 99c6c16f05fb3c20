"""Bed names: free text from the user, which must be safe as a folder name and inside a Redis key."""

import re
import sys
from urllib.parse import quote

from .errors import InputError
from .limits import MAX_BED_NAME_LENGTH


def check_bed_name(name: str) -> str:
    if not name.strip() or not name.isprintable() or len(name) > MAX_BED_NAME_LENGTH or len(bed_slug(name)) > 250:
        raise InputError(f"{name[:80]!r} is no bed name; give --bed 1 to {MAX_BED_NAME_LENGTH} printable characters")
    if sys.platform == "win32" and re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name, re.IGNORECASE):
        raise InputError(f"Windows allows no folder named {name}; give --bed another name")
    return name


def bed_slug(name: str) -> str:
    """All but letters, digits, `-`, `_` and inner spaces is percent-encoded, so different names stay different."""
    inner = range(1, len(name) - 1)
    return "".join(
        letter if letter.isalnum() or (letter == " " and at in inner) else quote(letter, safe="").replace(".", "%2E")
        for at, letter in enumerate(name)
    )
