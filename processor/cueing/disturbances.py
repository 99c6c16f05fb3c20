"""Notices an arousal, a movement, a flat lead or a gap within a second or so.

The engine's own arousals and grades come 10 s later or more, which is too late to hold back a cue.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.signal import butter, lfilter

from ...core.state import Stateful
from ..signal.filters import NotchSettings, SectionFilter, notch_sections
from ..signal.mains import MAINS_HZ
from .ticks import TICK_HZ, Floats, ticks_in

LEAST_RATE_HZ = 100.0

# A band in Hz, the seconds over which its power is smoothed, and the multiple of its usual power that is an arousal.
# Spindles lie between the second and the third. The third takes in muscle.
_BANDS = (((4.0, 7.5), 1.0, 5.0), ((8.0, 11.0), 1.0, 4.0), ((18.0, 40.0), 0.5, 4.0))
_SWING_HZ = 0.3
_LARGEST_SWING_UV = 400.0  # more than a slow wave
_FLAT_S = 0.3  # of equal samples: the lead is off, or at its amplifier's limit
_FAINT_SHARE = 0.05  # of the usual power, in every band
_MEMORY_S = 120
_LEAST_MEMORY_S = 5


class Disturbances(Stateful):
    """Watches one lead. Its usual power is the median of the last two minutes, as `learn` last found it."""

    state_fields = ("_notch", "_filters", "_swing", "_powers", "_last", "_n_equal", "_history", "_usual")

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        # Both, since the engine takes a while to find the mains.
        notches = np.concatenate([notch_sections(NotchSettings(mains_hz), rate_hz) for mains_hz in MAINS_HZ])
        self._notch = SectionFilter(notches, 1)
        self._filters = [self._filter(5, band_hz, "bandpass") for band_hz, _, _ in _BANDS]
        self._swing = self._filter(1, _SWING_HZ, "highpass")
        self._decays = [math.exp(-1 / (smoothing_s * rate_hz)) for _, smoothing_s, _ in _BANDS]
        self._limits = np.array([[ratio] for _, _, ratio in _BANDS])
        self._history = np.zeros((len(_BANDS), 0))  # the powers, once a second
        self._usual: Floats | None = None
        self.restart()

    def restart(self) -> None:
        """After a gap."""
        for each in (self._notch, *self._filters, self._swing):
            each.restart()
        self._powers = np.zeros(len(_BANDS))
        self._last: float | None = None
        self._n_equal = 0

    def learn(self) -> None:
        self._history = self._history[:, -_MEMORY_S:]
        if self._history.shape[1] >= _LEAST_MEMORY_S:
            self._usual = np.median(self._history, axis=1, keepdims=True)

    def process(self, first_sample: int, samples: Floats) -> list[str]:
        """For each tick, why no cue may come, or "". The samples are finite, and follow the last ones."""
        ticks, places = ticks_in(first_sample, len(samples), self._rate_hz)
        clean = self._notch.process(samples[None])
        powers = np.array([self._power(band, clean) for band in range(len(_BANDS))])[:, places]
        self._history = np.concatenate([self._history, powers[:, ticks % TICK_HZ == 0]], axis=1)
        is_flat = self._equal_runs(samples)[places] >= _FLAT_S * self._rate_hz
        is_moved = np.abs(self._swing.process(clean)[0, places]) > _LARGEST_SWING_UV
        if self._usual is None:
            return ["warm_up"] * len(ticks)
        is_flat |= (powers < _FAINT_SHARE * self._usual).all(axis=0)
        is_aroused = (powers > self._limits * self._usual).any(axis=0)
        return np.where(
            is_flat, "bad_lead", np.where(is_moved, "movement", np.where(is_aroused, "arousal", ""))
        ).tolist()

    def _filter(self, order: int, edges_hz: float | tuple[float, float], kind: str) -> SectionFilter:
        return SectionFilter(np.asarray(butter(order, edges_hz, kind, fs=self._rate_hz, output="sos")), 1)

    def _power(self, band: int, clean: Floats) -> Floats:
        decay = self._decays[band]
        squares = self._filters[band].process(clean)[0] ** 2
        powers, _ = lfilter([1 - decay], [1, -decay], squares, zi=[decay * self._powers[band]])
        self._powers[band] = powers[-1]
        return np.asarray(powers)

    def _equal_runs(self, samples: Floats) -> np.ndarray:
        """For each sample, how many before it have the same value."""
        places = np.arange(len(samples))
        is_new = samples != np.append(np.nan if self._last is None else self._last, samples[:-1])
        runs = places - np.maximum.accumulate(np.where(is_new, places, -1 - self._n_equal))
        self._last = float(samples[-1])
        self._n_equal = int(runs[-1])
        return runs


def finite_runs(samples: Floats) -> list[tuple[int, int, bool]]:
    """The first place and the end of each run of samples, and whether they are there."""
    is_finite = np.isfinite(samples)
    edges = [0, *(np.flatnonzero(is_finite[1:] != is_finite[:-1]) + 1).tolist(), len(samples)]
    return [(first, end, bool(is_finite[first])) for first, end in pairwise(edges)]
