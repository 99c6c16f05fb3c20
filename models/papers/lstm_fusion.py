"""Yousefi and Rahimi: deep LSTMs on features of the EEG, fused by majority vote. Healthy or patient.

Ours, where the paper is silent: the features, the band, the sequence of six windows, momentum, the batch size, and
five runs that differ by seed.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ..card import Card
from .fusion_features import GROUPS, lead_features
from .model import PaperModel, Reader

DROPOUT = 0.2
_MAX_SCORE = 6.0  # in standard deviations: a flat window has a log energy far below any other


class FeatureSequence(Reader):
    """The features of the last few windows, oldest first. At a night's start the first window stands in for them."""

    state_fields = ("_rows",)

    def __init__(self, card: Card) -> None:
        super().__init__(card)
        self._rows: list[NDArray[np.float64]] = []

    def read(self, window: NDArray[np.float64]) -> NDArray[np.floating]:
        leads = map(lead_features, window)
        return self.extend(np.concatenate([lead[group] for lead in leads for group in self.card.features["groups"]]))

    def extend(self, features: NDArray[np.float64]) -> NDArray[np.floating]:
        self._rows = [*(self._rows or [features] * self.card.features["sequence"])[1:], features]
        return np.stack(self._rows)


class DeepLstm(nn.Module):
    """(batch, windows, features) -> logits."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, n_features: int, n_classes: int, *, layers: int, units: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(n_features))
        self.register_buffer("deviation", torch.ones(n_features))
        self.lstm = nn.LSTM(n_features, units, layers, batch_first=True, dropout=DROPOUT if layers > 1 else 0)
        self.head = nn.Sequential(nn.Dropout(DROPOUT), nn.Linear(units, n_classes))
        # From the usual start each layer shrinks its input sixfold, and twelve of them learn nothing.
        for layer in range(layers):
            to_cell = getattr(self.lstm, f"weight_ih_l{layer}")[2 * units : 3 * units]
            nn.init.orthogonal_(to_cell, gain=1.5 if layer else 1.0)
            input_gate, _, _, output_gate = getattr(self.lstm, f"bias_ih_l{layer}").detach().chunk(4)
            input_gate += 1.0
            output_gate += 1.0

    def forward(self, features: Tensor) -> Tensor:
        scores = ((features - self.mean) / self.deviation).clamp(-_MAX_SCORE, _MAX_SCORE)
        return self.head(self.lstm(scores)[0][:, -1])


class LstmFusion(PaperModel):
    """Its probabilities are the shares of the votes."""

    reader = FeatureSequence

    @staticmethod
    def build(card: Card) -> nn.ModuleList:
        n_features, sizes = len(card.inputs) * sum(GROUPS[group] for group in card.features["groups"]), card.network
        return nn.ModuleList(
            DeepLstm(n_features, len(card.classes), layers=sizes["layers"], units=sizes["units"])
            for _ in range(sizes["runs"])
        )

    def answer(self, inputs: Tensor) -> Tensor:
        votes = torch.stack([run(inputs).argmax(-1) for run in self.network.children()])
        return nn.functional.one_hot(votes, len(self.card.classes)).float().mean(0)
