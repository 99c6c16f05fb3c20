"""Where sleep and REM begin in a hypnogram.

One epoch that a person scored is enough, as the AASM defines it. One epoch of a model is not: a single mistake would
move the latency by hours. A model's onset needs a sustained, confident run; see `benchmarks/sleep_onset.py`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .stages import SLEEP_STAGES


class Confidence(NamedTuple):
    """For each epoch: the model's probability of any sleep stage, that of REM, and whether it was warming up.

    NaN in `sleep` and `rem` marks an epoch whose stage a person gave or corrected, or that is unscored.
    """

    sleep: NDArray[np.floating]
    rem: NDArray[np.floating]
    warming_up: NDArray[np.bool_]


class Onsets(NamedTuple):
    """Epoch indices; None for what has not begun. REM never begins before sleep."""

    sleep: int | None
    rem: int | None


class RunRule(NamedTuple):
    """A run counts once it has lasted `duration_s`, after the warm-up, with a mean probability of `probability`."""

    duration_s: float
    probability: float


SLEEP_RULE = RunRule(duration_s=90.0, probability=0.7)
REM_RULE = RunRule(duration_s=120.0, probability=0.7)


def find_onsets(
    stages: Sequence[str] | NDArray[np.str_], confidence: Confidence | None = None, *, epoch_s: float
) -> Onsets:
    """Without `confidence`, every stage is taken to be a person's."""
    names = np.asarray(stages, dtype=str)
    if confidence is None:
        given = np.full(len(names), np.nan)
        confidence = Confidence(given, given, np.zeros(len(names), bool))
    asleep = np.isin(names, list(SLEEP_STAGES))
    sleep = first_run(asleep, confidence.sleep, confidence.warming_up, SLEEP_RULE, epoch_s=epoch_s)
    if sleep is None:
        return Onsets(None, None)
    in_rem = (names == "REM") & (np.arange(len(names)) >= sleep)
    return Onsets(sleep, first_run(in_rem, confidence.rem, confidence.warming_up, REM_RULE, epoch_s=epoch_s))


def first_run(
    in_stage: NDArray[np.bool_],
    probability: NDArray[np.floating],
    warming_up: NDArray[np.bool_],
    rule: RunRule,
    *,
    epoch_s: float,
) -> int | None:
    """The first epoch that a person put in the stage, or the start of the first unbroken run that meets the rule."""
    by_person = np.isnan(probability)
    onsets = np.flatnonzero(in_stage & by_person)[:1].tolist()
    n_epochs = max(math.ceil(rule.duration_s / epoch_s), 2)
    if len(in_stage) >= n_epochs:
        window = np.ones(n_epochs)
        sustained = np.convolve(in_stage & (by_person | ~warming_up), window, "valid") == n_epochs
        confident = np.convolve(np.where(by_person, 1.0, probability), window, "valid") >= rule.probability * n_epochs
        for proven in np.flatnonzero(sustained & confident)[:1]:
            # The warm-up proves nothing, but a run may begin in it: a recording can start in mid-sleep.
            breaks = np.flatnonzero(~in_stage[:proven])
            onsets.append(int(breaks[-1]) + 1 if len(breaks) else 0)
    return min(onsets, default=None)
