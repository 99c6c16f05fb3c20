"""The time from lights off to lights on, epoch by epoch: what indices, cards and research scores are read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.event_table import Events
from ...core.records import WINDOW_S
from ...core.scoring import Scoring
from ...core.stages import HUMAN_STAGES, UNSCORED
from ...core.state import Stateful, with_row

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]

INDEX_WAIT_MIN = 15.0  # a rate rests on at least this much of its stage, with a usable signal


class Measures(Stateful):
    """Each measure's value in each 10 s frame of the night; NaN where it was not measured."""

    state_fields = ("_columns",)

    def __init__(self) -> None:
        self._columns: dict[str, NDArray[np.float32]] = {}

    def add(self, frame: int, measures: Mapping[str, float]) -> None:
        for name, value in measures.items():
            column = self._columns.get(name, _NEVER_MEASURED)
            if frame >= len(column):
                column = self._columns[name] = with_row(column, frame, fill=np.nan)
            column[frame] = value

    def between(self, name: str, first: int, end: int) -> Values:
        values = np.full(end - first, np.nan)
        known = self._columns.get(name, _NEVER_MEASURED)[first:end]
        values[: len(known)] = known
        return values


_NEVER_MEASURED = np.zeros(0, np.float32)


class Stages:
    """For each stage, and for the usual groups of them, one boolean an epoch."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = np.asarray(names, dtype="<U3")
        self.wake, self.n1, self.n2, self.n3, self.rem = (self.names == stage for stage in HUMAN_STAGES)
        self.unscored = self.names == UNSCORED
        self.nrem = self.n1 | self.n2 | self.n3
        self.sleep = self.nrem | self.rem
        self.all = np.ones(len(names), bool)
        self.any_scored = not self.unscored.all()


@dataclass(frozen=True)
class Ratio:
    """An index with its history: the sum of `amounts` over the sum of `seconds`, each with one value an epoch."""

    amounts: Values
    seconds: Values
    least_s: float

    @property
    def hours(self) -> float:
        return float(self.seconds.sum()) / 3600

    @property
    def value(self) -> float | None:
        seconds = float(self.seconds.sum())
        return float(self.amounts.sum()) / seconds if seconds and seconds >= self.least_s else None

    def running(self) -> Values:
        """The value at the end of each epoch; NaN while there was too little."""
        seconds = self.seconds.cumsum()
        return self.amounts.cumsum() / np.where((seconds > 0) & (seconds >= self.least_s), seconds, np.nan)


class NightSoFar:
    """What `Analysis.summarise` reads. It follows people's edits of stages, events and lights.

    Arrays have one value for each epoch in bed, unless they are said to be by frame. Times count from the start of the
    first of those epochs. `stages` has the masks `wake`, `n1`, `n2`, `n3`, `rem`, `nrem`, `sleep` and `all`.
    """

    def __init__(self, scoring: Scoring, measures: Measures) -> None:
        in_bed = scoring.in_bed()
        self.stages = Stages(scoring.stages[in_bed])
        self.epoch_s = scoring.night.epoch_s
        self.start_s = scoring.onset_s(in_bed.start)
        self._scoring = scoring
        self._measures = measures
        self._totals: dict[str, Values] = {}
        # A frame belongs to the epoch of its middle.
        first, end = (int(np.ceil(epoch * self.epoch_s / WINDOW_S - 0.5)) for epoch in (in_bed.start, in_bed.stop))
        self._frames = range(first, end)
        self._epoch_of_frame = ((np.arange(first, end) + 0.5) * WINDOW_S // self.epoch_s).astype(int) - in_bed.start

    def by_frame(self, measure: str, *, delay_s: float = 0.0) -> Values:
        """A measure in each 10 s frame, NaN where it is absent. `delay_s` is for one that is reported that late."""
        shift = round(delay_s / WINDOW_S)
        return self._measures.between(measure, self._frames.start + shift, self._frames.stop + shift)

    def summed(self, by_frame: Values | Mask) -> Values:
        """Each epoch's sum of values by frame."""
        known = np.where(np.isnan(by_frame), 0.0, by_frame)
        return np.bincount(self._epoch_of_frame, known, len(self.stages.all)).astype(np.float64, copy=False)

    def total(self, measure: str) -> Values:
        """Each epoch's sum of a measure."""
        if measure not in self._totals:
            self._totals[measure] = self.summed(self.by_frame(measure))
        return self._totals[measure]

    def values(self, measure: str, during: Mask | None = None) -> Values:
        """A measure in every frame that has it, within these epochs."""
        values = self.by_frame(measure)
        is_wanted = ~np.isnan(values)
        return values[is_wanted if during is None else is_wanted & during[self._epoch_of_frame]]

    def mean(self, measure: str, during: Mask | None = None) -> float | None:
        values = self.values(measure, during)
        return float(values.mean()) if len(values) else None

    def spans(self, event: str, subtype: str | None = None, *, rejected: bool = False) -> tuple[Values, Values]:
        """Onsets and ends of the events that stand, or of those that were `rejected`, in order of onset."""
        events = self._rejected if rejected else self._standing
        chosen = np.flatnonzero(events.of(event, subtype))
        chosen = chosen[np.argsort(events.onsets_s[chosen], kind="stable")]
        onsets_s = events.onsets_s[chosen] - self.start_s
        return onsets_s.round(3), (onsets_s + events.durations_s[chosen]).round(3)

    def has_edits_of(self, event: str) -> bool:
        """Whether a person has rejected, added, moved or retyped such an event."""
        return self._scoring.events.has_edits_of(event)

    def count(self, event: str, subtype: str | None = None) -> Values:
        """Events by the epoch of their onset."""
        return self.count_at(self.spans(event, subtype)[0])

    def count_at(self, times_s: Values) -> Values:
        n_epochs = len(self.stages.all)
        epochs = (times_s // self.epoch_s).astype(int)
        return np.bincount(epochs[(epochs >= 0) & (epochs < n_epochs)], minlength=n_epochs).astype(np.float64)

    def is_awake_at(self, times_s: Values) -> Mask:
        """Whether each time lies in bed, in an epoch that is not sleep."""
        epochs = (times_s // self.epoch_s).astype(int).clip(-1, len(self.stages.all))
        return np.append(~self.stages.sleep, False)[epochs]

    def rate(self, counts: Values, usable: str, during: Mask, *, per_s: float = 3600.0) -> Ratio:
        """Events an hour within these epochs. The measure `usable` holds the seconds in which they could be seen."""
        return Ratio(counts * during * per_s, self.total(usable) * during, INDEX_WAIT_MIN * 60)

    def rate_without_stages(self, counts: Values, usable: str) -> Ratio | None:
        """Events an hour of recording, on a bed that has no stages."""
        return None if self.stages.any_scored else self.rate(counts, usable, self.stages.all)

    @cached_property
    def _standing(self) -> Events:
        return self._scoring.events.standing()

    @cached_property
    def _rejected(self) -> Events:
        return self._scoring.events.rejected()
