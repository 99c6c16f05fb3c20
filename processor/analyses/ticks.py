"""Signals of any rate on a coarse, even grid of ticks; their usual level; and runs in which a condition holds."""

from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...core.state import Stateful
from ..signal.block import Block, Trace

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]
Key = TypeVar("Key", bound=Hashable)

MINUTE_FRAMES = 7  # the last minute, and the present frame


def split_by_frame(trace: Trace) -> list[NDArray[np.float32]]:
    return [trace.samples[first:end] for first, end in pairwise(trace.edges.tolist())]


def alike_frames(keys: Iterable[Key]) -> Iterator[tuple[Key, range]]:
    """Each stretch of frames that have the same key."""
    first = 0
    for key, group in groupby(keys):
        end = first + len(list(group))
        yield key, range(first, end)
        first = end


def on_ticks(block: Block, trace: Trace, tick_hz: float, samples: NDArray[np.floating] | None = None) -> Values:
    """(frames, ticks): the mean of a trace, or of `samples` in its place, in each whole tick.

    It is NaN where all of a tick is missing. A signal that is slower than the ticks is held, so that it cannot ring.
    """
    samples = trace.samples if samples is None else samples
    n_ticks = int((block.edges_s[1] - block.onset_s) * tick_hz + 1e-6)
    if not n_ticks or not len(samples):
        return np.full((block.n_frames, n_ticks), np.nan)
    rate_hz = trace.lead.rate_hz
    edges = tuple(trace.edges.tolist())
    phases = (
        round(onset_s * rate_hz - trace.first_sample - edge, 3)
        for onset_s, edge in zip(block.edges_s[:-1], edges, strict=False)
    )
    starts, counts = _layout(n_ticks, rate_hz / tick_hz, tuple(phases), edges)
    if rate_hz <= tick_hz:
        return np.asarray(np.append(samples, np.float64("nan"))[starts].reshape(-1, n_ticks), np.float64)
    present = np.isfinite(samples)
    if not present.all():
        samples = np.where(present, samples, 0)
        found = np.add.reduceat(present, starts, dtype=np.float64)
        counts = np.where(found > 0, found, np.nan)
    return (np.add.reduceat(samples, starts, dtype=np.float64) / counts).reshape(-1, n_ticks)


@lru_cache(maxsize=64)
def _layout(
    n_ticks: int, per_tick: float, phases: tuple[float, ...], edges: tuple[int, ...]
) -> tuple[NDArray[np.intp], Values]:
    """Each tick's first sample, and its number of samples. The ticks of an empty frame begin after the last sample."""
    lengths = np.diff(edges)[:, None]
    within = np.floor(np.arange(n_ticks) * per_tick + np.array(phases)[:, None] + 1e-6).astype(np.intp)
    starts = np.where(lengths, within.clip(0, lengths - 1) + np.array(edges[:-1])[:, None], edges[-1]).ravel()
    return starts, np.diff(starts, append=edges[-1]).clip(1).astype(np.float64)


def filled(values: NDArray[np.floating]) -> Values | None:
    """`values` with straight lines across their holes; None when more than a fifth is missing."""
    present = np.isfinite(values)
    n_present = np.count_nonzero(present)
    if not n_present or n_present < 0.8 * len(values):
        return None
    if n_present == len(values):
        return values.astype(np.float64, copy=False)
    return np.interp(np.arange(len(values)), np.flatnonzero(present), values[present])


