"""Apneas and hypopneas: stretches of 10 s or more in which every breath is absent, or reduced."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from ....core.channels import Role
from ....core.records import Event
from ....core.state import Stateful
from ...signal.block import Lead
from ..analysis import Findings
from ..candidates import Candidate, candidate, end_of, provisional, settled
from ..oximetry import Saturation
from ..ticks import Values
from . import rules
from .airflow import TICK_HZ
from .effort import Belt, apnea_subtype
from .hypopneas import Hypopneas
from .sensors import Reading, Sensors
from .settings import BreathingSettings
from .standstill import Standstill
from .stretches import Span, Stretches

_KEPT_S = 600.0
_SMOOTHED_EDGE_S = 0.5  # smoothing hides this much of the full breaths on either side of a reduction


class BreathingEvents(NamedTuple):
    """Shared in each frame: the last minutes' events."""

    confirmed: list[Candidate]
    undecided: list[Candidate]
    known_until_s: float

    def overlap(self, onset_s: float, end_s: float) -> bool | None:
        """Whether a span touches a breathing event; None while that cannot be known yet."""
        if any(found["onset_s"] <= end_s and onset_s <= end_of(found) for found in self.confirmed):
            return True
        if any(found["onset_s"] <= end_s and onset_s <= end_of(found) for found in self.undecided):
            return None
        return None if self.known_until_s < end_s else False


