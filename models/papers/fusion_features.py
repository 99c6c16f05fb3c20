"""The frequency, entropy and statistical features of `lstm-fusion`. The first five groups are the feature tables'."""

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy.signal import stft
from scipy.special import entr

RATE_HZ = 100.0
TABLE_GROUPS = {  # with the number of features in each
    "wavelet_log_energy": 6,
    "wavelet_entropy": 6,
    "relative_power": 5,
    "spectral_entropy": 1,
    "spectral_edge_hz": 1,
}
GROUPS = TABLE_GROUPS | {"moments": 4}

_BANDS_HZ = ((0.5, 4), (4, 8), (8, 13), (13, 30), (30, 45))
_TINY = 1e-12


def lead_features(samples: NDArray[np.float64]) -> dict[str, list[float]]:
    """By group, for one lead in µV."""
    energies = [level**2 for level in pywt.wavedec(samples, "db4", level=5)]
    frequencies_hz, _, spectra = stft(samples, RATE_HZ, nperseg=200, noverlap=100)
    power = (np.abs(spectra) ** 2).mean(axis=1)
    total, deviation = power.sum() + _TINY, samples.std() + _TINY
    scores = (samples - samples.mean()) / deviation
    return {
        "wavelet_log_energy": [np.log(energy.sum() + _TINY) for energy in energies],
        "wavelet_entropy": [entr(energy / (energy.sum() + 1)).sum() for energy in energies],
        "relative_power": [
            power[(low <= frequencies_hz) & (frequencies_hz <= high)].sum() / total for low, high in _BANDS_HZ
        ],
        "spectral_entropy": [entr(power / (total + 1)).sum()],
        "spectral_edge_hz": [frequencies_hz[np.argmax(power.cumsum() >= 0.95 * total)]],
        "moments": [samples.mean(), np.log(deviation), (scores**3).mean(), np.log((scores**4).mean() + _TINY)],
    }
