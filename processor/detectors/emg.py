"""The rectified amplitude of an EMG lead, and its resting level."""

from functools import cache
from statistics import median_low

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi

from ...core.state import Stateful
from ..signal.frame import Frame, Trace
from . import rules
from .ticks import Values, filled, middle, on_ticks

TICK_HZ = 10.0
_REST_FRAMES = 7


@cache
def _band_pass(rate_hz: float) -> tuple[Values, Values, Values]:
    low_hz, high_hz = rules.EMG_BAND_HZ
    edges, kind = ((low_hz, high_hz), "bandpass") if high_hz < 0.45 * rate_hz else (low_hz, "highpass")
    numerator, denominator = np.asarray(butter(2, edges, kind, fs=rate_hz))
    return numerator, denominator, lfilter_zi(numerator, denominator)


class Emg(Stateful):
    remembers = ("delays", "levels", "calibrated")

    def __init__(self) -> None:
        self.delays: Values | None = None
        self.levels: list[float] = []  # the median of each of the last frames
        self.calibrated = False

    @property
    def rest(self) -> float:
        return median_low(self.levels)

    def process(self, frame: Frame, trace: Trace) -> Values | None:
        """The mean rectified amplitude in each tick; None when the lead is not usable."""
        # A strong movement may clip the amplifier, and an envelope at rest may well be flat.
        is_envelope = trace.lead.rate_hz < rules.RAW_EMG_MIN_RATE_HZ
        usable = is_envelope or trace.quality in ("good", "clipped")
        samples = filled(trace.samples) if usable else None
        if samples is None or trace.calibrated != self.calibrated:
            self.delays, self.levels, self.calibrated = None, [], trace.calibrated
        if samples is None:
            return None
        if not is_envelope:
            numerator, denominator, settled = _band_pass(trace.lead.rate_hz)
            delays = settled * samples[0] if self.delays is None else self.delays
            samples, self.delays = lfilter(numerator, denominator, samples, zi=delays)
        amplitude = on_ticks(frame, trace, TICK_HZ, np.abs(samples))
        if not len(amplitude):
            return None
        self.levels = [*self.levels[1 - _REST_FRAMES :], middle(amplitude)]
        return amplitude
