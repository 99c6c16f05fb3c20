"""A night's recorded signal as EDF+, a block at a time: one pass finds the scales and the holes, and one writes."""

import errno
import math
import os
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyedflib
from numpy.typing import NDArray

from ...core.channels import Channel, Role, by_stream
from ...core.chunks import Samples, sample_at
from ...core.records import NightStarted
from ...core.scoring import Scoring
from ..edf_header import SIMULATOR_MARK
from .edf_annotations import FILLED, Annotation, Holes, filled_annotations, marker_annotations, scored_annotations
from .edf_scale import DIGITAL_MIN, Levels, Scale
from .files import put_in_place
from .folder import RECORDING, NightFolder

_BLOCK_SAMPLES = 2**20  # of all channels together
_LABEL_LENGTH = 16
_UNIT_LENGTH = 8
_TRANSDUCERS = {"thermal": b"thermal sensor", "pressure": b"pressure sensor", "flow": b"pneumotachograph"}
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "Ω": "Ohm", "–": "-", "−": "-", "ß": "ss"})
# pyedflib's limits. It stores one annotation for each record and annotation signal, and drops the rest in silence.
_MAX_ANNOTATION_SIGNALS = 64
_MAX_RECORD_S = 60
_ANNOTATION_BYTES = 120
_YEARS = range(1985, 2085)
_MAX_RECORD_BYTES = 61_440  # EDF's own limit
_MAX_RECORD_SAMPLES = (_MAX_RECORD_BYTES - _MAX_ANNOTATION_SIGNALS * _ANNOTATION_BYTES) // 2
_SHARES_OF_A_SECOND = [1 / count for count in (2, 4, 5, 8, 10, 16, 20, 25, 32, 40, 50, 100)]
_REPEAT_PENALTY = 1e-6


@dataclass
class _Signal:
    channel: Channel
    label: str
    holes: Holes
    levels: Levels = field(default_factory=Levels)


def export_edf(folder: NightFolder) -> Path | None:
    """Writes `recording.edf`, whole or not at all. A folder without signal gets none."""
    header = folder.header
    streams = by_stream(header.channels)
    recorded_s = max(
        (
            (folder.end_sample(stream) - sample_at(header.start_s, first.rate_hz)) / first.rate_hz
            for stream, (first, *_) in enumerate(streams)
        ),
        default=0,
    )
    if not recorded_s:
        return None
    record_s = _record_duration_s([channel.rate_hz for channel in header.channels])
    n_records = math.ceil(recorded_s / record_s - 1e-9)
    signals = _survey(folder, record_s, n_records)
    annotations = [
        *filled_annotations({signal.label: signal.holes for signal in signals}),
        *scored_annotations(Scoring.of(header, folder.records())),
        *marker_annotations(folder.records(), header.start_s),
    ]
    if len(annotations) > n_records * _MAX_ANNOTATION_SIGNALS:
        added = len(annotations) // _MAX_ANNOTATION_SIGNALS + 1 - n_records
        annotations.append(Annotation(n_records * record_s, added * record_s, FILLED))
        n_records += added
    path = folder.path / RECORDING
    draft = folder.path / f".{RECORDING}.{os.getpid()}"
    try:
        _write(draft, folder, signals, sorted(annotations, key=lambda each: each.onset_s), record_s, n_records)
        return put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _record_duration_s(rates_hz: Sequence[float]) -> float:
    """One that fits and holds a whole number of samples at every rate, whole seconds first; or else the nearest."""
    rates, counts = np.unique(rates_hz, return_counts=True)
    of_slowest = (np.arange(math.ceil(rates[0] / 2), _MAX_RECORD_S * rates[0]) / rates[0]).round(5)
    fractions = np.arange(999, 0, -1) / 1000
    durations_s = np.concatenate([np.arange(1, _MAX_RECORD_S + 1), of_slowest, _SHARES_OF_A_SECOND, fractions])
    sizes = sum(count * _whole_samples(durations_s * rate) for rate, count in zip(rates, counts, strict=True))
    durations_s = durations_s[sizes <= _MAX_RECORD_SAMPLES]
    errors = np.zeros(len(durations_s))
    for rate in rates:
        exact = durations_s * rate
        # A channel too slow for one sample in a record is repeated, which loses nothing.
        errors += np.where(exact < 1, _REPEAT_PENALTY, np.abs(_whole_samples(exact) - exact) / durations_s)
    return float(durations_s[np.argmin(np.maximum(errors, 1e-8))])


def _whole_samples(exact: NDArray[np.float64]) -> NDArray[np.float64]:
    """Where one sample is over 1 % of a record, it is repeated and never dropped."""
    return np.where(exact < 100, np.ceil(exact - 1e-3), np.rint(exact)).clip(1)


def _samples_per_record(channel: Channel, record_s: float) -> int:
    return int(_whole_samples(np.array(channel.rate_hz * record_s)))


