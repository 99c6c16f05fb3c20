"""The time from lights off to lights on, epoch by epoch: what indices, cards and research scores are read from."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.stages import HUMAN_STAGES, UNSCORED
from ..detectors import rules
from ..detectors.ticks import Mask
from .tallies import KIND, KINDS, EpochTallies, EventTable


class Stages:
    """A mask for each stage, and for the usual groups of them."""

    def __init__(self, names: Sequence[str]) -> None:
        array = np.asarray(names, dtype="<U3")
        self.wake, self.n1, self.n2, self.n3, self.rem = (array == stage for stage in HUMAN_STAGES)
        self.unscored = array == UNSCORED
        self.nrem = self.n1 | self.n2 | self.n3
        self.sleep = self.nrem | self.rem
        self.all = np.ones(len(array), bool)

    @cached_property
    def any_scored(self) -> bool:
        return not self.unscored.all()


class Period:
    def __init__(self, stages: Stages, first_epoch: int, tallies: EpochTallies, events: EventTable) -> None:
        self.stages, self.epoch_s = stages, tallies.epoch_s
        self.measures = tallies.columns(slice(first_epoch, first_epoch + len(stages.all)))
        self._kinds, onsets_s, ends_s = events.standing()
        self._onsets_s, self._ends_s = onsets_s - first_epoch * self.epoch_s, ends_s - first_epoch * self.epoch_s
        self._counts = self._count_by_epoch()

    def total(self, measure: str, during: Mask) -> float:
        return float(self.measures[measure].dot(during))

    def count(self, kinds: Sequence[str], during: Mask) -> float:
        return sum(float(self._counts[KIND[kind]].dot(during)) for kind in kinds)

    def spans(self, kind: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Onsets and ends, in seconds from the period's start."""
        chosen = np.flatnonzero(self._kinds == KIND[kind])
        return self._onsets_s[chosen], self._ends_s[chosen]

    def _count_by_epoch(self) -> NDArray[np.float64]:
        """An event belongs to the epoch of its onset, with two exceptions when that epoch is not sleep.

        A breathing event then belongs to the epoch of its end, and an arousal to the sleep that it ended.
        """
        n_epochs = len(self.stages.all)

        def slot(times_s: NDArray[np.float64]) -> NDArray[np.intp]:
            """The epoch plus one; the first and last slots take what lies outside the period."""
            return np.minimum(np.maximum(times_s / self.epoch_s + 1, 0), n_epochs + 1).astype(np.intp)

        slots = slot(self._onsets_s)
        asleep = np.concatenate([[True], self.stages.sleep, [True]])
        awake = np.flatnonzero(~asleep[slots])
        breathing, arousals = (
            awake[self._kinds[awake] <= KIND["hypopnea"]],
            awake[self._kinds[awake] == KIND["arousal"]],
        )
        slots[breathing] = np.minimum(slot(self._ends_s[breathing]), n_epochs)
        slots[arousals] = slot(self._onsets_s[arousals] - rules.AROUSAL_PRIOR_SLEEP_S)
        counts = np.bincount(self._kinds * (n_epochs + 2) + slots, minlength=len(KINDS) * (n_epochs + 2))
        return counts.reshape(len(KINDS), -1)[:, 1:-1].astype(np.float64)
