"""One step of all the stager's LSTMs for all beds, written once for numpy and torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from ..architectures import Weights
from .baseline import Floats

Array = Any  # of the backend's library


@dataclass(frozen=True)
class Backend:
    library: ModuleType
    dtype: Any
    device: str

    def put(self, array: np.ndarray) -> Array:
        return self.library.asarray(np.ascontiguousarray(array), dtype=self.dtype, device=self.device)

    def fetch(self, array: Array) -> np.ndarray:
        return array if self.library is np else array.cpu().numpy()


def backend_for(device: str) -> Backend:
    """The CPU works in float64, so that the size of a batch cannot tip a close call between two stages."""
    if device == "cpu":
        return Backend(np, np.float64, device)
    import torch

    return Backend(torch, torch.float32, device)


class _Linear:
    def __init__(self, backend: Backend, weight: np.ndarray, bias: np.ndarray) -> None:
        self._weight = backend.put(weight.swapaxes(1, 2))
        self._bias = backend.put(bias[:, None])

    def __call__(self, inputs: Array) -> Array:
        return inputs @ self._weight + self._bias


class FusedNetwork:
    """`weights` are those of `network.Member`, each stacked over the members."""

    def __init__(self, weights: Weights, *, n_groups: int, backend: Backend) -> None:
        def linear(name: str) -> _Linear:
            return _Linear(backend, weights[f"{name}.weight"], weights[f"{name}.bias"])

        self._backend = backend
        self._encoders = [(linear(f"encoders.{group}.0"), linear(f"encoders.{group}.2")) for group in range(n_groups)]
        self._gates = _Linear(
            backend,
            np.concatenate([weights["lstm.weight_hh_l0"], weights["lstm.weight_ih_l0"]], axis=2),
            weights["lstm.bias_hh_l0"] + weights["lstm.bias_ih_l0"],
        )
        self._head = linear("head")
        self._n_members, _, self._units = weights["lstm.weight_hh_l0"].shape
        # One tanh serves all four gates, since sigmoid(x) = (1 + tanh(x / 2)) / 2.
        self._gate_slopes = backend.put(np.repeat([0.5, 0.5, 1.0, 0.5], self._units))

    def new_state(self) -> Array:
        """(members, hidden values then cell values), on the device."""
        return self._backend.put(np.zeros((self._n_members, 2 * self._units)))

    def step(self, features: Sequence[Floats], states: Sequence[Array]) -> tuple[Floats, list[Array]]:
        """For each group (beds, leads, features) -> the members' mean probabilities (beds, classes), and new states."""
        library, units = self._backend.library, self._units
        state = library.stack(list(states), 1)
        encoded = self._encode(features)
        gates = self._gates(library.concatenate([state[..., :units], encoded], -1))
        squashed = library.tanh(gates * self._gate_slopes)
        opened = squashed * 0.5 + 0.5
        admit, keep, _, show = (opened[..., gate * units : (gate + 1) * units] for gate in range(4))
        cell = keep * state[..., units:] + admit * squashed[..., 2 * units : 3 * units]
        hidden = show * library.tanh(cell)
        logits = self._head(library.concatenate([hidden, encoded], -1))
        odds = library.exp(logits - library.amax(logits, -1)[..., None])
        probabilities = (odds / odds.sum(-1)[..., None]).mean(0)
        state = library.concatenate([hidden, cell], -1)
        return self._backend.fetch(probabilities), [state[:, bed] for bed in range(len(states))]

    def _encode(self, features: Sequence[Floats]) -> Array:
        on_device = self._backend.put(np.concatenate([group.ravel() for group in features]))  # one transfer
        pooled, start = [], 0
        for (first, second), group in zip(self._encoders, features, strict=True):
            n_beds, n_leads, _ = group.shape
            leads = on_device[start : start + group.size].reshape(n_beds * n_leads, -1)
            start += group.size
            encoded = _relu(second(_relu(first(leads)))).reshape(self._n_members, n_beds, n_leads, -1)
            present = leads[:, 0].reshape(n_beds, n_leads, 1)
            pooled.append((encoded * present).sum(-2) / present.sum(-2).clip(1, None))
        return self._backend.library.concatenate(pooled, -1)


def _relu(values: Array) -> Array:
    return values * (values > 0)
