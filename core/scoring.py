"""The one fold of a night's log into its stages and events as they now stand, with people's edits.

The summary, the tables, the report and the EDF export all read this fold, so they cannot disagree.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from .errors import InputError
from .event_table import Events, EventTable
from .event_table import ScoredEvent as ScoredEvent
from .records import (
    ADDED_PREFIX,
    Correction,
    Edit,
    EditedEvent,
    Epoch,
    EventEdit,
    Marker,
    MarkerRemoval,
    NightStarted,
    RangeCorrection,
    Record,
    Rejection,
)
from .sleep_onset import Confidence
from .stages import SLEEP_STAGES, UNSCORED
from .state import Stateful, with_row


class Scoring(Stateful):
    """Give it the records of a night in the log's order. Epochs are numbered from the night's start."""

    state_fields = (
        *("scored", "_confidence", "_corrections", "events", "_markers"),
        *("has_corrections", "scorer", "comments", "ended"),
    )

    def __init__(self, night: NightStarted) -> None:
        self.night = night
        self.scored: list[str] = []  # the model's own stages, or those that were given
        self._confidence = np.zeros((0, 3), np.float32)  # the columns of `Confidence`
        self._corrections: dict[str, str] = {}  # by epoch number
        self.events = EventTable()
        self._markers: list[dict] = []
        self.has_corrections = False  # even if all were taken back
        self.scorer = ""
        self.comments = ""
        self.ended = False

    @classmethod
    def of(cls, night: NightStarted, records: Iterable[Record]) -> Self:
        scoring = cls(night)
        for record in records:
            scoring.add(record)
        return scoring

    def add(self, record: Record) -> None:
        if record.kind == "event":
            self.events.add(record)
        elif record.kind == "epoch":
            self._add_epoch(record)
        elif record.kind == "correction":
            self._correct(self.epoch_at(record.onset_s), record.stage)
        elif record.kind == "range_correction":
            for number, stage in enumerate(record.stages(), start=self.epoch_at(record.onset_s)):
                self._correct(number, stage)
        elif record.kind == "event_edit":
            self.events.edit(record)
        elif record.kind == "rejection":
            self.events.reject(record)
        elif record.kind == "marker":
            self._markers.append(record.model_dump())
        elif record.kind == "marker_removal":
            if (place := self._place_of(record)) is not None:
                del self._markers[place]
        elif record.kind == "sign_off":
            self.scorer = record.scorer
            self.comments = record.comments
        elif record.kind == "end":
            self.ended = True

    def checked(self, edit: Edit) -> Edit:
        """The edit as it is to be logged: a correction lies on its epoch's onset. Raises if it applies to nothing."""
        match edit:
            case Correction():
                return edit.model_copy(update={"onset_s": self._checked_onset_s(edit.onset_s, [(edit.stage, 1)])})
            case RangeCorrection():
                return edit.model_copy(update={"onset_s": self._checked_onset_s(edit.onset_s, edit.runs)})
            case EventEdit(to=EditedEvent() as event):
                if not edit.event_id.startswith(ADDED_PREFIX):
                    self._check_exists(edit.event_id)
                self._check_event(edit.event_id, event)
            case Rejection(rejected=False):
                self._check_exists(edit.event_id)
                (restored,) = self.events.get(edit.event_id).in_order()
                self._check_room(restored, self.events.by_people(without=edit.event_id))
            case Rejection() | EventEdit():
                self._check_exists(edit.event_id)
            case MarkerRemoval() if self._place_of(edit) is None:
                raise InputError(f"there is no such marker at {edit.time_s:g} s")
        return edit

    def epoch_at(self, time_s: float) -> int:
        return math.floor(self._epochs_to(time_s))

    def onset_s(self, number: float) -> float:
        return round(self.night.start_s + number * self.night.epoch_s, 6)

    @property
    def corrections(self) -> dict[int, str]:
        """By epoch number: the epochs that a person has reviewed, whether or not the stage changed."""
        return {int(number): stage for number, stage in self._corrections.items() if int(number) < len(self.scored)}

    @property
    def stages(self) -> list[str]:
        """With the corrections."""
        stages = self.scored.copy()
        for number, stage in self.corrections.items():
            stages[number] = stage
        return stages

    def confidence(self, epochs: slice) -> Confidence:
        columns = self._confidence[: len(self.scored)].copy()
        columns[list(self.corrections), :2] = np.nan
        sleep, rem, warming_up = columns[epochs].T
        return Confidence(sleep, rem, warming_up > 0)

    @property
    def markers(self) -> list[Marker]:
        return [Marker(**fields) for fields in self._markers]

    def lights_s(self) -> tuple[float | None, float | None]:
        """Off and on. A later marker replaces one of its kind, but lights off after lights on resumes the night."""
        off_s = on_s = None
        for fields in self._markers:
            time_s = fields["time_s"]
            if fields["marker"] == "lights_off":
                resumes = on_s is not None and on_s <= time_s
                if resumes:
                    on_s = None
                if not resumes or off_s is None:
                    off_s = time_s
            elif fields["marker"] == "lights_on" and (off_s is None or time_s > off_s):
                on_s = time_s
        return off_s, on_s

    def in_bed(self) -> slice:
        """The scored epochs from lights off to lights on."""
        off_s, on_s = self.lights_s()
        first = 0 if off_s is None else self.epoch_at(off_s)
        end = len(self.scored) if on_s is None else math.ceil(self._epochs_to(on_s))
        first = min(max(first, 0), len(self.scored))
        return slice(first, min(max(end, first), len(self.scored)))

    def _epochs_to(self, time_s: float) -> float:
        return round((time_s - self.night.start_s) / self.night.epoch_s, 6)

    def _add_epoch(self, epoch: Epoch) -> None:
        number = round(self._epochs_to(epoch.onset_s))
        if number < 0:
            return
        self.scored += [UNSCORED] * (number + 1 - len(self.scored))
        self.scored[number] = epoch.stage
        self._confidence = with_row(self._confidence, number, fill=np.nan)
        if probabilities := epoch.probabilities:
            asleep = sum(probability for stage, probability in probabilities.items() if stage in SLEEP_STAGES)
            self._confidence[number] = asleep, probabilities.get("REM", 0.0), epoch.warming_up

    def _correct(self, number: int, stage: str | None) -> None:
        """Logs from before edits were checked may hold corrections off the grid, or with a foreign stage."""
        self.has_corrections = True
        if stage is None:
            self._corrections.pop(str(number), None)
        elif number >= 0 and stage in (*self.night.stages, UNSCORED):
            self._corrections[str(number)] = stage

    def _place_of(self, removal: MarkerRemoval) -> int | None:
        """Of the latest such marker."""
        wanted = removal.model_dump() | {"kind": "marker"}
        return max((place for place, fields in enumerate(self._markers) if fields == wanted), default=None)

    def _checked_onset_s(self, onset_s: float, runs: Sequence[tuple[str | None, int]]) -> float:
        first = self.epoch_at(onset_s)
        if not 0 <= first < len(self.scored):
            raise InputError(f"no epoch at {onset_s:g} s has been scored")
        if first + sum(count for _, count in runs) > len(self.scored):
            raise InputError("the range runs past the last epoch that has been scored")
        for stage, _ in runs:
            if stage not in (*self.night.stages, UNSCORED, None):
                raise InputError(f"{stage!r} is none of this night's stages, {', '.join(self.night.stages)}")
        return self.onset_s(first)

    def _check_exists(self, event_id: str) -> None:
        if not self.events.is_confirmed(event_id):
            raise InputError(f"there is no confirmed event {event_id!r}")

    def _check_event(self, event_id: str, event: EditedEvent) -> None:
        types = self.night.event_types
        if event.event not in types or event.event == "gap":
            raise InputError(f"{event.event!r} is no type of event that can be scored in this night")
        if event.channel not in ("", *self.night.leads, *(channel.label for channel in self.night.channels)):
            raise InputError(f"this night has no channel {event.channel!r}")
        # The signal may end within the epoch after the last.
        if event.onset_s < self.night.start_s or event.onset_s + event.duration_s > self.onset_s(len(self.scored) + 1):
            raise InputError("the event lies outside what has been scored")
        self._check_room(event, self.events.standing(without=event_id))

    def _check_room(self, event: EditedEvent | ScoredEvent, others: Events) -> None:
        """An apnea on top of a hypopnea would count twice in the AHI."""
        types = {
            name: each for name, each in self.night.event_types.items() if not (each.is_frequent or each.is_series)
        }
        if event.event not in types:
            return
        end_s = round(event.onset_s + event.duration_s, 3)
        overlaps = (others.onsets_s < end_s) & ((others.onsets_s + others.durations_s).round(3) > event.onset_s)
        for other in types.values():
            if other.lane == types[event.event].lane and (overlaps & others.of(other.name)).any():
                raise InputError(f"it overlaps another event ({other.label}); move, retype or reject that one")
