"""Alarms that follow from the signal. Those that need a clock, such as a lost signal, are raised by the live bed."""

from collections.abc import Sequence

from ..core.channels import Role
from ..core.records import Alarm, AlarmName, Event
from ..core.state import Stateful
from .settings import AlarmSettings
from .signal.frame import Frame, Lead

_AIRFLOW_SETTLING_S = 20.0  # the detector reads no airflow until it has a baseline
_FAULTS = {"noisy": "noisy or unplugged", "clipped": "clipped", "flat": "flat", "missing": "missing"}


class Latch(Stateful):
    """One alarm. It fires after `raise_after_s` of trouble, and clears after `clear_after_s` without."""

    state_fields = ("raised_id", "_text", "_contrary_s")

    def __init__(self, name: AlarmName, *, key: str = "", raise_after_s: float = 0, clear_after_s: float = 0) -> None:
        self._name: AlarmName = name
        self._key, self._raise_after_s, self._clear_after_s = key, raise_after_s, clear_after_s
        self.raised_id: str | None = None
        self._text, self._contrary_s = "", 0.0

    def process(self, trouble: str | None, time_s: float, duration_s: float = 0.0) -> list[Alarm]:
        """`trouble` says what is wrong in the `duration_s` up to `time_s`, or is None."""
        if (trouble is None) == (self.raised_id is None):
            self._contrary_s = 0.0
            return []
        self._contrary_s += duration_s
        if self._contrary_s < (self._clear_after_s if trouble is None else self._raise_after_s):
            return []
        if trouble is None:
            return self.clear(time_s)
        self.raised_id, self._text, self._contrary_s = f"{self._name}:{self._key}@{time_s:.3f}", trouble, 0.0
        return [Alarm(id=self.raised_id, time_s=time_s, alarm=self._name, active=True, text=trouble)]

    def clear(self, time_s: float) -> list[Alarm]:
        raised_id, self.raised_id, self._contrary_s = self.raised_id, None, 0.0
        if raised_id is None:
            return []
        return [Alarm(id=raised_id, time_s=time_s, alarm=self._name, active=False, text=self._text)]


class SignalAlarms(Stateful):
    state_fields = ("_poor_leads", "_no_breathing", "_low_spo2", "_long_apnea")

    def __init__(self, settings: AlarmSettings, leads: Sequence[Lead]) -> None:
        self._settings = settings
        self._poor_leads = [
            Latch(
                "poor_lead",
                key=lead.label,
                raise_after_s=settings.poor_lead_s,
                clear_after_s=settings.poor_lead_clear_s,
            )
            for lead in leads
        ]
        self._no_breathing = Latch(
            "poor_lead",
            raise_after_s=settings.poor_lead_s + _AIRFLOW_SETTLING_S,
            clear_after_s=settings.poor_lead_clear_s,
        )
        self._low_spo2 = Latch("low_spo2", raise_after_s=settings.spo2_s, clear_after_s=settings.spo2_clear_s)
        self._long_apnea = Latch("long_apnea", clear_after_s=settings.apnea_clear_s)

    def process(self, frame: Frame, events: Sequence[Event], measures: dict[str, float] | None) -> list[Alarm]:
        """`measures` is None on a bed that has no detectors."""
        if all(trace.quality == "missing" for trace in frame.traces):
            return []  # nothing is known, so nothing changes
        settings, span = self._settings, (frame.end_s, frame.end_s - frame.onset_s)
        alarms = []
        for latch, trace in zip(self._poor_leads, frame.traces, strict=True):
            fault = _FAULTS.get(trace.quality)
            if trace.lead.role is Role.SPO2 and measures is not None and "spo2" not in measures:
                fault = fault or "giving no reading"
            alarms += latch.process(fault and f"{trace.lead.label} is {fault}", *span)
        if measures is not None and (airflow := frame.best(Role.AIRFLOW)):
            trouble = f"{airflow.lead.label} shows no breathing: check the sleeper and the sensor"
            alarms += self._no_breathing.process(None if "airflow_s" in measures else trouble, *span)
        if measures and "spo2" in measures:
            limit = settings.spo2_clear_at if self._low_spo2.raised_id else settings.spo2_below
            alarms += self._low_spo2.process(
                f"SpO2 under {settings.spo2_below:g} %" if measures["spo2"] < limit else None, *span
            )
        # An apnea that has lasted is still provisional; its confirmation, long after, is no news.
        is_long = any(
            event.event == "apnea"
            and event.status != "withdrawn"
            and event.duration_s >= settings.apnea_s
            and event.onset_s + event.duration_s >= frame.onset_s - span[1]
            for event in events
        )
        return alarms + self._long_apnea.process(f"No airflow for {settings.apnea_s:g} s" if is_long else None, *span)

    def finish(self, time_s: float) -> list[Alarm]:
        return [
            alarm
            for latch in (*self._poor_leads, self._no_breathing, self._low_spo2, self._long_apnea)
            for alarm in latch.clear(time_s)
        ]
