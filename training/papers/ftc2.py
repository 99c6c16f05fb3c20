"""The recipe `ftc2`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...core.channels import Role
from ...core.stages import EPOCH_S, HUMAN_STAGES
from ...models.architectures import Weights
from ...models.card import Card
from ...models.papers.ftc2 import Ftc2
from ..fitting import weights_of
from ..metrics import NO_LABEL, Labels
from .examples import Examples
from .nights import Night, scored_nights
from .recipe import Recipe, Times, in_sleep_period, leads
from .trainer import Trainer

_INPUTS = leads(Role.EEG, rate_hz=100, band_hz=(0.3, 45))
_LEARNING_RATE = 1e-3
_L2_PENALTY = 1e-3
_WAKE_MARGIN_EPOCHS = 60  # half an hour at each end, the usual cropping of Sleep-EDF


@dataclass(frozen=True, kw_only=True)
class Ftc2Recipe(Recipe):
    name = "ftc2"
    paper = "Cvetko and Robek 2022, Deep learning analysis for estimating sleep syndrome detection (FTC2)"
    model = Ftc2
    test_share = 0.2
    batch_size = 16

    ceemdan_trials: int
    units: int

    def nights(self, folder: Path) -> list[Night]:
        return self.with_leads(scored_nights(folder), _INPUTS)

    def card(self, nights: Sequence[Night]) -> Card:
        return self.blank_card(
            task="staging",
            classes=HUMAN_STAGES,
            inputs=_INPUTS,
            window_s=EPOCH_S,
            features={"ceemdan_trials": self.ceemdan_trials},
            network={"units": self.units},
        )

    def label(self, night: Night, card: Card, stages: NDArray[np.str_], middles_s: Times) -> tuple[Labels, Labels]:
        labels, phases = super().label(night, card, stages, middles_s)
        return np.where(in_sleep_period(stages, margin=_WAKE_MARGIN_EPOCHS), labels, NO_LABEL), phases

    def fit(self, card: Card, examples: Examples, trainer: Trainer) -> Weights:
        network = Ftc2.build(card).to(trainer.device)
        optimizer = torch.optim.Adam(network.parameters(), _LEARNING_RATE, weight_decay=_L2_PENALTY)
        replace(trainer, loss=mean_false_error).fit(network, optimizer, examples)
        return weights_of(network)


def mean_false_error(network: nn.Module, inputs: Tensor, labels: Tensor) -> Tensor:
    """The sum over the batch's classes of each one's mean squared error, so that a rare stage counts like any other."""
    probabilities = network(inputs).softmax(-1)
    truth = nn.functional.one_hot(labels, probabilities.shape[1]).to(probabilities.dtype)
    errors = ((probabilities - truth) ** 2).sum(1) / 2
    return (errors / truth.sum(0)[labels]).sum()
