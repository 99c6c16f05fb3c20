"""Albathan: a complex Morlet picture of EEG and EOG, a BiGRU with self-attention, and bagged trees. Seven classes.

Ours, where the paper is silent: the window, the band, the wavelet, the picture's size and the number of epochs.
It describes both scaled dot-product attention and attention pooling, so one follows the other. It names both ten folds
and a split of 70 to 30; the recipe uses the split.
"""

from typing import cast

import numpy as np
import pywt
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ..architectures import Weights
from ..card import Card
from ..trees import Trees
from .keras_start import start_like_keras
from .model import PaperModel, Reader

BAND_HZ = (0.5, 30.0)
DROPOUT, RECURRENT_DROPOUT = 0.3, 0.2
_WAVELET = "cmor1.5-1.0"  # its centre frequency is 1, so a scale is a period in samples
_FLOOR = 0.01


class MorletPicture(Reader):
    """(steps, leads * frequencies): the log magnitudes of the transform of each normalised lead."""

    def read(self, window: NDArray[np.float64]) -> NDArray[np.floating]:
        features = self.card.features
        scales = self.card.inputs[0].rate_hz / np.geomspace(*BAND_HZ, features["frequencies"])
        normalised = (window - window.mean(axis=1, keepdims=True)) / (window.std(axis=1, keepdims=True) + 1e-12)
        magnitudes = np.abs(pywt.cwt(normalised, scales, _WAVELET, method="fft")[0])
        by_step = magnitudes.reshape(len(scales), len(window), features["steps"], -1).mean(axis=3)
        return np.log(by_step + _FLOOR).T.reshape(features["steps"], -1) + 1


class AttentiveBigru(nn.Module):
    """Its own logits serve only to train it: the trees read `context`."""

    def __init__(self, n_features: int, n_classes: int, *, layers: int, units: int) -> None:
        super().__init__()
        self.grus = nn.ModuleList(
            nn.GRU(units if layer else n_features, units, batch_first=True, bidirectional=True)
            for layer in range(layers)
        )
        self.dropout = nn.Dropout(DROPOUT)
        self.query_key_value = nn.Linear(units, 3 * units)
        self.score = nn.Linear(units, 1, bias=False)
        self.dense = nn.Linear(units, n_classes)
        self.apply(start_like_keras)

    def forward(self, pictures: Tensor) -> Tensor:
        return self.dense(self.context(pictures))

    def context(self, steps: Tensor) -> Tensor:
        for gru in self.grus:
            forward, backward = self._run(gru, steps).chunk(2, dim=-1)
            steps = self.dropout(forward + backward)
        query, key, value = self.query_key_value(steps).chunk(3, dim=-1)
        attended = nn.functional.scaled_dot_product_attention(query, key, value)
        return (self.score(attended.tanh()).softmax(1) * attended).sum(1).tanh()

    def _run(self, gru: nn.Module, steps: Tensor) -> Tensor:
        """torch has no recurrent dropout; dropping a column of the recurrent weights drops that unit at every step."""
        if not self.training:
            return gru(steps)[0]
        thinned = {
            name: weight * nn.functional.dropout(torch.ones_like(weight[0]), RECURRENT_DROPOUT)
            for name, weight in gru.named_parameters()
            if name.startswith("weight_hh")
        }
        return torch.func.functional_call(gru, thinned, (steps,))[0]


class MorletBigru(PaperModel):
    """Its probabilities are the shares of the trees' votes."""

    reader = MorletPicture
    precision = torch.float64  # in float32, rounding that differs with the batch would at times turn a tree's vote

    def __init__(self, card: Card, weights: Weights, device: str) -> None:
        self._trees = Trees(weights, "trees")
        super().__init__(card, weights, device)

    @staticmethod
    def build(card: Card) -> AttentiveBigru:
        n_features, sizes = len(card.inputs) * card.features["frequencies"], card.network
        return AttentiveBigru(n_features, len(card.classes), layers=sizes["layers"], units=sizes["units"])

    def answer(self, inputs: Tensor) -> Tensor:
        contexts = cast(AttentiveBigru, self.network).context(inputs)
        leaves = self._trees.leaf_shares(contexts.float().cpu().numpy())
        return torch.from_numpy(np.eye(leaves.shape[-1])[leaves.argmax(axis=-1)].mean(axis=1))
