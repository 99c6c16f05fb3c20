"""A night's confirmed events as they now stand: found by the analyses, and rejected, changed or added by people."""

from collections.abc import Iterable, Iterator
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .records import EditedEvent, Event, EventEdit, Rejection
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


class EventTable(Stateful):
    """Twenty bytes for each confirmed event, because a live night saves all of them twice a minute."""

    state_fields = ("_count", "_keys", "_rows", "_kind_names", "_latest_s", "_supports", "_rejected", "_edited")

    def __init__(self) -> None:
        self._count = 0
        self._keys = np.zeros(0, np.int64)
        self._rows = np.zeros((0, 3), np.int32)  # kind, or -1 once withdrawn; onset and duration in milliseconds
        self._kind_names: list[list[str]] = []
        self._latest_s: dict[str, float] = {}  # by name: the latest onset of a confirmed event
        self._supports: dict[str, list[str]] = {}  # by id: the ids that the event rests on
        self._rejected: dict[str, bool] = {}
        self._edited: dict[str, list[int]] = {}  # by id: a person's row, which takes the place of the analysis's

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
        self._rows[row] = self._new_row(event)
        if event.rests_on:
            self._supports[event.id] = list(event.rests_on)

    def reject(self, rejection: Rejection) -> None:
        if rejection.rejected:
            self._rejected[rejection.event_id] = True
        else:
            self._rejected.pop(rejection.event_id, None)

    def edit(self, edit: EventEdit) -> None:
        if edit.to is None:
            self._edited.pop(edit.event_id, None)
        else:
            self._edited[edit.event_id] = self._new_row(edit.to)

    def is_confirmed(self, event_id: str) -> bool:
        return event_id in self._edited or self._found_name(event_id) is not None

    def standing(self, *, without: str | None = None) -> Events:
        fallen = self._rejected.keys() | self._unsupported_ids() | ({without} if without else set())
        return self._chosen(~self._having(fallen), self._edited.keys() - fallen)

    def rejected(self) -> Events:
        return self._among(set(self._rejected))

    def unsupported(self) -> Events:
        return self._among(self._unsupported_ids() - self._rejected.keys())

    def added(self) -> Events:
        """By a person, and not rejected since."""
        return self._among({name for name in self._edited.keys() - self._rejected if not self._found_name(name)})

    def changed(self) -> Events:
        """Moved or retyped by a person, and not rejected since."""
        return self._among({name for name in self._edited.keys() - self._rejected if self._found_name(name)})

    def get(self, event_id: str) -> Events:
        """That one event, whether or not it stands."""
        return self._among({event_id})

    def by_people(self, *, without: str) -> Events:
        """Those that were added or changed, and stand."""
        return self._among(self._edited.keys() - self._rejected - {without})

    def has_edits_of(self, event: str) -> bool:
        """Whether a person has rejected, added or changed an event that is or was of this type."""
        names = [self._kind_names[kind][0] for kind, _, _ in self._edited.values()]
        return event in names or event in map(self._found_name, [*self._edited, *self._rejected])

    def _unsupported_ids(self) -> set[str]:
        """Those that rest only on events that were rejected or retyped. A person's event rests on nothing."""
        retyped = {name for name, row in self._edited.items() if self._kind_names[row[0]][0] != self._found_name(name)}
        lost = retyped | self._rejected.keys()
        if not lost:
            return set()
        return {name for name, others in self._supports.items() if lost.issuperset(others)} - self._edited.keys()

    def _found_name(self, event_id: str) -> str | None:
        """The type that its analysis gave it."""
        row = self._row_of(event_id)
        return None if row is None or self._rows[row, 0] < 0 else self._kind_names[self._rows[row, 0]][0]

    def _new_row(self, event: Event | EditedEvent) -> list[int]:
        kind_name = [event.event, event.channel, event.subtype]
        if kind_name not in self._kind_names:
            self._kind_names.append(kind_name)
        return [self._kind_names.index(kind_name), round(event.onset_s * 1000), round(event.duration_s * 1000)]

    def _among(self, event_ids: set[str]) -> Events:
        return self._chosen(self._having(event_ids), event_ids & self._edited.keys())

    def _having(self, event_ids: Iterable[str]) -> NDArray[np.bool_]:
        keys = [_key(event_id) for event_id in event_ids]
        return np.isin(self._keys[: self._count], keys) if keys else np.zeros(self._count, bool)

    def _chosen(self, is_chosen: NDArray[np.bool_], edited_ids: Iterable[str]) -> Events:
        rows = self._rows[: self._count]
        found = rows.compress(is_chosen & (rows[:, 0] >= 0) & ~self._having(self._edited), axis=0)
        edited = np.array([self._edited[name] for name in sorted(edited_ids)], np.int32).reshape(-1, 3)
        kinds, onsets_ms, durations_ms = np.concatenate([found, edited]).T
        return Events(self._kind_names, kinds, onsets_ms / 1000, durations_ms / 1000)

    def _row_of(self, event_id: str) -> int | None:
        rows = np.flatnonzero(self._keys[: self._count] == _key(event_id))
        return int(rows[0]) if len(rows) else None


def _key(event_id: str) -> int:
    return int.from_bytes(blake2b(event_id.encode(errors="replace"), digest_size=8).digest(), signed=True)
