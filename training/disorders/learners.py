"""Fits each kind of disorder model. Label 0 is healthy. On both levels the classes weigh the same."""

from collections.abc import Sequence

import numpy as np
import torch
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.utils.class_weight import compute_sample_weight
from torch import nn
from torch.nn import functional

from ...core.summary import DISORDERS
from ...models.architectures import Weights
from ...models.disorder_architectures import lstm_inputs
from ...models.disorder_features import BLOCK_EPOCHS, LEAST_SLEEP_EPOCHS
from ...models.trees import tree_weights

_FOREST_DEPTH = 6
_LSTM_UNITS = 16
_LSTM_BATCH = 48


def fit_logistic(encoded: Sequence[np.ndarray], labels: np.ndarray, *, penalty: float) -> Weights:
    inputs = np.array(encoded, dtype=np.float64)
    weights = {"mean": inputs.mean(axis=0), "spread": inputs.std(axis=0) + 1e-3}
    inputs = ((inputs - weights["mean"]) / weights["spread"]).clip(-4, 4)
    for level, (rows, targets) in _levels(labels).items():
        model = LogisticRegression(C=1 / (penalty * len(targets)), class_weight="balanced", max_iter=500)
        model.fit(inputs[rows], targets)
        weights |= {f"{level}.weight": model.coef_, f"{level}.bias": np.asarray(model.intercept_)}
    return weights


def fit_forest(encoded: Sequence[np.ndarray], labels: np.ndarray, *, n_trees: int) -> Weights:
    weights = {}
    for level, (rows, targets) in _levels(labels).items():
        # Leaves are large, because one person alone gives dozens of near-equal rows.
        forest = RandomForestClassifier(
            n_trees, max_depth=_FOREST_DEPTH, min_samples_leaf=len(rows) // 50, class_weight="balanced", random_state=0
        )
        weights |= tree_weights(forest.fit(np.array(encoded)[rows], targets), level)
    return weights


class Recurrent(nn.Module):
    def __init__(self, n_inputs: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(n_inputs, _LSTM_UNITS, batch_first=True)
        self.any = nn.Linear(_LSTM_UNITS, 1)
        self.which = nn.Linear(_LSTM_UNITS, len(DISORDERS))
        with torch.no_grad():  # it starts out remembering for hours
            forgetting = slice(_LSTM_UNITS, 2 * _LSTM_UNITS)
            self.lstm.get_parameter("bias_ih_l0")[forgetting] = torch.linspace(1, 5, _LSTM_UNITS)
            self.lstm.get_parameter("bias_ih_l0")[:_LSTM_UNITS] = -torch.linspace(1, 4, _LSTM_UNITS)

    def forward(self, inputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The logits of both levels, after every block."""
        hidden = functional.dropout(self.lstm(inputs)[0], 0.2, self.training)
        return self.any(hidden)[..., 0], self.which(hidden)


def fit_lstm(encoded: Sequence[np.ndarray], labels: np.ndarray, *, n_steps: int) -> Weights:
    torch.manual_seed(0)
    random = np.random.default_rng(0)
    network = Recurrent(encoded[0].shape[1])
    optimiser = torch.optim.AdamW(network.parameters(), lr=0.01, weight_decay=0.1)
    chances = compute_sample_weight("balanced", labels)
    for _ in range(n_steps):
        rows = random.choice(len(labels), _LSTM_BATCH, p=chances / chances.sum())
        inputs = torch.from_numpy(lstm_inputs([encoded[row] for row in rows]))
        shown = inputs.any(dim=-1) & (torch.arange(1, inputs.shape[1] + 1) * BLOCK_EPOCHS >= LEAST_SLEEP_EPOCHS)
        targets = torch.from_numpy(labels[rows])[:, None].expand_as(shown)[shown]
        any_disorder, which = (logits[shown] for logits in network(inputs))
        loss = functional.cross_entropy(which, targets - 1, ignore_index=-1)
        loss += 2 * functional.binary_cross_entropy_with_logits(
            any_disorder, (targets > 0).float(), pos_weight=torch.tensor(1 / len(DISORDERS))
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    return {name: tensor.numpy() for name, tensor in network.state_dict().items()}


def _levels(labels: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each level, its rows and their targets."""
    return {"any": (np.arange(len(labels)), labels > 0), "which": (np.flatnonzero(labels), labels[labels > 0])}
