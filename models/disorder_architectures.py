"""The kinds of disorder model that training chooses among, in numpy.

Each answers on two levels: the probability of any disorder, and that of each disorder given that there is one.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .architectures import Weights
from .disorder_features import Codes, statistics_vector, transition_blocks
from .trees import Trees


class Architecture(NamedTuple):
    encode: Callable[[Codes], np.ndarray]
    levels: Callable[[Weights, Sequence[np.ndarray]], tuple[np.ndarray, np.ndarray]]

    def scores(self, weights: Weights, encoded: Sequence[np.ndarray]) -> np.ndarray:
        """(hypnograms, disorders)"""
        any_disorder, which = self.levels(weights, encoded)
        return any_disorder * which


def _logistic(weights: Weights, encoded: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    # An odd night, such as one of many days, must not push a score further than any night in training.
    return _heads(weights, ((np.array(encoded) - weights["mean"]) / weights["spread"]).clip(-4, 4))


def _forest(weights: Weights, encoded: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    any_disorder, which = (
        Trees(weights, name).leaf_shares(np.array(encoded)).mean(axis=1) for name in ("any", "which")
    )
    return any_disorder[:, 1:], which


def _lstm(weights: Weights, encoded: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.array([len(blocks) for blocks in encoded])
    hidden = cell = last = np.zeros((len(encoded), weights["lstm.weight_hh_l0"].shape[1]), np.float32)
    bias = weights["lstm.bias_ih_l0"] + weights["lstm.bias_hh_l0"]
    for step, inputs in enumerate(lstm_inputs(encoded).swapaxes(0, 1), 1):
        gates = inputs @ weights["lstm.weight_ih_l0"].T + hidden @ weights["lstm.weight_hh_l0"].T + bias
        admit, keep, candidate, show = gates.reshape(len(encoded), 4, -1).swapaxes(0, 1)
        cell = _sigmoid(keep) * cell + _sigmoid(admit) * np.tanh(candidate)
        hidden = _sigmoid(show) * np.tanh(cell)
        last = np.where(lengths[:, None] == step, hidden, last)
    return _heads(weights, last)


def lstm_inputs(encoded: Sequence[np.ndarray]) -> np.ndarray:
    """(hypnograms, blocks, 25), padded at the end. The root keeps rare changes of stage from drowning."""
    inputs = np.zeros((len(encoded), max(map(len, encoded)), encoded[0].shape[1]), np.float32)
    for row, blocks in zip(inputs, encoded, strict=True):
        row[: len(blocks)] = blocks
    return np.sqrt(inputs, out=inputs)


def _heads(weights: Weights, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    logits = features @ weights["which.weight"].T + weights["which.bias"]
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return _sigmoid(features @ weights["any.weight"].T + weights["any.bias"]), odds / odds.sum(axis=1, keepdims=True)


def _sigmoid(values: np.ndarray) -> np.ndarray:
    return np.tanh(values / 2) / 2 + 0.5


DISORDER_ARCHITECTURES = {
    "hypnogram-logistic": Architecture(statistics_vector, _logistic),
    "hypnogram-forest": Architecture(statistics_vector, _forest),
    "hypnogram-lstm": Architecture(transition_blocks, _lstm),
}
