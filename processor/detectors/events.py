"""Events that are still open, and the hypnogram that they wait for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

from ...core.records import Event
from ...core.stages import UNSCORED


class Candidate(TypedDict):
    """An event before its verdict. A plain dict, so that it can be part of a step's state."""

    event: str
    onset_s: float
    duration_s: float
    channel: str
    subtype: str


def candidate(event: str, onset_s: float, end_s: float, channel: str, subtype: str = "") -> Candidate:
    return Candidate(
        event=event, onset_s=round(onset_s, 2), duration_s=round(end_s - onset_s, 2), channel=channel, subtype=subtype
    )


def end_of(found: Candidate) -> float:
    return round(found["onset_s"] + found["duration_s"], 2)


def provisional(found: Candidate) -> Event:
    return _record(found, "provisional")


def settled(found: Candidate, *, confirmed: bool) -> Event:
    return _record(found, "confirmed" if confirmed else "withdrawn")


def _record(found: Candidate, status: Literal["provisional", "confirmed", "withdrawn"]) -> Event:
    return Event(id=f"{found['event']}-{found['onset_s']:.2f}", status=status, **found)


@dataclass(frozen=True)
class Timeline:
    """The hypnogram so far. Once it is `final`, no more epochs will come."""

    stages: Sequence[str]
    start_s: float
    epoch_s: float
    final: bool = False

    def at(self, time_s: float) -> str | None:
        """The stage at a time, or None while its epoch is still to be scored."""
        index = self._index(time_s)
        if index >= len(self.stages):
            return UNSCORED if self.final else None
        return self.stages[index] if index >= 0 else UNSCORED

    def between(self, onset_s: float, end_s: float) -> set[str]:
        """The stages of the scored epochs that a span touches."""
        return set(self.stages[max(self._index(onset_s), 0) : self._index(end_s) + 1])

    def _index(self, time_s: float) -> int:
        return int((time_s - self.start_s) // self.epoch_s)
