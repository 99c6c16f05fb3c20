"""The spectrum of a 10 s window, for signal quality, band powers and the spectrogram."""

import base64
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.records import SPECTRUM_BINS, SPECTRUM_FLOOR_DB, SPECTRUM_STEP_DB
from .filters import Block
from .frame import STANDARD_EEG

BIN_HZ = 0.5
BANDS, BAND_EDGES_HZ = ("delta", "theta", "alpha", "sigma", "beta"), (0.5, 4, 8, 12, 16, 30)

_SEGMENT = round(STANDARD_EEG.rate_hz / BIN_HZ)
_TAPER = np.hanning(_SEGMENT + 1)[:-1]
_TAPER *= np.sqrt(2 / (STANDARD_EEG.rate_hz * (_TAPER**2).sum()))


def power_density(block: Block) -> NDArray[np.float64] | None:
    """Welch's estimate for leads of STANDARD_EEG; bin `i` is at `i * BIN_HZ`. None for less than 2 s."""
    half = _SEGMENT // 2
    if block.shape[1] < _SEGMENT:
        return None
    halves = block[:, : block.shape[1] // half * half].reshape(len(block), -1, half)
    spectra = np.fft.rfft(np.concatenate([halves[:, :-1], halves[:, 1:]], axis=2) * _TAPER)
    return (spectra.real**2 + spectra.imag**2).sum(axis=1) / spectra.shape[1]


def band_powers(density: NDArray[np.float64], edges_hz: Sequence[float]) -> NDArray[np.float64]:
    """The sum of the bins from each edge up to the next."""
    return np.add.reduceat(density, [round(edge_hz / BIN_HZ) for edge_hz in edges_hz])[:-1]


def band_shares(density: NDArray[np.float64]) -> dict[str, float]:
    powers = band_powers(density, BAND_EDGES_HZ).tolist()
    return {name: round(power / sum(powers), 3) for name, power in zip(BANDS, powers, strict=True)}


def encode_spectrum(density: NDArray[np.float64]) -> str:
    steps = (10 * np.log10(density[1 : SPECTRUM_BINS + 1] + 1e-30) - SPECTRUM_FLOOR_DB) / SPECTRUM_STEP_DB
    return base64.b64encode(steps.round().clip(0, 255).astype(np.uint8).tobytes()).decode()
