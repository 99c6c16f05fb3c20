"""Nights of band powers through the stager's live step, all side by side."""

from collections.abc import Sequence

import numpy as np

from ...models.stager.model import Stager
from ..evaluation import StagedNight, piece_starts
from ..evaluation_sleep import Answers
from .night import Night


def stage_nights(stager: Stager, nights: Sequence[Night], *, piece_s: float | None = None) -> list[StagedNight]:
    """With `piece_s`, the stager starts cold that often."""
    classes = stager.card.classes
    starts = np.cumsum([0, *map(len, nights)])
    log_power = [np.concatenate(group) for group in zip(*(night.log_power for night in nights), strict=True)]
    has_eeg = np.concatenate([night.has_eeg for night in nights])
    firsts = np.concatenate(
        [
            start + np.array(piece_starts(len(night), stager.card.window_s, piece_s))
            for night, start in zip(nights, starts, strict=False)
        ]
    )
    lengths = np.diff(firsts, append=starts[-1])
    memories = [stager.new_memory() for _ in firsts]
    probabilities = np.full((starts[-1], len(classes)), np.nan)
    warming_up = np.zeros(starts[-1], bool)
    for step in range(lengths.max()):
        pieces = np.flatnonzero(step < lengths)
        pieces = pieces[has_eeg[firsts[pieces] + step]]
        if len(rows := firsts[pieces] + step):
            predictions = stager.step_powers([memories[at] for at in pieces], [group[rows] for group in log_power])
            probabilities[rows] = [prediction.probabilities for prediction in predictions]
            warming_up[rows] = [prediction.warming_up for prediction in predictions]
    staged = []
    for night, start in zip(nights, starts, strict=False):
        epochs = slice(start, start + len(night))
        answers = Answers(classes, probabilities[epochs], warming_up[epochs])
        staged.append(StagedNight(night.name, night.labels, answers.probabilities, answers))
    return staged
