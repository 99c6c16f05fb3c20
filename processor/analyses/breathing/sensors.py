"""Which of a bed's breathing sensors is read for what (AASM 2012)."""

from collections.abc import Sequence
from typing import NamedTuple

from ....core.channels import Role
from ....core.state import Stateful
from ...signal.block import Lead
from ..ticks import Values
from . import rules
from .airflow import Airflow, Flow
from .effort import BeltSum
from .settings import BreathingSettings


class Reading(NamedTuple):
    """One frame of one sensor. `kind` is that of an airflow lead, or `belts`."""

    label: str
    kind: str
    flow: Flow


class Choice(NamedTuple):
    for_apneas: Reading | None  # if no sensor is trusted, the first that has a signal and a baseline
    for_hypopneas: list[Reading]  # all are trusted; the better one comes first


class Sensors(Stateful):
    """Apneas come from the thermal sensor, and hypopneas from nasal pressure. Each stands in for the other.

    A thermal sensor hides many hypopneas, so without pressure the belts' sum is read beside it. Where no airflow can be
    trusted, that sum stands in for both.
    """

    state_fields = ("airflows", "belt_sum", "summed", "is_on_belts")

    def __init__(self, settings: BreathingSettings, leads: Sequence[Lead]) -> None:
        self._leads = [lead for lead in leads if lead.role is Role.AIRFLOW]
        self._belt_labels = [lead.label for lead in leads if lead.role is Role.EFFORT]
        self.airflows = [Airflow(settings, is_pressure=lead.sensor == "pressure") for lead in self._leads]
        self.belt_sum = BeltSum(len(self._belt_labels))
        self.summed = Airflow(settings)
        self.is_on_belts = not self._leads

    def process(
        self, airflows: Sequence[Values], belts: Sequence[Values], *, pulse_bpm: float | None, standstill: str | None
    ) -> Choice:
        """Takes one frame's ticks of each lead. `standstill` is the cause of an absence of airflow that still lasts."""
        may_have_stopped = standstill in ("unknown", "sleeper")
        readings = [
            Reading(lead.label, lead.sensor, flow)
            for lead, airflow, ticks in zip(self._leads, self.airflows, airflows, strict=True)
            if (flow := airflow.process(ticks, pulse_bpm=pulse_bpm, may_have_stopped=may_have_stopped))
        ]
        trusted = [reading for reading in readings if reading.flow.is_trusted]
        linear = [reading for reading in trusted if reading.kind in rules.HYPOPNEA_SENSORS]
        summed = self._summed(belts, pulse_bpm, may_have_stopped)
        trusted_belts = [reading for reading in summed if reading.flow.is_trusted]
        if trusted:
            self.is_on_belts = False
            return Choice(_checked(trusted[0], trusted[1:]), linear[:1] or trusted[:1] + trusted_belts)
        # Belts go on moving against a closed airway, so they cannot show that an absent airflow is back.
        self.is_on_belts = self.is_on_belts or (bool(trusted_belts) and not may_have_stopped)
        if self.is_on_belts:
            return Choice(next(iter(summed + readings), None), trusted_belts)
        return Choice(next(iter(readings), None), [])

    def _summed(self, belts: Sequence[Values], pulse_bpm: float | None, may_have_stopped: bool) -> list[Reading]:
        if not belts:
            return []
        flow = self.summed.process(self.belt_sum.process(belts), pulse_bpm=pulse_bpm, may_have_stopped=may_have_stopped)
        return [Reading(self._belt_labels[0], "belts", flow)] if flow else []


def _checked(reading: Reading, others: Sequence[Reading]) -> Reading:
    """Full breaths in another airflow sensor show that this one has slipped, and that there is no apnea."""
    for other in others:
        if other.flow.is_breathing and (other.flow.shares > rules.FULL_FLOW).all() and reading.flow.absent.any():
            return other
    return reading
