"""Alsolai et al.: three LSTM layers on 100 samples of a rodent's EEG. Wake, NREM and REM, or two of them.

Ours, where the paper is silent: Adam, the batch size, the number of epochs and the test share. Apart from the second
bias of torch's LSTM, the shapes and parameter counts equal the paper's table. From one lead it reports 79 % and 92 %.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from torch import Tensor, nn

from ..card import Card
from .keras_start import start_like_keras
from .model import PaperModel, Reader

PIECE_SAMPLES = 100
DROPOUT = 0.2
_FULL_SCALE_DEVIATIONS = 4.0


class ScaledPieces(Reader):
    """An epoch as (pieces, 100, leads), within ±1. The scale is that of the animal's EEG so far."""

    state_fields = ("_deviation_sum", "_n_epochs")

    def __init__(self, card: Card) -> None:
        super().__init__(card)
        self._deviation_sum, self._n_epochs = np.zeros((len(card.inputs), 1)), 0

    def read(self, window: NDArray[np.float64]) -> NDArray[np.floating]:
        self._deviation_sum = self._deviation_sum + window.std(axis=1, keepdims=True)
        self._n_epochs += 1
        full_scale = _FULL_SCALE_DEVIATIONS * self._deviation_sum / self._n_epochs + 1e-12
        scaled = (window / full_scale).clip(-1, 1).T
        return scaled[len(scaled) % PIECE_SAMPLES :].reshape(-1, PIECE_SAMPLES, len(window))


class StackedLstm(nn.Module):
    """(batch, 100, leads) -> logits."""

    def __init__(self, n_leads: int, n_classes: int, *, units: list[int], dense: int) -> None:
        super().__init__()
        self.lstms = nn.ModuleList(nn.LSTM(*sizes, batch_first=True) for sizes in pairwise([n_leads, *units]))
        self.dropout = nn.Dropout(DROPOUT)
        self.dense = nn.Linear(units[-1], dense)
        self.output = nn.Linear(dense, n_classes)
        self.apply(start_like_keras)
        # With small weights on so small an input the gates stay linear, and cannot measure a rhythm's power.
        nn.init.uniform_(self.get_parameter("lstms.0.weight_ih_l0"), -_FULL_SCALE_DEVIATIONS, _FULL_SCALE_DEVIATIONS)

    def forward(self, pieces: Tensor) -> Tensor:
        for lstm in self.lstms:
            pieces = self.dropout(lstm(pieces)[0])
        return self.output(self.dropout(self.dense(pieces[:, -1]).relu()))


class RodentLstm(PaperModel):
    """An epoch's probabilities are the mean over its pieces."""

    reader = ScaledPieces

    @staticmethod
    def build(card: Card) -> StackedLstm:
        return StackedLstm(len(card.inputs), len(card.classes), **card.network)

    def answer(self, inputs: Tensor) -> Tensor:
        return super().answer(inputs.flatten(0, 1)).unflatten(0, inputs.shape[:2]).mean(1)
