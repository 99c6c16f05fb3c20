"""The one fold of a night's log into its stages and events as they now stand, with people's edits.

The summary, the tables, the report and the EDF export all read this fold, so they cannot disagree.
"""

import math
from collections.abc import Iterable, Iterator
from hashlib import blake2b
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .records import Correction, Edit, Epoch, Event, Marker, NightStarted, Record, Rejection
from .sleep_onset import Confidence
from .stages import SLEEP_STAGES, UNSCORED
from .state import Stateful, with_row


class ScoredEvent(NamedTuple):
    onset_s: float
    duration_s: float
    event: str
    channel: str
    subtype: str


class Events(NamedTuple):
    """Events in columns. `kinds` are places in `kind_names`, which are (event, channel, subtype)."""

    kind_names: list[list[str]]
    kinds: NDArray[np.int32]
    onsets_s: NDArray[np.float64]
    durations_s: NDArray[np.float64]

    def of(self, event: str, subtype: str | None = None) -> NDArray[np.bool_]:
        is_wanted = [name == event and subtype in (None, its_subtype) for name, _, its_subtype in self.kind_names]
        return np.array(is_wanted, bool)[self.kinds]

    def in_order(self) -> Iterator[ScoredEvent]:
        """By onset."""
        order = np.argsort(self.onsets_s, kind="stable")
        columns = (column[order].tolist() for column in (self.kinds, self.onsets_s, self.durations_s))
        for kind, onset_s, duration_s in zip(*columns, strict=True):
            yield ScoredEvent(onset_s, duration_s, *self.kind_names[kind])


class _EventTable(Stateful):
    """Twenty bytes for each confirmed event, because a live night saves all of them twice a minute."""

    state_fields = ("_count", "_keys", "_rows", "_kind_names", "_latest_s", "_supports", "_rejected")

    def __init__(self) -> None:
        self._count = 0
        self._keys = np.zeros(0, np.int64)
        self._rows = np.zeros((0, 3), np.int32)  # kind, or -1 once withdrawn; onset and duration in milliseconds
        self._kind_names: list[list[str]] = []
        self._latest_s: dict[str, float] = {}  # by name: the latest onset of a confirmed event
        self._supports: dict[str, list[str]] = {}  # by id: the ids that the event rests on
        self._rejected: dict[str, bool] = {}

    def add(self, event: Event) -> None:
        if event.status == "provisional":
            return
        # An event keeps its onset. So one that begins after all others of its name is new, and needs no search.
        is_latest = event.onset_s > self._latest_s.get(event.event, -1.0)
        row = None if is_latest else self._row_of(event.id)
        if event.status == "withdrawn":
            if row is not None:
                self._rows[row, 0] = -1
            return
        if is_latest:
            self._latest_s[event.event] = event.onset_s
        if row is None:
            row = self._count
            self._count += 1
            self._keys = with_row(self._keys, row)
            self._rows = with_row(self._rows, row)
            self._keys[row] = _key(event.id)
        kind_name = [event.event, event.channel, event.subtype]
        if kind_name not in self._kind_names:
            self._kind_names.append(kind_name)
        self._rows[row] = self._kind_names.index(kind_name), round(event.onset_s * 1000), round(event.duration_s * 1000)
        if event.rests_on:
            self._supports[event.id] = list(event.rests_on)

    def reject(self, rejection: Rejection) -> None:
        if rejection.rejected:
            self._rejected[rejection.event_id] = True
        else:
            self._rejected.pop(rejection.event_id, None)

    def is_confirmed(self, event_id: str) -> bool:
        row = self._row_of(event_id)
        return row is not None and self._rows[row, 0] >= 0

    def standing(self) -> Events:
        return self._chosen(~self._having(self._fallen_ids()))

    def rejected(self) -> Events:
        return self._chosen(self._having(self._rejected))

    def unsupported(self) -> Events:
        return self._chosen(self._having(set(self._fallen_ids()) - set(self._rejected)))

    def _fallen_ids(self) -> list[str]:
        """Rejected, or resting only on rejected events."""
        if not self._rejected:
            return []
        supports = self._supports.items()
        return [*self._rejected, *(name for name, others in supports if all(map(self._rejected.get, others)))]

    def _having(self, event_ids: Iterable[str]) -> NDArray[np.bool_]:
        keys = [_key(event_id) for event_id in event_ids]
        return np.isin(self._keys[: self._count], keys) if keys else np.zeros(self._count, bool)

    def _chosen(self, is_chosen: NDArray[np.bool_]) -> Events:
        rows = self._rows[: self._count]
        kinds, onsets_ms, durations_ms = rows.compress(is_chosen & (rows[:, 0] >= 0), axis=0).T
        return Events(self._kind_names, kinds, onsets_ms / 1000, durations_ms / 1000)

    def _row_of(self, event_id: str) -> int | None:
        rows = np.flatnonzero(self._keys[: self._count] == _key(event_id))
        return int(rows[0]) if len(rows) else None


def _key(event_id: str) -> int:
    return int.from_bytes(blake2b(event_id.encode(errors="replace"), digest_size=8).digest(), signed=True)


class Scoring(Stateful):
    """Give it the records of a night in the log's order. Epochs are numbered from the night's start."""

    state_fields = ("scored", "_confidence", "_corrections", "events", "_markers", "has_corrections", "ended")

    def __init__(self, night: NightStarted) -> None:
        self.night = night
        self.scored: list[str] = []  # the model's own stages, or those that were given
        self._confidence = np.zeros((0, 3), np.float32)  # the columns of `Confidence`
        self._corrections: dict[str, str] = {}  # by epoch number
        self.events = _EventTable()
        self._markers: list[dict] = []
        self.has_corrections = False  # even if all were taken back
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
            self._correct(record)
        elif record.kind == "rejection":
            self.events.reject(record)
        elif record.kind == "marker":
            self._markers.append(record.model_dump())
        elif record.kind == "end":
            self.ended = True

    def checked(self, edit: Edit) -> Edit:
        """The edit as it is to be logged: a correction lies on its epoch's onset. Raises if it applies to nothing."""
        if isinstance(edit, Correction):
            number = self.epoch_at(edit.onset_s)
            if not 0 <= number < len(self.scored):
                raise InputError(f"no epoch at {edit.onset_s:g} s has been scored")
            if edit.stage not in (*self.night.stages, UNSCORED, None):
                raise InputError(f"{edit.stage!r} is none of this night's stages, {', '.join(self.night.stages)}")
            return edit.model_copy(update={"onset_s": self.onset_s(number)})
        if isinstance(edit, Rejection) and not self.events.is_confirmed(edit.event_id):
            raise InputError(f"there is no confirmed event {edit.event_id!r}")
        return edit

    def epoch_at(self, time_s: float) -> int:
        return math.floor(self._epochs_to(time_s))

    def onset_s(self, number: float) -> float:
        return round(self.night.start_s + number * self.night.epoch_s, 6)

    @property
    def corrections(self) -> dict[int, str]:
        """By epoch number."""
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

    def _correct(self, correction: Correction) -> None:
        """Logs from before edits were checked may hold corrections off the grid, or with a foreign stage."""
        self.has_corrections = True
        number = self.epoch_at(correction.onset_s)
        if correction.stage is None:
            self._corrections.pop(str(number), None)
        elif number >= 0 and correction.stage in (*self.night.stages, UNSCORED):
            self._corrections[str(number)] = correction.stage
