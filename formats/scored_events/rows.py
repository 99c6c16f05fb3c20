"""What every file of events is first read into."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S
from ...core.scoring import ScoredEvent
from ..hypnograms.labels import is_number, stage_of_word
from ..hypnograms.times import DAY_S, Clock, clock_of, parse_seconds
from .labels import kind_of

MAX_ROWS = 200_000  # lines, annotations or XML events in one file
_LONGEST_STEP_BACK_S = 3600.0


@dataclass
class Rows:
    """`kinds` are those that the scorer looked for, which a format may state even if none was found."""

    events: list[ScoredEvent] = field(default_factory=list)
    kinds: set[str] = field(default_factory=set)
    unknown_labels: Counter[str] = field(default_factory=Counter)

    def kind_of(self, label: str) -> tuple[str, str] | None:
        """Also keeps count of the labels that are neither our events nor stages."""
        kind = kind_of(label)
        if kind is None and label and not (stage_of_word(label) or is_number(label)):
            self.unknown_labels[label] += 1
        return kind

    def add(self, kind: tuple[str, str], onset_s: float, duration_s: float, place: str) -> None:
        if not (abs(onset_s) <= MAX_DURATION_S and 0 <= duration_s <= MAX_DURATION_S):
            raise InputError(f"{place} begins at {onset_s:g} s and lasts {duration_s:g} s; give times in seconds")
        name, subtype = kind
        self.kinds.add(name)
        self.events.append(ScoredEvent(onset_s, duration_s, name, "", subtype))


def check_size(n_rows: int) -> None:
    if n_rows > MAX_ROWS:
        raise InputError(f"it has over {MAX_ROWS:,} rows, the limit; export fewer kinds of event")


def seconds_in(text: str, place: str) -> float:
    seconds = parse_seconds(text)
    if seconds is None:
        raise InputError(f"{place} has {text[:40]!r} for a time; give a number of seconds")
    return seconds


def onsets_of(clocks: Sequence[Clock], started_at: datetime | None, duration_s: float) -> list[float]:
    """Seconds into the recording, across midnight. In a recording of a day or more, the rows must be in order."""
    if not clocks:
        return []
    if started_at is None:
        raise InputError("it has clock times, and the recording has no start time; give onsets in seconds, as CSV")
    start_s = clock_of(started_at).time_of_day_s
    # A time outside a shorter recording lies before its start or after its end, whichever is nearer.
    earliest_s = min(duration_s - DAY_S, 0) / 2
    onsets_s = []
    for clock in clocks:
        onsets_s.append((clock.time_of_day_s - start_s - earliest_s) % DAY_S + earliest_s)
        if duration_s >= DAY_S:
            earliest_s = onsets_s[-1] - _LONGEST_STEP_BACK_S
    return onsets_s
