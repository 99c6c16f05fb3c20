"""Predicts the slow wave a moment ahead, as a linear map of the last 3 s of a lead.

The wave is the analytic signal of the zero-phase band from 0.5 to 2 Hz. Its angle is 0 at the positive peak.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, hilbert, sosfiltfilt

from ...core.state import Stateful
from ..signal.filters import SectionFilter
from .ticks import TICK_HZ, Floats, ticks_in

SHIPPED_PATH = Path(__file__).with_name("slow_wave.json")
FORMAT_VERSION = 1
N_TAPS = 60
_TICKS_A_TAP = 2
_LAGS = np.arange(N_TAPS) * _TICKS_A_TAP
_INPUT_BAND_HZ = (0.1, 8.0)
_WAVE_BAND_HZ = (0.5, 2.0)
# Faster rhythms blur the prediction, so a wave must be this many times the steps between the last second's values.
_LEAST_CLARITY = 2.3
_CLARITY_TAPS = 21

Complexes = NDArray[np.complex128]


def measured_wave(samples: Floats, rate_hz: float) -> Complexes:
    """What is predicted. It needs some seconds of signal on both sides."""
    sections = butter(2, _WAVE_BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    return np.asarray(hilbert(sosfiltfilt(sections, samples)))


class Coefficients:
    """`taps` has a row of N_TAPS for each of `horizons_s`, the newest value first."""

    def __init__(self, horizons_s: Floats, taps: Complexes) -> None:
        self.horizons_s = horizons_s
        self.taps = taps

    def at(self, horizon_s: float) -> Complexes:
        return np.array([np.interp(horizon_s, self.horizons_s, column) for column in self.taps.T])


@cache
def shipped_coefficients() -> Coefficients:
    """`python -m somnoscope.training.slow_wave` writes them."""
    stored = json.loads(SHIPPED_PATH.read_text(encoding="utf-8"))
    return Coefficients(np.array(stored["horizons_s"]), np.array(stored["real"]) + 1j * np.array(stored["imaginary"]))


class RecentSignal(Stateful):
    """The predictor's input."""

    state_fields = ("_filter", "_last", "_values")

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._filter = SectionFilter(np.asarray(butter(2, _INPUT_BAND_HZ, "bandpass", fs=rate_hz, output="sos")), 1)
        self.restart()

    def restart(self) -> None:
        self._filter.restart()
        self._last = 0.0
        self._values = np.zeros(_LAGS[-1])

    def process(self, first_sample: int, samples: Floats) -> Floats:
        """(ticks, N_TAPS). The samples are finite, and follow the last ones."""
        ticks, places = ticks_in(first_sample, len(samples), self._rate_hz)
        filtered = np.append(self._last, self._filter.process(samples[None])[0])
        self._last = float(filtered[-1])
        overshoots = first_sample + places - ticks * self._rate_hz / TICK_HZ
        values = np.append(self._values, filtered[places + 1] * (1 - overshoots) + filtered[places] * overshoots)
        self._values = values[len(ticks) :]
        return values[np.arange(len(ticks))[:, None] + _LAGS[-1] - _LAGS]


class PhasePredictor(Stateful):
    """Finds the moments at which the wave will pass `phase_deg`, at least `horizon_s` before they come."""

    state_fields = ("_recent", "_last_angle")

    def __init__(self, rate_hz: float, *, phase_deg: float, horizon_s: float, coefficients: Coefficients) -> None:
        self._horizon_s = horizon_s
        # A passing shows up to one tick after it has happened, so the prediction looks one tick further.
        self._taps = coefficients.at(horizon_s + 1 / TICK_HZ) * np.exp(-1j * np.radians(phase_deg))
        self._recent = RecentSignal(rate_hz)
        self._last_angle = 0.0

    def restart(self) -> None:
        self._recent.restart()
        self._last_angle = 0.0

    def process(self, first_sample: int, samples: Floats) -> dict[int, tuple[float, float]]:
        """By the place among these samples' ticks: the seconds from the tick to the phase, and the wave's amplitude."""
        recent = self._recent.process(first_sample, samples)
        # Not a matrix product, whose rounding depends on the number of rows.
        waves = (recent * self._taps).sum(axis=1)
        angles = np.append(self._last_angle, np.angle(waves))
        self._last_angle = float(angles[-1])
        steps = np.diff(angles)
        passings = np.flatnonzero((angles[:-1] < 0) & (angles[1:] >= 0) & (steps < np.pi / 2))
        return {
            at: (self._horizon_s - float(angles[at] / steps[at]) / TICK_HZ, float(abs(waves[at])))
            for at in passings.tolist()
            if abs(waves[at]) ** 2 >= _LEAST_CLARITY**2 * np.mean(np.diff(recent[at, :_CLARITY_TAPS]) ** 2)
        }
