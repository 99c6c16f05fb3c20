"""Signal quality of a 10 s window, judged by shape alone, so that it holds at any gain and in any unit."""

import numpy as np
from numpy.typing import NDArray

from ...core.chunks import Samples
from ...core.records import Quality
from .spectrum import band_powers

MAX_MISSING = 0.25  # each is a share of the window
MAX_FLAT = 0.3
MAX_CLIPPED = 0.3
MIN_COLOUR = 3.0  # the highest band's density over the lowest's: an open input is white, a head never is
MIN_SIGNAL_TO_HUM = 1e-3  # in amplitude
_FLAT_STRETCHES = 20
_COLOUR_EDGES_HZ = (0.5, 2.5, 6, 12, 20, 28)
_COLOUR_WIDTHS_HZ = np.diff(_COLOUR_EDGES_HZ)


def grade_samples(raw: Samples, is_absent: NDArray[np.bool_]) -> list[Quality]:
    """For each electrode as it arrived, and where its lead has no sample."""
    n_leads, n_samples = raw.shape
    if n_samples < 2 * _FLAT_STRETCHES:
        return ["missing"] * n_leads
    stretches = raw[:, : n_samples - n_samples % _FLAT_STRETCHES].reshape(n_leads, _FLAT_STRETCHES, -1)
    highs, lows = np.fmax.reduce(stretches, axis=2), np.fmin.reduce(stretches, axis=2)
    tops, bottoms = np.fmax.reduce(highs, axis=1), np.fmin.reduce(lows, axis=1)
    return [
        _grade(
            absent=np.count_nonzero(is_absent[at]) / n_samples,
            flat=np.count_nonzero(highs[at] == lows[at]) / _FLAT_STRETCHES,
            at_limits=np.count_nonzero((raw[at] == tops[at]) | (raw[at] == bottoms[at])) / n_samples,
            constant=tops[at] == bottoms[at],
        )
        for at in range(n_leads)
    ]


def _grade(absent: float, flat: float, at_limits: float, constant: bool) -> Quality:
    if absent > MAX_MISSING:
        return "missing"
    if constant or (flat > MAX_FLAT and at_limits <= MAX_CLIPPED):
        return "flat"
    return "clipped" if at_limits > MAX_CLIPPED else "good"


def is_noise(density: NDArray[np.float64], rate_hz: float) -> bool:
    """Whether an EEG or EOG spectrum is that of an electrode that touches nothing."""
    n_bands = sum(edge_hz <= rate_hz / 2 for edge_hz in _COLOUR_EDGES_HZ[1:])
    levels = (band_powers(density, _COLOUR_EDGES_HZ) / _COLOUR_WIDTHS_HZ)[:n_bands].tolist()
    return bool(max(levels) <= MIN_COLOUR * min(levels))
