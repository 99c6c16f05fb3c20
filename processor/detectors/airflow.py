"""The excursion of an airflow signal, as a share of its baseline."""

from statistics import median_high

import numpy as np

from ...core.records import WINDOW_S
from ...core.state import Stateful
from . import rules
from .ticks import Values, filled

TICK_HZ = 4.0
SPAN = round(rules.BREATHING_EVENT_MIN_S * TICK_HZ)
BREATH_S = 5.0  # holds a whole breath, or most of a slow one
_BREATH = round(BREATH_S * TICK_HZ)
_BASELINE_BREATHS = round(rules.FLOW_BASELINE_S / BREATH_S)
_LEARNING = round(30 * TICK_HZ)
_BACKWARDS = np.arange(1 - SPAN, 1)[:, None]


def excursions(stretches: Values) -> Values:
    """Peak to trough of each column, without its drift where that makes it smaller."""
    ramp = np.arange(len(stretches)) - (len(stretches) - 1) / 2
    level = stretches - np.outer(ramp, ramp.dot(stretches) / ramp.dot(ramp))
    return np.minimum(stretches.max(axis=0) - stretches.min(axis=0), level.max(axis=0) - level.min(axis=0))


def breaths(ticks: Values) -> Values:
    """The excursion of each whole `BREATH_S`, counted back from the end."""
    whole = ticks[len(ticks) % _BREATH :].reshape(-1, _BREATH)
    return whole.max(axis=1) - whole.min(axis=1)


class Airflow(Stateful):
    """The baseline is the median of the last two minutes' breaths that were not themselves reduced."""

    state_fields = ("ticks", "breaths", "baseline", "trusted", "rhythmic_s", "reduced_s", "absent_s")

    def __init__(self) -> None:
        self.ticks: Values = np.zeros(0)
        self.breaths: list[float] = []
        self.baseline = 0.0
        self.trusted = False  # until the signal has looked like breathing
        self.rhythmic_s = self.reduced_s = self.absent_s = 0.0

    def process(self, new_ticks: Values) -> Values | None:
        """For each tick, the flow in the 10 s that end with it. None while the signal cannot be trusted."""
        new = filled(new_ticks)
        if new is None:
            self.ticks, self.reduced_s, self.absent_s = np.zeros(0), 0.0, 0.0
            return None
        self.ticks = np.concatenate([self.ticks[len(new) - _LEARNING :], new])
        self.breaths = [*self.breaths, *breaths(new).tolist()][-_BASELINE_BREATHS:]
        if not self.trusted:
            self._learn()
            return None
        ends = np.arange(max(len(self.ticks) - len(new), SPAN - 1), len(self.ticks))
        flow = np.ones(len(new))  # just after a gap there is no whole span to judge
        flow[len(new) - len(ends) :] = excursions(self.ticks[_BACKWARDS + ends]) / self.baseline
        self._follow(flow)
        return flow if self.trusted else None

    def _learn(self) -> None:
        """A signal much fainter than the last baseline must keep its rhythm for longer before it is believed."""
        is_rhythmic = len(self.ticks) == _LEARNING and _is_rhythmic(self.ticks)
        self.rhythmic_s = self.rhythmic_s + WINDOW_S if is_rhythmic else 0.0
        if not is_rhythmic:
            return
        recent = breaths(self.ticks).tolist()
        is_faint = median_high(recent) <= rules.FAINT_FLOW * self.baseline
        if not is_faint or self.rhythmic_s >= rules.FAINT_BREATHING_MIN_S:
            self.breaths, self.baseline, self.trusted, self.rhythmic_s = recent, median_high(recent), True, 0.0

    def _follow(self, flow: Values) -> None:
        """Moves the baseline. A reduction that goes on and on is the sensor's: it slipped, or the sleeper turned."""
        self.reduced_s = _lasted_s(self.reduced_s, flow, rules.HYPOPNEA_MAX_FLOW)
        self.absent_s = _lasted_s(self.absent_s, flow, rules.APNEA_MAX_FLOW)
        if not self.reduced_s:
            unreduced = [breath for breath in self.breaths if breath > rules.HYPOPNEA_MAX_FLOW * self.baseline]
            self.baseline = median_high(unreduced or [self.baseline])
        elif self.absent_s > rules.APNEA_MAX_S or (self.reduced_s > rules.FLOW_BASELINE_S and not self.absent_s):
            self.trusted, self.reduced_s, self.absent_s = False, 0.0, 0.0


def _lasted_s(so_far_s: float, flow: Values, limit: float) -> float:
    """For how long the flow has been at or under `limit`."""
    last_above = (flow > limit).tobytes().rfind(1)
    under_s = (len(flow) - 1 - last_above) / TICK_HZ
    if not under_s:
        return 0.0
    return under_s + (so_far_s if so_far_s and last_above < 0 else rules.BREATHING_EVENT_MIN_S)


def _is_rhythmic(ticks: Values) -> bool:
    """Whether much of the power, drift aside, lies around one breathing rate."""
    power = np.abs(np.fft.rfft((ticks - ticks.mean()) * np.hanning(len(ticks)))) ** 2
    low, high = (round(rate_hz * len(ticks) / TICK_HZ) for rate_hz in rules.BREATH_RATE_HZ)
    peak = low + int(power[low : high + 1].argmax())
    is_peak = power[peak] > power[peak - 1]
    return bool(is_peak and power[peak - 1 : peak + 2].sum() > rules.BREATH_RHYTHM_MIN_SHARE * power[low:].sum())
