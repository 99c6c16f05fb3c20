"""Samples that each carry a time stamp, laid on an even grid.

Stamps jitter, and many are late, but none is much too early. So the earliest stamps nearby tell where samples belong.
"""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.chunks import Samples, missing
from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S, MAX_RATE_HZ
from .reader import Annotation, Contents, Part, Signal, merged

Stamps = NDArray[np.float64]
Rows = Callable[[int, int], NDArray[np.number]]  # the rows from one number to another, as (rows, channels)

MAX_RUNS = 100_000
_WINDOW_S = 10.0
_JITTER_S = 0.03  # a lost packet of a Muse lasts 47 ms
_SET_BACK_S = 1.0
_RATE_TOLERANCE = 0.005  # less is a clock's drift
_LEAST_MEASURED_S = 2.0  # a shorter run may be one packet, all stamped alike
_LEAST_DRIFT_S = 1.0  # for the stamps to outweigh the stated rate
_SHORTEST_GAP_S = 1.0  # a shorter one is only a hole in its channels
_UNIX_TIMES_S = (1e9, 4e9)


class _Run(NamedTuple):
    """Rows with none lost between them. Against a drifting clock, `n_samples` differs a little from `n_rows`."""

    first_row: int
    n_rows: int
    first_sample: int
    n_samples: int


