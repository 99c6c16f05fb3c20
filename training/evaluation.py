"""A stager's agreement with given hypnograms, pooled and for each night."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.hypnogram import Lights
from ..core.sleep_statistics import sleep_statistics
from .evaluation_events import ComparedNight, events_report
from .evaluation_sleep import Answers, Sleep, sleep_errors, stages_of
from .metrics import NO_LABEL, Labels, agreement, answers_of, count_changes

EVALUATION_FORMAT_VERSION = 1


@dataclass(frozen=True)
class StagedNight:
    """`probabilities` are (epochs, classes), and NaN for an epoch that the stager left unscored.

    They are in the classes of `truth`. `answers` keeps the stager's own, which may be more.
    """

    name: str
    truth: Labels
    probabilities: NDArray[np.floating]
    answers: Answers
    lights: Lights = field(default_factory=Lights)  # the sleep statistics count between them


@dataclass(frozen=True)
class Evaluation:
    nights: Sequence[StagedNight]
    classes: Sequence[str]
    epoch_s: float
    simulated: bool = False
    compared: Sequence[ComparedNight] = ()  # the nights with a scorer's events; `nights` are those with stages

    def pooled(self) -> StagedNight:
        truth = np.concatenate([night.truth for night in self.nights])
        probabilities = np.concatenate([night.probabilities for night in self.nights])
        warming_up = np.concatenate([night.answers.warming_up for night in self.nights])
        return StagedNight("all", truth, probabilities, Answers(self.classes, probabilities, warming_up))

    def figures(self) -> dict[str, Any]:
        """Pooled over the epochs of all nights."""
        return self._figures(self.pooled(), self.nights)

    def sleep_errors(self) -> dict[str, dict[str, Any]]:
        return sleep_errors([self._sleep(night) for night in self.nights])

    def report(self) -> dict[str, Any]:
        return {
            "format_version": EVALUATION_FORMAT_VERSION,
            "classes": list(self.classes),
            "simulated": self.simulated,
            **(self.figures() if self.nights else {"count": 0}),
            "sleep_errors": self.sleep_errors() if self.nights else {},
            "nights": [self._night_report(night) for night in self.nights],
            "scored_events": events_report(self.compared) if self.compared else None,
        }

    def _night_report(self, night: StagedNight) -> dict[str, Any]:
        sleep, true_sleep = self._sleep(night)
        return {"name": night.name, **self._figures(night, [night]), "sleep": sleep, "true_sleep": true_sleep}

    def _sleep(self, night: StagedNight) -> tuple[Sleep, Sleep]:
        """By the stager, and by the given hypnogram."""
        in_bed = night.lights.in_bed(self.epoch_s)
        ours = Answers(night.answers.classes, night.answers.probabilities[in_bed], night.answers.warming_up[in_bed])
        given = stages_of(night.truth[in_bed], self.classes)
        return ours.sleep(self.epoch_s), sleep_statistics(given, epoch_s=self.epoch_s, stage_set=self.classes)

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
