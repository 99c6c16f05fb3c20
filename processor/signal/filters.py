"""Causal filters with carried state."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...core.state import Stateful
from .sections import butterworth, kernel, settled_delays

LeadSamples = NDArray[np.float64]  # (leads, samples)

BUTTERWORTH_ORDER = 5
_EEG_BAND_TOP_HZ = 35.0


class SectionFilter(Stateful):
    """Second-order sections. Each lead starts as if its first sample had always been there, so DC causes no ringing."""

    state_fields = ("_delays", "_at_rest")

    def __init__(self, sections: NDArray[np.float64], n_leads: int) -> None:
        self._sections = np.ascontiguousarray(sections, np.float64)
        self._settled = settled_delays(sections)
        self._delays = np.zeros((n_leads, len(sections), 2))
        self._at_rest = np.ones(n_leads, bool)

    def restart(self, leads: NDArray[np.bool_] | bool = True) -> None:
        """After a gap, what came before says nothing about what follows."""
        self._at_rest |= leads

    def process(self, samples: LeadSamples) -> LeadSamples:
        if not len(self._sections) or not samples.shape[1]:
            return samples
        if self._at_rest.any():
            self._delays[self._at_rest] = self._settled * samples[self._at_rest, :1, None]
            self._at_rest[:] = False
        filtered = np.array(samples, np.float64, order="C")
        kernel()(self._sections, filtered, self._delays)
        return filtered


@cache
def band_pass_sections(band_hz: tuple[float, float], rate_hz: float) -> NDArray[np.float64]:
    """An edge at 0, or too near the Nyquist frequency, is left open."""
    low_hz, high_hz = band_hz
    has_low = 0 < low_hz < 0.45 * rate_hz
    has_high = high_hz < 0.475 * rate_hz
    if not (has_low or has_high):
        return np.zeros((0, 6))
    return butterworth(BUTTERWORTH_ORDER, low_hz if has_low else None, high_hz if has_high else None, rate_hz)


@dataclass(frozen=True)
class NotchSettings:
    mains_hz: float
    width_hz: float = 4.0
    width_in_eeg_band_hz: float = 0.6  # at low rates the hum folds down among the brain's own rhythms


def folded_hz(frequency_hz: float, rate_hz: float) -> float:
    """Where a frequency appears once it is sampled: 60 Hz is 40 Hz at a rate of 100 Hz."""
    return abs(frequency_hz - rate_hz * round(frequency_hz / rate_hz))


@cache
def notch_sections(settings: NotchSettings, rate_hz: float) -> NDArray[np.float64]:
    """The hum wherever it folds to, and its next two harmonics where the rate carries them.

    Poles and zeros are placed directly, because the usual design fails on the Nyquist frequency (50 Hz at 100 Hz).
    """
    harmonics_hz = [settings.mains_hz * order for order in (2, 3) if settings.mains_hz * order <= rate_hz / 2]
    sections = []
    for frequency_hz in (folded_hz(settings.mains_hz, rate_hz), *harmonics_hz):
        if frequency_hz < 1:
            continue  # hum that folds to DC goes with the high-pass
        width_hz = settings.width_hz if frequency_hz > _EEG_BAND_TOP_HZ else settings.width_in_eeg_band_hz
        radius = np.exp(-np.pi * width_hz / rate_hz)
        cosine = np.cos(2 * np.pi * frequency_hz / rate_hz)
        zeros = np.array([1, -2 * cosine, 1])
        poles = np.array([1, -2 * radius * cosine, radius**2])
        sections.append([*(zeros * poles.sum() / zeros.sum()), *poles])
    return np.array(sections).reshape(-1, 6)
