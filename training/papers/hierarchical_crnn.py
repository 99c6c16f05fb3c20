"""The recipe `hierarchical-crnn`, and its companion, which tells CAP's phase A from phase B."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from ...core.channels import Role
from ...core.errors import InputError
from ...core.stages import NREM_STAGES
from ...formats.hypnograms.reading import read_a_phases
from ...formats.recording import Recording
from ...models.architectures import Weights
from ...models.card import Card, Input
from ...models.papers.hierarchical_crnn import CapPhaseCrnn, HierarchicalCrnn
from ...models.papers.model import Floats
from ..fitting import weights_of
from ..metrics import NO_LABEL, Labels
from ..progress import say
from ..public_names import HEALTHY
from .examples import Examples
from .nights import Night, classes_of, diagnosed, recorded_nights
from .recipe import Judged, Recipe, Times, leads
from .sampling import balanced_shares
from .trainer import Trainer

_LEFT_OUT = ("brux", "sdb")
_VALIDATION_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class CrnnRecipe(Recipe):
    """`phase` is `A`, `B` or `both`. With `native_rate`, only nights that were recorded at `rate_hz` are read."""

    name = "hierarchical-crnn"
    paper = "Wadichar et al. 2023, IEEE Access, doi 10.1109/ACCESS.2023.3330901"
    model = HierarchicalCrnn
    test_share = 0.2
    batch_size = 100

    phase: str
    rate_hz: int
    native_rate: bool
    units: int

    def nights(self, folder: Path) -> list[Night]:
        nights = self.with_leads(recorded_nights(folder), self._inputs())
        if self.native_rate:
            nights = [night for night in nights if self.rate_hz in _eeg_rates_hz(night)]
            if not nights:
                raise InputError(f"no EEG in {folder} was recorded at {self.rate_hz} Hz; leave out --native-rate")
        nights = diagnosed(nights, folder, lambda diagnosis: None if diagnosis in _LEFT_OUT else diagnosis)
        if HEALTHY not in classes_of(nights):
            raise InputError(f"no night in {folder} is labelled {HEALTHY}, and the first network needs some; add them")
        return nights

    def card(self, nights: Sequence[Night]) -> Card:
        return self.blank_card(
            task="night",
            classes=classes_of(nights),
            inputs=self._inputs(),
            window_s=2,
            only_in_stages=sorted(NREM_STAGES),
            network={"units": self.units},
        )

    def label(self, night: Night, card: Card, stages: NDArray[np.str_], middles_s: Times) -> tuple[Labels, Labels]:
        labels, phases = super().label(night, card, stages, middles_s)
        if night.hypnogram_path:
            started_at = Recording(night.path).started_at
            for onset_s, duration_s, subtype in read_a_phases(night.hypnogram_path, started_at=started_at):
                phases[slice(*np.searchsorted(middles_s, [onset_s, onset_s + duration_s]))] = int(subtype[1])
        if self.phase != "both":
            labels[(phases > 0) != (self.phase == "A")] = NO_LABEL
        return labels, phases

    def fit(self, card: Card, examples: Examples, trainer: Trainer) -> Weights:
        network = HierarchicalCrnn.build(card).to(trainer.device)
        is_ill = examples.labels > 0
        diagnoses = np.array([card.classes.index(night.diagnosis) for night in examples.nights])

        def shares(part: Examples) -> NDArray[np.float64]:
            return balanced_shares(part.labels, diagnoses[part.night_numbers], part.phases > 0, part.phases)

        _fit(network.health, replace(examples, labels=is_ill.astype(np.int64)), trainer.part("health"), shares)
        if len(card.classes) > 2:
            _fit(
                network.disorder,
                replace(examples, labels=examples.labels - 1)[is_ill],
                trainer.part("disorder"),
                shares,
            )
        return weights_of(network)

    def further_figures(self, card: Card, weights: Weights, test: Examples, answers: Floats) -> dict[str, Judged]:
        is_ill = test.labels > 0
        health = np.column_stack([answers[:, 0], answers[:, 1:].max(axis=1)])
        disorders = answers[is_ill, 1:] + 1e-30
        return {
            "windows, healthy or not": (is_ill.astype(np.int64), _normalised(health), [HEALTHY, "ill"]),
            "windows, which disorder": (test.labels[is_ill] - 1, _normalised(disorders), card.classes[1:]),
        }

    def companion(self, examples: Examples) -> tuple[Recipe, Examples] | None:
        is_a = examples.phases > 0
        if is_a.all() or not is_a.any():
            say("The windows are all of one CAP phase, so no model of the phase is trained")
            return None
        # A night without A phases was not scored for them.
        scored = np.isin(examples.night_numbers, examples.night_numbers[is_a])
        return CapPhaseRecipe(**vars(self)), replace(examples, labels=is_a.astype(np.int64))[scored]

    def _inputs(self) -> list[Input]:
        return leads(Role.EEG, rate_hz=self.rate_hz, band_hz=(0.3, self.rate_hz / 2))


class CapPhaseRecipe(CrnnRecipe):
    name = "cap-phase"
    model = CapPhaseCrnn

    def card(self, nights: Sequence[Night]) -> Card:
        return super().card(nights).model_copy(update={"task": "window", "classes": ["B", "A"]})

    def fit(self, card: Card, examples: Examples, trainer: Trainer) -> Weights:
        network = CapPhaseCrnn.build(card).to(trainer.device)
        _fit(network, examples, trainer, lambda part: balanced_shares(part.labels, part.phases))
        return weights_of(network)

    def further_figures(self, card: Card, weights: Weights, test: Examples, answers: Floats) -> dict[str, Judged]:
        return {}


def _fit(
    network: nn.Module, examples: Examples, trainer: Trainer, shares: Callable[[Examples], NDArray[np.float64]]
) -> None:
    optimizer = torch.optim.Adam(network.parameters(), 1e-3, eps=1e-7)
    replace(trainer, shares=shares).fit_until_no_better(
        network, optimizer, examples, validation_share=_VALIDATION_SHARE
    )


def _eeg_rates_hz(night: Night) -> set[float]:
    return {channel.rate_hz for channel in Recording(night.path).channels if channel.role is Role.EEG}


def _normalised(scores: Floats) -> Floats:
    return scores / scores.sum(axis=1, keepdims=True)
