"""The size of each breath in one signal, as a share of its baseline."""

import math
from statistics import median_high
from typing import NamedTuple

import numpy as np

from ....core.records import WINDOW_S
from ....core.state import Stateful
from ..ticks import Mask, Values, filled
from . import rules
from .settings import BreathingSettings

TICK_HZ = 4.0
_RECENT = round(10 * TICK_HZ)
BREATH_S = 5.0  # holds a whole breath, or most of a slow one
_BREATH = round(BREATH_S * TICK_HZ)
_SIZE_EVERY = round(2.5 * TICK_HZ)  # the baseline takes the size of a breath this often
_BASELINE_SIZES = round(rules.FLOW_BASELINE_S * TICK_HZ / _SIZE_EVERY)
_LEARNING = round(30 * TICK_HZ)
_TAPER = np.hanning(_LEARNING)
_PULSE_TOLERANCE = 0.08  # an oximeter averages over some seconds
_WITHOUT_HEARTBEATS = np.array([1, 2, 3, 2, 1]) / 9  # keeps nine tenths of a breath, and a ninth of a pulse of 60
_RATE_INERTIA = 0.8
_KEPT_BASELINES = 30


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

    shares: Values  # of the baseline, for the breath that ends with each tick
    breath_s: float  # the time in which each was measured
    absent: Mask
    is_trusted: bool  # events can be scored from it
    is_breathing: bool  # the frame ends in what looks like breaths, and not like noise or heartbeats


class Airflow(Stateful):
    """A breath's size is from peak to trough, in a little more than the time that this sleeper takes for one.

    Measured so, a flat signal needs no breaths to be found in it, and every phase of a breath can begin an event. The
    baseline is the upper quartile of the last two minutes' sizes, and no less than the median of the unreduced ones.
    Nasal pressure grows with the square of the flow, so its shares are square roots.
    """

    state_fields = (
        "ticks",
        "sizes",
        "baseline",
        "baselines",
        "learned_size",
        "rate_hz",
        "trusted",
        "rhythmic_s",
        "reduced_s",
        "absent_s",
    )

    def __init__(self, settings: BreathingSettings, *, is_pressure: bool = False) -> None:
        self._settings = settings
        self._is_pressure = is_pressure
        # These two are shares of the signal as it is sent.
        power = 2 if is_pressure else 1
        self._most_absent = settings.apnea_most_flow**power + settings.flat_flow_residue
        self._most_reduced = settings.hypopnea_most_flow**power
        self.ticks: Values = np.zeros(0)
        self.sizes: list[float] = []
        self.baseline = 0.0
        self.baselines: list[float] = []  # of the last frames that ended in a full breath
        # The breathing as it was last learned. Unlike the baseline, minutes of artefact cannot inflate this size.
        self.learned_size = 0.0
        self.rate_hz = 0.0
        self.trusted = False  # until the signal has looked like breathing
        self.rhythmic_s = 0.0
        self.reduced_s = 0.0
        self.absent_s = 0.0

    def process(self, new_ticks: Values, *, pulse_bpm: float | None, may_have_stopped: bool) -> Flow | None:
        """None in a gap, and before there is a baseline."""
        new = filled(new_ticks)
        if new is None:
            self.ticks = np.zeros(0)
            self.reduced_s = 0.0
            self.absent_s = 0.0
            return None
        self.ticks = np.concatenate([self.ticks[len(new) - _LEARNING :], new])
        was_trusted = self.trusted
        rate_hz = self._breathing_rate_hz(pulse_bpm)
        if not was_trusted:
            self._learn(rate_hz, may_have_stopped=may_have_stopped)
        if not self.baseline:
            return None
        breath_s = _breath_s(self.rate_hz)
        sizes = _sizes(self.ticks, self.rate_hz, len(new))
        shares = np.ones(len(new))  # just after a gap there is no whole breath to judge
        shares[len(new) - len(sizes) :] = sizes / self.baseline
        if was_trusted:
            self._follow(sizes, shares, rate_hz)
        is_trusted = was_trusted and self.trusted
        is_breathing = (
            is_trusted and len(self.ticks) >= _RECENT and (rate_hz is not None or _is_smooth(self.ticks[-_RECENT:]))
        )
        flow = np.sqrt(shares) if self._is_pressure else shares
        return Flow(flow, breath_s, shares <= self._most_absent, is_trusted, is_breathing)

    def _learn(self, rate_hz: float | None, *, may_have_stopped: bool) -> None:
        """A signal much fainter than the last baseline must keep its rhythm for longer before it is believed."""
        if rate_hz is None:
            # Not back to zero, since apneas break the rhythm every minute in severe disease.
            self.rhythmic_s = max(self.rhythmic_s - 2 * WINDOW_S, 0.0)
            return
        self.rhythmic_s += WINDOW_S
        recent = _sizes(self.ticks, rate_hz, _LEARNING)[::-_SIZE_EVERY].tolist()
        size = median_high(recent)
        if may_have_stopped and size <= self._most_absent * min(self.baseline, self.learned_size):
            return  # what is left of the flow in an apnea must not become the baseline
        usual = min(self.baseline, median_high(self.baselines or [0.0]))
        if size > rules.FAINT_FLOW * usual or self.rhythmic_s >= rules.FAINT_BREATHING_MIN_S:
            self.sizes = recent
            self._set_baseline(size)
            self.learned_size = size
            self.rate_hz = rate_hz
            self.trusted = True
            self.rhythmic_s = 0.0

    def _set_baseline(self, size: float) -> None:
        """A movement must not lift it so far that the breaths after it pass for an apnea."""
        self.baseline = min(size, rules.BASELINE_MAX_RISE * median_high(self.baselines or [size]))
        self.baselines = [*self.baselines, self.baseline][-_KEPT_BASELINES:]

    def _breathing_rate_hz(self, pulse_bpm: float | None) -> float | None:
        """The rhythm of the last 30 s; None if there is none, or if it may be the heart's."""
        if len(self.ticks) < _LEARNING:
            return None
        rate_hz = _rhythm_hz(_linearised(self.ticks) if self._is_pressure else self.ticks)
        if rate_hz is None or rate_hz <= rules.HEARTBEAT_MIN_HZ:
            return rate_hz
        size = median_high(breaths(self.ticks).tolist())
        is_reduced = size <= self._settings.hypopnea_most_flow * self.baseline
        if pulse_bpm is not None and (is_reduced or rate_hz > rules.FAST_BREATH_HZ) and _is_pulse(rate_hz, pulse_bpm):
            return None
        # A pulse at another rate speaks for rapid, shallow breathing, unless the signal is faint.
        is_weak = is_reduced if pulse_bpm is None else size <= rules.FAINT_FLOW * self.baseline
        has_quickened = rate_hz > rules.HEARTBEAT_MIN_RATIO * self.rate_hz
        return None if is_weak and has_quickened else rate_hz

    def _follow(self, sizes: Values, shares: Values, rate_hz: float | None) -> None:
        """Moves the baseline. After a reduction of minutes, the sensor may have slipped: it must show a rhythm anew."""
        breath_s = _breath_s(self.rate_hz)
        self.sizes = [*self.sizes, *sizes[_SIZE_EVERY - 1 :: _SIZE_EVERY].tolist()][-_BASELINE_SIZES:]
        self.reduced_s = _lasted_s(self.reduced_s, shares, self._most_reduced, breath_s)
        self.absent_s = _lasted_s(self.absent_s, shares, self._most_absent, breath_s)
        if not self.reduced_s:
            in_order = sorted(self.sizes)
            unreduced = [size for size in in_order if size > self._most_reduced * self.baseline] or [self.baseline]
            self._set_baseline(max(in_order[int(rules.BASELINE_QUANTILE * len(in_order))], median_high(unreduced)))
        elif self.absent_s > rules.APNEA_MAX_S or (self.reduced_s > rules.FLOW_BASELINE_S and not self.absent_s):
            self.trusted = False
            self.reduced_s = 0.0
            self.absent_s = 0.0
        if rate_hz is not None and not self.absent_s:
            self.rate_hz = _RATE_INERTIA * self.rate_hz + (1 - _RATE_INERTIA) * rate_hz


