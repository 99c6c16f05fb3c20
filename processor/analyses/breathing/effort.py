"""The belts: whether chest and belly went on working during an apnea, and their sum as a measure of breathing."""

from collections.abc import Sequence
from statistics import median_high

import numpy as np

from ....core.state import Stateful
from ..ticks import Values, filled
from . import rules
from .airflow import BREATH_S, TICK_HZ, breaths, excursions

_KEPT = round((rules.FLOW_BASELINE_S + rules.APNEA_MAX_S + 30) * TICK_HZ)
_EDGE_S = 1.5  # the breaths on either side reach this far into an apnea
_GAIN_FRAMES = 30
_LEAST_SMOOTHNESS = 0.2  # the correlation of neighbouring steps; that of noise is -0.5
_INVERTED_SHARE = 0.8


class Belt(Stateful):
    """Keeps the last minutes of one effort belt, and looks at them only when an apnea has ended."""

    state_fields = ("ticks", "end_s")

    def __init__(self) -> None:
        self.ticks = np.zeros(0, np.float32)
        self.end_s = 0.0

    def process(self, onset_s: float, new: Values) -> None:
        self.ticks = np.concatenate([self.ticks[-_KEPT:], new], dtype=np.float32)
        self.end_s = onset_s + len(new) / TICK_HZ

    def effort(self, onset_s: float, end_s: float) -> Values | None:
        """The excursion at the start and at the end of an apnea, as shares of the baseline; None for a dead belt."""
        before = breaths(self._between(onset_s - rules.FLOW_BASELINE_S, onset_s))
        before = np.sort(before[before > 0])
        during = self._between(onset_s + _EDGE_S, end_s - _EDGE_S)
        if not len(before) or np.isnan(during).any():
            return None
        piece = min(round(BREATH_S * TICK_HZ), len(during) // 2)
        pieces = np.column_stack([during[:piece], during[-piece:]])
        return excursions(pieces) / before[int(len(before) * rules.BASELINE_QUANTILE)]

    def _between(self, onset_s: float, end_s: float) -> Values:
        first, last = (max(len(self.ticks) - round((self.end_s - time_s) * TICK_HZ), 0) for time_s in (onset_s, end_s))
        return self.ticks[first:last].astype(np.float64)


class BeltSum(Stateful):
    """The belts at equal size, added. Against a closed airway they move in opposite ways, and the sum falls.

    A belt that shows only noise is left out. One that is nearly always opposite to the first is wired the other way.
    """

    state_fields = ("sizes", "last", "level", "n_opposite", "n_compared")

    def __init__(self, n_belts: int) -> None:
        self.sizes: list[list[float]] = [[] for _ in range(n_belts)]  # of each belt's last frames; 0 for noise
        self.last: list[float | None] = [None] * n_belts
        self.level = 0.0
        self.n_opposite = 0
        self.n_compared = 0

    def process(self, belts: Sequence[Values]) -> Values:
        """One frame, NaN if no belt can be read. It adds up steps, so that a new gain causes no jump."""
        usable = [steps for at, ticks in enumerate(belts) if (steps := self._steps(at, ticks)) is not None]
        if not usable:
            return np.full(len(belts[0]), np.nan)
        first, *others = usable
        for other in others[:1]:
            self.n_compared += 1
            self.n_opposite += bool(first.dot(other) < 0)
        sign = -1 if self.n_opposite > _INVERTED_SHARE * self.n_compared else 1
        summed = self.level + np.cumsum(first + sign * sum(others)) / len(usable)
        self.level = float(summed[-1])
        return summed

    def _steps(self, at: int, new: Values) -> Values | None:
        ticks = filled(new)
        last = self.last[at]
        self.last[at] = None if ticks is None else float(ticks[-1])
        if ticks is None:
            return None
        steps = ticks - np.concatenate([ticks[:1] if last is None else [last], ticks[:-1]])
        power = float(steps.dot(steps))
        is_smooth = steps[1:].dot(steps[:-1]) > _LEAST_SMOOTHNESS * power
        self.sizes[at] = [*self.sizes[at], power**0.5 if is_smooth else 0.0][-_GAIN_FRAMES:]
        moving = [size for size in self.sizes[at] if size]
        # Both belts rest in a central apnea, so only minutes of rest count against one.
        return steps / median_high(moving) if 4 * len(moving) > len(self.sizes[at]) else None


def apnea_subtype(belts: list[Belt], onset_s: float, end_s: float) -> str:
    """Effort on any one belt is effort."""
    efforts = [effort for belt in belts if (effort := belt.effort(onset_s, end_s)) is not None]
    if not efforts:
        return ""
    at_start, at_end = np.max(efforts, axis=0) > rules.EFFORT_ABSENT_SHARE
    return "obstructive" if at_start else "mixed" if at_end else "central"
