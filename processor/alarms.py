"""Alarms that follow from the signal. Those that need a clock, such as a lost signal, are raised by the live bed."""

from collections.abc import Sequence

from ..core.channels import Role
from ..core.records import Alarm
from ..core.state import Stateful
from .detectors.oximetry import spo2_at_most
from .settings import AlarmSettings
from .signal.frame import Frame, Lead, Trace

_AIRFLOW_SETTLING_S = 20.0  # the detector reads no airflow until it has a baseline
_FAULTS = {"noisy": "noisy or unplugged", "clipped": "clipped", "flat": "flat", "missing": "missing"}
_READINGS = {Role.SPO2: "spo2", Role.PULSE: "pulse"}


class Latch(Stateful):
    """One alarm. It fires after `raise_after_s` of trouble, and clears after `clear_after_s` without."""

    state_fields = ("raised_id", "_text", "_contrary_s")

    def __init__(self, name: str, *, key: str = "", raise_after_s: float = 0, clear_after_s: float = 0) -> None:
        self._name = name
        self._key = key
        self._raise_after_s = raise_after_s
        self._clear_after_s = clear_after_s
        self.raised_id: str | None = None
        self._text = ""
        self._contrary_s = 0.0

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
        return self.fire(trouble, time_s)

    def fire(self, text: str, time_s: float) -> list[Alarm]:
        """Raises the alarm at once. One that is raised already keeps its id, and takes the new text."""
        self._contrary_s = 0.0
        if self.raised_id and text == self._text:
            return []
        self.raised_id = self.raised_id or f"{self._name}:{self._key}@{time_s:.3f}"
        self._text = text
        return [Alarm(id=self.raised_id, time_s=time_s, alarm=self._name, active=True, text=text)]

    def clear(self, time_s: float) -> list[Alarm]:
        raised_id = self.raised_id
        self.raised_id = None
        self._contrary_s = 0.0
        if raised_id is None:
            return []
        return [Alarm(id=raised_id, time_s=time_s, alarm=self._name, active=False, text=self._text)]


class Limit(Stateful):
    """An alarm on a vital sign. Without a reading, a sign that was last beyond its limit is taken to be so still."""

    state_fields = ("latch", "_is_beyond")

    def __init__(self, latch: Latch, text: str, *, limit: float, clear_at: float, is_upper: bool = False) -> None:
        self.latch = latch
        self._text = text
        self._limit = limit
        self._clear_at = clear_at
        self._is_upper = is_upper
        self._is_beyond = False

    def process(self, value: float | None, time_s: float, duration_s: float) -> list[Alarm]:
        is_raised = self.latch.raised_id is not None
        if value is None:
            self._is_beyond = self._is_beyond or is_raised
        else:
            limit = self._clear_at if is_raised else self._limit
            self._is_beyond = value > limit if self._is_upper else value < limit
        return self.latch.process(self._text if self._is_beyond else None, time_s, duration_s)


class SignalAlarms(Stateful):
    state_fields = ("_poor_leads", "_no_breathing", "_long_apnea", "_low_spo2", "_low_pulse", "_high_pulse")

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
        self._long_apnea = Latch("long_apnea", clear_after_s=settings.apnea_clear_s)
        self._low_spo2 = Limit(
            Latch("low_spo2", raise_after_s=settings.spo2_s, clear_after_s=settings.spo2_clear_s),
            f"SpO2 under {settings.spo2_below:g} %",
            limit=settings.spo2_below,
            clear_at=settings.spo2_clear_at,
        )
        self._low_pulse = Limit(
            Latch("low_pulse", raise_after_s=settings.pulse_s, clear_after_s=settings.pulse_clear_s),
            f"Pulse under {settings.pulse_below:g} a minute",
            limit=settings.pulse_below,
            clear_at=settings.pulse_below + settings.pulse_clear_margin,
        )
        self._high_pulse = Limit(
            Latch("high_pulse", raise_after_s=settings.pulse_s, clear_after_s=settings.pulse_clear_s),
            f"Pulse over {settings.pulse_above:g} a minute",
            limit=settings.pulse_above,
            clear_at=settings.pulse_above - settings.pulse_clear_margin,
            is_upper=True,
        )

    def process(self, frame: Frame, measures: dict[str, float] | None) -> list[Alarm]:
        """`measures` is None on a bed that has no detectors."""
        if all(trace.quality == "missing" for trace in frame.traces):
            return []  # nothing is known, so nothing changes
        span = (frame.end_s, frame.end_s - frame.onset_s)
        alarms = []
        for latch, trace in zip(self._poor_leads, frame.traces, strict=True):
            fault = _fault(trace, measures)
            alarms += latch.process(fault and f"{trace.lead.label} is {fault}", *span)
        if measures is None:
            return alarms
        # The sensor's alarm comes first, so that it is raised before the apnea's clears.
        alarms += self._check_airflow_sensor(frame, measures)
        alarms += self._low_spo2.process(spo2_at_most(measures), *span)
        alarms += self._low_pulse.process(measures.get("pulse"), *span)
        alarms += self._high_pulse.process(measures.get("pulse"), *span)
        return alarms + self._check_apnea(measures, *span)

    def finish(self, time_s: float) -> list[Alarm]:
        limits = (self._low_spo2, self._low_pulse, self._high_pulse)
        latches = (*self._poor_leads, self._no_breathing, *(limit.latch for limit in limits), self._long_apnea)
        return [alarm for latch in latches for alarm in latch.clear(time_s)]

    def _check_airflow_sensor(self, frame: Frame, measures: dict[str, float]) -> list[Alarm]:
        if "standstill_sensor_s" in measures:
            label = frame.of(Role.AIRFLOW)[0].lead.label
            text = f"{label} shows no breathing, but SpO2 is steady: check the sensor"
            return self._no_breathing.fire(text, frame.end_s)
        if "standstill_sleeper_s" in measures and self._long_apnea.raised_id:
            return self._no_breathing.clear(frame.end_s)
        airflow = frame.best(Role.AIRFLOW)
        if airflow is None:
            return []
        text = f"{airflow.lead.label} shows no breathing: check the sleeper and the sensor"
        trouble = None if "airflow_s" in measures else text
        return self._no_breathing.process(trouble, frame.end_s, frame.end_s - frame.onset_s)

    def _check_apnea(self, measures: dict[str, float], time_s: float, duration_s: float) -> list[Alarm]:
        """Once it is raised, any standstill keeps it up: one gasp is not a return of breathing."""
        limit_s = self._settings.apnea_s
        is_raised = self._long_apnea.raised_id is not None
        spo2_fell = "standstill_sleeper_s" in measures
        lasted_s = measures.get("standstill_sleeper_s") or measures.get("standstill_unknown_s")
        if lasted_s is None or (lasted_s < limit_s and not is_raised):
            return self._long_apnea.process(None, time_s, duration_s)
        if spo2_fell:
            return self._long_apnea.fire(f"No airflow for {limit_s:g} s and SpO2 has fallen: not breathing", time_s)
        text = f"No airflow for {limit_s:g} s: check the sleeper and the sensor"
        return self._long_apnea.process(text, time_s, duration_s)


def _fault(trace: Trace, measures: dict[str, float] | None) -> str | None:
    reading = _READINGS.get(trace.lead.role)
    is_unread = reading is not None and measures is not None and reading not in measures
    return _FAULTS.get(trace.quality) or ("giving no reading" if is_unread else None)
