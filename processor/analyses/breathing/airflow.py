"""The excursion of an airflow signal, as a share of its baseline."""

from statistics import median_high
from typing import NamedTuple

import numpy as np

from ....core.records import WINDOW_S
from ....core.state import Stateful
from ..ticks import Mask, Values, filled
from . import rules
from .settings import BreathingSettings

TICK_HZ = 4.0
SPAN = round(rules.BREATHING_EVENT_MIN_S * TICK_HZ)
BREATH_S = 5.0  # holds a whole breath, or most of a slow one
_BREATH = round(BREATH_S * TICK_HZ)
_BASELINE_BREATHS = round(rules.FLOW_BASELINE_S / BREATH_S)
_LEARNING = round(30 * TICK_HZ)
_PULSE_TOLERANCE = 0.08  # an oximeter averages over some seconds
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


class Flow(NamedTuple):
    """One frame of an airflow lead."""

    shares: Values  # of the baseline, in the 10 s that end with each tick
    absent: Mask
    is_trusted: bool  # events can be scored from it
    is_breathing: bool  # the frame ends in what looks like breaths, and not like noise or heartbeats


class Airflow(Stateful):
    """The baseline is the median of the last two minutes' breaths that were not themselves reduced."""

    state_fields = (
        "ticks",
        "breaths",
        "baseline",
        "learned_size",
        "rate_hz",
        "trusted",
        "rhythmic_s",
        "reduced_s",
        "absent_s",
    )

    def __init__(self, settings: BreathingSettings) -> None:
        self._settings = settings
        self.ticks: Values = np.zeros(0)
        self.breaths: list[float] = []
        self.baseline = 0.0
        # The breathing as it was last learned. Unlike the baseline, minutes of artefact cannot inflate this size.
        self.learned_size = 0.0
        self.rate_hz = 0.0
        self.trusted = False  # until the signal has looked like breathing
        self.rhythmic_s = self.reduced_s = self.absent_s = 0.0

    def process(self, new_ticks: Values, *, pulse_bpm: float | None, may_have_stopped: bool) -> Flow | None:
        """None in a gap, and before there is a baseline."""
        new = filled(new_ticks)
        if new is None:
            self.ticks = np.zeros(0)
            self.reduced_s = self.absent_s = 0.0
            return None
        self.ticks = np.concatenate([self.ticks[len(new) - _LEARNING :], new])
        self.breaths = [*self.breaths, *breaths(new).tolist()][-_BASELINE_BREATHS:]
        shares = self._shares(len(new)) if self.baseline else None
        was_trusted = self.trusted
        if not was_trusted:
            self._learn(pulse_bpm, may_have_stopped=may_have_stopped)
        if shares is None:
            return None
        if was_trusted:
            self._follow(shares)
        is_trusted = was_trusted and self.trusted
        has_breaths = len(self.ticks) >= SPAN and self._looks_like_breathing(pulse_bpm)
        # A flat flow keeps noise and heartbeats. Only breathing that is slow can be told from them within 10 s.
        is_residue = not has_breaths and self.rate_hz <= rules.HEARTBEAT_MIN_HZ
        absent = shares <= (rules.FAINT_FLOW if is_residue else self._settings.apnea_most_flow)
        return Flow(shares, absent, is_trusted, is_trusted and has_breaths)

    def _shares(self, n_new: int) -> Values:
        ends = np.arange(max(len(self.ticks) - n_new, SPAN - 1), len(self.ticks))
        shares = np.ones(n_new)  # just after a gap there is no whole span to judge
        shares[n_new - len(ends) :] = excursions(self.ticks[_BACKWARDS + ends]) / self.baseline
        return shares

    def _looks_like_breathing(self, pulse_bpm: float | None) -> bool:
        return _is_smooth(self.ticks[-SPAN:]) or self._breathing_rate_hz(pulse_bpm) is not None

    def _learn(self, pulse_bpm: float | None, *, may_have_stopped: bool) -> None:
        """A signal much fainter than the last baseline must keep its rhythm for longer before it is believed."""
        rate_hz = self._breathing_rate_hz(pulse_bpm)
        if rate_hz is None:
            self.rhythmic_s = 0.0
            return
        self.rhythmic_s += WINDOW_S
        recent = breaths(self.ticks).tolist()
        size = median_high(recent)
        if may_have_stopped and size <= self._settings.apnea_most_flow * min(self.baseline, self.learned_size):
            return  # what is left of the flow in an apnea must not become the baseline
        if size > rules.FAINT_FLOW * self.baseline or self.rhythmic_s >= rules.FAINT_BREATHING_MIN_S:
            self.breaths = recent
            self.baseline = self.learned_size = size
            self.rate_hz = rate_hz
            self.trusted = True
            self.rhythmic_s = 0.0

    def _breathing_rate_hz(self, pulse_bpm: float | None) -> float | None:
        """The rhythm of the last 30 s; None if there is none, or if it may be the heart's."""
        rate_hz = _rhythm_hz(self.ticks) if len(self.ticks) == _LEARNING else None
        if rate_hz is None:
            return None
        size = median_high(breaths(self.ticks).tolist())
        is_reduced = size <= self._settings.hypopnea_most_flow * self.baseline
        if pulse_bpm is not None and (is_reduced or rate_hz > rules.FAST_BREATH_HZ) and _is_pulse(rate_hz, pulse_bpm):
            return None
        # A pulse at another rate speaks for rapid, shallow breathing, unless the signal is faint.
        is_weak = is_reduced if pulse_bpm is None else size <= rules.FAINT_FLOW * self.baseline
        has_quickened = rate_hz > max(rules.HEARTBEAT_MIN_HZ, rules.HEARTBEAT_MIN_RATIO * self.rate_hz)
        return None if is_weak and has_quickened else rate_hz

    def _follow(self, flow: Values) -> None:
        """Moves the baseline. After a reduction of minutes, the sensor may have slipped: it must show a rhythm anew."""
        self.reduced_s = _lasted_s(self.reduced_s, flow, self._settings.hypopnea_most_flow)
        self.absent_s = _lasted_s(self.absent_s, flow, self._settings.apnea_most_flow)
        if not self.reduced_s:
            unreduced = [
                breath for breath in self.breaths if breath > self._settings.hypopnea_most_flow * self.baseline
            ]
            self.baseline = median_high(unreduced or [self.baseline])
        elif self.absent_s > rules.APNEA_MAX_S or (self.reduced_s > rules.FLOW_BASELINE_S and not self.absent_s):
            self.trusted = False
            self.reduced_s = self.absent_s = 0.0