def _breath_s(rate_hz: float) -> float:
    """With a margin, because part of a slow breath would pass for a small one."""
    shortest_s, longest_s = rules.BREATH_S
    return round(min(max(1.25 / rate_hz + 2, shortest_s), longest_s) * TICK_HZ) / TICK_HZ


def _sizes(ticks: Values, rate_hz: float, n_last: int) -> Values:
    """The size of the breath that ends with each of the last ticks, as far as a whole one does."""
    n_ticks = round(_breath_s(rate_hz) * TICK_HZ)
    ticks = ticks[1 - n_ticks - n_last :]
    if len(ticks) < n_ticks:
        return np.zeros(0)
    gain = 1.0
    if rate_hz <= rules.HEARTBEAT_MIN_HZ:  # faster breathing cannot be told from heartbeats by its rate
        ticks = np.convolve(ticks, _WITHOUT_HEARTBEATS, "valid")
        n_ticks -= len(_WITHOUT_HEARTBEATS) - 1
        gain = ((1 + 2 * math.cos(2 * math.pi * rate_hz / TICK_HZ)) / 3) ** 2
    return excursions(ticks[np.arange(n_ticks)[:, None] + np.arange(len(ticks) + 1 - n_ticks)]) / gain


def _linearised(pressure: Values) -> Values:
    """Pressure comes in spikes, which spread its power over many rates."""
    level = pressure - np.sort(pressure)[len(pressure) // 2]
    return np.sign(level) * np.sqrt(np.abs(level))


def _lasted_s(so_far_s: float, shares: Values, limit: float, breath_s: float) -> float:
    """For how long the breaths have been at or under `limit`."""
    last_above = (shares > limit).tobytes().rfind(1)
    under_s = (len(shares) - 1 - last_above) / TICK_HZ
    if not under_s:
        return 0.0
    return under_s + (so_far_s if so_far_s and last_above < 0 else breath_s)


def _rhythm_hz(ticks: Values) -> float | None:
    """The breathing rate around which much of the power lies, drift aside; None if there is no such rate."""
    power = np.abs(np.fft.rfft((ticks - ticks.sum() / len(ticks)) * _TAPER)) ** 2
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
