"""The recipe `morlet-bigru`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from sklearn.ensemble import RandomForestClassifier

from ...core.channels import Role
from ...core.stages import EPOCH_S, SLEEP_STAGES
from ...models.architectures import Weights
from ...models.card import Card
from ...models.papers.model import Floats
from ...models.papers.morlet_bigru import BAND_HZ, MorletBigru
from ...models.trees import tree_weights
from ..fitting import weights_of
from .examples import Examples
from .nights import Night, classes_of, diagnosed, recorded_nights
from .recipe import Recipe, leads
from .sampling import balanced_shares, smote
from .trainer import Trainer

_INPUTS = leads(Role.EEG, Role.EOG, rate_hz=100, band_hz=BAND_HZ)
_LEARNING_RATE = 1e-3
_ROWS_PER_CLASS = 2500


@dataclass(frozen=True, kw_only=True)
class MorletBigruRecipe(Recipe):
    name = "morlet-bigru"
    paper = "Albathan, Sleep Disorder Diagnosis Through Complex-Morlet-Wavelet Representation"
    model = MorletBigru
    test_share = 0.3
    batch_size = 64

    layers: int
    units: int
    trees: int

    def nights(self, folder: Path) -> list[Night]:
        nights = self.with_leads(recorded_nights(folder), _INPUTS)
        return diagnosed(nights, folder, lambda diagnosis: None if diagnosis == "brux" else diagnosis)

    def card(self, nights: Sequence[Night]) -> Card:
        return self.blank_card(
            task="night",
            classes=classes_of(nights),
            inputs=_INPUTS,
            window_s=EPOCH_S,
            only_in_stages=sorted(SLEEP_STAGES),
            features={"frequencies": 32, "steps": 60},
            network={"layers": self.layers, "units": self.units, "trees": self.trees},
        )

    def fit(self, card: Card, examples: Examples, trainer: Trainer) -> Weights:
        """`examples` are the training part alone, so SMOTE never sees a test window."""
        network = MorletBigru.build(card).to(trainer.device)
        random = np.random.default_rng(self.seed)
        trainer = replace(trainer, shares=lambda part: balanced_shares(part.labels))
        trainer.fit(network, torch.optim.Adam(network.parameters(), _LEARNING_RATE), examples)

        @torch.no_grad()
        def contexts(pictures: Floats) -> Floats:
            return network.context(trainer.tensor(pictures)).cpu().numpy()

        labels = np.unique(examples.labels)
        rows = []
        for label in labels:
            chosen = examples[random.permutation(np.flatnonzero(examples.labels == label))[:_ROWS_PER_CLASS]]
            rows.append(smote(chosen.mapped(contexts), _ROWS_PER_CLASS, random))
        # Bagged trees that try the square root of the features at each split are a random forest.
        forest = RandomForestClassifier(
            self.trees, max_depth=30, min_samples_split=5, min_samples_leaf=2, random_state=self.seed % 2**32
        )
        forest.fit(np.concatenate(rows), np.repeat(labels, [len(part) for part in rows]))
        return weights_of(network) | tree_weights(forest, "trees")
