"""The recipe `lstm-fusion`, on recordings; or, reduced to one lead and 30 s, on feature tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.stages import EPOCH_S, SLEEP_STAGES
from ...models.architectures import Weights
from ...models.card import Card, Input
from ...models.papers.fusion_features import GROUPS, RATE_HZ, TABLE_GROUPS
from ...models.papers.lstm_fusion import FeatureSequence, LstmFusion
from ...models.papers.model import Floats
from ..fitting import weights_of
from ..metrics import NO_LABEL, Labels
from ..public_names import HEALTHY, PATIENT
from ..table_files import find_tables
from .examples import Example, Examples
from .feature_tables import read_feature_table
from .nights import Night, diagnosed, nights_at, recorded_nights
from .recipe import Judged, Recipe, Times, in_sleep_period, leads
from .trainer import Trainer

_SEQUENCE = 6
_LEARNING_RATE = 0.01
_MOMENTUM = 0.9
_SCALING_SAMPLE = 20_000


@dataclass(frozen=True, kw_only=True)
class LstmFusionRecipe(Recipe):
    name = "lstm-fusion"
    paper = "Yousefi and Rahimi, Sleep Disorder Diagnosis Using EEG Signals and LSTM Deep Learning Method"
    model = LstmFusion
    test_share = 0.3
    batch_size = 128

    layers: int
    units: int
    runs: int

    def nights(self, folder: Path) -> list[Night]:
        tables = find_tables(folder)
        nights = nights_at(tables, folder) if tables else self.with_leads(recorded_nights(folder), _two_leads())
        return diagnosed(nights, folder, lambda diagnosis: HEALTHY if diagnosis == HEALTHY else PATIENT)

    def card(self, nights: Sequence[Night]) -> Card:
        is_reduced = _is_table(nights[0])
        return self.blank_card(
            task="night",
            classes=[HEALTHY, PATIENT],
            inputs=leads(Role.EEG, rate_hz=RATE_HZ, band_hz=(0, RATE_HZ / 2)) if is_reduced else _two_leads(),
            window_s=EPOCH_S if is_reduced else 10,
            only_in_stages=sorted(SLEEP_STAGES),
            features={"groups": list(TABLE_GROUPS if is_reduced else GROUPS), "sequence": _SEQUENCE},
            network={"layers": self.layers, "units": self.units, "runs": self.runs},
        )

    def label(self, night: Night, card: Card, stages: NDArray[np.str_], middles_s: Times) -> tuple[Labels, Labels]:
        """The sleep period only: in Sleep-EDF, the hours of wake around it would give the healthy group away."""
        labels = np.where(in_sleep_period(stages), card.classes.index(night.diagnosis), NO_LABEL)
        return labels, np.zeros_like(labels)

    def examples(self, night: Night, card: Card) -> Iterator[Example]:
        if not _is_table(night):
            yield from super().examples(night, card)
            return
        features, _ = read_feature_table(night.path)
        labels = self.thinned(np.full(len(features), card.classes.index(night.diagnosis)))
        reader = FeatureSequence(card)
        for sequence, label in zip(map(reader.extend, features), labels, strict=True):
            if label != NO_LABEL:
                yield Example(sequence.astype(np.float32), label)

    def fit(self, card: Card, examples: Examples, trainer: Trainer) -> Weights:
        runs = LstmFusion.build(card).to(trainer.device)
        features = examples[:: 1 + len(examples) // _SCALING_SAMPLE].inputs()[:, -1]
        for number, network in enumerate(runs, start=1):
            network.mean, network.deviation = map(trainer.tensor, (features.mean(axis=0), features.std(axis=0) + 1e-6))
            optimizer = torch.optim.SGD(network.parameters(), _LEARNING_RATE, momentum=_MOMENTUM)
            trainer.part(f"run {number}").fit(network, optimizer, examples)
        return weights_of(runs)

    def further_figures(self, card: Card, weights: Weights, test: Examples, answers: Floats) -> dict[str, Judged]:
        alone = LstmFusion(card.model_copy(update={"network": card.network | {"runs": 1}}), weights, "cpu")
        return {"windows, first run alone": (test.labels, test.mapped(alone.probabilities), card.classes)}


def _two_leads() -> list[Input]:
    return leads(Role.EEG, Role.EEG, rate_hz=RATE_HZ, band_hz=(0.5, 45))


def _is_table(night: Night) -> bool:
    return night.path.suffix == ".npz"
