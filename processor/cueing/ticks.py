"""The grid on which cueing decides. It is the same at any sampling rate."""

import math

import numpy as np
from numpy.typing import NDArray

TICK_HZ = 40

Floats = NDArray[np.float64]


def ticks_in(first_sample: int, n_samples: int, rate_hz: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The numbers of the ticks that these samples reach, and for each the place of the first sample at or after it."""
    low = math.floor((first_sample - 1) * TICK_HZ / rate_hz)
    high = math.ceil((first_sample + n_samples) * TICK_HZ / rate_hz)
    ticks = np.arange(max(low, 0), high + 1)
    places = np.ceil(ticks * rate_hz / TICK_HZ - 1e-6).astype(np.int64) - first_sample
    is_inside = (places >= 0) & (places < n_samples)
    return ticks[is_inside], places[is_inside]
