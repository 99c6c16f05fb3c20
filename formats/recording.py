"""The one place where recordings are opened. What is special to a format is in `recordings/`."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..core.channels import Channel, check_limits
from ..core.chunks import Chunk, missing, sample_at
from ..core.errors import InputError
from ..core.limits import MAX_DURATION_S
from ..core.roles import guess_role, unique_labels
from .recordings.reader import MAX_ANNOTATIONS, Annotation, Reader
from .recordings.readers import format_names, reader_for


class Recording:
    """A recording on the disk, read a piece at a time. An EDF, EDF+ or BDF file may be given.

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

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._reader = _open(self.path)
        contents = self._reader.contents
        self._parts = contents.parts
        self._rates_hz = sorted({signal.rate_hz for signal in contents.signals}, reverse=True)
        labels = unique_labels(signal.label for signal in contents.signals)
        self.channels: list[Channel] = [
            Channel(
                label=label,
                rate_hz=signal.rate_hz,
                unit=signal.unit,
                role=signal.role or guess_role(signal.label, signal.unit),
                stream=self._rates_hz.index(signal.rate_hz),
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


def _open(path: Path) -> Reader:
    if reader := reader_for(path):
        return reader(path)
    if path.is_file():
        raise InputError(f"{path} is not an {format_names()} file; export the recording as EDF")
    problem = "a folder" if path.is_dir() else "missing"
    raise InputError(f"{path} is {problem}; give the path of an {format_names()} file")
