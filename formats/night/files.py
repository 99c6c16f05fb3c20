"""Making, replacing and locking files so that a kill, or a second process, spoils nothing."""

import contextlib
import itertools
import os
import sys
import time
from pathlib import Path
from typing import IO

from .folder import LOG

# Windows refuses to replace a file that anybody has open, as the dashboard or a virus scanner has for a moment.
_PAUSES_S = (0.005, 0.02, 0.075)
# A lock on Windows also keeps readers out, so it lies on one byte far past the end.
_LOCKED_BYTE = 2**31 - 2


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
        put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def put_in_place(draft: Path, path: Path) -> Path:
    for pause_s in _PAUSES_S if sys.platform == "win32" else ():
        with contextlib.suppress(PermissionError):
            return draft.replace(path)
        time.sleep(pause_s)
    return draft.replace(path)


def is_being_written(path: Path) -> bool:
    """Whether a living process has a writer on this folder. The system drops the lock of one that was killed."""
    log = (path / LOG).open("rb", buffering=0)
    try:
        return not _try_to_lock(log)
    finally:
        close_log(log)


def can_be_taken_over(path: Path) -> bool:
    """A writer is shut out by replacing its log, which Windows does not allow while that writer lives."""
    return sys.platform != "win32" or not is_being_written(path)


def open_log(path: Path) -> IO[bytes]:
    """The folder's log, open for writing and locked."""
    log = (path / LOG).open("r+b", buffering=0)
    for pause_s in _PAUSES_S:
        if _try_to_lock(log):
            break
        time.sleep(pause_s)  # `is_being_written` holds the lock for a moment
    return log


def close_log(log: IO[bytes]) -> None:
    if sys.platform == "win32" and not log.closed:
        import msvcrt

        # Windows may take its time to drop the lock of a closed file.
        with contextlib.suppress(OSError):
            log.seek(_LOCKED_BYTE)
            msvcrt.locking(log.fileno(), msvcrt.LK_UNLCK, 1)
    log.close()


def _try_to_lock(log: IO[bytes]) -> bool:
    """False if another holds the lock. A file system without locks counts as free."""
    try:
        if sys.platform == "win32":
            import msvcrt

            log.seek(_LOCKED_BYTE)
            msvcrt.locking(log.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(log, (fcntl.LOCK_EX if log.writable() else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, PermissionError if sys.platform == "win32" else BlockingIOError)
    return True
