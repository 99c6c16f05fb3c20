"""What every form of hypnogram is first read into: labelled rows, not yet on an epoch grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from .times import Clock, clock_of, seconds_after_start


class Mark(NamedTuple):
    """A row or annotation: a stage, or some other event. `place` tells a person where it is, such as `line 7`."""

    place: str
    label: str
    onset: float
    duration_s: float | None = None


@dataclass(frozen=True)
class MarkList:
    marks: list[Mark]
    onsets_in_epochs: bool = False  # else in seconds
    epoch_s: float | None = None  # where the file states it
    coding: Mapping[str, str] = field(default_factory=dict)  # where the format defines it
    offset_s: float = 0.0  # from the recording's start to the file's onset 0
    is_bare: bool = False  # nothing says when it begins, so it has to span its recording
    clock_at_zero: Clock | None = None  # the time of day at the file's onset 0
    stated_lights: Sequence[tuple[str, float | Clock]] = ()  # "off" or "on", from lines outside the table
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Context:
    """What a reader is told from outside the file."""

    coding: Mapping[str, str] = field(default_factory=dict)
    times: str | None = None  # what a lone column of times holds
    started_at: datetime | None = None  # of the recording
    duration_s: float | None = None  # of the recording

    @property
    def start_clock(self) -> Clock | None:
        return clock_of(self.started_at) if self.started_at else None

    def offset_s(self, clock: Clock | None) -> float:
        """From the recording's start to a file's own start; 0 unless both are known."""
        return seconds_after_start(clock, self.started_at) if clock and self.started_at else 0.0
