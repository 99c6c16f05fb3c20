"""What the five systems share: a reader makes an input from each window, and a network answers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...core.state import Stateful
from ..architectures import Weights
from ..card import Card
from ..interface import Prediction, Signals

Floats = NDArray[np.float32]

EEG_SCALE_UV = 50.0  # brings a raw EEG near to unit size


class Reader(Stateful, ABC):
    """Turns one bed's windows into a network's inputs, live and in training. It is all that a model remembers."""

    def __init__(self, card: Card) -> None:
        self.card = card

    def process(self, signals: Signals) -> Floats:
        """Every input of these models is required, so none is None."""
        return np.ascontiguousarray(self.read(np.array(signals, np.float64)), np.float32)

    @abstractmethod
    def read(self, window: NDArray[np.float64]) -> NDArray[np.floating]:
        """`window` has the shape (leads, samples), in µV."""


class PaperModel(ABC):
    """A network sees only finished windows, so even a bidirectional one is causal."""

    reader: ClassVar[type[Reader]]
    precision: ClassVar[torch.dtype] = torch.float32

    def __init__(self, card: Card, weights: Weights, device: str) -> None:
        self.card = card
        self._device = device
        self._dtype = torch.float32 if device == "mps" else self.precision  # Apple's GPUs have no float64
        try:
            self.network = self.build(card)
            self.network.load_state_dict({name: torch.tensor(weights[name]) for name in self.network.state_dict()})
            self.network.to(device, self._dtype).eval()
            # A trial step, so that what does not fit fails now and not in mid-night.
            noise = np.random.default_rng(0).normal(size=round(card.window_s * card.inputs[0].rate_hz))
            (trial,) = self.step([self.new_memory()], [[noise.astype(np.float32)] * len(card.inputs)])
        except (RuntimeError, TypeError) as error:
            raise ValueError("the weights have other shapes than the card's network") from error
        if len(trial.probabilities) != len(card.classes) or not all(wanted.required for wanted in card.inputs):
            raise ValueError("the card's classes or inputs are not the network's")

    @staticmethod
    @abstractmethod
    def build(card: Card) -> nn.Module:
        """The untrained network."""

    def answer(self, inputs: Tensor) -> Tensor:
        return self.network(inputs).softmax(-1)

    def new_memory(self) -> Reader:
        return self.reader(self.card)

    def step(self, memories: Sequence[Stateful], windows: Sequence[Signals]) -> list[Prediction]:
        inputs = [cast(Reader, reader).process(window) for reader, window in zip(memories, windows, strict=True)]
        return [Prediction(row) for row in self.probabilities(np.stack(inputs))] if inputs else []

    def probabilities(self, inputs: Floats) -> Floats:
        with torch.inference_mode():
            return self.answer(torch.tensor(inputs, dtype=self._dtype, device=self._device)).float().cpu().numpy()