class EventFinder(Stateful):
    state_fields = (
        *("sensors", "belts", "label", "absences", "announced", "standstill"),
        *("reductions", "hypopnea_labels", "hypopneas", "confirmed", "time_s"),
    )

    def __init__(self, settings: BreathingSettings, leads: Sequence[Lead]) -> None:
        self._settings = settings
        self.sensors = Sensors(settings, leads)
        self.belts = [Belt() for lead in leads if lead.role is Role.EFFORT]
        self.label = ""  # of the lead that apneas are read from
        self.absences = Stretches()
        self.announced: list[Candidate] = []  # the apnea in progress
        self.standstill = Standstill()
        self.reductions = {
            lead.label: Stretches(margin_s=_SMOOTHED_EDGE_S)
            for lead in leads
            if lead.role in (Role.AIRFLOW, Role.EFFORT)
        }
        self.hypopnea_labels: list[str] = []
        self.hypopneas = Hypopneas(settings)
        self.confirmed: list[Candidate] = []  # the last minutes' events
        self.time_s = 0.0

    def process(self, airflows: Sequence[Values], belts: Sequence[Values], findings: Findings) -> None:
        """Takes one frame's ticks of each lead."""
        self.time_s = findings.end_s
        saturation = findings.shared(Saturation) or Saturation(None, inf)
        self._note_consequences(findings)
        for belt, ticks in zip(self.belts, belts, strict=True):
            belt.process(findings.onset_s, ticks)
        pulse_bpm = findings.measures.get("pulse")
        choice = self.sensors.process(airflows, belts, pulse_bpm=pulse_bpm, standstill=self.standstill.lasting_cause)
        findings.events += self._find_apneas(choice.for_apneas, findings.onset_s, saturation.at_most)
        self._find_reductions(choice.for_hypopneas, findings.onset_s)
        findings.events += self._decide_hypopneas(self.time_s, min(self.time_s, saturation.open_nadir_s))
        for reading in choice.for_hypopneas[:1]:
            seconds = len(reading.flow.shares) / TICK_HZ
            findings.measures |= {"airflow_s": seconds, f"airflow_{reading.kind}_s": seconds}
        findings.measures |= self.standstill.measures
        undecided = self.hypopneas.undecided + self.announced + self._in_progress(self.hypopnea_labels)
        known_until_s = self.time_s - 2 * rules.BREATHING_EVENT_MIN_S if self.label else inf
        findings.share(BreathingEvents(self.confirmed.copy(), undecided, known_until_s))

    def finish(self, findings: Findings) -> None:
        self._note_consequences(findings)
        findings.events += self._interrupt(self.time_s)
        self._find_reductions([], self.time_s)
        findings.events += self._decide_hypopneas(inf, inf) + self.standstill.settle()
        findings.share(BreathingEvents(self.confirmed, [], inf))

    def _note_consequences(self, findings: Findings) -> None:
        """While breathing has stopped, a fall of SpO2 counts though it has not recovered."""
        for at, event in enumerate(findings.events):
            if event.event == "desaturation" and event.status == "withdrawn" and self.standstill.cause == "sleeper":
                findings.events[at] = event.model_copy(update={"status": "confirmed"})
        self.hypopneas.note(findings.events)

    def _find_apneas(self, reading: Reading | None, onset_s: float, spo2: float | None) -> list[Event]:
        flow = reading.flow if reading else None
        label = reading.label if reading and reading.flow.is_trusted else ""
        events = self._interrupt(onset_s) if label != self.label else []
        self.label = label
        ended: list[Span] = []
        if flow and label:
            ended = self.absences.process(onset_s, flow.absent, flow.breath_s)
            events += self._apneas(ended)
            self.announced = [candidate("apnea", *span, label) for span in self.absences.current()]
            events += map(provisional, self.announced)
        return events + self.standstill.process(flow, spo2, self.time_s, apnea_ended=bool(ended))

    def _interrupt(self, time_s: float) -> list[Event]:
        """The signal ends. If breathing was not seen to resume, SpO2 must tell an apnea from a sensor that came off."""
        events = self._apneas(_ended_before(self.absences, time_s))
        for apnea in self.announced:
            apnea["subtype"] = apnea_subtype(self.belts, apnea["onset_s"], end_of(apnea))
            events += self.standstill.hold(apnea)
        self.announced = []
        return events

    def _apneas(self, spans: list[Span]) -> list[Event]:
        events = []
        for span in spans:
            apnea = candidate("apnea", *span, self.label, apnea_subtype(self.belts, *span))
            events += [] if self.announced else [provisional(apnea)]
            events.append(settled(apnea, confirmed=True))
            self.announced = []
            self.confirmed.append(apnea)
        return events

    def _find_reductions(self, readings: Sequence[Reading], onset_s: float) -> None:
        labels = [reading.label for reading in readings]
        for rank, label in enumerate(self.hypopnea_labels):
            if label not in labels:
                self._queue(_ended_before(self.reductions[label], onset_s), label, rank)
        for rank, (label, _, flow) in enumerate(readings):
            is_reduced = flow.shares <= self._settings.hypopnea_most_flow
            self._queue(self.reductions[label].process(onset_s, is_reduced, flow.breath_s), label, rank)
        self.hypopnea_labels = labels

    def _queue(self, spans: list[Span], label: str, rank: int) -> None:
        queue = self.hypopneas.second_hand if rank else self.hypopneas.new
        queue += [candidate("hypopnea", *span, label) for span in spans]

    def _in_progress(self, labels: Sequence[str]) -> list[Candidate]:
        return [candidate("hypopnea", *span, label) for label in labels for span in self.reductions[label].current()]

    def _decide_hypopneas(self, time_s: float, known_until_s: float) -> list[Event]:
        self.confirmed = [found for found in self.confirmed if end_of(found) > self.time_s - _KEPT_S]
        if not self.hypopneas.undecided:
            return []
        taken = [*self.confirmed, *self.announced, *filter(None, [self.standstill.held])]
        events = self.hypopneas.announce(time_s, taken=taken, in_progress=self._in_progress(self.hypopnea_labels[:1]))
        apneas = [found for found in self.confirmed if found["event"] == "apnea"]
        for hypopnea, verdict in self.hypopneas.settle(known_until_s, apneas):
            self.confirmed += [hypopnea] if verdict.status == "confirmed" else []
            events.append(verdict)
        return events


def _ended_before(stretches: Stretches, time_s: float) -> list[Span]:
    """Closes the open stretch. It counts only if breathing was seen to resume."""
    return [span for span in stretches.close() if span[1] < time_s - 1]
