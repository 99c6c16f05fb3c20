"""Fits a paper's network to examples, by the shared training loop."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ..fitting import fit, set_weights, weights_of
from ..progress import say
from ..run import Run
from .examples import Examples
from .sampling import Split, divided

Loss = Callable[[nn.Module, Tensor, Tensor], Tensor]

_PATIENCE_EPOCHS = 10
_MIN_EPOCH_BATCHES = 10


def cross_entropy(network: nn.Module, inputs: Tensor, labels: Tensor) -> Tensor:
    return nn.functional.cross_entropy(network(inputs), labels)


@dataclass(frozen=True, kw_only=True)
class Trainer:
    """`shares` gives the chance of drawing each example; without it they are equal."""

    run: Run
    label: str
    split: Split
    seed: int
    device: str
    epochs: float
    batch_size: int
    loss: Loss = cross_entropy
    shares: Callable[[Examples], NDArray[np.float64]] | None = None

    def part(self, name: str) -> "Trainer":
        """For one of several networks or epochs, with its own checkpoint and its own draws."""
        return replace(self, label=f"{self.label}, {name}", seed=zlib.crc32(f"{self.seed} {name}".encode()))

    def fit(self, network: nn.Module, optimizer: torch.optim.Optimizer, examples: Examples) -> None:
        shares = self._shares(examples)
        bounds = shares.cumsum()[:-1]
        # Balanced, an epoch is as long as if every kind had been cut down to the rarest.
        epoch_batches = max(1 / shares.max() / self.batch_size, _MIN_EPOCH_BATCHES)

        def batch_loss(_step: int, random: np.random.Generator) -> Tensor:
            batch = examples[np.searchsorted(bounds, random.random(self.batch_size))]
            return self.loss(network, self.tensor(batch.inputs()), self.tensor(batch.labels))

        steps = math.ceil(self.epochs * epoch_batches)
        fit(network, optimizer, batch_loss, steps=steps, seed=self.seed, run=self.run, label=self.label)

    def fit_until_no_better(
        self, network: nn.Module, optimizer: torch.optim.Optimizer, examples: Examples, *, validation_share: float
    ) -> None:
        """Early stopping. It keeps the epoch with the lowest loss on a part held out in the same way as the test."""
        kept, held = divided(examples, self.split, validation_share, seed=self.seed)
        if set(held.labels) != set(examples.labels):
            say(f"{self.label}: too few people to hold some of each class out, so there is no early stopping")
            self.fit(network, optimizer, examples)
            return
        shares = self._shares(held)
        held = held[np.random.default_rng(self.seed).choice(len(held), int(np.rint(1 / shares.max())), p=shares)]
        lowest = math.inf
        best_epoch = 0
        best = weights_of(network)
        for epoch in range(math.ceil(self.epochs)):
            replace(self.part(f"epoch {epoch + 1}"), epochs=min(self.epochs - epoch, 1)).fit(network, optimizer, kept)
            if (loss := self._summed_loss(network, held)) < lowest:
                lowest = loss
                best_epoch = epoch
                best = weights_of(network)
            elif epoch - best_epoch >= _PATIENCE_EPOCHS:
                break
        set_weights(network, best)

    def tensor(self, array: np.ndarray) -> Tensor:
        return torch.tensor(array, device=self.device)

    def _shares(self, examples: Examples) -> NDArray[np.float64]:
        return self.shares(examples) if self.shares else np.full(len(examples), 1 / len(examples))

    @torch.no_grad()
    def _summed_loss(self, network: nn.Module, examples: Examples) -> float:
        return sum(
            len(batch) * self.loss(network, self.tensor(batch.inputs()), self.tensor(batch.labels)).item()
            for batch in examples.batches()
        )
