"""Apneas and hypopneas: stretches in which every 10 s of airflow is absent, or reduced."""

from collections.abc import Sequence
from typing import NamedTuple

from ...core.channels import Role
from ...core.records import Event
from ...core.state import Stateful
from ..signal.frame import Frame
from . import rules
from .airflow import SPAN, TICK_HZ, Airflow, Flow
from .effort import Belt, apnea_subtype
from .events import Candidate, candidate, end_of, provisional, settled
from .standstill import Standstill
from .ticks import Run, Runs, on_ticks

_LOOKBACK_S = (SPAN - 1) / TICK_HZ  # a tick stands for the span that ends with it
_WAIT_S = rules.NADIR_MAX_DELAY_S + 5  # the oximeter's reading lags a little
_KEPT_S = 600.0


class Consequences(NamedTuple):
    """What makes a reduction a hypopnea: the times of the latest desaturations and arousals."""

    nadirs_s: Sequence[float]
    open_nadir_s: float
    arousals_s: Sequence[float]


class Breathing(Stateful):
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
    )

    def __init__(self, *, n_airflows: int, n_belts: int) -> None:
        self.airflows = [Airflow() for _ in range(n_airflows)]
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

    def process(
        self, frame: Frame, consequences: Consequences, *, spo2: float | None, pulse_bpm: float | None
    ) -> tuple[list[Event], dict[str, float]]:
        self.time_s = frame.end_s
        for belt, trace in zip(self.belts, frame.of(Role.EFFORT), strict=True):
            belt.process(frame, trace)
        label, flow = self._flow(frame, pulse_bpm)
        events = self._interrupt(frame.onset_s) if label != self.label else []
        self.label = label
        measures: dict[str, float] = {}
        ended: list[Run] = []
        if flow and flow.is_trusted:
            measures["airflow_s"] = len(flow.shares) / TICK_HZ
            ended = self.absences.process(frame.onset_s, flow.absent)
            events += self._apneas(ended)
            reduced = flow.shares <= rules.HYPOPNEA_MAX_FLOW
            events += self._hypopneas(self.reductions.process(frame.onset_s, reduced, flow.absent))
            self.announced = [self._candidate("apnea", run) for run in self.absences.current()]
            events += map(provisional, self.announced)
        events += self.standstill.process(flow, spo2, frame.end_s, apnea_ended=bool(ended))
        events += self._settle(consequences, final=False)
        return events, measures | self.standstill.measures

    def finish(self, consequences: Consequences) -> list[Event]:
        return self._interrupt(self.time_s) + self.standstill.settle() + self._settle(consequences, final=True)

    def overlaps(self, onset_s: float, end_s: float) -> bool | None:
        """Whether a span touches a breathing event; None while that cannot be known yet."""
        if any(found["onset_s"] <= end_s and onset_s <= end_of(found) for found in self.confirmed):
            return True
        undecided = self.waiting + [self._candidate("", run) for run in self.reductions.current()]
        if any(found["onset_s"] <= end_s and onset_s <= end_of(found) for found in undecided):
            return None
        return None if self.label and self.time_s < end_s + 2 * rules.BREATHING_EVENT_MIN_S else False

    def _flow(self, frame: Frame, pulse_bpm: float | None) -> tuple[str, Flow | None]:
        """The first trusted lead. Failing that, no label, and the first lead that has a signal and a baseline."""
        flows = []
        for airflow, trace in zip(self.airflows, frame.of(Role.AIRFLOW), strict=True):
            ticks = on_ticks(frame, trace, TICK_HZ)
            if flow := airflow.process(ticks, pulse_bpm=pulse_bpm, may_have_stopped=self.standstill.may_be_real):
                flows.append((trace.lead.label if flow.is_trusted else "", flow))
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

    def _settle(self, consequences: Consequences, *, final: bool) -> list[Event]:
        self.confirmed = [found for found in self.confirmed if found["onset_s"] > self.time_s - _KEPT_S]
        nadirs_s, open_nadir_s, arousals_s = consequences
        events = []
        for hypopnea in self.waiting.copy():
            onset_s, end_s = hypopnea["onset_s"], end_of(hypopnea)
            aroused = any(onset_s < time_s <= end_s + rules.AROUSAL_MAX_DELAY_S for time_s in arousals_s)
            confirmed = aroused or any(self._owner(nadir_s) is hypopnea for nadir_s in nadirs_s)
            if confirmed or final or min(self.time_s, open_nadir_s) >= end_s + _WAIT_S:
                self.waiting.remove(hypopnea)
                self.confirmed += [hypopnea] * confirmed
                events.append(settled(hypopnea, confirmed=confirmed))
        return events

    def _owner(self, nadir_s: float) -> Candidate | None:
        """A desaturation belongs to one event only: the one whose end it follows at the most usual delay."""
        owners = [
            found
            for found in self.confirmed + self.waiting
            if found["onset_s"] + rules.BREATHING_EVENT_MIN_S <= nadir_s <= end_of(found) + rules.NADIR_MAX_DELAY_S
        ]
        return min(owners, key=lambda found: abs(nadir_s - end_of(found) - rules.NADIR_USUAL_DELAY_S), default=None)
