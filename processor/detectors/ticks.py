"""Signals of any rate on a coarse, even grid of ticks, and the runs of ticks in which a condition holds."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.state import Stateful
from ..signal.frame import Frame, Trace

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]

_RUN = re.compile(rb"\x01+")


def on_ticks(frame: Frame, trace: Trace, tick_hz: float, samples: NDArray[np.floating] | None = None) -> Values:
    """The mean of a trace (or of `samples` in its place) in each whole tick; NaN where all of it is missing.

    A signal that is slower than the ticks is held, so that it cannot ring.
    """
    samples = trace.samples if samples is None else samples
    n_ticks = int((frame.end_s - frame.onset_s) * tick_hz + 1e-6)
    if not n_ticks or not len(samples):
        return np.full(n_ticks, np.nan)
    rate_hz = trace.lead.rate_hz
    phase = round(frame.onset_s * rate_hz - trace.first_sample, 3)
    starts, counts = _layout(n_ticks, rate_hz / tick_hz, phase, len(samples))
    if rate_hz <= tick_hz:
        held = samples[starts].astype(np.float64)
        return np.where(np.isfinite(held), held, np.nan)
    present = np.isfinite(samples)
    if not present.all():
        samples = np.where(present, samples, 0)
        found = np.add.reduceat(present, starts, dtype=np.float64)
        counts = np.where(found > 0, found, np.nan)
    return np.add.reduceat(samples, starts, dtype=np.float64) / counts


@lru_cache(maxsize=256)
def _layout(n_ticks: int, per_tick: float, phase: float, n_samples: int) -> tuple[NDArray[np.intp], Values]:
    starts = np.floor(np.arange(n_ticks) * per_tick + phase + 1e-6).astype(np.intp).clip(0, n_samples - 1)
    return starts, np.diff(starts, append=n_samples).clip(1).astype(np.float64)


def filled(values: NDArray[np.floating]) -> Values | None:
    """`values` with straight lines across their holes; None when more than a fifth is missing."""
    present = np.isfinite(values)
    n_present = np.count_nonzero(present)
    if not n_present or n_present < 0.8 * len(values):
        return None
    if n_present == len(values):
        return values.astype(np.float64, copy=False)
    return np.interp(np.arange(len(values)), np.flatnonzero(present), values[present])


def middle(values: NDArray[np.floating]) -> float:
    """The upper median. numpy's own median takes ten times as long on arrays this small."""
    return float(np.sort(values)[len(values) // 2])


class Run(NamedTuple):
    """`marked_s` of the run are marked, and the first mark lies at `first_mark_s`."""

    onset_s: float
    end_s: float
    marked_s: float
    first_mark_s: float | None

    @property
    def duration_s(self) -> float:
        return round(self.end_s - self.onset_s, 3)


class Runs(Stateful):
    """Finds runs of true ticks across frames. A pause shorter than `bridge_s` does not end a run."""

    state_fields = ("open",)

    def __init__(self, tick_hz: float, *, bridge_s: float = 0.0) -> None:
        self.tick_hz = tick_hz
        self.bridge = max(round(bridge_s * tick_hz), 1)
        self.open: list[int] = []  # in ticks: onset, end, number of marks, first mark

    def process(self, onset_s: float, mask: Mask, marks: Mask | None = None) -> list[Run]:
        """The runs that ended. `marks` picks out ticks within them, such as those above a second threshold."""
        first = round(onset_s * self.tick_hz)
        marked = b"" if marks is None else marks.tobytes()
        ended = []
        for match in _RUN.finditer(mask.tobytes()):
            start, end = match.span()
            if self.open and first + start - self.open[1] >= self.bridge:
                ended += self.close()
            if not self.open:
                self.open = [first + start, 0, 0, 0]
            if not self.open[2]:
                self.open[3] = first + marked.find(1, start, end)
            self.open[1] = first + end
            self.open[2] += marked.count(1, start, end)
        if self.open and first + len(mask) - self.open[1] >= self.bridge:
            ended += self.close()
        return ended

    def current(self) -> list[Run]:
        """The run in progress, if there is one."""
        if not self.open:
            return []
        onset_s, end_s, marked_s, first_mark_s = (ticks / self.tick_hz for ticks in self.open)
        return [Run(onset_s, end_s, marked_s, first_mark_s if marked_s else None)]

    def close(self) -> list[Run]:
        ended, self.open = self.current(), []
        return ended