def _lasted_s(so_far_s: float, flow: Values, limit: float) -> float:
    """For how long the flow has been at or under `limit`."""
    last_above = (flow > limit).tobytes().rfind(1)
    under_s = (len(flow) - 1 - last_above) / TICK_HZ
    if not under_s:
        return 0.0
    return under_s + (so_far_s if so_far_s and last_above < 0 else rules.BREATHING_EVENT_MIN_S)


def _rhythm_hz(ticks: Values) -> float | None:
    """The breathing rate around which much of the power lies, drift aside; None if there is no such rate."""
    power = np.abs(np.fft.rfft((ticks - ticks.mean()) * np.hanning(len(ticks)))) ** 2
    bin_hz = TICK_HZ / len(ticks)
    low, high = (round(rate_hz / bin_hz) for rate_hz in rules.BREATH_RATE_HZ)
    peak = low + int(power[low:].argmax())
    if peak > high or power[peak] <= power[peak - 1]:
        return None
    is_fast = peak > round(rules.FAST_BREATH_HZ / bin_hz)
    spread = round(peak * rules.FAST_BREATH_SPREAD) if is_fast else 1
    min_share = rules.FAST_BREATH_MIN_SHARE if is_fast else rules.BREATH_RHYTHM_MIN_SHARE
    return peak * bin_hz if power[peak - spread : peak + spread + 1].sum() > min_share * power[low:].sum() else None


def _is_pulse(rate_hz: float, pulse_bpm: float) -> bool:
    """The ticks fold a pulse above half their rate down to a slower one."""
    pulse_hz = pulse_bpm / 60
    folded_hz = abs(pulse_hz - TICK_HZ * round(pulse_hz / TICK_HZ))
    return abs(rate_hz - folded_hz) <= _PULSE_TOLERANCE * pulse_hz


def _is_smooth(ticks: Values) -> bool:
    ramp = np.arange(len(ticks)) - (len(ticks) - 1) / 2
    level = ticks - ticks.mean() - ramp * ramp.dot(ticks) / ramp.dot(ramp)
    return bool(level[1:].dot(level[:-1]) > rules.BREATH_MIN_SMOOTHNESS * level.dot(level))
