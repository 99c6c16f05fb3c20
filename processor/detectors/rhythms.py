"""One EEG lead split into its rhythms, for all the EEG detectors at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import firwin

from ...core.chunks import Samples
from ...core.state import Stateful
from ..signal.frame import STANDARD_EEG
from . import rules
from .ticks import Values

RATE_HZ = STANDARD_EEG.rate_hz
TICK_HZ = 10.0
MINUTE_FRAMES = 7  # the last minute, and the present frame
DELTA, THETA, ALPHA, SIGMA, BETA = range(5)
_BANDS_HZ = (4.0, (4.0, 8.0), (8.0, rules.SPINDLE_HZ[0]), rules.SPINDLE_HZ, (rules.SPINDLE_HZ[1], 30.0))

# Linear-phase filters delay every band alike, by a second, and so keep the shape and the time of a wave.
_TAPS = 201
_TICK = round(RATE_HZ / TICK_HZ)
_OVERLAP = _TAPS - 1 + 2 * _TICK
_FFT_SIZE = 1280
_KERNELS = np.array([firwin(_TAPS, hz, pass_zero=band == DELTA, fs=RATE_HZ) for band, hz in enumerate(_BANDS_HZ)])
_RESPONSES = np.fft.rfft(_KERNELS, _FFT_SIZE).astype(np.complex64)
_THIRD_OF_MEAN = np.full(_TICK, 1 / (3 * _TICK), np.float32)


class Rhythms(NamedTuple):
    onset_s: float
    delta_wave: NDArray[np.floating]  # at RATE_HZ
    power: Values  # (bands, ticks): the mean square over the tick and its two neighbours
    usual_power: Values  # (bands, 1): over the last minute


class Background(Stateful):
    """The usual level of each row: the median of its medians in the last frames, which events hardly move."""

    state_fields = ("medians",)

    def __init__(self, *, frames: int) -> None:
        self.frames = frames
        self.medians: Values | None = None

    def process(self, rows: Values) -> Values:
        """Returns a column."""
        latest = np.sort(rows)[:, rows.shape[1] // 2, None]
        self.medians = latest if self.medians is None else np.concatenate([self.medians, latest], 1)[:, -self.frames :]
        return np.sort(self.medians)[:, (self.medians.shape[1] - 1) // 2, None]


class RhythmFilter(Stateful):
    state_fields = ("overlap", "background")

    def __init__(self) -> None:
        self.overlap = np.zeros(0, np.float32)
        self.background = Background(frames=MINUTE_FRAMES)

    def process(self, onset_s: float, samples: Samples) -> Rhythms | None:
        """For one frame of STANDARD_EEG. The result lags it by 1.1 s; None when not a tick of it is known yet."""
        first_s = onset_s + (_OVERLAP / 2 - len(self.overlap)) / RATE_HZ
        signal = np.concatenate([self.overlap, samples[: len(samples) // _TICK * _TICK]], dtype=np.float32)
        self.overlap = signal[-_OVERLAP:]
        if len(signal) <= _OVERLAP:
            return None
        bands = np.fft.irfft(np.fft.rfft(signal, _FFT_SIZE) * _RESPONSES)[:, _TAPS - 1 : len(signal)]
        thirds = (bands * bands).reshape(len(bands), -1, _TICK) @ _THIRD_OF_MEAN
        power = (thirds[:, :-2] + thirds[:, 1:-1] + thirds[:, 2:]).astype(np.float64)
        return Rhythms(round(first_s, 2), bands[DELTA, _TICK:-_TICK], power, self.background.process(power))
