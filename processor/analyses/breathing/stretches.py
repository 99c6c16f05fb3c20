"""Joins breaths that are too small into stretches."""

import numpy as np

from ....core.state import Stateful
from ..ticks import Mask
from . import rules
from .airflow import TICK_HZ

Span = tuple[float, float]  # onset and end, in seconds


class Stretches(Stateful):
    """Each tick stands for the breath that ends with it. Breaths that overlap are one stretch.

    A stretch loses `margin_s` at each end.
    """

    state_fields = ("open",)

    def __init__(self, *, margin_s: float = 0.0) -> None:
        self._margin_s = margin_s
        self.open: list[float] = []  # onset and end of the stretch that may still grow

    def process(self, onset_s: float, is_small: Mask, breath_s: float) -> list[Span]:
        """Takes one frame. Returns the stretches that ended in it, and are long enough to be events."""
        ended = []
        for end_s in (onset_s + (np.flatnonzero(is_small) + 1) / TICK_HZ).tolist():
            if self.open and end_s - breath_s < self.open[1]:
                self.open[1] = end_s
            else:
                ended += self.close()
                self.open = [end_s - breath_s, end_s]
        if self.open and onset_s + len(is_small) / TICK_HZ - breath_s >= self.open[1]:
            ended += self.close()
        return ended

    def current(self) -> list[Span]:
        """The stretch in progress, if it is long enough already."""
        if not self.open:
            return []
        onset_s = self.open[0] + self._margin_s
        end_s = self.open[1] - self._margin_s
        return [(onset_s, end_s)] if end_s - onset_s >= rules.BREATHING_EVENT_MIN_S else []

    def close(self) -> list[Span]:
        ended = self.current()
        self.open = []
        return ended
