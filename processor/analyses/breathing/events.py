"""Apneas and hypopneas: stretches in which every 10 s of airflow is absent, or reduced."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from ....core.records import Event
from ....core.state import Stateful
from ..analysis import Findings
from ..candidates import Candidate, candidate, end_of, provisional, settled
from ..oximetry import Saturation
from ..ticks import Run, Runs, Values
from . import rules
from .airflow import SPAN, TICK_HZ, Airflow, Flow
from .effort import Belt, apnea_subtype
from .settings import BreathingSettings
from .standstill import Standstill

_LOOKBACK_S = (SPAN - 1) / TICK_HZ  # a tick stands for the span that ends with it
_OXIMETER_LAG_S = 5.0
_KEPT_S = 600.0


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
    """Reads the first airflow lead that can be trusted. A reduction that holds an apnea counts as that apnea alone."""

    state_fields = (
        "airflows",
        "belts",
        "label",
        "absences",
        "reductions",
        "announced",
        "standstill",
        "waiting",
        "confirmed",
        "time_s",
        "nadirs",
        "arousals",
        "open_arousals",
        "supports",
        "overdue",
    )

    def __init__(self, settings: BreathingSettings, *, n_airflows: int, n_belts: int) -> None:
        self._settings = settings
        self.airflows = [Airflow(settings) for _ in range(n_airflows)]
        self.belts = [Belt() for _ in range(n_belts)]
        self.label = ""
        # Spans that overlap are one event.
        self.absences = Runs(TICK_HZ, bridge_s=_LOOKBACK_S)
        self.reductions = Runs(TICK_HZ, bridge_s=_LOOKBACK_S)
        self.announced: list[Candidate] = []  # the apnea in progress
        self.standstill = Standstill()
        self.waiting: list[Candidate] = []  # hypopneas, for a desaturation or an arousal
        self.confirmed: list[Candidate] = []  # the last minutes' events
        self.time_s = 0.0
        self.nadirs: list[tuple[str, float]] = []  # id and time of the latest desaturations
        self.arousals: list[tuple[str, float]] = []
        self.open_arousals: dict[str, float] = {}  # onsets by id; they wait for stages, which a slow stager gives late
        self.overdue: list[str] = []  # the ids of hypopneas that wait only for those
        self.supports: dict[str, list[str]] = {}  # by the id of a waiting hypopnea: the ids of what followed it

    def process(self, airflows: Mapping[str, Values], belts: Sequence[Values], findings: Findings) -> None:
        """Takes one frame's ticks of each lead."""
        self.time_s = findings.end_s
        saturation = findings.shared(Saturation) or Saturation(None, inf)
        self._note_consequences(findings)
        for belt, ticks in zip(self.belts, belts, strict=True):
            belt.process(findings.onset_s, ticks)
        label, flow = self._flow(airflows, findings.measures.get("pulse"))
        events = self._interrupt(findings.onset_s) if label != self.label else []
        self.label = label
        ended: list[Run] = []
        if flow and flow.is_trusted:
            findings.measures["airflow_s"] = len(flow.shares) / TICK_HZ
            ended = self.absences.process(findings.onset_s, flow.absent)
            events += self._apneas(ended)
            reduced = flow.shares <= self._settings.hypopnea_most_flow
            events += self._hypopneas(self.reductions.process(findings.onset_s, reduced, flow.absent))
            self.announced = [self._candidate("apnea", run) for run in self.absences.current()]
            events += map(provisional, self.announced)
        events += self.standstill.process(flow, saturation.at_most, findings.end_s, apnea_ended=bool(ended))
        findings.events += events + self._settle(min(self.time_s, saturation.open_nadir_s))
        findings.measures |= self.standstill.measures
        undecided = self.waiting + [self._candidate("", run) for run in self.reductions.current()]
        known_until_s = self.time_s - 2 * rules.BREATHING_EVENT_MIN_S if self.label else inf
        findings.share(BreathingEvents(self.confirmed.copy(), undecided, known_until_s))

    def finish(self, findings: Findings) -> None:
        self._note_consequences(findings)
        self.open_arousals = {}
        findings.events += self._interrupt(self.time_s) + self.standstill.settle() + self._settle(inf)
        findings.share(BreathingEvents(self.confirmed, [], inf))

    def _note_consequences(self, findings: Findings) -> None:
        """While breathing has stopped, a fall of SpO2 counts though it has not recovered."""
        for at, event in enumerate(findings.events):
            if event.event == "desaturation" and event.status == "withdrawn" and self.standstill.cause == "sleeper":
                findings.events[at] = event.model_copy(update={"status": "confirmed"})
        self.arousals = self.arousals[-8:]
        for event in findings.events:
            if event.status == "confirmed" and event.event == "desaturation":
                self.nadirs = [*self.nadirs[-7:], (event.id, round(event.onset_s + event.duration_s, 2))]
            elif event.status == "provisional" and event.event == "arousal":
                self.open_arousals[event.id] = event.onset_s
            elif event.event == "arousal":
                self.open_arousals.pop(event.id, None)
                self.arousals += [(event.id, event.onset_s)] if event.status == "confirmed" else []

    def _flow(self, airflows: Mapping[str, Values], pulse_bpm: float | None) -> tuple[str, Flow | None]:
        """The first trusted lead. Failing that, no label, and the first lead that has a signal and a baseline."""
        flows = []
        for airflow, (label, ticks) in zip(self.airflows, airflows.items(), strict=True):
            if flow := airflow.process(ticks, pulse_bpm=pulse_bpm, may_have_stopped=self.standstill.may_be_real):
                flows.append((label if flow.is_trusted else "", flow))
        return max(flows, key=lambda labelled: labelled[1].is_trusted, default=("", None))

    def _candidate(self, event: str, run: Run) -> Candidate:
        return candidate(event, run.onset_s - _LOOKBACK_S, run.end_s, self.label)

    def _interrupt(self, time_s: float) -> list[Event]:
        """The signal ends. If breathing was not seen to resume, SpO2 must tell an apnea from a sensor that came off."""
        events = self._apneas([run for run in self.absences.close() if run.end_s < time_s - 1])
        events += self._hypopneas([run for run in self.reductions.close() if run.end_s < time_s - 1])
        for apnea in self.announced:
            apnea["subtype"] = apnea_subtype(self.belts, apnea["onset_s"], end_of(apnea))
            events += self.standstill.hold(apnea)
        self.announced = []
        return events

    def _apneas(self, runs: list[Run]) -> list[Event]:
        events = []
        for run in runs:
            apnea = self._candidate("apnea", run)
            apnea["subtype"] = apnea_subtype(self.belts, apnea["onset_s"], end_of(apnea))
            events += [] if self.announced else [provisional(apnea)]
            events.append(settled(apnea, confirmed=True))
            self.announced = []
            self.confirmed.append(apnea)
        return events

    def _hypopneas(self, runs: list[Run]) -> list[Event]:
        found = [self._candidate("hypopnea", run) for run in runs if not run.marked_s]
        self.waiting += found
        return [provisional(hypopnea) for hypopnea in found]

    def _settle(self, known_until_s: float) -> list[Event]:
        """A hypopnea waits out its time, so that it names everything that it rests on."""
        self.confirmed = [found for found in self.confirmed if found["onset_s"] > self.time_s - _KEPT_S]
        events = []
        for hypopnea in self.waiting.copy():
            end_s = end_of(hypopnea)
            aroused_by_s = end_s + self._settings.arousal_within_s
            # By now the events that own the latest desaturations may have been forgotten.
            nadirs = [] if hypopnea["id"] in self.overdue else self.nadirs
            supports = [
                *self.supports.pop(hypopnea["id"], []),
                *(name for name, time_s in self.arousals if hypopnea["onset_s"] < time_s <= aroused_by_s),
                *(name for name, time_s in nadirs if self._owner(time_s) is hypopnea),
            ]
            supports = list(dict.fromkeys(supports))
            if known_until_s < end_s + self._settings.nadir_within_s + _OXIMETER_LAG_S:
                self.supports[hypopnea["id"]] = supports
                continue
            self.overdue = [name for name in self.overdue if name != hypopnea["id"]]
            if not supports and any(hypopnea["onset_s"] < at_s <= aroused_by_s for at_s in self.open_arousals.values()):
                self.overdue.append(hypopnea["id"])
                continue
            self.waiting.remove(hypopnea)
            self.confirmed += [hypopnea] if supports else []
            events.append(settled(hypopnea, confirmed=bool(supports), rests_on=supports))
        return events

    def _owner(self, nadir_s: float) -> Candidate | None:
        """A desaturation belongs to one event only: the one whose end it follows at the most usual delay."""
        owners = [
            found
            for found in self.confirmed + self.waiting
            if found["onset_s"] + rules.BREATHING_EVENT_MIN_S
            <= nadir_s
            <= end_of(found) + self._settings.nadir_within_s
        ]
        return min(owners, key=lambda found: abs(nadir_s - end_of(found) - rules.NADIR_USUAL_DELAY_S), default=None)
