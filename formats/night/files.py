"""Making, replacing and locking files so that a kill, or a second process, spoils nothing."""

import itertools
import os
import sys
from pathlib import Path
from typing import IO

from .folder import LOG


def new_folder(path: Path) -> Path:
    """Makes `path`, or `path-2`, `path-3` and so on when it is taken: nothing is overwritten."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        candidate = path if number == 1 else path.with_name(f"{path.name}-{number}")
        try:
            candidate.mkdir()
        except FileExistsError:
            continue
        return candidate
    raise AssertionError("unreachable")


def replace_file(path: Path, data: bytes) -> None:
    """Readers, also after a crash, see the old content or the new."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def is_being_written(path: Path) -> bool:
    """Whether a living process has a writer on this folder. The system drops the lock of one that was killed."""
    with (path / LOG).open("rb") as log:
        return not try_to_lock(log)


def try_to_lock(file: IO[bytes]) -> bool:
    if sys.platform == "win32":
        return True  # there, an open log cannot be replaced, which stops a second writer
    import fcntl

    try:
        fcntl.flock(file, (fcntl.LOCK_EX if file.writable() else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
