"""Stretches in which a bed's main signal is missing, as events."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..core.records import Event
from ..core.state import Stateful
from .signal.block import Block
from .signal.framing import count_by_frame

MIN_GAP_S = 0.1  # shorter losses are bridged, and show as a window's `lost_fraction`


def _absent_samples(block: Block) -> NDArray[np.bool_]:
    """Where every lead of the first kind, which is EEG if there is any, has no sample."""
    first = block.traces[0].lead
    main = [trace for trace in block.of(first.role) if trace.lead.rate_hz == first.rate_hz]
    return np.logical_and.reduce([np.isnan(trace.samples) for trace in main])


def lost_fractions(block: Block) -> list[float]:
    """For each frame, the share of the main signal that is missing."""
    edges = block.traces[0].edges
    counts = count_by_frame(_absent_samples(block), edges).tolist()
    lengths = (edges[1:] - edges[:-1]).tolist()
    return [round(count / length, 4) if count else 0.0 for count, length in zip(counts, lengths, strict=True)]


class GapTracker(Stateful):
    state_fields = ("_open_since_s",)

    def __init__(self) -> None:
        self._open_since_s: float | None = None

    def process(self, block: Block) -> list[list[Event]]:
        """For each frame, the gaps that ended in it, and the one that is still open at its end."""
        events: list[list[Event]] = [[] for _ in range(block.n_frames)]
        absent = _absent_samples(block)
        if self._open_since_s is None and not absent.any():
            return events
        trace = block.traces[0]
        changes = np.flatnonzero(np.diff(absent, prepend=self._open_since_s is not None))
        n_before = changes.searchsorted(trace.edges)
        for frame, of_frame in enumerate(events):
            for change in changes[n_before[frame] : n_before[frame + 1]].tolist():
                time_s = (trace.first_sample + change) / trace.lead.rate_hz
                if absent[change]:
                    self._open_since_s = time_s
                else:
                    of_frame += self.finish(time_s)
            of_frame += self._event(block.edges_s[frame + 1], "provisional")
        return events

    def finish(self, end_s: float) -> list[Event]:
        events = self._event(end_s, "confirmed")
        self._open_since_s = None
        return events

    def _event(self, end_s: float, status: Literal["provisional", "confirmed"]) -> list[Event]:
        if self._open_since_s is None or end_s - self._open_since_s < MIN_GAP_S - 1e-9:
            return []
        onset_s = round(self._open_since_s, 3)
        duration_s = round(end_s - self._open_since_s, 3)
        return [Event(id=f"gap@{onset_s}", onset_s=onset_s, duration_s=duration_s, event="gap", status=status)]
