"""BrainVision recordings: a header (.vhdr) that names a file of samples and a file of markers."""

import re
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import ClassVar

from ...core.errors import InputError
from ...core.limits import MAX_CHANNELS, MAX_TEXT_FILE_BYTES
from ...core.text_files import printable, read_start
from ..edf_header import decoded
from .mne_raw import Pause, RawReader
from .reader import through_library

MAX_HEADER_BYTES = 2**20
_SCALED_BY_MNE = {"µV": 1e6, "uV": 1e6, "mV": 1e3, "nV": 1e9, "µS": 1e6, "uS": 1e6}
_NEW_SEGMENT = re.compile(rb"^Mk\d+=New Segment,[^,\n]*,(\d{1,12}),[^,\n]*,[^,\n]*,(\d{20})", re.MULTILINE)
_SHORTEST_PAUSE_S = 0.1


class BrainVisionReader(RawReader):
    names: ClassVar[tuple[str, ...]] = ("BrainVision",)
    suffixes: ClassVar[tuple[str, ...]] = (".vhdr",)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        is_companion = path.suffix.lower() in (".eeg", ".vmrk") and path.with_suffix(".vhdr").is_file()
        return path.is_file() and (path.suffix.lower() in cls.suffixes or is_companion)

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in self.suffixes:
            raise InputError(f"{path} is one file of a BrainVision recording; give {path.with_suffix('.vhdr')}")
        self._header = read_start(path, MAX_HEADER_BYTES + 1)
        if len(self._header) > MAX_HEADER_BYTES:
            raise InputError(f"{path} is over 1 MB, the limit for a BrainVision header; check the path")
        count = self._setting("NumberOfChannels")
        if not (re.fullmatch("[0-9]{1,9}", count) and 0 < int(count) <= MAX_CHANNELS):
            raise InputError(
                f"{path} declares {count[:20] or 'no'} channels, and the limit is 1 to {MAX_CHANNELS}; export it again"
            )
        data = path.parent / self._setting("DataFile")
        self._markers = path.parent / self._setting("MarkerFile")
        with through_library(path, self.names[0]):
            if not data.is_file():
                raise InputError(f"{path} has its samples in {data}, which is missing; put it there, or mend DataFile")
            if self._markers.is_file() and self._markers.stat().st_size > MAX_TEXT_FILE_BYTES:
                raise InputError(f"{self._markers} is over the limit of {MAX_TEXT_FILE_BYTES // 2**20} MB; thin it out")
            from mne.io import read_raw_brainvision

            raw = read_raw_brainvision(path, verbose="error")
        declared = self._setting("DataPoints")
        if re.fullmatch("[0-9]{1,15}", declared) and int(declared) > raw.n_times:
            raise InputError(f"{data} is cut short: it holds {raw.n_times} of {declared} samples; copy it again")
        super().__init__(path, raw)

    def _setting(self, name: str) -> str:
        found = re.search(rb"^%b[ \t]*=(.*)" % name.encode(), self._header, re.MULTILINE | re.IGNORECASE)
        return decoded(found[1]) if found else ""

    def _units(self) -> list[str]:
        """From the header, since MNE forgets those that it does not know. The format's default is µV."""
        rows = (self._setting(f"Ch{number + 1}").split(",") for number in range(len(self._raw.ch_names)))
        return [printable("".join(fields[3:4]).replace("Â", "")) or "µV" for fields in rows]

    def _factors_to_file_units(self) -> list[float]:
        return [_SCALED_BY_MNE.get(unit, 1.0) for unit in self._units()]

    def _types(self) -> list[str]:
        return [""] * len(self._raw.ch_names)

    def _pauses(self) -> list[Pause]:
        """The recorder marks each restart with its clock time."""
        text = self._markers.read_bytes() if self._markers.is_file() else b""
        segments = [
            (int(position) - 1, datetime.strptime(stamp.decode(), "%Y%m%d%H%M%S%f"))
            for position, stamp in _NEW_SEGMENT.findall(text)
            if int(stamp)
        ]
        pauses = [
            Pause(sample, (at - before_at).total_seconds() - (sample - before) / self._rate_hz)
            for (before, before_at), (sample, at) in pairwise(segments)
        ]
        return [pause for pause in pauses if pause.duration_s >= _SHORTEST_PAUSE_S]
