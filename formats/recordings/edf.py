"""EDF, EDF+ and BDF files, read a piece at a time.

edfio would do most of this, but it loads a BDF file whole, refuses comma decimals and joins records across gaps.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S
from ..edf_header import SignalHeader, decoded, looks_like_edf, read_header
from .reader import MAX_ANNOTATIONS, Annotation, Contents, Part, Signal

_RECORD_ONSET = re.compile(rb"[+-]\d+(?:[.,]\d*)?(?=[\x14\x15])")
# An onset, perhaps a duration, and texts that each end with byte 20.
_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15(\d{1,12}(?:[.,]\d*)?)?)?\x14([^\0]*)")
_ONSET_TOLERANCE_S = 0.002  # writers round the onsets of records


class EdfReader:
    names: ClassVar[tuple[str, ...]] = ("EDF", "BDF")
    suffixes: ClassVar[tuple[str, ...]] = (".edf", ".bdf", ".rec")

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return path.is_file() and (path.suffix.lower() in cls.suffixes or looks_like_edf(path))

    def __init__(self, path: Path) -> None:
        self.path = path
        self._header = header = read_header(path)
        self._signals = [signal for signal in header.signals if signal.samples_per_record and not signal.is_annotations]
        starts, first_onset_s = self._find_parts()
        self._first_onset_s = first_onset_s
        self._first_records = [record for _, record in starts]
        n_records = np.diff([*self._first_records, header.n_records]).tolist()
        self.contents = Contents(
            signals=[
                Signal(signal.label, self._rate_hz(signal), signal.unit, transducer=signal.transducer)
                for signal in self._signals
            ],
            parts=[
                Part(onset_s, count * header.record_s) for (onset_s, _), count in zip(starts, n_records, strict=True)
            ],
            started_at=header.started_at and header.started_at + timedelta(seconds=first_onset_s),
            date_is_known=header.date_is_known,
            simulated=header.simulated,
            notes=header.notes,
        )

    def read(self, part: int, signals: Sequence[int], first: int, end: int) -> NDArray[np.floating]:
        per_record = self._signals[signals[0]].samples_per_record
        first_record, skipped = divmod(first, per_record)
        last_record = (end - 1) // per_record
        records = self._records(self._first_records[part] + first_record, last_record - first_record + 1)
        samples = np.empty((len(signals), end - first), np.float32)
        for row, index in zip(samples, signals, strict=True):
            signal = self._signals[index]
            row[:] = self._digital(records, signal)[skipped : skipped + end - first] * signal.gain + signal.offset
        return samples

    def annotations(self) -> list[Annotation]:
        annotations = []
        for block in self._annotation_blocks():
            for onset, duration, texts in _ANNOTATION_LIST.findall(block):
                onset_s = round(float(onset.replace(b",", b".")) - self._first_onset_s, 6)
                duration_s = float(duration.replace(b",", b".") or 0)
                annotations += [Annotation(onset_s, duration_s, decoded(text)) for text in texts.split(b"\x14") if text]
            if len(annotations) > MAX_ANNOTATIONS:
                break  # `Recording` refuses that many
        return annotations

    def _annotation_blocks(self) -> Iterator[bytes]:
        header = self._header
        signals = [signal for signal in header.signals if signal.is_annotations]
        with self.path.open("rb", buffering=0) as file:
            for record in range(header.n_records if signals else 0):
                start = header.header_bytes + record * header.record_bytes
                for signal in signals:
                    file.seek(start + signal.first_in_record * header.sample_bytes)
                    yield file.read(signal.samples_per_record * header.sample_bytes).rstrip(b"\0")

    def _records(self, first: int, count: int) -> NDArray[np.uint8]:
        size = self._header.record_bytes
        data = np.fromfile(self.path, np.uint8, count * size, offset=self._header.header_bytes + first * size)
        if len(data) < count * size:
            raise InputError(f"{self.path} became shorter while it was read; leave it in place until the end")
        return data.reshape(count, size)

    def _digital(self, records: NDArray[np.uint8], signal: SignalHeader) -> NDArray[np.integer]:
        width = self._header.sample_bytes
        data = records[:, signal.first_in_record * width :][:, : signal.samples_per_record * width].flatten()
        if width == 2:
            return data.view("<i2")
        padded = np.zeros((len(data) // 3, 4), np.uint8)
        padded[:, 1:] = data.reshape(-1, 3)
        return padded.view("<i4").ravel() >> 8

    def _rate_hz(self, signal: SignalHeader) -> float:
        return float(f"{signal.samples_per_record / self._header.record_s:.12g}")

    def _find_parts(self) -> tuple[list[tuple[float, int]], float]:
        """The onset and the first record of each part, and the first record's onset after the header's start time."""
        header = self._header
        if not header.n_records or not self._signals:
            return [], 0.0
        starts = [(0.0, 0)]
        last = header.n_records - 1
        first_s, last_s = self._onsets_s([0, last])
        if first_s is None or last_s is None:
            if header.discontinuous:
                raise InputError(f"{self.path} is marked discontinuous but its records have no times; export it again")
            return starts, 0.0
        # Some writers mark a file as continuous though it has gaps, so the times decide.
        if not header.discontinuous and last_s - first_s < (last + 0.5) * header.record_s:
            return starts, first_s
        for record, onset_s in enumerate(self._onsets_s(range(header.n_records))):
            expected_s = starts[-1][0] + (record - starts[-1][1]) * header.record_s
            if onset_s is None or onset_s - first_s < expected_s - header.record_s / 2:
                raise InputError(f"record {record + 1} of {self.path} has a missing or backward time; export it again")
            if onset_s - first_s > expected_s + _ONSET_TOLERANCE_S:
                starts.append((round(onset_s - first_s, 6), record))
        return starts, first_s

    def _onsets_s(self, records: range | list[int]) -> list[float | None]:
        header = self._header
        signal = next((signal for signal in header.signals if signal.is_annotations), None)
        if signal is None:
            return [None] * len(records)
        onsets_s = []
        with self.path.open("rb", buffering=0) as file:
            for record in records:
                file.seek(
                    header.header_bytes + record * header.record_bytes + signal.first_in_record * header.sample_bytes
                )
                found = _RECORD_ONSET.match(file.read(min(64, signal.samples_per_record * header.sample_bytes)))
                onset_s = float(found[0].replace(b",", b".")) if found else None
                if onset_s is not None and abs(onset_s) + header.record_s > MAX_DURATION_S:
                    raise InputError(
                        f"{self.path} spans more than the limit of {MAX_DURATION_S // 86400} days; split it"
                    )
                onsets_s.append(onset_s)
        return onsets_s