class Track:
    """Channels that share their stamps. Sample 0 lies at the stamp `start_s`."""

    def __init__(self, path: Path, stamps: Stamps, stated_rate_hz: float, rows: Rows) -> None:
        if not (np.abs(stamps) < 1e12).all():
            raise InputError(f"{path} has time stamps that are no times; copy or export it again")
        self._path = path
        self._rows = rows
        self.notes: list[str] = []
        self.rate_hz = stated_rate_hz
        stamps = self._forward(stamps)
        if stamps[-1] - stamps[0] > MAX_DURATION_S:
            raise InputError(f"{path} spans more than the limit of {MAX_DURATION_S // 86400} days; split it")
        self._check_rate(stamps)
        spans = self._spans(stamps)
        self.start_s = spans[0][2]
        self._runs = self._lay_out(spans)
        self._firsts = [run.first_sample for run in self._runs]

    def parts(self, onset_s: float) -> list[Part]:
        origin = round(onset_s * self.rate_hz)
        return [Part((origin + run.first_sample) / self.rate_hz, run.n_samples / self.rate_hz) for run in self._runs]

    def time_of_row(self, row: int) -> float:
        """In seconds from `start_s`."""
        run = self._runs[bisect.bisect_right(self._runs, row, key=lambda run: run.first_row) - 1]
        return (run.first_sample + (row - run.first_row) * run.n_samples / run.n_rows) / self.rate_hz

    def read(self, channels: Sequence[int], first: int, end: int) -> Samples:
        samples = missing(len(channels), end - first)
        since = max(0, bisect.bisect_right(self._firsts, first) - 1)
        for run in self._runs[since : bisect.bisect_left(self._firsts, end)]:
            low = max(first, run.first_sample)
            high = min(end, run.first_sample + run.n_samples)
            if low < high:
                wanted = run.first_row + (np.arange(low, high) - run.first_sample) * run.n_rows // run.n_samples
                rows = self._rows(int(wanted[0]), int(wanted[-1]) + 1)
                with np.errstate(over="ignore", invalid="ignore"):
                    samples[:, low - first : high - first] = rows[np.ix_(wanted - wanted[0], channels)].T
        return samples

    def _forward(self, stamps: Stamps) -> Stamps:
        steps_s = np.diff(stamps, prepend=stamps[0])
        is_set_back = steps_s < -_SET_BACK_S
        if not is_set_back.any():
            return stamps
        self.notes.append(
            f"The time stamps go back {is_set_back.sum()} times. The samples there are taken to follow on."
        )
        return stamps - np.cumsum(np.where(is_set_back, steps_s - 1 / self.rate_hz, 0))

    def _check_rate(self, stamps: Stamps) -> None:
        stated_hz = self.rate_hz
        if len(stamps) > 2 and (usual_s := float(np.median(np.diff(stamps)))) > 1 / stated_hz + self._tolerance_s:
            self.rate_hz = 1 / usual_s  # or every sample would seem to follow a gap
        n_steps = 0
        stamped_s = 0.0
        for first, end in pairwise(self._edges(stamps)):
            if end - first > _LEAST_MEASURED_S * self.rate_hz:
                lateness_s = stamps[first:end] - np.arange(end - first) / self.rate_hz
                size = max(1, min(self._window, (end - first) // 2))
                early = first + int(lateness_s[:size].argmin())
                late = end - size + int(lateness_s[-size:].argmin())
                n_steps += late - early
                stamped_s += float(stamps[late] - stamps[early])
        counted_s = n_steps / stated_hz
        self.rate_hz = stated_hz
        if abs(stamped_s - counted_s) > max(_LEAST_DRIFT_S, 3 / stated_hz, _RATE_TOLERANCE * counted_s):
            if stamped_s * MAX_RATE_HZ < n_steps:
                raise InputError(f"the time stamps of {self._path} do not advance; copy or export it again")
            self.rate_hz = float(f"{n_steps / stamped_s:.4g}")
            self.notes.append(f"A stream of {stated_hz:g} Hz ran at {self.rate_hz:g} Hz by its stamps, which are used.")

    @property
    def _tolerance_s(self) -> float:
        return max(_JITTER_S, 1.5 / self.rate_hz)

    @property
    def _window(self) -> int:
        return max(2, round(_WINDOW_S * self.rate_hz))

    def _edges(self, stamps: Stamps) -> list[int]:
        """The first row of each run, then the end. After a loss the stamps stay late; after a delay they catch up."""
        from scipy.ndimage import minimum_filter1d

        size = self._window
        lateness_s = stamps - np.arange(len(stamps)) / self.rate_hz
        jumps_s = np.diff(lateness_s, prepend=lateness_s[0])
        least_step_s = np.maximum(self._tolerance_s, jumps_s / 2)
        after_s = minimum_filter1d(lateness_s, size, mode="nearest", origin=-(size // 2))
        edges = [0]
        for row in np.flatnonzero(jumps_s > self._tolerance_s).tolist():
            if after_s[row] - lateness_s[max(edges[-1], row - size) : row].min() > least_step_s[row]:
                edges.append(row)
            if len(edges) > MAX_RUNS:
                raise InputError(f"{self._path} has more than the limit of {MAX_RUNS} gaps; record it again")
        return [*edges, len(stamps)]

    def _spans(self, stamps: Stamps) -> list[tuple[int, int, float, float]]:
        """Each run's first row and its count of rows, with the times at which it begins and ends."""
        spans = []
        for first, end in pairwise(self._edges(stamps)):
            onsets_s = stamps[first:end] - np.arange(end - first) / self.rate_hz
            end_s = onsets_s[-self._window :].min() + (end - first) / self.rate_hz
            spans.append((first, end - first, float(onsets_s[: self._window].min()), float(end_s)))
        return spans

    def _lay_out(self, spans: Sequence[tuple[int, int, float, float]]) -> list[_Run]:
        tolerance = self._tolerance_s * self.rate_hz
        runs = []
        reached = 0
        for first_row, n_rows, onset_s, end_s in spans:
            first = round((onset_s - self.start_s) * self.rate_hz)
            if first - reached < tolerance:
                first = reached
            n_samples = round((end_s - self.start_s) * self.rate_hz) - first
            if abs(n_samples - n_rows) < tolerance or n_samples < n_rows / 2:
                n_samples = n_rows
            runs.append(_Run(first_row, n_rows, first, n_samples))
            reached = first + n_samples
        return runs


class StampedReader:
    """Tracks on one clock, as one recording. A subclass reads them from its format."""

    def __init__(
        self,
        tracks: Sequence[tuple[Track, Sequence[Signal]]],
        *,
        markers: Sequence[tuple[float, str]],
        started_at: datetime | None,
        notes: Sequence[str] = (),
    ) -> None:
        """`markers` are (stamp, text). The signals take their tracks' rates."""
        self._start_s = min(track.start_s for track, _ in tracks)
        self._sources = [(track, column) for track, signals in tracks for column in range(len(signals))]
        self._markers = markers
        parts = (part for track, _ in tracks for part in track.parts(track.start_s - self._start_s))
        self.contents = Contents(
            signals=[replace(signal, rate_hz=track.rate_hz) for track, signals in tracks for signal in signals],
            parts=merged(parts, shortest_gap_s=_SHORTEST_GAP_S),
            started_at=started_at,
            has_markers=True,
            notes=list(dict.fromkeys([*notes, *(note for track, _ in tracks for note in track.notes)])),
        )

    def read(self, part: int, signals: Sequence[int], first: int, end: int) -> NDArray[np.floating]:
        samples = missing(len(signals), end - first)
        sources = [self._sources[signal] for signal in signals]
        for track in {track for track, _ in sources}:
            rows = [row for row, (source, _) in enumerate(sources) if source is track]
            shift = round(self.contents.parts[part].onset_s * track.rate_hz)
            shift -= round((track.start_s - self._start_s) * track.rate_hz)
            samples[rows] = track.read([sources[row][1] for row in rows], first + shift, end + shift)
        return samples

    def annotations(self) -> list[Annotation]:
        return [Annotation(round(stamp - self._start_s, 6), 0.0, text) for stamp, text in self._markers]


def local_time(stamp_s: float) -> datetime | None:
    """In this computer's time zone. None for a stamp of a clock that does not count from 1970."""
    return datetime.fromtimestamp(round(stamp_s, 2)) if _UNIX_TIMES_S[0] < stamp_s < _UNIX_TIMES_S[1] else None
