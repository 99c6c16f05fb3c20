"""Where sleep and REM begin in a hypnogram.

One epoch that a person scored is enough, as the AASM defines it. One epoch of a model is not: a single mistake would
move the latency by hours. A model's onset needs a sustained, confident run; see `benchmarks/sleep_onset.py`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .stages import SLEEP_STAGES, UNSCORED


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
    """A run counts once the mean probability over `duration_s` of it reaches `probability`.

    During the warm-up, probabilities are first multiplied by `warm_up_weight`. So only a very sure run counts there, as
    when a recording starts in mid-sleep.
    """

    duration_s: float
    probability: float
    warm_up_weight: float


SLEEP_RULE = RunRule(duration_s=60.0, probability=0.7, warm_up_weight=0.75)
REM_RULE = RunRule(duration_s=120.0, probability=0.7, warm_up_weight=0.75)

_FEWEST_EPOCHS = 2
_MOST_EPOCHS = 8  # short epochs are mostly a rodent's, whose bouts are short too


def find_onsets(
    stages: Sequence[str] | NDArray[np.str_],
    confidence: Confidence | None = None,
    *,
    epoch_s: float,
    sleep_rule: RunRule = SLEEP_RULE,
    rem_rule: RunRule = REM_RULE,
) -> Onsets:
    """Without `confidence`, every stage is taken to be a person's. A single unscored epoch does not break a run."""
    names = np.asarray(stages, dtype=str)
    if confidence is None:
        given = np.full(len(names), np.nan)
        confidence = Confidence(given, given, np.zeros(len(names), bool))
    scored = np.pad(names != UNSCORED, 1)
    epochs = np.flatnonzero(scored[1:-1] | ~(scored[:-2] & scored[2:]))
    names = names[epochs]
    warming_up = confidence.warming_up[epochs]
    sleep_probability = confidence.sleep[epochs]

    asleep = np.isin(names, list(SLEEP_STAGES))
    sleep = _first_run(asleep, sleep_probability, warming_up, sleep_rule, epoch_s)
    if sleep is None:
        return Onsets(None, None)
    if _began_asleep(names[:sleep], sleep_probability[:sleep]):
        sleep = int(asleep.argmax())
    in_rem = names == "REM"
    in_rem[:sleep] = False
    rem = _first_run(in_rem, confidence.rem[epochs], warming_up, rem_rule, epoch_s)
    return Onsets(int(epochs[sleep]), None if rem is None else int(epochs[rem]))


def _began_asleep(names: NDArray[np.str_], probability: NDArray[np.floating]) -> bool:
    """Whether the epochs before the first run were more likely sleep than wake, and no person scored wake there."""
    scored = probability[names != UNSCORED]
    return len(scored) > 0 and not np.isnan(scored).any() and bool(scored.mean() > 0.5)


def _first_run(
    in_stage: NDArray[np.bool_],
    probability: NDArray[np.floating],
    warming_up: NDArray[np.bool_],
    rule: RunRule,
    epoch_s: float,
) -> int | None:
    """The first epoch that a person put in the stage, or the start of the first unbroken run that meets the rule."""
    by_person = np.isnan(probability)
    onsets = np.flatnonzero(in_stage & by_person)[:1].tolist()
    n_epochs = min(max(math.ceil(rule.duration_s / epoch_s), _FEWEST_EPOCHS), _MOST_EPOCHS)
    if len(in_stage) >= n_epochs:
        weighted = np.where(warming_up, rule.warm_up_weight * probability, probability)
        weighted[by_person] = 1.0
        window = np.ones(n_epochs)
        sustained = np.convolve(in_stage, window, "valid") == n_epochs
        confident = np.convolve(weighted, window, "valid") >= rule.probability * n_epochs
        proven = np.flatnonzero(sustained & confident)
        if len(proven):
            # The run may have begun with doubtful epochs.
            breaks = np.flatnonzero(~in_stage[: proven[0]])
            onsets.append(int(breaks[-1]) + 1 if len(breaks) else 0)
    return min(onsets, default=None)
