"""The one error that users are meant to see."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

NO_ROOM_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(Exception):
    """A mistake that the user can mend. The message is one line that names the cause and the remedy.

    Example:
        >>> try:
        ...     Recording("absent.edf")
        ... except InputError as error:
        ...     print(error)
        absent.edf is missing; give the path of a recording
    """


@contextmanager
def naming_file(kind: str, path: Path) -> Iterator[None]:
    """Adds the file, such as `hypnogram night.csv`, to an InputError that does not name it."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(message if str(path) in message else f"{kind} {path}: {message}") from None
