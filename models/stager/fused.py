"""All the stager's LSTMs for all beds and any number of windows, written once for numpy and torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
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
        outputs = inputs @ self._weight
        outputs += self._bias
        return outputs


class FusedNetwork:
    """`weights` are those of `network.Member`, each stacked over the members."""

    def __init__(self, weights: Weights, *, n_groups: int, backend: Backend) -> None:
        def linear(name: str) -> _Linear:
            return _Linear(backend, weights[f"{name}.weight"], weights[f"{name}.bias"])

        self._backend = backend
        self._encoders = [(linear(f"encoders.{group}.0"), linear(f"encoders.{group}.2")) for group in range(n_groups)]
        self._head = linear("head")
        self._n_members, _, self._units = weights["lstm.weight_hh_l0"].shape
        # One tanh serves all four gates, since sigmoid(x) = (1 + tanh(x / 2)) / 2. The weights do the halving.
        slopes = np.repeat([0.5, 0.5, 1.0, 0.5], self._units)
        bias = weights["lstm.bias_hh_l0"] + weights["lstm.bias_ih_l0"]
        self._gates_from_input = _Linear(backend, weights["lstm.weight_ih_l0"] * slopes[:, None], bias * slopes)
        self._gates_from_hidden = backend.put(weights["lstm.weight_hh_l0"].swapaxes(1, 2) * slopes)

    def new_state(self) -> Array:
        """(members, hidden values then cell values), on the device."""
        return self._backend.put(np.zeros((self._n_members, 2 * self._units)))

    def run(
        self, features: Sequence[Floats], states: Sequence[Array], widths: Sequence[int]
    ) -> tuple[Floats, list[Array]]:
        """For each group (windows, leads, features) -> the members' mean probabilities (windows, classes), new states.

        The windows are ordered by step, and step `t` has one window for each of the first `widths[t]` states.
        """
        library = self._backend.library
        encoded = self._encode(features)
        state = library.stack(list(states), 1)
        hidden = self._recur(self._gates_from_input(encoded), state, widths)
        logits = self._head(library.concatenate([hidden, encoded], -1))
        odds = library.exp(logits - library.amax(logits, -1)[..., None])
        probabilities = (odds / odds.sum(-1)[..., None]).mean(0)
        return self._backend.fetch(probabilities), [state[:, at] for at in range(len(states))]

    def _recur(self, from_input: Array, state: Array, widths: Sequence[int]) -> Array:
        """The LSTM cell, the only part that must loop. Advances `state`, and returns each window's hidden values."""
        library = self._backend.library
        units = self._units
        hidden = state[..., :units]
        cell = state[..., units:]
        outputs = []
        first = 0
        for width, next_width in pairwise([*widths, 0]):
            gates = hidden[:, :width] @ self._gates_from_hidden
            gates += from_input[:, first : first + width]
            squashed = library.tanh(gates)
            opened = squashed * 0.5 + 0.5
            admitted = opened[..., :units] * squashed[..., 2 * units : 3 * units]
            cell = opened[..., units : 2 * units] * cell[:, :width] + admitted
            hidden = opened[..., 3 * units :] * library.tanh(cell)
            if next_width < width:  # some sequences end here
                state[:, :width, :units] = hidden
                state[:, :width, units:] = cell
            outputs.append(hidden)
            first += width
        return library.concatenate(outputs, 1)

    def _encode(self, features: Sequence[Floats]) -> Array:
        """(members, windows, width): each group's leads through its encoder, averaged over those that are there."""
        features = [group[:, group[..., 0].any(axis=0)] for group in features]  # without leads that no window has
        on_device = self._backend.put(np.concatenate([group.ravel() for group in features]))  # one transfer
        pooled = []
        start = 0
        for (first, second), group in zip(self._encoders, features, strict=True):
            n_windows, n_leads, n_features = group.shape
            leads = on_device[start : start + group.size].reshape(n_windows * n_leads, n_features)
            start += group.size
            encoded = second(first(leads).clip(0, None)).clip(0, None)
            encoded = encoded.reshape(self._n_members, n_windows, n_leads, encoded.shape[-1])
            present = leads[:, 0].reshape(n_windows, n_leads, 1)
            encoded *= present / present.sum(-2).clip(1, None)[:, None]
            pooled.append(encoded.sum(-2))
        return self._backend.library.concatenate(pooled, -1)
