"""Whose night a file holds."""

import re
from collections.abc import Sequence
from pathlib import Path

from .csv_columns import read_columns

PERSONS_FILE = "persons.csv"

_PERSON_IN_NAME = re.compile(
    r".*?\b(sub-[a-z0-9]+)"  # BIDS
    r"|.*?\b(SC4\d\d|ST7\d\d)\d"  # Sleep-EDF: the next digit is the night
    r"|(.+?)[-_ /]?(?:night|session|visit)[-_ ]?\d+$",
    re.IGNORECASE,
)


def persons_of(paths: Sequence[Path], folder: Path) -> list[str]:
    """From the folder's `persons.csv` (`file,person`) where that lists the file, and else from the file's name."""
    table = folder / PERSONS_FILE
    listed = dict(read_columns(table, "file", "person")) if table.is_file() else {}
    return [listed.get(name_in(folder, path)) or listed.get(path.name) or _from_name(path, folder) for path in paths]


def name_in(folder: Path, path: Path) -> str:
    return path.name if path == folder else path.relative_to(folder).as_posix()


def _from_name(path: Path, folder: Path) -> str:
    name = name_in(folder, path).removesuffix(path.suffix)
    found = _PERSON_IN_NAME.match(name)
    return next(filter(None, found.groups())) if found else name