class Background(Stateful):
    """The usual level of a signal: the median of its medians in the last frames, which events hardly move."""

    state_fields = ("medians",)

    def __init__(self, *, frames: int) -> None:
        self._frames = frames
        self.medians: Values | None = None  # NaN before the signal began

    def process(self, ticks: Values) -> Values:
        """(..., frames, ticks) -> (..., frames, 1)"""
        latest = np.sort(ticks)[..., ticks.shape[-1] // 2]
        before = np.full((*latest.shape[:-1], self._frames - 1), np.nan) if self.medians is None else self.medians
        medians = np.concatenate([before, latest], axis=-1)
        self.medians = medians[..., 1 - self._frames :]
        frames = np.arange(latest.shape[-1])
        windows = np.sort(medians[..., frames[:, None] + np.arange(self._frames)])  # NaN sorts last
        n_unknown = np.count_nonzero(np.isnan(before.ravel()[: self._frames - 1]))
        n_known = self._frames - np.maximum(n_unknown - frames, 0)
        return windows[..., frames, (n_known - 1) // 2][..., None]


class Run(NamedTuple):
    """`marked_s` of the run are marked, the first at `first_mark_s`. It was known to be over in `frame`."""

    onset_s: float
    end_s: float
    marked_s: float
    first_mark_s: float | None
    frame: int

    @property
    def duration_s(self) -> float:
        return round(self.end_s - self.onset_s, 3)


class Runs(Stateful):
    """Finds runs of true ticks across blocks.

    A pause shorter than `bridge_s` does not end a run. Runs that end before `shortest_s` are passed over.
    """

    state_fields = ("open",)

    def __init__(self, tick_hz: float, *, bridge_s: float = 0.0, shortest_s: float = 0.0) -> None:
        self._tick_hz = tick_hz
        self._bridge = max(round(bridge_s * tick_hz), 1)
        self._shortest = int(shortest_s * tick_hz + 1e-6)
        self.open: list[int] = []  # in ticks: onset, end, number of marks, first mark
        self.open_since_s: list[float] = []  # for each frame of the last call: the onset of a run that is open, or inf

    def process(self, onset_s: float, mask: Mask, marks: Mask | None = None) -> list[Run]:
        """The runs that ended. `mask` is (frames, ticks), or one frame. `marks` picks out ticks within the runs."""
        n_ticks = mask.shape[-1]
        self.open_since_s = [np.inf] * (len(mask) if mask.ndim > 1 else 1)
        first = round(onset_s * self._tick_hz)
        true_ticks = mask.ravel().nonzero()[0] + first
        if not n_ticks or not (self.open or len(true_ticks)):
            return []
        marked = true_ticks[:0] if marks is None else (mask & marks).ravel().nonzero()[0] + first
        before = self.open
        self.open = []
        ended = []
        for onset, end in self._spans(true_ticks, before, first, n_ticks):
            first_mark, end_mark = marked.searchsorted((onset, end)).tolist()
            run = [onset, end, end_mark - first_mark, int(marked[first_mark]) if end_mark > first_mark else 0]
            if onset < first and before[2]:
                run[2:] = run[2] + before[2], before[3]
            frame = (end + self._bridge - 1 - first) // n_ticks
            for open_frame in range(max(onset - first, 0) // n_ticks, min(frame, len(self.open_since_s))):
                self.open_since_s[open_frame] = onset / self._tick_hz
            if frame >= len(self.open_since_s):
                self.open = run
            elif end - onset >= self._shortest:
                ended.append(self._run(run, frame))
        return ended

    def current(self) -> list[Run]:
        """The run in progress, if there is one."""
        return [self._run(self.open, 0)] if self.open else []

    def close(self) -> list[Run]:
        ended = self.current()
        self.open = []
        return ended

    def _spans(self, ticks: NDArray[np.intp], before: list[int], first: int, n_ticks: int) -> list[tuple[int, int]]:
        """Onset and end of each run that is long enough, or is open at the end of a frame."""
        if before:
            ticks = np.concatenate([[before[1] - 1], ticks])
        is_edge = np.ones(len(ticks) + 1, bool)
        is_edge[1:-1] = ticks[1:] - ticks[:-1] > self._bridge
        onsets = ticks[is_edge[:-1]]
        ends = ticks[is_edge[1:]] + 1
        if before:
            onsets[0] = before[0]
        spans_frames = (onsets - first) // n_ticks != (ends + self._bridge - 1 - first) // n_ticks
        matters = (ends - onsets >= self._shortest) | spans_frames
        return list(zip(onsets[matters].tolist(), ends[matters].tolist(), strict=True))

    def _run(self, ticks: list[int], frame: int) -> Run:
        onset_s, end_s, marked_s, first_mark_s = (tick / self._tick_hz for tick in ticks)
        return Run(onset_s, end_s, marked_s, first_mark_s if marked_s else None, frame)
