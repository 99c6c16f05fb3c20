"""Feature tables on disk: one .npz file a night, with a row for each 30 s epoch."""

import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from .recordings import find_files, find_recordings


def find_tables(folder: Path) -> list[Path]:
    """None in a folder that also holds recordings, which say more."""
    tables = find_files(folder, [".npz"])
    return [] if tables and find_recordings(folder) else tables


def load_table(path: Path, keys: Iterable[str]) -> dict[str, np.ndarray]:
    """Those of `keys` that it has."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as table:
            return {key: np.asarray(table[key]) for key in keys if key in table}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, or holds more than plain arrays; write it again or remove it") from error
