"""A stager's agreement with given hypnograms, pooled and for each night."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .metrics import NO_LABEL, Labels, agreement, answers_of, count_changes

EVALUATION_FORMAT_VERSION = 1


@dataclass(frozen=True)
class StagedNight:
    """`probabilities` are (epochs, classes), and NaN for an epoch that the stager left unscored."""

    name: str
    truth: Labels
    probabilities: NDArray[np.floating]


@dataclass(frozen=True)
class Evaluation:
    nights: Sequence[StagedNight]
    classes: Sequence[str]
    epoch_s: float
    simulated: bool = False

    def pooled(self) -> StagedNight:
        truth = np.concatenate([night.truth for night in self.nights])
        return StagedNight("all", truth, np.concatenate([night.probabilities for night in self.nights]))

    def figures(self) -> dict[str, Any]:
        """Pooled over the epochs of all nights."""
        return self._figures(self.pooled(), self.nights)

    def report(self) -> dict[str, Any]:
        return {
            "format_version": EVALUATION_FORMAT_VERSION,
            "classes": list(self.classes),
            "simulated": self.simulated,
            **self.figures(),
            "nights": [{"name": night.name, **self._figures(night, [night])} for night in self.nights],
        }

    def _figures(self, pooled: StagedNight, nights: Sequence[StagedNight]) -> dict[str, Any]:
        figures = agreement(pooled.truth, pooled.probabilities, self.classes)
        hours = figures["count"] * self.epoch_s / 3600
        ours = [np.where(night.truth == NO_LABEL, NO_LABEL, answers_of(night.probabilities)) for night in nights]
        for key, hypnograms in (
            ("changes_per_hour", ours),
            ("true_changes_per_hour", [night.truth for night in nights]),
        ):
            figures[key] = round(sum(map(count_changes, hypnograms)) / hours, 2) if hours else None
        return figures


def piece_starts(n_epochs: int, epoch_s: float, piece_s: float | None) -> range:
    """The epochs at which the stager starts cold."""
    return range(0, n_epochs, max(1, round(piece_s / epoch_s) if piece_s else n_epochs))
