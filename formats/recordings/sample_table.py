"""A text file with a row for each sample. One pass checks it; after that it is read a block at a time."""

import bisect
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.text_files import read_start

MAX_TABLE_BYTES = 8 * 2**30
MAX_LINE_BYTES = 2**16
_BLOCK_BYTES = 2**20


def first_lines(path: Path) -> list[bytes]:
    """With their line ends, so that their lengths add up to places in the file."""
    return io.BytesIO(read_start(path, MAX_LINE_BYTES)).readlines()


class SampleTable:
    def __init__(
        self, path: Path, header: Sequence[bytes], columns: Sequence[int], *, decimal_comma: bool = False
    ) -> None:
        """`header` has the lines before the first row. With `decimal_comma`, a comma and a space part the cells."""
        if path.stat().st_size > MAX_TABLE_BYTES:
            raise InputError(f"{path} is over {MAX_TABLE_BYTES // 2**30} GB, the limit for samples as text; split it")
        self._path = path
        self._columns = list(columns)
        self._decimal_comma = decimal_comma
        self._n_header_lines = len(header)
        self._offsets = [sum(map(len, header))]
        self._first_rows = [0]
        self._cached: tuple[int, NDArray[np.float64]] | None = None

    def scan(self, further: Sequence[int]) -> NDArray[np.float64]:
        """Checks every row, and returns these further columns whole. A last line without its end is left out."""
        kept = []
        for block in self._blocks():
            values = self._parse(block, [*self._columns, *further], self._first_rows[-1])
            kept.append(values[:, len(self._columns) :].copy())
            self._offsets.append(self._offsets[-1] + len(block))
            self._first_rows.append(self._first_rows[-1] + len(values))
        if not self._first_rows[-1]:
            raise InputError(f"{self._path} has a header but no samples; record or export it again")
        return np.concatenate(kept)

    def rows(self, first: int, end: int) -> NDArray[np.float64]:
        numbers = range(bisect.bisect_right(self._first_rows, first) - 1, bisect.bisect_left(self._first_rows, end))
        return np.concatenate(
            [self._block(n)[max(0, first - self._first_rows[n]) : end - self._first_rows[n]] for n in numbers]
        )

    def _blocks(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            file.seek(self._offsets[0])
            while block := file.read(_BLOCK_BYTES):
                block += file.readline(MAX_LINE_BYTES)
                if not block.endswith(b"\n") and file.read(1):
                    raise InputError(f"{self._path} has a line past the limit of {MAX_LINE_BYTES} bytes; copy it again")
                yield block[: block.rfind(b"\n") + 1]

    def _block(self, number: int) -> NDArray[np.float64]:
        if self._cached is None or self._cached[0] != number:
            with self._path.open("rb") as file:
                file.seek(self._offsets[number])
                block = file.read(self._offsets[number + 1] - self._offsets[number])
            values = self._parse(block, self._columns, self._first_rows[number])
            if len(values) != self._first_rows[number + 1] - self._first_rows[number]:
                raise InputError(f"{self._path} changed while it was read; leave it in place until the end")
            self._cached = number, values
        return self._cached[1]

    def _parse(self, block: bytes, columns: Sequence[int], first_row: int) -> NDArray[np.float64]:
        if self._decimal_comma:
            block = block.replace(b", ", b";").replace(b",", b".").replace(b";", b",")
        # pandas writes a missing sample as an empty cell.
        block = block.replace(b",,", b",nan,").replace(b",,", b",nan,")
        block = block.replace(b"\r", b"").replace(b",\n", b",nan\n")
        lines = [line for line in block.decode("latin-1").split("\n") if line.strip()]
        try:
            return _numbers(lines, columns)
        except ValueError:
            row = next(row for row, line in enumerate(lines) if not _is_numbers(line, columns))
            number = self._n_header_lines + first_row + row + 1
            raise InputError(
                f"line {number} of {self._path} is not a whole row of numbers; mend or remove it"
            ) from None


def _numbers(lines: Sequence[str], columns: Sequence[int]) -> NDArray[np.float64]:
    if not lines:
        return np.empty((0, len(columns)))
    return np.loadtxt(lines, delimiter=",", usecols=columns, comments=None, ndmin=2)


def _is_numbers(line: str, columns: Sequence[int]) -> bool:
    try:
        _numbers([line], columns)
    except ValueError:
        return False
    return True
