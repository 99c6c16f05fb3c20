"""The one place where recordings are opened. What is special to a format is in `recordings/`."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np

from ..core.channels import Channel, Role, check_limits
from ..core.chunks import Chunk, missing, sample_at
from ..core.errors import InputError
from ..core.limits import MAX_DURATION_S, MAX_EXTERNAL_MARKERS
from ..core.records import ExternalMarker
from ..core.roles import declared_sensor, guess_role, unique_labels
from .recordings.grouping import are_one_night, links
from .recordings.joined import MAX_FILES, File, JoinedReader
from .recordings.reader import MAX_ANNOTATIONS, Annotation, Source
from .recordings.readers import format_names, open_reader, recording_files


class Recording:
    """A recording on the disk, read a piece at a time.

    `path` is an EDF, BDF, BrainVision, FIF, EEGLAB, XDF, muselsl or OpenBCI file; a folder whose files are clearly one
    night; or a list of files and folders, which are then joined by their clocks.

    Times are in seconds from the first sample. Channels of one rate form one stream, and the fastest is stream 0.
    A file that cannot be read raises `InputError`.

    Attributes:
        channels: The channels, in the file's order, each with a role guessed from its label.
        started_at: The clock time of the first sample, or None.
        date_is_known: False when the file gives no real date. The time of day in `started_at` still holds.
        simulated: Whether Somnoscope's simulator made the file.
        notes: What was guessed or repaired while reading.

    Example:
        >>> recording = Recording("night.edf")
        >>> fastest, *slower = recording.read(0, 30)
        >>> fastest.samples.shape  # six channels at 256 Hz
        (6, 7680)
    """

    def __init__(self, path: str | Path | Sequence[str | Path]) -> None:
        is_one = isinstance(path, str | PathLike)
        paths = [Path(path)] if is_one else [Path(each) for each in path]
        if not paths:
            raise InputError("the list of files is empty; give at least one")
        self._describe(paths[0], _open(paths, must_be_sure=is_one))

    @classmethod
    def _of(cls, source: Source, path: Path) -> Self:
        """For a source that is already open. `path` names it in messages."""
        recording = cls.__new__(cls)
        recording._describe(path, source)
        return recording

    def _describe(self, path: Path, source: Source) -> None:
        self.path = path
        self._reader = source
        contents = source.contents
        self._parts = contents.parts
        self._rates_hz = sorted({signal.rate_hz for signal in contents.signals}, reverse=True)
        labels = unique_labels(signal.label for signal in contents.signals)
        self.channels: list[Channel] = [
            Channel(
                label=label,
                rate_hz=signal.rate_hz,
                unit=signal.unit,
                role=(role := signal.role or guess_role(signal.label, signal.unit)),
                stream=self._rates_hz.index(signal.rate_hz),
                sensor=declared_sensor(signal.transducer) if role is Role.AIRFLOW else "",
            )
            for signal, label in zip(contents.signals, labels, strict=True)
        ]
        self.started_at: datetime | None = contents.started_at
        self.date_is_known: bool = contents.date_is_known and contents.started_at is not None
        self.simulated: bool = contents.simulated
        self.notes: tuple[str, ...] = tuple(contents.notes)
        try:
            check_limits(self.channels)
        except InputError as error:
            raise InputError(f"{self.path} cannot be read: {error}") from None
        if not self.duration_s <= MAX_DURATION_S:
            raise InputError(f"{self.path} spans more than the limit of {MAX_DURATION_S // 86400} days; split it")

    @property
    def duration_s(self) -> float:
        """From the first sample to the end of the last, gaps included."""
        return self._parts[-1].end_s if self._parts else 0.0

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """(onset_s, duration_s) of each stretch in which nothing was recorded."""
        spans = ((before.end_s, round(after.onset_s - before.end_s, 6)) for before, after in pairwise(self._parts))
        return [(onset_s, duration_s) for onset_s, duration_s in spans if duration_s > 0]

    @cached_property
    def annotations(self) -> list[Annotation]:
        """The file's annotations and markers as (onset_s, duration_s, text), by onset. They are read on first use.

        The texts are the file's own, so they may name the patient.
        """
        annotations = self._reader.annotations()
        if len(annotations) > MAX_ANNOTATIONS:
            raise InputError(f"{self.path} has more than the limit of {MAX_ANNOTATIONS} annotations; leave some out")
        return sorted(annotations, key=lambda annotation: annotation.onset_s)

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
        """One chunk of each stream, up to the recording's end at most.

        A chunk's `samples` are float32 with the shape (the stream's channels, samples), in each channel's `unit`, and
        NaN in gaps.
        """
        end_s = max(start_s, min(end_s, self.duration_s))
        return [self._read_stream(stream, start_s, end_s) for stream in range(len(self._rates_hz))]

    def _read_stream(self, stream: int, start_s: float, end_s: float) -> Chunk:
        signals = [index for index, channel in enumerate(self.channels) if channel.stream == stream]
        rate_hz = self._rates_hz[stream]
        first = sample_at(start_s, rate_hz)
        end = sample_at(end_s, rate_hz)
        samples = missing(len(signals), end - first)
        for number, part in enumerate(self._parts):
            origin = round(part.onset_s * rate_hz)
            low = max(first, origin)
            high = min(end, origin + round(part.duration_s * rate_hz))
            if low < high:
                samples[:, low - first : high - first] = self._reader.read(number, signals, low - origin, high - origin)
        return Chunk(stream, first, samples)


def as_file(recording: Recording) -> File:
    """For comparing it with others."""
    return File(recording.path, recording._reader.contents)


def markers_of(recording: Recording) -> list[ExternalMarker]:
    """The markers that go into the night's log. Stages are a hypnogram, and EDF's notes may name the patient."""
    if not recording._reader.contents.has_markers:
        return []
    inside = [each for each in recording.annotations if 0 <= each.onset_s <= recording.duration_s]
    kept = [each for each in inside if "sleep stage" not in each.text.lower()][:MAX_EXTERNAL_MARKERS]
    return [ExternalMarker.of(each.onset_s, each.text, "recording") for each in kept]


def _open(paths: Sequence[Path], *, must_be_sure: bool) -> Source:
    if len(paths) == 1 and not paths[0].is_dir():
        return open_reader(paths[0])
    found = [file for path in paths for file in (recording_files(path) if path.is_dir() else [path])]
    if len(found) > MAX_FILES:
        raise InputError(f"{paths[0]}: {len(found)} files are past the limit of {MAX_FILES} for one night; give fewer")
    if len({path.resolve() for path in found}) < len(found):
        raise InputError("a file is given twice for one night; give each once")
    sources = [(path, source) for path in found if (source := open_reader(path)).contents.signals]
    files = [File(path, source.contents) for path, source in sources]
    if not files:
        raise InputError(f"{paths[0]} holds no recording; give the path of an {format_names()} file")
    if must_be_sure and not are_one_night(files, list(links(files))):
        raise InputError(
            f"{paths[0]} holds {len(files)} recordings that are not clearly one night; "
            "give one of them, or join them with --one-night (in Python, as a list)"
        )
    return JoinedReader(sources) if len(sources) > 1 else sources[0][1]
