"""The table of formats that a recording may have."""

import re
from pathlib import Path

from ...core.errors import InputError
from .brainvision import BrainVisionReader
from .edf import EdfReader
from .eeglab import EeglabReader
from .fif import FifReader, continues_another
from .muselsl import MuselslReader
from .openbci import OpenBciReader
from .reader import Reader
from .xdf import XdfReader

# The first that recognises a path reads it. Those that go by the suffix come before those that look inside.
READERS: list[type[Reader]] = [
    BrainVisionReader,
    FifReader,
    EeglabReader,
    XdfReader,
    EdfReader,
    MuselslReader,
    OpenBciReader,
]


def reader_for(path: Path) -> type[Reader] | None:
    return next((reader for reader in READERS if reader.recognises(path)), None) if path.exists() else None


def open_reader(path: Path) -> Reader:
    if reader := reader_for(path):
        return reader(path)
    if path.is_file():
        raise InputError(f"{path} is not an {format_names()} file; export the recording as EDF")
    raise InputError(f"{path} is missing; give the path of a recording")


def recording_suffixes() -> set[str]:
    return {suffix for reader in READERS for suffix in reader.suffixes}


def begins_a_recording(path: Path) -> bool:
    """Whether a search of a folder takes this file. It leaves out hidden files and a recording's further files."""
    if path.name.startswith(".") or path.suffix.lower() not in recording_suffixes():
        return False
    try:
        is_broken_link = not path.exists()
        return is_broken_link or (reader_for(path) is not None and not continues_another(path))
    except (InputError, OSError):
        return True  # opening it will say what is wrong


def recording_files(folder: Path) -> list[Path]:
    """Those directly in the folder, in `natural_order`."""
    return sorted(filter(begins_a_recording, folder.iterdir()), key=natural_order)


def natural_order(path: Path) -> list[str]:
    """A key that puts part2 before part10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name), path.name]


def format_names() -> str:
    """For messages, such as "EDF, BDF or FIF"."""
    *others, last = dict.fromkeys(name for reader in (EdfReader, *READERS) for name in reader.names)
    return f"{', '.join(others)} or {last}"
