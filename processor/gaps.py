"""Stretches in which a bed's main signal is missing, as events."""

from typing import Literal

import numpy as np

from ..core.records import Event
from ..core.state import Stateful
from .signal.frame import Frame, Trace

MIN_GAP_S = 0.1  # shorter losses are bridged, and show as a window's `lost_fraction`


def _main_traces(frame: Frame) -> list[Trace]:
    first = frame.traces[0].lead
    return [trace for trace in frame.traces if (trace.lead.role, trace.lead.rate_hz) == (first.role, first.rate_hz)]


def absent_samples(frame: Frame) -> np.ndarray:
    """Where every lead of the first kind, which is EEG if there is any, has no sample."""
    return np.logical_and.reduce([np.isnan(trace.samples) for trace in _main_traces(frame)])


class GapTracker(Stateful):
    state_fields = ("_open_since_s",)

    def __init__(self) -> None:
        self._open_since_s: float | None = None

    def process(self, frame: Frame, absent: np.ndarray) -> list[Event]:
        if self._open_since_s is None and not absent.any():
            return []
        trace, events = frame.traces[0], []
        for edge in np.flatnonzero(np.diff(absent, prepend=self._open_since_s is not None)):
            time_s = (trace.first_sample + int(edge)) / trace.lead.rate_hz
            if absent[edge]:
                self._open_since_s = time_s
            else:
                events += self.finish(time_s)
        return events + self._event(frame.end_s, "provisional")

    def finish(self, end_s: float) -> list[Event]:
        events = self._event(end_s, "confirmed")
        self._open_since_s = None
        return events

    def _event(self, end_s: float, status: Literal["provisional", "confirmed"]) -> list[Event]:
        if self._open_since_s is None or end_s - self._open_since_s < MIN_GAP_S - 1e-9:
            return []
        onset_s, duration_s = round(self._open_since_s, 3), round(end_s - self._open_since_s, 3)
        return [Event(id=f"gap@{onset_s}", onset_s=onset_s, duration_s=duration_s, event="gap", status=status)]
