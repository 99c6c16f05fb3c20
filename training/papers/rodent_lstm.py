"""The recipe `rodent-lstm`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch
from torch import Tensor, nn

from ...core.channels import Role
from ...core.errors import InputError
from ...core.stages import RODENT_STAGES
from ...models.architectures import Weights
from ...models.card import Card, Input
from ...models.papers.rodent_lstm import PIECE_SAMPLES, RodentLstm
from ..fitting import weights_of
from .examples import Examples
from .nights import Night, scored_nights
from .recipe import Recipe, leads
from .trainer import Trainer, cross_entropy

_BAND_HZ = (0.78, 45.31)
_LEARNING_RATE = 3e-4
_DENSE = 100


@dataclass(frozen=True, kw_only=True)
class RodentLstmRecipe(Recipe):
    name = "rodent-lstm"
    paper = "Alsolai et al. 2022, Applied Sciences 12, 5248"
    model = RodentLstm
    test_share = 0.3
    batch_size = 64

    stages: str
    electrodes: int
    rate_hz: int
    units: tuple[int, int, int]

    def nights(self, folder: Path) -> list[Night]:
        return self.with_leads(scored_nights(folder), self._inputs())

    def card(self, nights: Sequence[Night]) -> Card:
        lengths_s = Counter(night.hypnogram(self.setup, self.hypnograms).epoch_s for night in nights)
        return self.card_for(epoch_s=lengths_s.most_common(1)[0][0])

    def card_for(self, *, epoch_s: float) -> Card:
        classes = self.stages.split(",")
        if epoch_s * self.rate_hz < PIECE_SAMPLES:
            raise InputError(f"an epoch of {epoch_s:g} s has fewer than {PIECE_SAMPLES} samples; raise --rate")
        return self.blank_card(
            task="staging" if len(classes) == len(RODENT_STAGES) else "window",  # two stages make no hypnogram
            classes=classes,
            inputs=self._inputs(),
            window_s=epoch_s,
            network={"units": list(self.units), "dense": _DENSE},
        )

    def fit(self, card: Card, examples: Examples, trainer: Trainer) -> Weights:
        network = RodentLstm.build(card).to(trainer.device)
        n_pieces = examples.store.shape[1]
        trainer = replace(trainer, loss=_loss_of_one_piece, epochs=trainer.epochs * n_pieces)
        trainer.fit(network, torch.optim.Adam(network.parameters(), _LEARNING_RATE), examples)
        return weights_of(network)

    def _inputs(self) -> list[Input]:
        return leads(*[Role.EEG] * self.electrodes, rate_hz=self.rate_hz, band_hz=_BAND_HZ)


def _loss_of_one_piece(network: nn.Module, epochs: Tensor, labels: Tensor) -> Tensor:
    return cross_entropy(network, epochs[:, int(torch.randint(epochs.shape[1], ()))], labels)
