"""An EDF, EDF+ or BDF file as streams of samples, read a piece at a time.

edfio would do most of this, but it loads a BDF file whole, refuses comma decimals and joins records across gaps.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.channels import Channel, check_limits
from ..core.chunks import Chunk, missing, sample_at
from ..core.errors import InputError
from ..core.limits import MAX_DURATION_S
from ..core.roles import guess_role, unique_labels
from .edf_header import SignalHeader, read_header

_RECORD_ONSET = re.compile(rb"[+-]\d+(?:[.,]\d*)?(?=[\x14\x15])")
_ONSET_TOLERANCE_S = 0.002  # writers round the onsets of records


@dataclass(frozen=True)
class _Part:
    """Records with no gap between them."""

    onset_s: float
    first_record: int
    n_records: int


class Recording:
    """Channels of one rate form one stream; the fastest is stream 0. Times count from the first sample."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._header = header = read_header(self.path)
        signals = [signal for signal in header.signals if signal.samples_per_record and not signal.is_annotations]
        sizes = sorted({signal.samples_per_record for signal in signals}, reverse=True)
        self._streams = [[signal for signal in signals if signal.samples_per_record == size] for size in sizes]
        self.channels = [
            Channel(
                label=label,
                rate_hz=self._rate_hz(signal),
                unit=signal.unit,
                role=guess_role(signal.label, signal.unit),
                stream=sizes.index(signal.samples_per_record),
            )
            for signal, label in zip(signals, unique_labels(signal.label for signal in signals), strict=True)
        ]
        try:
            check_limits(self.channels)
        except InputError as error:
            raise InputError(f"{self.path} cannot be read: {error}") from None
        self._parts, first_onset_s = self._find_parts()
        self.started_at = header.started_at and header.started_at + timedelta(seconds=first_onset_s)
        self.simulated, self.notes = header.simulated, header.notes

    @property
    def duration_s(self) -> float:
        """Gaps included."""
        return self._end_s(self._parts[-1]) if self._parts else 0.0

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """(onset_s, duration_s) of each."""
        pairs = zip(self._parts, self._parts[1:], strict=False)
        return [(self._end_s(before), round(after.onset_s - self._end_s(before), 6)) for before, after in pairs]

    def require_samples(self) -> None:
        if not self.channels:
            raise InputError(f"{self.path} holds annotations and no signal; give the recording that it belongs to")
        if not self._parts:
            raise InputError(f"{self.path} has a header but no data records; export the recording again")

    def chunks(self, *, start_s: float = 0.0, chunk_s: float = 60.0) -> Iterator[list[Chunk]]:
        """The recording from `start_s` on: for each stretch of `chunk_s`, one chunk of each stream."""
        for onset_s in np.arange(start_s, self.duration_s, chunk_s):
            yield self.read(float(onset_s), float(onset_s) + chunk_s)

    def read(self, start_s: float, end_s: float) -> list[Chunk]:
        """One chunk of each stream, up to the recording's end at most; NaN in gaps."""
        end_s = max(start_s, min(end_s, self.duration_s))
        return [self._read_stream(stream, start_s, end_s) for stream in range(len(self._streams))]

    def _read_stream(self, stream: int, start_s: float, end_s: float) -> Chunk:
        signals = self._streams[stream]
        rate_hz, size = self._rate_hz(signals[0]), signals[0].samples_per_record
        first, end = sample_at(start_s, rate_hz), sample_at(end_s, rate_hz)
        samples = missing(len(signals), end - first)
        for part in self._parts:
            origin = round(part.onset_s * rate_hz)
            low, high = max(first, origin) - origin, min(end, origin + part.n_records * size) - origin
            if high <= low:
                continue
            records = self._records(part.first_record + low // size, -(-high // size) - low // size)
            for row, signal in zip(samples, signals, strict=True):
                digital = self._digital(records, signal)[low % size :][: high - low]
                row[origin + low - first : origin + high - first] = digital * signal.gain + signal.offset
        return Chunk(stream, first, samples)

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

    def _end_s(self, part: _Part) -> float:
        return round(part.onset_s + part.n_records * self._header.record_s, 6)

    def _find_parts(self) -> tuple[list[_Part], float]:
        """The parts, and the first record's onset after the header's start time."""
        header = self._header
        if not header.n_records or not self.channels:
            return [], 0.0
        whole, last = [_Part(0.0, 0, header.n_records)], header.n_records - 1
        first_s, last_s = self._onsets_s([0, last])
        if first_s is None or last_s is None:
            if header.discontinuous:
                raise InputError(f"{self.path} is marked discontinuous but its records have no times; export it again")
            return whole, 0.0
        # Some writers mark a file as continuous though it has gaps, so the times decide.
        if not header.discontinuous and last_s - first_s < (last + 0.5) * header.record_s:
            return whole, first_s
        starts = [(0.0, 0)]
        for record, onset_s in enumerate(self._onsets_s(range(header.n_records))):
            expected_s = starts[-1][0] + (record - starts[-1][1]) * header.record_s
            if onset_s is None or onset_s - first_s < expected_s - header.record_s / 2:
                raise InputError(f"record {record + 1} of {self.path} has a missing or backward time; export it again")
            if onset_s - first_s > expected_s + _ONSET_TOLERANCE_S:
                starts.append((round(onset_s - first_s, 6), record))
        ends = [record for _, record in starts[1:]] + [header.n_records]
        return [_Part(onset_s, first, end - first) for (onset_s, first), end in zip(starts, ends, strict=True)], first_s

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
