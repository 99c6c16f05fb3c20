"""The spectrum of a 10 s window, for signal quality, band powers and the spectrogram."""

import base64

import numpy as np
from numpy.typing import NDArray

from ...core.records import SPECTRUM_BINS, SPECTRUM_FLOOR_DB, SPECTRUM_STEP_DB
from .filters import Block
from .frame import STANDARD_EEG

BIN_HZ = 0.5
BANDS_HZ = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)}

_SEGMENT = round(STANDARD_EEG.rate_hz / BIN_HZ)
_TAPER = np.hanning(_SEGMENT + 1)[:-1]
_TAPER *= np.sqrt(2 / (STANDARD_EEG.rate_hz * (_TAPER**2).sum()))


def power_density(block: Block) -> NDArray[np.float64] | None:
    """Welch's estimate for leads of STANDARD_EEG; bin `i` is at `i * BIN_HZ`. None for less than 2 s."""
    starts = np.arange(0, block.shape[1] - _SEGMENT + 1, _SEGMENT // 2)
    if not len(starts):
        return None
    spectra = np.fft.rfft(block[:, starts[:, None] + np.arange(_SEGMENT)] * _TAPER)
    return (spectra.real**2 + spectra.imag**2).mean(axis=1)


def band(density: NDArray[np.float64], low_hz: float, high_hz: float) -> NDArray[np.float64]:
    return density[..., round(low_hz / BIN_HZ) : round(high_hz / BIN_HZ)]


def band_shares(density: NDArray[np.float64]) -> dict[str, float]:
    powers = {name: float(band(density, *edges).sum()) for name, edges in BANDS_HZ.items()}
    total = sum(powers.values())
    return {name: round(power / total, 3) for name, power in powers.items()}


def encode_spectrum(density: NDArray[np.float64]) -> str:
    steps = (10 * np.log10(density[1 : SPECTRUM_BINS + 1] + 1e-30) - SPECTRUM_FLOOR_DB) / SPECTRUM_STEP_DB
    return base64.b64encode(steps.round().clip(0, 255).astype(np.uint8).tobytes()).decode()
