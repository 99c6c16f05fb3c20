"""The log power of a window in frequency bands, as the Sleep-EDF feature tables define it."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Band = tuple[float, float]

SEGMENT_S = 4.0

# Above the spindles the brain makes no narrow peak, but harmonics of the mains fold down to there (150 Hz to 22 Hz
# at a rate of 128 Hz). Such a line would hide how beta power falls in sleep, so each bin is held near its neighbours.
_LINES_ABOVE_HZ = 17.0
_LINE_HALF_WIDTH_BINS = 3
_LINE_RATIO = 1.5

_LEAST_POWER = 1e-30
_WINDOWS_AT_A_TIME = 32  # so many stay in the processor's cache


class BandPowers:
    """Welch's density (Hamming, half overlap, median of segments), integrated over each band with both edges.

    The result is right up to a constant, which the stager never sees. The windows must be high-passed. It is written
    out because a call of `scipy.signal.welch` costs more than the stager's whole step.

    Windows that follow each other by `hop_s` have most segments in common, and each is transformed only once.
    """

    def __init__(self, bands_hz: Sequence[Band], *, rate_hz: float, window_s: float, hop_s: float = 0.0) -> None:
        n_samples = round(window_s * rate_hz)
        length = min(round(SEGMENT_S * rate_hz), n_samples // 2)
        self._segment_step = length // 2
        self._n_segments = (n_samples - length) // self._segment_step + 1
        self._hop = round(hop_s * rate_hz)
        self._shares_segments = 0 < self._hop <= n_samples - length and self._hop % self._segment_step == 0
        self._taper = np.hamming(length + 1)[:-1]
        frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
        n_bins = np.sum(frequencies_hz <= max(high for _, high in bands_hz)) + _LINE_HALF_WIDTH_BINS
        frequencies_hz = frequencies_hz[:n_bins]
        self._first_line_bin = int(np.sum(frequencies_hz < _LINES_ABOVE_HZ))
        self._trapezoids = np.stack([_trapezoid(frequencies_hz, band) for band in bands_hz], axis=1)

    def __call__(self, windows: NDArray[np.floating]) -> NDArray[np.float64]:
        """(windows, samples) -> (windows, bands)"""
        firsts = range(0, len(windows), _WINDOWS_AT_A_TIME)
        density = np.concatenate([self._density(windows[first : first + _WINDOWS_AT_A_TIME]) for first in firsts])
        self._cut_lines(density)
        return np.log(density @ self._trapezoids + _LEAST_POWER)

    def _density(self, windows: NDArray[np.floating]) -> NDArray[np.float64]:
        count = self._n_segments
        n_new = np.full(len(windows), count)  # how many of a window's last segments the window before does not have
        if self._shares_segments and len(windows) > 1:
            follows = (windows[1:, : -self._hop] == windows[:-1, self._hop :]).all(axis=1)
            n_new[1:][follows] = self._hop // self._segment_step
        back = np.arange(-count, 0)
        segments = sliding_window_view(windows, len(self._taper), axis=1)[:, :: self._segment_step]
        new_segments = segments[back >= -n_new[:, None]]
        spectra = np.fft.rfft(new_segments * self._taper)[:, : len(self._trapezoids)]
        ranked = np.abs(spectra).T.take(n_new.cumsum()[:, None] + back, axis=1)  # (bins, windows, segments)
        ranked.sort()
        return (ranked[..., (count - 1) // 2] ** 2 + ranked[..., count // 2] ** 2).T

    def _cut_lines(self, density: NDArray[np.float64]) -> None:
        first = self._first_line_bin
        reach = _LINE_HALF_WIDTH_BINS
        suspect = density[:, first:-reach]
        if suspect.size:
            neighbours = np.maximum(density[:, first - reach : -2 * reach], density[:, first + reach :])
            np.minimum(suspect, _LINE_RATIO * neighbours, out=suspect)


def _trapezoid(frequencies_hz: NDArray[np.floating], band_hz: Band) -> NDArray[np.float64]:
    inside = np.flatnonzero((frequencies_hz >= band_hz[0]) & (frequencies_hz <= band_hz[1]))
    if not len(inside):
        raise ValueError(f"the band {band_hz} holds no frequency of the spectrum")
    weights = np.zeros(len(frequencies_hz))
    weights[inside] = 1.0
    weights[inside[[0, -1]]] = 0.5
    return weights
