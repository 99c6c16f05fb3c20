"""The one place that decodes text files that people, Windows and spreadsheets have saved."""

import codecs
from pathlib import Path

from .errors import InputError
from .limits import MAX_TEXT_FILE_BYTES

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path | str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with `\\n` line ends and no byte-order mark."""
    content = read_start(path, MAX_TEXT_FILE_BYTES + 1)
    if len(content) > MAX_TEXT_FILE_BYTES:
        raise InputError(f"{path} is over {MAX_TEXT_FILE_BYTES // 2**20} MB, the limit for a text file; check the path")
    for encoding in _possible_encodings(content):
        try:
            text = content.decode(encoding).rstrip("\0" + _DOS_END_OF_FILE)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not plain text, or is damaged; save it as text (CSV for a table) in UTF-8")


def read_start(path: Path | str, n_bytes: int) -> bytes:
    """At most the first `n_bytes` of a file."""
    try:
        with Path(path).open("rb") as file:
            return file.read(n_bytes)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path and its permissions") from None


def printable(text: str) -> str:
    """On one line, with a space for each control character."""
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def _possible_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # Latin text in UTF-16 has a zero in every other byte.
    even = content[0:1024:2]
    odd = content[1:1024:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return ("utf-16-le",)
    if even.count(0) > len(even) / 2 > odd.count(0):
        return ("utf-16-be",)
    return ("utf-8", "cp1252")
