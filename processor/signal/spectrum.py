"""The spectrum of each frame, for signal quality, band powers and the spectrogram."""

import base64
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.records import SPECTRUM_BINS, SPECTRUM_FLOOR_DB, SPECTRUM_STEP_DB
from .block import STANDARD_EEG

BIN_HZ = 0.5
BANDS = ("delta", "theta", "alpha", "sigma", "beta")
BAND_EDGES_HZ = (0.5, 4, 8, 12, 16, 30)

_SEGMENT = round(STANDARD_EEG.rate_hz / BIN_HZ)
_TAPER = np.hanning(_SEGMENT + 1)[:-1]
_TAPER *= np.sqrt(2 / (STANDARD_EEG.rate_hz * (_TAPER**2).sum()))


def power_density(frames: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Welch's estimate, (..., samples of STANDARD_EEG) -> (..., bins). Bin `i` is at `i * BIN_HZ`. None under 2 s."""
    half = _SEGMENT // 2
    if frames.shape[-1] < _SEGMENT:
        return None
    halves = frames[..., : frames.shape[-1] // half * half].reshape(*frames.shape[:-1], -1, half)
    segments = np.concatenate([halves[..., :-1, :], halves[..., 1:, :]], axis=-1)
    segments *= _TAPER
    parts = np.fft.rfft(segments).view(np.float64)  # real and imaginary parts alternate
    squares = np.square(parts, out=parts).sum(axis=-2)
    return (squares[..., ::2] + squares[..., 1::2]) / segments.shape[-2]


def band_powers(density: NDArray[np.float64], edges_hz: Sequence[float]) -> NDArray[np.float64]:
    """(..., bins) -> (..., bands): the sum of the bins from each edge up to the next."""
    return np.add.reduceat(density, [round(edge_hz / BIN_HZ) for edge_hz in edges_hz], axis=-1)[..., :-1]


def band_shares(density: NDArray[np.float64]) -> list[dict[str, float]]:
    """For each row of (frames, bins), every band's share of the power."""
    powers = band_powers(density, BAND_EDGES_HZ)
    shares = (powers / powers.sum(axis=1, keepdims=True)).round(3)
    return [dict(zip(BANDS, row, strict=True)) for row in shares.tolist()]


def encode_spectra(density: NDArray[np.float64]) -> list[str]:
    """For each row of (frames, bins), the `spectrum` of its `Window` record."""
    steps = (10 * np.log10(density[:, 1 : SPECTRUM_BINS + 1] + 1e-30) - SPECTRUM_FLOOR_DB) / SPECTRUM_STEP_DB
    return [base64.b64encode(row.tobytes()).decode() for row in steps.round().clip(0, 255).astype(np.uint8)]
