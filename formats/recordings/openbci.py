"""The text files of the OpenBCI GUI: lines that begin with %, from version 5 a line of headings, then rows in µV."""

import re
from itertools import takewhile
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.limits import MAX_CHANNELS, MAX_RATE_HZ
from ...core.text_files import read_start
from ..edf_header import decoded
from .reader import Signal
from .sample_table import SampleTable, first_lines
from .stamped import StampedReader, Track, local_time

_MARK = re.compile(rb"(\xef\xbb\xbf)?%(OpenBCI Raw E[EX]G|OBCI SD Convert)")
_LEAST_MILLISECONDS = 1e11  # a Unix time in seconds is far smaller


class _Columns(NamedTuple):
    signals: list[int]
    stamp: int | None = None
    marker: int | None = None


class OpenBciReader(StampedReader):
    names: ClassVar[tuple[str, ...]] = ("OpenBCI",)
    suffixes: ClassVar[tuple[str, ...]] = (".txt", ".csv")

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return path.is_file() and bool(_MARK.match(read_start(path, 32)))

    def __init__(self, path: Path) -> None:
        lines = first_lines(path)
        header = [lines[0], *takewhile(lambda line: line.startswith((b"%", b"Sample Index")), lines[1:])]
        first_row = b"".join(lines[len(header) : len(header) + 1])
        rate_hz = _stated(header, b"Sample Rate")
        if not 1 <= rate_hz <= MAX_RATE_HZ:
            raise InputError(f"{path} states no rate from 1 to {MAX_RATE_HZ} Hz; add a line `%Sample Rate = 250 Hz`")
        decimal_comma = b", " in first_row and bool(re.search(rb"\d,\d", first_row))
        cells = decoded(first_row).split(", " if decimal_comma else ",")
        columns = _named_columns(header[-1]) if header[-1].startswith(b"Sample") else _plain_columns(header, cells)
        if not 0 < len(columns.signals) <= MAX_CHANNELS:
            raise InputError(
                f"{path} states no number of channels from 1 to the limit of {MAX_CHANNELS}; "
                "add a line `%Number of channels = 8`"
            )
        table = SampleTable(path, header, columns.signals, decimal_comma=decimal_comma)
        further = table.scan([columns.stamp or 0, columns.marker or 0])
        stamps = further[:, 0] / (1000 if further[0, 0] > _LEAST_MILLISECONDS else 1)
        notes = []
        if columns.stamp is None or stamps[-1] == stamps[0]:
            stamps = np.arange(len(further)) / rate_hz
            notes.append("The file has no time stamps, so samples that were lost do not show as gaps.")
        track = Track(path, stamps, rate_hz, table.rows)
        marked = np.flatnonzero(np.nan_to_num(further[:, 1])).tolist() if columns.marker else []
        super().__init__(
            [(track, [Signal(f"EXG Channel {number}", rate_hz, "uV") for number in range(len(columns.signals))])],
            markers=[(track.start_s + track.time_of_row(row), f"{further[row, 1]:g}") for row in marked],
            started_at=local_time(track.start_s),
            notes=notes,
        )


def _stated(header: list[bytes], name: bytes) -> float:
    found = re.search(rb"^%" + name + rb" *= *(\d{1,9}(\.\d+)?)", b"".join(header), re.MULTILINE)
    return float(found[1]) if found else 0.0


def _named_columns(line: bytes) -> _Columns:
    headings = [decoded(cell) for cell in line.split(b",")]
    return _Columns(
        signals=[at for at, heading in enumerate(headings) if heading.startswith("EXG Channel")],
        stamp=next((at for at, heading in enumerate(headings) if heading == "Timestamp"), None),
        marker=next((at for at, heading in enumerate(headings) if heading.startswith("Marker")), None),
    )


def _plain_columns(header: list[bytes], cells: list[str]) -> _Columns:
    """Before version 5: a counter, the channels, three more values, a time of day, and from version 4 a Unix time."""
    has_stamp = bool(re.fullmatch(r"\d{13}", cells[-1].strip()))
    n_values = sum(":" not in cell for cell in cells) - 1 - has_stamp
    count = int(_stated(header, b"Number of channels")) or next((n for n in (4, 8, 16) if n_values in (n, n + 3)), 0)
    return _Columns(list(range(1, min(count, MAX_CHANNELS + 1) + 1)), len(cells) - 1 if has_stamp else None)
