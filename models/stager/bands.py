"""The log power of a window in frequency bands, as the Sleep-EDF feature tables define it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Band = tuple[float, float]

SEGMENT_S = 4.0


class BandPowers:
    """Welch's density (Hamming, half overlap, median of segments), integrated over each band with both edges.

    The result is right up to a constant, which the stager never sees. It is written out because a call of
    `scipy.signal.welch` costs more than the stager's whole step.
    """

    def __init__(self, bands_hz: Sequence[Band], *, rate_hz: float, window_s: float) -> None:
        n_samples = round(window_s * rate_hz)
        length = min(round(SEGMENT_S * rate_hz), n_samples // 2)
        self._segments = np.arange(0, n_samples - length + 1, length // 2)[:, None] + np.arange(length)
        self._taper = np.hamming(length + 1)[:-1]
        frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
        frequencies_hz = frequencies_hz[frequencies_hz <= max(high for _, high in bands_hz)]
        self._trapezoids = np.stack([_trapezoid(frequencies_hz, band) for band in bands_hz], axis=1)

    def __call__(self, windows: NDArray[np.floating]) -> NDArray[np.float64]:
        """(windows, samples) -> (windows, bands)"""
        segments = windows.astype(np.float64).take(self._segments, axis=1)
        segments -= segments.mean(axis=-1, keepdims=True)
        segments *= self._taper
        spectra = np.fft.rfft(segments)[..., : len(self._trapezoids)]
        ranked = np.sort(spectra.real**2 + spectra.imag**2, axis=1)
        count = len(self._segments)
        median = ranked[:, (count - 1) // 2] + ranked[:, count // 2]
        return np.log(median @ self._trapezoids + np.finfo(np.float64).tiny)


def _trapezoid(frequencies_hz: NDArray[np.floating], band_hz: Band) -> NDArray[np.float64]:
    inside = np.flatnonzero((frequencies_hz >= band_hz[0]) & (frequencies_hz <= band_hz[1]))
    if not len(inside):
        raise ValueError(f"the band {band_hz} holds no frequency of the spectrum")
    weights = np.zeros(len(frequencies_hz))
    weights[inside] = 1.0
    weights[inside[[0, -1]]] = 0.5
    return weights
