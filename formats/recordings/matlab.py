"""A check of a MATLAB file's structure. SciPy believes its type codes and sizes, and a wrong one crashes Python."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

_HEADER_BYTES = 128
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX = 14
_COMPRESSED = 15
_COMPLEX = 0x800
_TEXT_CLASS = 4
_SPARSE_CLASS = 5
_DAMAGED = "its structure is damaged"


class _Element(NamedTuple):
    kind: int
    at: int
    size: int


def check_structure(path: Path, *, max_unpacked_bytes: int) -> None:
    """Of a file in MATLAB's formats 5 to 7. Raises ValueError."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header[-4:] != b"\0\1IM" or 0 in header[:4]:
            raise ValueError("it does not begin as a MATLAB file does")
        for element in _elements(file, _HEADER_BYTES, path.stat().st_size):
            if element.kind == _COMPRESSED:
                max_unpacked_bytes -= _unpacked_size(file, element, max_unpacked_bytes)
            else:
                _check_matrix(file, element)


def _elements(file: BinaryIO, at: int, end: int) -> Iterator[_Element]:
    while at < end:
        file.seek(at)
        kind, size = struct.unpack("<II", file.read(8))
        if kind >> 16:  # a small one, packed into its tag
            yield _Element(kind & 0xFFFF, at + 4, min(kind >> 16, 4))
            at += 8
        elif at + 8 + size > end:
            raise ValueError("it is cut short or damaged")
        else:
            yield _Element(kind, at + 8, size)
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(file: BinaryIO, matrix: _Element) -> None:
    if matrix.kind != _MATRIX:
        raise ValueError(_DAMAGED)
    parts = list(_elements(file, matrix.at, matrix.at + matrix.size))
    if not parts:
        return
    numbers = [part for part in parts if part.kind in _NUMBERS]
    if len(numbers) < 3 or parts[0].size != 8 or parts[1].size > 128:
        raise ValueError(_DAMAGED)
    flags = _integers(file, parts[0])[0]
    array_class = flags & 0xFF
    shape = _integers(file, parts[1])
    is_numeric = _TEXT_CLASS <= array_class <= 15
    if is_numeric and not len(numbers) == len(parts) == 4 + 2 * (array_class == _SPARSE_CLASS) + bool(flags & _COMPLEX):
        raise ValueError(_DAMAGED)
    if array_class <= 15 and array_class != _SPARSE_CLASS and not (len(shape) > 1 and math.prod(shape) <= matrix.size):
        raise ValueError(_DAMAGED)
    for part in parts:
        if part.kind not in _NUMBERS:
            _check_matrix(file, part)


def _integers(file: BinaryIO, element: _Element) -> tuple[int, ...]:
    file.seek(element.at)
    return struct.unpack(f"<{element.size // 4}I", file.read(element.size))


def _unpacked_size(file: BinaryIO, element: _Element, limit: int) -> int:
    """Packed data has a checksum, which vouches for its structure."""
    file.seek(element.at)
    unpacker = zlib.decompressobj()
    size = 0
    for first in range(0, element.size, 2**16):
        size += len(unpacker.decompress(file.read(min(2**16, element.size - first))))
        if size > limit:
            raise ValueError("unpacked, it is past the limit of its size")
    return size
