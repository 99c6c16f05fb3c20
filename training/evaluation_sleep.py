"""A stager's sleep statistics against those of the given hypnograms: the figures that users read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.sleep_onset import Confidence
from ..core.sleep_statistics import sleep_statistics
from ..core.stages import SLEEP_STAGES, UNSCORED
from .metrics import NO_LABEL, Labels, answers_of

Sleep = dict[str, float | None]


@dataclass(frozen=True)
class Answers:
    """One night as a stager answered it. `probabilities` are (epochs, classes), and NaN for an unscored epoch."""

    classes: Sequence[str]
    probabilities: NDArray[np.floating]
    warming_up: NDArray[np.bool_]

    def stages(self) -> list[str]:
        return stages_of(answers_of(self.probabilities), self.classes)

    def confidence(self) -> Confidence:
        sleep = self.probabilities @ np.array([name in SLEEP_STAGES for name in self.classes])
        rem = self.probabilities @ np.array([name == "REM" for name in self.classes])
        return Confidence(sleep, rem, self.warming_up)

    def sleep(self, epoch_s: float) -> Sleep:
        """As `score` writes it to the night's summary."""
        return sleep_statistics(self.stages(), epoch_s=epoch_s, stage_set=self.classes, confidence=self.confidence())


def stages_of(labels: Labels, classes: Sequence[str]) -> list[str]:
    return [UNSCORED if label == NO_LABEL else classes[int(label)] for label in labels]


def sleep_errors(nights: Sequence[tuple[Sleep, Sleep]]) -> dict[str, dict[str, Any]]:
    """From each night's statistics by the stager and by the given hypnogram, the errors of those that both have.

    `bias` is the mean of the stager's figure minus the given one. Half of the nights are off by no more than
    `typical_error`, and nine in ten by no more than `error_90`. All three are over the `nights` in which both sides
    have the figure; the others are counted by which side has it.
    """
    sleep, true_sleep = nights[0]
    keys = [key for key in sleep if key in true_sleep]
    if sleep.keys() != true_sleep.keys():
        keys.remove("stage_changes_per_h")  # five stages change more often than three
    return {key: errors_of([(ours[key], given[key]) for ours, given in nights]) for key in keys}


def errors_of(pairs: Sequence[tuple[float | None, float | None]], *, our_side: str = "stager") -> dict[str, Any]:
    differences = [ours - given for ours, given in pairs if ours is not None and given is not None]
    sizes = np.abs(differences)
    return {
        "bias": round(float(np.mean(differences)), 4) if differences else None,
        "typical_error": round(float(np.median(sizes)), 4) if differences else None,
        "error_90": round(float(np.quantile(sizes, 0.9, method="inverted_cdf")), 4) if differences else None,
        "nights": len(differences),
        f"only_{our_side}": sum(ours is not None and given is None for ours, given in pairs),
        "only_given": sum(ours is None and given is not None for ours, given in pairs),
        "neither": sum(ours is None and given is None for ours, given in pairs),
    }
