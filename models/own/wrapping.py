"""A Python function or a torch module as a model."""

import contextlib
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ..card import parse_card
from ..interface import SignalModel
from ..placement import place
from .card import checked_card
from .model import OwnModel, inputs_by_rate


def wrap_model(
    network: Callable[..., Any], card: Mapping[str, Any], *, state: Sequence[ArrayLike] = (), device: str = "auto"
) -> SignalModel:
    """Makes a model for `Engine` from a function or a torch module. It is called once now, on noise, as a check.

    Args:
        network: Called as `network(*signals, *state)` for each window. `signals` are one float32 array for each rate
            among the card's inputs, of shape (1, leads, samples), with voltages in µV. It returns one score for each
            class, or with state `(scores, *new_state)`. A torch module gets tensors, is put in evaluation mode, and
            is moved to the device. It must remember nothing itself: beds and overlapping windows share it.
        card: The fields of `card.json`. `architecture` is not needed.
        state: The arrays with which a recurrent network begins the night.
        device: Where a torch module runs: `auto`, `cpu`, `cuda` or `mps`.

    Raises:
        InputError: The card is wrong, or the network does not answer as the card says.

    Example:
        >>> def loudness(signals):
        ...     is_loud = signals.std() > 50
        ...     return [not is_loud, is_loud]
        >>> card = {
        ...     "name": "loudness", "version": "1", "task": "window", "classes": ["quiet", "loud"],
        ...     "inputs": [{"role": "eeg", "rate_hz": 100, "band_hz": [0.3, 35]}], "window_s": 30, "hop_s": 30,
        ... }
        >>> model = wrap_model(loudness, card)
    """
    if not callable(network) or not isinstance(card, Mapping):
        raise InputError("wrap_model takes a function or a torch module, and then a dict with the fields of card.json")
    fields = {**card, "architecture": "python"}
    checked = checked_card(parse_card(fields, source="card"), fields, source="card", network_keys=("output",))
    first_state = _first_state(state)
    torch = sys.modules.get("torch")  # whoever has a module has imported it
    is_module = torch is not None and isinstance(network, torch.nn.Module)

    def build(on: str) -> SignalModel:
        function = _TorchNetwork(network, on) if is_module else network
        return OwnModel(checked, function, groups=inputs_by_rate(checked), first_state=first_state)

    return place(build, device if is_module else "cpu")


def _first_state(state: Sequence[ArrayLike]) -> list[np.ndarray]:
    if isinstance(state, tuple | list):
        with contextlib.suppress(ValueError):
            arrays = [np.array(_from_torch(array)) for array in state]
            if all(array.dtype.kind in "biuf" for array in arrays):
                return arrays
    raise InputError("state is a list of arrays of numbers, such as [np.zeros((1, 64))]; put a single array in a list")


class _TorchNetwork:
    """A module as a `Network`. Its state returns to NumPy after each window, where checkpoints can save it."""

    def __init__(self, module: Any, device: str) -> None:
        import torch

        self._torch = torch
        self._module = module.to(device)
        self._device = device
        self._dtype = next((each.dtype for each in module.parameters() if each.is_floating_point()), torch.float32)
        with contextlib.suppress(NotImplementedError):  # a module from torch.export keeps the mode it was exported in
            module.eval()

    def __call__(self, *arrays: np.ndarray) -> Any:
        torch = self._torch
        tensors = [
            torch.tensor(array, dtype=self._dtype if array.dtype.kind == "f" else None, device=self._device)
            for array in arrays
        ]
        with torch.inference_mode():
            return _from_torch(self._module(*tensors))


def _from_torch(value: Any) -> Any:
    """Tensors, also within tuples, as arrays. Anything else stays as it is."""
    if isinstance(value, tuple | list):
        return tuple(_from_torch(item) for item in value)
    if not hasattr(value, "detach"):
        return value
    tensor = value.detach().cpu()
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
