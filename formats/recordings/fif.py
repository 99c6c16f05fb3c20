"""MNE's own format, FIF. A long recording is split into several files, which MNE follows from the first."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from ...core.errors import InputError
from ...core.limits import MAX_CHANNELS, MAX_RECORD_BYTES
from .mne_raw import RawReader
from .reader import through_library

MAX_TAGS = 2_000_000
_NO_SIGNAL = re.compile(r"[-_](ave|epo|cov|fwd|inv|trans|src|bem|sol|ica|proj|eve|annot|head|fiducials)\.fif$")
_TAG = struct.Struct(">iiii")  # kind, type, size, and the place of the next
_FILE_ID = 100
_REFERENCE_ROLE = 115
_N_CHANNELS = 200
_DATA_BUFFER = 300
_PREVIOUS_FILE = 1


class FifReader(RawReader):
    names: ClassVar[tuple[str, ...]] = ("FIF",)
    suffixes: ClassVar[tuple[str, ...]] = (".fif",)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        name = path.name.lower()
        return path.is_file() and name.endswith((".fif", ".fif.gz")) and not _NO_SIGNAL.search(name)

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() == ".gz":
            raise InputError(f"{path} is compressed, and cannot be read a piece at a time; unpack it with gunzip")
        with through_library(path, self.names[0]):
            for kind, value in _tags(path):
                if kind == _N_CHANNELS and value > MAX_CHANNELS:
                    raise InputError(f"{path} has {value} channels, and the limit is {MAX_CHANNELS}; leave some out")
            from mne.io import read_raw_fif

            raw = read_raw_fif(path, verbose="error")
        super().__init__(path, raw)


def continues_another(path: Path) -> bool:
    """Whether this is a later file of a split recording."""
    if path.suffix.lower() != ".fif":
        return False
    try:
        for kind, value in _tags(path):
            if kind == _DATA_BUFFER or (kind, value) == (_REFERENCE_ROLE, _PREVIOUS_FILE):
                return kind == _REFERENCE_ROLE
    except (ValueError, OSError):
        pass  # opening it will say what is wrong
    return False


def _tags(path: Path) -> Iterator[tuple[int, int]]:
    """Each tag's kind and its first integer. MNE believes their sizes, and follows them even in a circle."""
    size = path.stat().st_size
    at = 0
    with path.open("rb", buffering=0) as file:
        for _ in range(MAX_TAGS):
            file.seek(at)
            head = file.read(_TAG.size + 4)
            if len(head) < _TAG.size:
                raise ValueError("it is cut short")
            kind, _, length, following = _TAG.unpack_from(head)
            end = at + _TAG.size + length
            if at == 0 and kind != _FILE_ID:
                raise ValueError("it does not begin as such a file does")
            if not 0 <= length <= MAX_RECORD_BYTES:
                raise ValueError(f"a tag claims {length} bytes, and the limit is {MAX_RECORD_BYTES}")
            if end > size or 0 < following < end:
                raise ValueError("it is cut short or damaged")
            yield kind, int.from_bytes(head[_TAG.size :])
            at = following or end
            if at < 0 or at == size:
                return
    raise ValueError(f"it has more than the limit of {MAX_TAGS} tags")
