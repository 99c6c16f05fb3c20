"""The EEG detectors, on the most preferred lead that is good, and the stages that their events need."""

import math

from ...core.channels import Role
from ...core.records import Event
from ...core.stages import NREM_STAGES, UNSCORED
from ...core.state import Stateful
from ..signal.frame import STANDARD_EEG, Frame, Trace
from . import rules
from .arousals import Arousals, ChinRose, is_arousal
from .cap import APhases, CapSequences
from .events import Candidate, Timeline, provisional, settled
from .rhythms import BETA, DELTA, RhythmFilter, Rhythms
from .slow_waves import SlowWaves
from .spindles import Spindles

_FILTER_LAG_S = 3.0


class _LeadReader(Stateful):
    """Reads one unbroken stretch of one lead."""

    state_fields = ("rhythms", "spindles", "slow_waves", "arousals", "a_phases")

    def __init__(self) -> None:
        self.rhythms = RhythmFilter()
        self.spindles = Spindles()
        self.slow_waves = SlowWaves()
        self.arousals = Arousals()
        self.a_phases = APhases()

    def process(self, frame: Frame, trace: Trace) -> tuple[list[Candidate], dict[str, float]]:
        rhythms = self.rhythms.process(frame.onset_s, trace.conditioned[STANDARD_EEG])
        if rhythms is None:
            return [], {}
        seconds = round(frame.end_s - frame.onset_s, 1)
        measures = {"depth": round(sleep_depth(rhythms), 2), "eeg_s": seconds}
        detectors = [self.spindles, self.arousals, self.a_phases]
        if trace.calibrated:
            detectors.append(self.slow_waves)
            measures["eeg_uv_s"] = seconds
        return [found for detector in detectors for found in detector.process(rhythms, trace.lead.label)], measures


def sleep_depth(rhythms: Rhythms) -> float:
    """Delta over beta power, in decibels, through a logistic curve."""
    powers = (rhythms.power.sum(axis=1) + 1e-30).tolist()
    decibels = 10 * math.log10(powers[DELTA] / powers[BETA])
    return 0.5 + 0.5 * math.tanh((decibels - rules.DEPTH_MIDPOINT_DB) / (2 * rules.DEPTH_SCALE_DB))


class Eeg(Stateful):
    state_fields = ("source", "reader", "waiting", "sequences", "arousals_s")

    def __init__(self) -> None:
        self.source = ""  # the lead being read, and whether it is in µV
        self.reader = _LeadReader()
        self.waiting: list[Candidate] = []
        self.sequences = CapSequences()
        self.arousals_s: list[float] = []  # onsets of the latest confirmed arousals

    def process(self, frame: Frame, timeline: Timeline, chin_rose: ChinRose) -> tuple[list[Event], dict[str, float]]:
        trace = frame.best(Role.EEG)
        source = "" if trace is None else f"{trace.lead.label} {trace.calibrated}"
        events, measures = [], {}
        if source != self.source:
            events += self._announce(self.reader.slow_waves.finish())
            self.source, self.reader = source, _LeadReader()
        if trace is not None:
            found, measures = self.reader.process(frame, trace)
            events += self._announce(found)
        events += self._settle(timeline, chin_rose)
        phases_s = [found["onset_s"] for found in self.waiting if found["event"] == "cap_a"]
        known_until_s = min(frame.end_s - _FILTER_LAG_S, self.reader.a_phases.open_since_s, *phases_s)
        return events + self.sequences.advance(known_until_s), measures

    def finish(self, timeline: Timeline, chin_rose: ChinRose) -> list[Event]:
        events = self._announce(self.reader.slow_waves.finish())
        return events + self._settle(timeline, chin_rose) + self.sequences.advance(math.inf)

    def _announce(self, candidates: list[Candidate]) -> list[Event]:
        self.waiting += candidates
        return [provisional(found) for found in candidates]

    def _settle(self, timeline: Timeline, chin_rose: ChinRose) -> list[Event]:
        events, waiting, self.waiting = [], self.waiting, []
        for found in waiting:
            confirmed = _verdict(found, timeline, chin_rose)
            if confirmed is None:
                self.waiting.append(found)
                continue
            events.append(settled(found, confirmed=confirmed))
            if confirmed and found["event"] == "arousal":
                self.arousals_s = [*self.arousals_s[-7:], found["onset_s"]]
            elif confirmed and found["event"] == "cap_a":
                events += self.sequences.add(found, timeline)
        return events


def _verdict(found: Candidate, timeline: Timeline, chin_rose: ChinRose) -> bool | None:
    """In wake and REM, alpha passes for spindles and eye movements for slow waves. CAP needs NREM to be certain."""
    if found["event"] == "arousal":
        return is_arousal(found, timeline, chin_rose)
    stage = timeline.at(found["onset_s"])
    if stage is None:
        return None
    return stage in NREM_STAGES or (stage == UNSCORED and found["event"] != "cap_a")
