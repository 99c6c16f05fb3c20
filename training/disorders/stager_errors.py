"""The errors of the shipped stager, measured on nights with signal and imitated on hypnograms without.

The stager's stage is drawn given its own last stage and the expert's last, present and next ones. That reproduces
its lag and its smoothness. Each imitation follows one measured night, so that a night that loses N3 stays possible.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np
from numpy.random import Generator

from ...core.montage import Montage
from ...core.stages import EPOCH_S, HUMAN_STAGES
from ...models.disorder_features import N1, Codes, W
from ...models.folder import load_model
from ...models.stager.model import Stager
from ..metrics import agreement, answers_of
from ..stager.staging import stage_nights
from ..stager.tables import read_tables
from ..table_files import find_tables

Pair = tuple[Codes, Codes]  # the expert's stages and the stager's

_PRIOR_EPOCHS = 4.0  # how much the errors of all nights weigh in each situation of one night
_ABSENT_EEG_LEADS = ([1], [0], [])  # Fpz-Cz alone, Pz-Oz alone, and both with the EOG


class StagerErrors:
    def __init__(self, pairs: Sequence[Pair]) -> None:
        counts = np.zeros((len(pairs), 5, 5, 5, 5, 5))
        for night, (expert, stager) in zip(counts, pairs, strict=True):
            np.add.at(night, (expert[:-2], expert[1:-1], expert[2:], stager[:-2], stager[1:-1]), 1)
        pooled = counts.sum(axis=0) + 0.1 * np.eye(5)[None, :, None, None, :]
        chances = counts + _PRIOR_EPOCHS * pooled / pooled.sum(axis=-1, keepdims=True)
        self._cumulative = (chances / chances.sum(axis=-1, keepdims=True)).cumsum(axis=-1)[..., :-1]

    def imitate(self, nights: Sequence[Codes], random: Generator) -> list[Codes]:
        """What the stager might have made of these experts' nights. Unscored epochs are dropped."""
        nights = [codes[codes >= W] for codes in nights]
        expert = np.zeros((max(map(len, nights)) + 1, len(nights)), np.int8)
        for column, codes in zip(expert.T, nights, strict=True):
            column[: len(codes)] = codes
            column[len(codes) :] = codes[-1]
        models = random.integers(len(self._cumulative), size=len(nights))
        stager = expert.copy()
        for epoch in range(1, len(expert) - 1):
            limits = self._cumulative[models, *expert[epoch - 1 : epoch + 2], stager[epoch - 1]]
            stager[epoch] = (random.random((len(nights), 1)) > limits).sum(axis=1)
        return [column[: len(codes)] for column, codes in zip(stager.T, nights, strict=True)]


def stage_tables(folder: Path) -> list[Pair]:
    """The shipped stager on the Sleep-EDF feature tables, with each night from one of three choices of channels."""
    paths = find_tables(folder) if folder.is_dir() else []
    if not paths:
        return []
    stager = cast(Stager, load_model("stager", device="cpu"))
    pairs = []
    nights = read_tables(paths, folder, stager.card, Montage())
    for number, absent in enumerate(_ABSENT_EEG_LEADS[: len(nights)]):
        share = nights[number :: len(_ABSENT_EEG_LEADS)]
        for eeg, eog in (night.log_power for night in share if absent):
            eeg[:, absent] = eog[:] = np.nan
        for night in stage_nights(stager, share):
            answers = answers_of(night.probabilities)
            both = (night.truth >= W) & (answers >= W)
            pairs.append((night.truth[both].astype(np.int8), answers[both].astype(np.int8)))
    return pairs


def describe_errors(pairs: Sequence[Pair], errors: StagerErrors, random: Generator) -> dict[str, dict[str, float]]:
    """The experts, the stager and its imitation side by side."""
    experts = [expert for expert, _ in pairs]
    truth = np.concatenate(experts).astype(np.int64)

    def figures(nights: Sequence[Codes]) -> dict[str, float]:
        answers = np.concatenate(nights)
        changes = sum(np.count_nonzero(np.diff(codes)) for codes in nights)
        return {
            "kappa": agreement(truth, np.eye(5)[answers], HUMAN_STAGES)["kappa"],
            "stage_changes_per_h": round(changes / (len(answers) * EPOCH_S / 3600), 1),
            "n1_share": round(float(np.mean(answers == N1)), 3),
            "n1_found": round(float(np.mean(answers[truth == N1] == N1)), 3),
        }

    return {
        "experts": figures(experts),
        "stager": figures([stager for _, stager in pairs]),
        "imitation": figures(errors.imitate(experts, random)),
    }
