"""An absence of airflow, followed until breathing is seen again, and what SpO2 says about its cause."""

from typing import Literal

from ....core.records import WINDOW_S, Event
from ....core.state import Stateful
from ..candidates import Candidate, end_of, provisional, settled
from ..oximetry import LOW_SPO2
from . import rules
from .airflow import TICK_HZ, Flow

_STEADY_FRAMES = round(rules.APNEA_MAX_S / WINDOW_S)
_RECOVERY_FRAMES = 6
_FRAMES_BEFORE = 3  # an absence is noticed 10 to 20 s after its onset


class Standstill(Stateful):
    """No time limit, gap or lost lead ends a standstill: only breathing does.

    It also decides an apnea whose end was not seen. That apnea is real if SpO2 fell.
    """

    state_fields = (
        "lasted_s",
        "is_broken",
        "cause",
        "sensor_s",
        "recent_spo2",
        "spo2_before",
        "spo2_since",
        "held",
        "held_end_s",
    )

    def __init__(self) -> None:
        self.lasted_s = 0.0  # 0 while the sleeper breathes
        self.is_broken = False  # the airflow has moved since, though perhaps not by breathing
        self.cause: Literal["unknown", "sleeper", "sensor"] = "unknown"
        self.sensor_s = 0.0  # for how long the sensor has been blamed
        self.recent_spo2: list[float] = []  # of the last frames; 0 is no reading
        self.spo2_before = 0.0
        self.spo2_since: list[float] = []  # the latest readings within the standstill
        self.held: Candidate | None = None
        self.held_end_s = 0.0  # the airflow was last seen to be absent here

    @property
    def lasting_cause(self) -> str | None:
        return self.cause if self.lasted_s else None

    @property
    def measures(self) -> dict[str, float]:
        """For how long the airflow has been absent, under a name that gives the cause."""
        return {f"standstill_{self.cause}_s": self.lasted_s} if self.lasted_s else {}

    def hold(self, apnea: Candidate) -> list[Event]:
        """Takes over an apnea that the airflow can no longer follow. Across a short gap, two of them are one."""
        is_continuation = self.held and apnea["onset_s"] - self.held_end_s <= rules.STANDSTILL_MAX_GAP_S
        if is_continuation:
            events = [settled(apnea, confirmed=False)]
        else:
            events = self.settle()
            self.held = apnea
        self.held_end_s = end_of(apnea)
        return events

    def process(self, flow: Flow | None, spo2: float | None, end_s: float, *, apnea_ended: bool) -> list[Event]:
        """`flow` is None in a gap. `apnea_ended` says that the airflow rose again after an absence."""
        self.recent_spo2 = [*self.recent_spo2, spo2 or 0.0][-_FRAMES_BEFORE:]
        self.is_broken = self.is_broken or apnea_ended
        events = []
        if flow and flow.absent.any():
            if self.is_broken or not self.lasted_s:
                events += self._begin(flow.breath_s)
            self.lasted_s += int(flow.absent.sum()) / TICK_HZ
        elif flow and flow.is_breathing:
            return self._end()
        elif flow and flow.is_trusted:
            self.is_broken = True
        elif not flow and self.cause == "sleeper" and not self.is_broken:
            self.lasted_s += WINDOW_S
        if not self.lasted_s:
            return events
        if self.sensor_s > rules.SENSOR_DOUBT_S:
            return events + self.settle()  # the blame on the sensor is final
        if spo2 is not None:
            self._judge(spo2, is_flowing=flow is not None and not flow.absent.any())
        if self.cause == "sensor":
            self.sensor_s += WINDOW_S
        return events + self._follow_held(flow, end_s)

    def settle(self) -> list[Event]:
        held = self.held
        self.held = None
        if held is None:
            return []
        is_real = self.cause == "sleeper"
        return [settled(self._extended(held) if is_real else held, confirmed=is_real)]

    def _begin(self, breath_s: float) -> list[Event]:
        events = self._end()
        self.lasted_s = breath_s - 1 / TICK_HZ  # a tick stands for the breath that ends with it
        self.spo2_before = max(self.recent_spo2)
        return events

    def _end(self) -> list[Event]:
        events = self.settle()
        self.lasted_s = 0.0
        self.is_broken = False
        self.cause = "unknown"
        self.sensor_s = 0.0
        self.spo2_since = []
        return events

    def _judge(self, spo2: float, *, is_flowing: bool) -> None:
        """Nobody holds or regains a fair SpO2 for minutes without breathing."""
        self.spo2_before = self.spo2_before or spo2
        self.spo2_since = [*self.spo2_since, spo2][-_STEADY_FRAMES:]
        has_fallen = self.spo2_before - spo2 >= rules.STANDSTILL_MIN_FALL
        is_fair = spo2 >= (LOW_SPO2 if has_fallen else rules.STEADY_SPO2_MIN)
        is_steady = len(self.spo2_since) == _STEADY_FRAMES and max(self.spo2_since) - spo2 < rules.STEADY_SPO2_MAX_FALL
        # After a real apnea, SpO2 can be back before the airflow has shown its rhythm again.
        is_recovery = is_flowing and self.cause == "sleeper" and min(self.spo2_since[-_RECOVERY_FRAMES:]) < LOW_SPO2
        if is_fair and is_steady and not is_recovery:
            self.cause = "sensor"
        elif has_fallen and not (is_fair and self.cause == "sensor"):
            self.cause = "sleeper"

    def _follow_held(self, flow: Flow | None, end_s: float) -> list[Event]:
        held = self.held
        if held is None:
            return []
        if end_s - self.held_end_s > rules.STANDSTILL_MAX_GAP_S + WINDOW_S:
            return self.settle() if self.cause == "sleeper" else []
        if flow is None or flow.is_trusted or not flow.absent.any():
            return []
        ticks_since = int(flow.absent[::-1].argmax())
        self.held_end_s = end_s - ticks_since / TICK_HZ
        return [provisional(self._extended(held))] if self.cause == "sleeper" else []

    def _extended(self, held: Candidate) -> Candidate:
        return {**held, "duration_s": round(self.held_end_s - held["onset_s"], 2)}
