"""The rectified amplitude of an EMG lead, and its resting level."""

from functools import cache
from statistics import median_low

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi

from ...core.state import Stateful
from ..signal.frame import Frame, Trace
from ..signal.leads import MIN_ELECTRICAL_RATE_HZ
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
    state_fields = ("delays", "levels", "calibrated")

    def __init__(self) -> None:
        self.delays: Values | None = None
        self.levels: list[float] = []  # the median of each of the last frames
        self.calibrated = False

    @property
    def rest(self) -> float:
        return median_low(self.levels)

    def process(self, frame: Frame, trace: Trace) -> Values | None:
        """The mean rectified amplitude in each tick; None when the lead is not usable."""
        is_envelope = trace.lead.rate_hz < MIN_ELECTRICAL_RATE_HZ
        # An envelope arrives as it was sent, and is taken at its word.
        calibrated = trace.lead.microvolts_per_unit is not None if is_envelope else trace.calibrated
        samples = filled(trace.samples) if trace.quality == "good" else None
        if samples is None or calibrated != self.calibrated:
            self.delays, self.levels, self.calibrated = None, [], calibrated
        if samples is None:
            return None
        if is_envelope:
            samples = samples * (trace.lead.microvolts_per_unit or 1)
        else:
            numerator, denominator, settled = _band_pass(trace.lead.rate_hz)
            delays = settled * samples[0] if self.delays is None else self.delays
            samples, self.delays = lfilter(numerator, denominator, samples, zi=delays)
        amplitude = on_ticks(frame, trace, TICK_HZ, np.abs(samples))
        if not len(amplitude):
            return None
        self.levels = [*self.levels[1 - _REST_FRAMES :], middle(amplitude)]
        return amplitude
