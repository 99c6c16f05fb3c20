"""The CSV files of `muselsl record`: a time stamp, the electrodes in µV, and perhaps columns of markers."""

import codecs
from pathlib import Path
from typing import ClassVar

from ...core.errors import InputError
from ...core.limits import MAX_CHANNELS
from ...core.text_files import read_start
from ..edf_header import decoded
from .reader import MAX_ANNOTATIONS, Signal
from .sample_table import SampleTable, first_lines
from .stamped import StampedReader, Track, local_time

_RATE_HZ = 256.0


class MuselslReader(StampedReader):
    names: ClassVar[tuple[str, ...]] = ("muselsl",)
    suffixes: ClassVar[tuple[str, ...]] = (".csv",)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        # `record_direct` puts the stamps last, after a column of row numbers.
        return path.is_file() and {"timestamps", "TP9"} <= set(_headings(read_start(path, 256).split(b"\n")[0]))

    def __init__(self, path: Path) -> None:
        header = first_lines(path)[:1]
        headings = _headings(header[0])
        if len(headings) > MAX_CHANNELS:
            raise InputError(f"{path} has {len(headings)} columns, and the limit is {MAX_CHANNELS}; leave some out")
        marker_columns = [at for at, heading in enumerate(headings) if heading.startswith("Marker")]
        columns = [
            at for at, name in enumerate(headings) if name not in ("", "timestamps") and at not in marker_columns
        ]
        table = SampleTable(path, header, columns)
        stamps = table.scan([headings.index("timestamps")])[:, 0]
        track = Track(path, stamps, _RATE_HZ, table.rows)
        markers = _markers(path, marker_columns)
        super().__init__(
            [(track, [Signal(headings[at], _RATE_HZ, "uV") for at in columns])],
            markers=[(track.start_s + track.time_of_row(row), text) for row, text in markers],
            started_at=local_time(track.start_s),
        )


def _headings(line: bytes) -> list[str]:
    return [decoded(cell).strip('"') for cell in line.removeprefix(codecs.BOM_UTF8).split(b",")]


def _markers(path: Path, columns: list[int]) -> list[tuple[int, str]]:
    """The row and the text of each. They may be words, and a row without one holds 0."""
    markers: list[tuple[int, str]] = []
    if not columns:
        return markers
    with path.open("rb") as file:
        file.readline()
        for row, line in enumerate(filter(bytes.strip, file)):
            cells = line.rstrip().split(b",")
            found = (cells[at] for at in columns if at < len(cells) and cells[at] not in (b"", b"0", b"0.000", b"0.0"))
            markers += [(row, decoded(cell).removesuffix(".000")) for cell in found]
            if len(markers) > MAX_ANNOTATIONS:
                break  # `Recording` refuses that many
    return markers
