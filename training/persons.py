"""Whose night a file holds."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.text_files import read_text

PERSONS_FILE = "persons.csv"

_PERSON_IN_NAME = re.compile(
    r".*?\b(sub-[a-z0-9]+)"  # BIDS
    r"|.*?\b(SC4\d\d|ST7\d\d)\d"  # Sleep-EDF: the next digit is the night
    r"|(.+?)[-_ /]?(?:night|session|visit)[-_ ]?\d+$",
    re.IGNORECASE,
)


def persons_of(paths: Sequence[Path], folder: Path) -> list[str]:
    """From the folder's `persons.csv` (`file,person`) where that lists the file, and else from the file's name."""
    listed = _listed(folder / PERSONS_FILE)
    return [listed.get(name_in(folder, path)) or listed.get(path.name) or _from_name(path, folder) for path in paths]


def name_in(folder: Path, path: Path) -> str:
    return path.name if path == folder else path.relative_to(folder).as_posix()


def _from_name(path: Path, folder: Path) -> str:
    name = name_in(folder, path).removesuffix(path.suffix)
    found = _PERSON_IN_NAME.match(name)
    return next(filter(None, found.groups())) if found else name


def _listed(path: Path) -> dict[str, str]:
    if not path.is_file():
        return {}
    try:
        rows = csv.DictReader(io.StringIO(read_text(path)), restval="")
        return {row["file"].strip(): row["person"].strip() for row in rows}
    except (KeyError, csv.Error) as error:
        raise InputError(f"{path} cannot be read; it needs the header line file,person") from error
