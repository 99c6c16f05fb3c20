"""Gaps in a bed's main signal, and poor leads. The live bed raises the alarms here that need a clock or a disk."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...core.declarations import AlarmType, EventType
from ...core.records import Event
from ...core.state import Stateful
from ..alarms import Latch
from ..signal.block import Block, Lead
from ..signal.framing import count_by_frame
from ..staging import STAGER_ALARM
from ..summary.ledger import FAULT_ALARM
from .analysis import Analysis, Findings

MIN_GAP_S = 0.1  # shorter losses are bridged, and show as a window's `lost_fraction`
_FAULTS = {"noisy": "noisy or unplugged", "clipped": "clipped", "flat": "flat", "missing": "missing"}


class SignalHealth(Analysis):
    name = "signal"
    label = "Signal"
    events = (EventType("gap", label="Gap", lane="Gaps", colour="grey"),)
    alarms = (
        AlarmType("poor_lead", label="Poor lead"),
        AlarmType("signal_lost", label="Signal lost", urgent=True),
        AlarmType("stream_fault", label="Stream fault"),
        AlarmType("disk_full", label="Disk fault"),
        AlarmType("processor_fault", label="Scoring fault", urgent=True),
        AlarmType(STAGER_ALARM, label="Stager fault"),
        AlarmType(FAULT_ALARM, label="Analysis fault"),
    )
    state_fields = ("gaps", "poor_leads")

    class Settings(Analysis.Settings):
        signal_lost_s: float = Field(default=3.0, ge=0.5)  # wall-clock time; all others are the recording's own
        poor_lead_s: float = Field(default=30.0, ge=0)
        poor_lead_clear_s: float = Field(default=30.0, ge=0)

    settings: Settings

    def start(self, leads: Sequence[Lead]) -> None:
        delays = {"raise_after_s": self.settings.poor_lead_s, "clear_after_s": self.settings.poor_lead_clear_s}
        self.gaps = GapTracker()
        self.poor_leads = [Latch("poor_lead", key=lead.label, **delays) for lead in leads]

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        for frame, (found, gaps) in enumerate(zip(findings, self.gaps.process(block), strict=True)):
            found.events += gaps
            if found.is_blank:
                continue
            for latch, trace in zip(self.poor_leads, block.traces, strict=True):
                fault = _FAULTS.get(trace.quality[frame]) or found.faults.get(trace.lead.role)
                found.alarms += latch.process(fault and f"{trace.lead.label} is {fault}", found.end_s, found.duration_s)

    def finish(self, findings: Findings) -> None:
        findings.events += self.gaps.finish(findings.end_s)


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
