"""Several files as one night. Each lies where its clock puts it, and channels with one label are one channel."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.channels import microvolts_per_unit
from ...core.chunks import missing
from ...core.errors import InputError
from ...core.roles import unique_labels
from .reader import Annotation, Contents, Part, Signal, Source, merged

MAX_FILES = 256
MAX_GAP_S = 12 * 3600
CLOCK_ERROR_S = 2.0  # EDF states its start in whole seconds
SAME_LENGTH_S = 60.0
DAY_S = 86400


@dataclass(frozen=True)
class File:
    """What tells whether files belong together."""

    path: Path
    contents: Contents

    @cached_property
    def labels(self) -> list[str]:
        return unique_labels(signal.label for signal in self.contents.signals)

    @property
    def duration_s(self) -> float:
        return self.contents.parts[-1].end_s if self.contents.parts else 0.0

    @property
    def has_date(self) -> bool:
        return self.contents.started_at is not None and self.contents.date_is_known

    @property
    def clock(self) -> datetime | None:
        """Midnight of an unknown day is what writers put when they have no clock."""
        started_at = self.contents.started_at
        return started_at if started_at and (self.has_date or started_at.time() != time()) else None

    def shares_channels_with(self, other: "File") -> bool:
        return not set(self.labels).isdisjoint(other.labels)


class JoinedReader:
    def __init__(self, sources: Sequence[tuple[Path, Source]]) -> None:
        """Files without any clock follow each other in the order given."""
        files = [File(path, source.contents) for path, source in sources]
        notes = [f"The night is joined from {len(files)} files."]
        onsets_s = _onsets_s(files, notes)
        order = sorted(range(len(files)), key=onsets_s.__getitem__)
        self._files = [files[at] for at in order]
        self._sources = [sources[at][1] for at in order]
        self._onsets_s = _without_overlaps(self._files, [onsets_s[at] for at in order])
        placed = list(zip(self._files, self._onsets_s, strict=True))
        self._signals = _signals(self._files)
        self._labels = list(self._signals)
        parts = merged(
            Part(at_s + part.onset_s, part.duration_s) for file, at_s in placed for part in file.contents.parts
        )
        clocks = [(file.has_date, file.clock - timedelta(seconds=at_s)) for file, at_s in placed if file.clock]
        date_is_known, started_at = max(clocks, key=lambda clock: clock[0], default=(False, None))
        self.contents = Contents(
            signals=list(self._signals.values()),
            parts=parts,
            started_at=started_at,
            date_is_known=date_is_known,
            simulated=any(file.contents.simulated for file in files),
            has_markers=all(file.contents.has_markers for file in files),
            notes=list(dict.fromkeys([*notes, *(note for file in files for note in file.contents.notes)])),
        )

    def read(self, part: int, signals: Sequence[int], first: int, end: int) -> NDArray[np.floating]:
        wanted = [self._labels[signal] for signal in signals]
        rate_hz = self._signals[wanted[0]].rate_hz
        samples = missing(len(signals), end - first)
        start = round(self.contents.parts[part].onset_s * rate_hz) + first
        for file, source, onset_s in zip(self._files, self._sources, self._onsets_s, strict=True):
            rows = [row for row, label in enumerate(wanted) if label in file.labels]
            own = [file.labels.index(wanted[row]) for row in rows]
            for number, piece in enumerate(file.contents.parts if rows else []):
                origin = round((onset_s + piece.onset_s) * rate_hz) - start
                low = max(0, origin)
                high = min(end - first, origin + round(piece.duration_s * rate_hz))
                if low < high:
                    factors = [[_factor(file.contents.signals[at], self._signals[file.labels[at]])] for at in own]
                    samples[rows, low:high] = source.read(number, own, low - origin, high - origin) * np.array(factors)
        return samples

    def annotations(self) -> list[Annotation]:
        """Files that lie side by side often each hold the same ones."""
        shifted = (
            annotation._replace(onset_s=round(annotation.onset_s + onset_s, 6))
            for source, onset_s in zip(self._sources, self._onsets_s, strict=True)
            for annotation in source.annotations()
        )
        return list(dict.fromkeys(shifted))


def _onsets_s(files: Sequence[File], notes: list[str]) -> list[float]:
    timed = [file for file in files if file.clock]
    by_path = dict(zip((file.path for file in timed), _clock_onsets_s(timed), strict=True))
    ends_s: dict[str, float] = defaultdict(float)
    for file in files:
        if file.clock:
            continue
        if not timed:
            by_path[file.path] = max(ends_s[label] for label in file.labels)
            ends_s |= dict.fromkeys(file.labels, by_path[file.path] + file.duration_s)
            continue
        alike = {by_path[each.path] for each in timed if abs(each.duration_s - file.duration_s) <= SAME_LENGTH_S}
        if not alike or max(alike) - min(alike) > CLOCK_ERROR_S:
            raise InputError(f"{file.path} has no start time, so its place in the night is unknown; leave it out")
        by_path[file.path] = min(alike)
        notes.append(f"The file of {file.labels[0]} has no start time, and is taken to begin with those of its length.")
    if not timed and any(by_path.values()):
        notes.append("The files have no start times. They follow each other in the order given, with no gaps.")
    elif not timed:
        notes.append("The files have no start times, and are taken to begin together.")
    return [by_path[file.path] for file in files]


def _clock_onsets_s(files: Sequence[File]) -> list[float]:
    clocks = [file.clock for file in files if file.clock]
    if all(file.has_date for file in files):
        return [(clock - min(clocks)).total_seconds() for clock in clocks]
    # With times of day alone, the night begins with the file that makes it shortest.
    choices = ([(clock - first).total_seconds() % DAY_S for clock in clocks] for first in clocks)
    return min(choices, key=max)


def _without_overlaps(files: Sequence[File], onsets_s: Sequence[float]) -> list[float]:
    """`files` are in order. One that begins about when its channels end follows on exactly."""
    placed_s = []
    ends: dict[str, tuple[float, File]] = {}
    for file, onset_s in zip(files, onsets_s, strict=True):
        if ends and (gap_s := onset_s - max(end_s for end_s, _ in ends.values())) > MAX_GAP_S:
            raise InputError(
                f"{file.path} begins {gap_s / 3600:.0f} h after the other files end, and the limit within one night is "
                f"{MAX_GAP_S // 3600} h; score it separately"
            )
        if earlier := [ends[label] for label in file.labels if label in ends]:
            end_s, other = max(earlier, key=lambda end: end[0])
            if onset_s < end_s - CLOCK_ERROR_S:
                raise InputError(
                    f"{other.path} and {file.path} hold the same channel at the same time, so they are not parts of "
                    "one night; score them separately, or mend their start times"
                )
            if onset_s < end_s + 1:
                onset_s = end_s
        placed_s.append(onset_s)
        ends |= dict.fromkeys(file.labels, (onset_s + file.duration_s, file))
    return placed_s


def _signals(files: Sequence[File]) -> dict[str, Signal]:
    signals: dict[str, Signal] = {}
    for file in files:
        for label, signal in zip(file.labels, file.contents.signals, strict=True):
            first = signals.setdefault(label, signal)
            if signal.rate_hz != first.rate_hz or not _factor(signal, first):
                raise InputError(
                    f"{label} has {signal.rate_hz:g} Hz and the unit {signal.unit!r} in {file.path}, but "
                    f"{first.rate_hz:g} Hz and {first.unit!r} before; export the files alike, or score them separately"
                )
    return signals


def _factor(signal: Signal, to: Signal) -> float:
    """From one's unit to the other's; 0 if there is none."""
    own = microvolts_per_unit(signal.unit)
    other = microvolts_per_unit(to.unit)
    return own / other if own and other else float(signal.unit == to.unit)
