"""The table of formats that a recording may have."""

from pathlib import Path

from .edf import EdfReader
from .reader import Reader

READERS: list[type[Reader]] = [EdfReader]  # the first that recognises a path reads it


def reader_for(path: Path) -> type[Reader] | None:
    return next((reader for reader in READERS if reader.recognises(path)), None) if path.exists() else None


def recording_suffixes() -> set[str]:
    return {suffix for reader in READERS for suffix in reader.suffixes}


def format_names() -> str:
    """For messages, such as "EDF or BDF"."""
    *others, last = (name for reader in READERS for name in reader.names)
    return f"{', '.join(others)} or {last}"
