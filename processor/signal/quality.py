"""Signal quality of a 10 s window, judged by shape alone, so that it holds at any gain and in any unit."""

import numpy as np
from numpy.typing import NDArray

from ...core.chunks import Samples
from ...core.records import Quality
from .spectrum import band

MAX_MISSING = 0.25  # each is a share of the window
MAX_FLAT = 0.3
MAX_CLIPPED = 0.3
MIN_COLOUR = 3.0  # the highest band's density over the lowest's: an open input is white, a head never is
MIN_SIGNAL_TO_HUM = 1e-3  # in amplitude
_FLAT_STRETCHES = 20
_COLOUR_BANDS_HZ = ((0.5, 2.5), (2.5, 6), (6, 12), (12, 20), (20, 28))


def grade_samples(raw: Samples, is_absent: NDArray[np.bool_]) -> list[Quality]:
    """For each electrode as it arrived, and where its lead has no sample."""
    n_leads, n_samples = raw.shape
    if n_samples < 2 * _FLAT_STRETCHES:
        return ["missing"] * n_leads
    absent = is_absent.mean(axis=1)
    stretches = raw[:, : n_samples - n_samples % _FLAT_STRETCHES].reshape(n_leads, _FLAT_STRETCHES, -1)
    highs, lows = np.fmax.reduce(stretches, axis=2), np.fmin.reduce(stretches, axis=2)
    flat = (highs == lows).mean(axis=1)
    top, bottom = np.fmax.reduce(highs, axis=1)[:, None], np.fmin.reduce(lows, axis=1)[:, None]
    at_limits = ((raw == top) | (raw == bottom)).mean(axis=1)
    return [_grade(*shares) for shares in zip(absent, flat, at_limits, (top == bottom).ravel(), strict=True)]


def _grade(absent: float, flat: float, at_limits: float, constant: bool) -> Quality:
    if absent > MAX_MISSING:
        return "missing"
    if constant or (flat > MAX_FLAT and at_limits <= MAX_CLIPPED):
        return "flat"
    return "clipped" if at_limits > MAX_CLIPPED else "good"


def is_noise(density: NDArray[np.float64], rate_hz: float) -> bool:
    """Whether an EEG or EOG spectrum is that of an electrode that touches nothing."""
    levels = [
        band(density, *edges).sum() / (edges[1] - edges[0]) for edges in _COLOUR_BANDS_HZ if edges[1] <= rate_hz / 2
    ]
    return bool(max(levels) <= MIN_COLOUR * min(levels))
