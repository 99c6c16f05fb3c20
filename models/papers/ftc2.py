"""Cvetko and Robek: twin convolution and BiLSTM branches on one denoised epoch and its spectrum. Five stages.

Ours, where the paper is silent: the filters, units, kernels and strides, the rule that drops CEEMDAN's modes, and the
reading of its "mean false error" in the recipe.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...core.errors import InputError
from ..card import Card
from .model import EEG_SCALE_UV, PaperModel, Reader

_MAX_MODES = 3
_MIN_CORRELATION = 0.2
_KERNELS_AND_STRIDES = ((25, 5), (9, 1), (5, 1))
_DENSE = 64


def denoised(samples: NDArray[np.float64], *, trials: int) -> NDArray[np.float64]:
    """Without the fastest CEEMDAN modes, up to the first that correlates with the signal. The noise is seeded."""
    try:
        from PyEMD import CEEMDAN
    except ImportError:
        raise InputError("CEEMDAN needs the package EMD-signal; install it, or train with --ceemdan-trials 0") from None
    if not np.ptp(samples):
        return samples
    with np.errstate(all="ignore"):  # its stopping rule divides by samples that may be 0
        modes = CEEMDAN(trials=trials, parallel=False, seed=0).ceemdan(samples, max_imf=_MAX_MODES)
        correlations = np.corrcoef(samples, modes)[0, 1:]
    return modes[np.argmax(correlations >= _MIN_CORRELATION) :].sum(axis=0)


class EpochAndSpectrum(Reader):
    """One row: the epoch's samples, then half as many log magnitudes of its FFT."""

    def read(self, window: NDArray[np.float64]) -> NDArray[np.floating]:
        trials = self.card.features["ceemdan_trials"]
        samples = (denoised(window[0], trials=trials) if trials else window[0]) / EEG_SCALE_UV
        return np.concatenate([samples, np.log1p(np.abs(np.fft.rfft(samples))[1:])])


class Block(nn.Module):
    """(batch, steps, channels) -> (batch, fewer steps, 2 * units)."""

    def __init__(self, n_channels: int, units: int, kernel: int, stride: int) -> None:
        super().__init__()
        self.convolution = nn.Sequential(
            nn.Conv1d(n_channels, units, kernel, stride, padding=kernel // 2),
            nn.LeakyReLU(),
            nn.MaxPool1d(2),
            nn.BatchNorm1d(units),
        )
        self.lstm = nn.LSTM(units, units, batch_first=True, bidirectional=True)

    def forward(self, steps: Tensor) -> Tensor:
        return self.lstm(self.convolution(steps.transpose(1, 2)).transpose(1, 2))[0]


class Twins(nn.Module):
    def __init__(self, n_samples: int, n_classes: int, *, units: int) -> None:
        super().__init__()
        self._lengths = [n_samples, n_samples // 2]
        self.twins = nn.ModuleList(
            nn.Sequential(
                *(Block(2 * units if at else 1, units, *sizes) for at, sizes in enumerate(_KERNELS_AND_STRIDES))
            )
            for _ in self._lengths
        )
        n_steps = sum(map(_steps_left, self._lengths))
        self.head = nn.Sequential(
            nn.Flatten(), nn.Linear(n_steps * 2 * units, _DENSE), nn.LeakyReLU(), nn.Linear(_DENSE, n_classes)
        )

    def forward(self, inputs: Tensor) -> Tensor:
        parts = torch.split(inputs[:, :, None], self._lengths, dim=1)
        return self.head(torch.cat([twin(part) for twin, part in zip(self.twins, parts, strict=True)], dim=1))


def _steps_left(length: int) -> int:
    for _, stride in _KERNELS_AND_STRIDES:
        length = -(-length // stride) // 2
    return length


class Ftc2(PaperModel):
    reader = EpochAndSpectrum

    @staticmethod
    def build(card: Card) -> Twins:
        return Twins(round(card.window_s * card.inputs[0].rate_hz), len(card.classes), **card.network)