def _blocks(folder: NightFolder, record_s: float, n_records: int) -> Iterator[tuple[int, list[Samples]]]:
    """The number of a block's first record, and each channel's samples with the shape (records, samples)."""
    channels = folder.header.channels
    per_block = max(1, _BLOCK_SAMPLES // sum(_samples_per_record(channel, record_s) for channel in channels))
    for first in range(0, n_records, per_block):
        onsets_s = np.arange(first, min(first + per_block, n_records)) * record_s
        rows = []
        for stream, (channel, *_) in enumerate(by_stream(channels)):
            # Each record starts by the clock, so that a rate that EDF cannot state exactly does not drift.
            starts = (onsets_s * channel.rate_hz + 1e-3).astype(int) + sample_at(folder.header.start_s, channel.rate_hz)
            wanted = starts[:, None] + np.arange(_samples_per_record(channel, record_s))
            chunk = folder.samples(stream, int(wanted[0, 0]), int(wanted[-1, -1]) + 1)
            rows.append(iter(chunk.samples[:, wanted - chunk.first_sample]))
        yield first, [next(rows[channel.stream]) for channel in channels]


def _survey(folder: NightFolder, record_s: float, n_records: int) -> list[_Signal]:
    channels = folder.header.channels
    signals = [
        _Signal(channel, label, Holes(_samples_per_record(channel, record_s) / record_s))
        for channel, label in zip(channels, _labels(channels), strict=True)
    ]
    for first, block in _blocks(folder, record_s, n_records):
        for signal, samples in zip(signals, block, strict=True):
            signal.levels.add(samples.ravel())
            signal.holes.add(first * samples.shape[1], samples.ravel())
    for signal in signals:
        if signal.holes.spans_s and signal.channel.role in (Role.SPO2, Role.PULSE):
            signal.levels.add(np.zeros(1, np.float32))  # any other filling would pass for a reading
    return signals


def _write(
    path: Path,
    folder: NightFolder,
    signals: Sequence[_Signal],
    annotations: Sequence[Annotation],
    record_s: float,
    n_records: int,
) -> None:
    """Through pyedflib's plain functions: its EdfWriter misstates fractions of a second in the start time."""

    def check(status: int) -> int:
        if status < 0:
            raise OSError(errno.EIO, "the EDF file could not be written", str(path.with_name(RECORDING)))
        return status

    scales = [signal.levels.scale(signal.channel.unit) for signal in signals]
    handle = check(pyedflib.open_file_writeonly(str(path), pyedflib.FILETYPE_EDFPLUS, len(signals)))
    try:
        _describe_night(handle, folder.header)
        check(pyedflib.set_datarecord_duration(handle, record_s + 1e-7))  # it rounds down
        check(pyedflib.set_number_of_annotation_signals(handle, max(1, math.ceil(len(annotations) / n_records))))
        for number, (signal, scale) in enumerate(zip(signals, scales, strict=True)):
            _describe_signal(handle, number, signal.label, scale, _samples_per_record(signal.channel, record_s))
            pyedflib.set_transducer(handle, number, _TRANSDUCERS.get(signal.channel.sensor, b""))
        for _, block in _blocks(folder, record_s, n_records):
            records = np.hstack([scale.digital(samples) for scale, samples in zip(scales, block, strict=True)])
            for record in np.ascontiguousarray(records):
                check(pyedflib.blockwrite_digital_short_samples(handle, record))
        for onset_s, duration_s, text in annotations:
            check(pyedflib.write_annotation_utf8(handle, round(onset_s * 1e4), round(duration_s * 1e4), text.encode()))
    finally:
        closed = pyedflib.close_file(handle)
    check(closed)


def _describe_night(handle: int, night: NightStarted) -> None:
    """The patient's fields stay empty. An unknown date is 1 January 1985, and an unknown time midnight."""
    start = (night.started_at or datetime.min) + timedelta(seconds=night.start_s)
    has_date = night.date_is_known and start.year in _YEARS
    day = (start.year, start.month, start.day) if has_date else (_YEARS[0], 1, 1)
    pyedflib.set_startdatetime(handle, *day, start.hour, start.minute, start.second)
    pyedflib.set_starttime_subsecond(handle, start.microsecond * 10)
    pyedflib.set_equipment(handle, SIMULATOR_MARK if night.simulated else b"Somnoscope")


def _describe_signal(handle: int, number: int, label: str, scale: Scale, samples_per_record: int) -> None:
    pyedflib.set_label(handle, number, label.encode())
    pyedflib.set_physical_dimension(handle, number, _ascii(scale.unit)[:_UNIT_LENGTH].encode())
    pyedflib.set_samples_per_record(handle, number, samples_per_record)
    pyedflib.set_digital_minimum(handle, number, DIGITAL_MIN)
    pyedflib.set_digital_maximum(handle, number, DIGITAL_MIN + scale.steps)
    # It cuts a number off where it should round: 0.3 would become 0.299999.
    pyedflib.set_physical_minimum(handle, number, scale.low * (1 + 1e-12))
    pyedflib.set_physical_maximum(handle, number, scale.high * (1 + 1e-12))


def _labels(channels: Iterable[Channel]) -> list[str]:
    labels = ["EDF Annotations"]
    for number, channel in enumerate(channels, start=1):
        label = _ascii(channel.label)[:_LABEL_LENGTH].strip()
        while not label or label in labels:
            label = f"{label[: _LABEL_LENGTH - 1 - len(str(number))]}#{number}"
            number += 1
        labels.append(label)
    return labels[1:]


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(_SPELLINGS))
    return "".join(letter for letter in letters if " " <= letter <= "~").strip()
