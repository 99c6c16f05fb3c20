"""A night's cues as a fold of its log, and the reasons for which a bed gets none."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from .records import Cue, CueHold, CueResponse, Record

CUE_REASONS = {
    "stopped": "Stopped by hand",
    "maximum": "The maximum is reached",
    "warm_up": "Warming up",
    "stage": "Not surely in a stage for cues",
    "unfamiliar": "The EEG is unfamiliar to the stager",
    "settling": "Waiting for stable sleep",
    "arousal": "An arousal; waiting for stable sleep",
    "movement": "A movement; waiting for stable sleep",
    "bad_lead": "The lead is bad, or just was",
    "lead_change": "Another lead has taken over",
    "unit": "The lead's unit is unknown or wrong; give it with --unit",
    "gap": "Samples are missing, or just were",
    "off_block": "In an off block",
    "lag": "The signal or the stage is late, or just was",
    "fault": "Scoring or cueing has failed; see the processor's log",
}


class NightCues:
    """`settings` is None for a night without cueing."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.settings: dict[str, Any] | None = None
        self.cues: list[Cue] = []  # without the late ones
        self.n_late = 0
        self.responses: dict[int, CueResponse] = {}  # by the cue's number
        self._holds: list[CueHold] = []
        self._end_s = 0.0
        for record in records:
            self.add(record)

    def add(self, record: Record) -> None:
        if record.kind == "window":
            self._end_s = record.onset_s
        elif record.kind == "end":
            self._end_s = record.time_s
        elif record.kind == "cue_protocol":
            self.settings = record.settings
        elif record.kind == "cue" and record.outcome == "late":
            self.n_late += 1
        elif record.kind == "cue":
            self.cues.append(record)
        elif record.kind == "cue_response":
            self.responses[record.number] = record
        elif record.kind == "cue_hold":
            self._holds.append(record)

    @property
    def seconds(self) -> dict[str, float]:
        """By the reason why no cue could come. Under "" is the time that cueing was armed."""
        seconds: dict[str, float] = defaultdict(float)
        ends_s = [*(hold.time_s for hold in self._holds[1:]), self._end_s]
        for hold, end_s in zip(self._holds, ends_s, strict=False):
            seconds[hold.reason] += max(0.0, end_s - hold.time_s)
        return dict(seconds)

    def describe(self) -> str:
        """One line, which says why if there was no cue."""
        text = f"{len(self.cues)} cues, {sum(cue.sham for cue in self.cues)} of them sham."
        if self.cues or not self.seconds:
            return text
        reason = max(self.seconds, key=self.seconds.__getitem__)
        return f"No cues. For most of the night: {CUE_REASONS.get(reason, 'armed, but no wave was large enough')}."
