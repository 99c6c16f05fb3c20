"""Events that are still open: first provisional, then confirmed or withdrawn."""

from collections.abc import Sequence
from typing import TypedDict

from ...core.records import Event


class Candidate(TypedDict):
    """An event before its verdict. A plain dict, so that it can be part of a step's state."""

    id: str
    event: str
    onset_s: float
    duration_s: float
    channel: str
    subtype: str


def candidate(event: str, onset_s: float, end_s: float, channel: str, subtype: str = "") -> Candidate:
    return {
        "id": f"{event}-{onset_s:.2f}",
        "event": event,
        "onset_s": round(onset_s, 2),
        "duration_s": round(end_s - onset_s, 2),
        "channel": channel,
        "subtype": subtype,
    }


def end_of(found: Candidate) -> float:
    return round(found["onset_s"] + found["duration_s"], 2)


def provisional(found: Candidate) -> Event:
    return Event(status="provisional", **found)


def settled(found: Candidate, *, confirmed: bool, rests_on: Sequence[str] = ()) -> Event:
    return Event(status="confirmed" if confirmed else "withdrawn", rests_on=tuple(rests_on), **found)
