"""Wadichar et al.: convolutions and an LSTM on 2 s of EEG. Healthy or not, then the disorder; and the CAP phase.

Apart from the second bias of torch's LSTM, the shapes and parameter counts equal the paper's table. Ours: batches are
drawn in the paper's balance, so no segment is thrown away, and the test part is not balanced. The phase network is
described in another paper, so this one stands in for it. In phase B the paper reports 92.79 % and 93.31 %.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ..card import Card
from .keras_start import start_like_keras
from .model import EEG_SCALE_UV, PaperModel, Reader


class RawEeg(Reader):
    def read(self, window: NDArray[np.float64]) -> NDArray[np.floating]:
        return window / EEG_SCALE_UV


class Crnn(nn.Module):
    """(batch, 1, samples) -> logits. Two classes share one sigmoid unit, which is a softmax against a logit of 0."""

    def __init__(self, n_classes: int, *, units: int) -> None:
        super().__init__()
        self.convolutions = nn.Sequential(
            nn.Conv1d(1, 32, 7, padding="same"),
            nn.Conv1d(32, 16, 9, padding="same"),
            nn.Conv1d(16, 32, 5, padding="same"),
            nn.ReLU(),
        )
        self.lstm = nn.LSTM(32, units, batch_first=True)
        self.dense = nn.Linear(units, 1 if n_classes == 2 else n_classes)
        self._n_zero_logits = n_classes - self.dense.out_features
        self.apply(start_like_keras)

    def forward(self, eeg: Tensor) -> Tensor:
        logits = self.dense(self.lstm(self.convolutions(eeg).transpose(1, 2))[0][:, -1])
        return nn.functional.pad(logits, (self._n_zero_logits, 0))


class Hierarchy(nn.Module):
    """The first class is the healthy one."""

    def __init__(self, n_classes: int, *, units: int) -> None:
        super().__init__()
        self.health, self.disorder = Crnn(2, units=units), Crnn(n_classes - 1, units=units)

    def forward(self, eeg: Tensor) -> Tensor:
        """The likeliest disorder gets the whole logit of being ill, so that the first network alone decides that."""
        health, disorder = self.health(eeg), self.disorder(eeg)
        return torch.cat([health[:, :1], health[:, 1:] + disorder - disorder.amax(1, keepdim=True)], 1)


class HierarchicalCrnn(PaperModel):
    reader = RawEeg

    @staticmethod
    def build(card: Card) -> Hierarchy:
        return Hierarchy(len(card.classes), **card.network)


class CapPhaseCrnn(PaperModel):
    reader = RawEeg

    @staticmethod
    def build(card: Card) -> Crnn:
        return Crnn(len(card.classes), **card.network)
