"""Whether the chest and belly went on working during an apnea."""

import numpy as np

from ....core.state import Stateful
from ..ticks import Values
from . import rules
from .airflow import BREATH_S, TICK_HZ, breaths, excursions

_KEPT = round((rules.FLOW_BASELINE_S + rules.APNEA_MAX_S + 30) * TICK_HZ)
_EDGE_S = 1.5  # the breaths on either side reach this far into an apnea
_BASELINE_QUANTILE = 0.75  # the minutes before an apnea may hold other apneas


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
        return excursions(pieces) / before[int(len(before) * _BASELINE_QUANTILE)]

    def _between(self, onset_s: float, end_s: float) -> Values:
        first, last = (max(len(self.ticks) - round((self.end_s - time_s) * TICK_HZ), 0) for time_s in (onset_s, end_s))
        return self.ticks[first:last].astype(np.float64)


def apnea_subtype(belts: list[Belt], onset_s: float, end_s: float) -> str:
    """Effort on any one belt is effort."""
    efforts = [effort for belt in belts if (effort := belt.effort(onset_s, end_s)) is not None]
    if not efforts:
        return ""
    at_start, at_end = np.max(efforts, axis=0) > rules.EFFORT_ABSENT_SHARE
    return "obstructive" if at_start else "mixed" if at_end else "central"
