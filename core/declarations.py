"""What an analysis says about itself. It travels in a night's header; summary, page and report are drawn from it."""

import re
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter

from .channels import Role

Colour = Literal["orange", "sand", "salmon", "yellow", "green", "blue", "violet", "teal", "grey"]
CheckedOn = Literal["real", "simulated", "nothing"]


@dataclass(frozen=True)
class _Named:
    name: str
    _: KW_ONLY
    label: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,63}", self.name):
            raise ValueError(f"{self.name!r} cannot be a key; use lower-case letters, digits and underscores")


@dataclass(frozen=True, kw_only=True)
class EventType(_Named):
    """A kind of event: `EventType("pause", label="Heart pause", lane="Heart")`.

    `name` is its key in `events.csv`. Types with the same `lane` share a row under the hypnogram. An event is drawn on
    its own channel, or else on the first one of `role`.
    """

    lane: str
    role: Role | None = None
    colour: Colour = "teal"
    subtype_labels: dict[str, str] = field(default_factory=dict)
    is_frequent: bool = False  # drawn faintly, and listed last
    is_series: bool = False  # spans other events, and is drawn as a line under them


@dataclass(frozen=True, kw_only=True)
class Index(_Named):
    """A figure for the whole night: `Index("heart_rate_mean", label="Mean heart rate", unit="/min")`.

    `name` is its key under `indices` in `summary.json`. `checked_on` is shown beside it: `real` only if it was compared
    with a scorer's results on real recordings. A `share` runs from 0 to 1 and is shown in per cent; a `duration` is in
    minutes.
    """

    unit: str = ""
    form: Literal["number", "share", "duration", "yes_no"] = "number"
    checked_on: CheckedOn = "nothing"


@dataclass(frozen=True, kw_only=True)
class AlarmType(_Named):
    """A kind of alarm: `AlarmType("no_heartbeat", label="No heartbeat", urgent=True)`."""

    urgent: bool = False


@dataclass(frozen=True, kw_only=True)
class Vital(_Named):
    """A measure that is shown live, beside the stage: `Vital("heart_rate", label="Heart", unit="/min", role="ecg")`.

    With `axis`, its values at the bottom and at the top, it also gets a lane over the night.
    """

    role: Role
    unit: str = ""
    digits: int = 0
    axis: tuple[float, float] | None = None
    guide: float | None = None  # a line across the lane
    shows_lowest: bool = False  # where several values share a pixel; else their mean


@dataclass(frozen=True, kw_only=True)
class Declaration(_Named):
    """One analysis, as it ran on a night."""

    reads: tuple[Role, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    changed_settings: tuple[str, ...] = ()  # those that differ from the published or usual value
    events: tuple[EventType, ...] = ()
    indices: tuple[Index, ...] = ()
    alarms: tuple[AlarmType, ...] = ()
    vitals: tuple[Vital, ...] = ()
    code_labels: dict[str, str] = field(default_factory=dict)  # what its channel's values mean; `other`: the rest


@cache
def undeclared_night() -> tuple[Declaration, ...]:
    """What holds for a night whose header has no declarations. The file describes stored nights: never change it."""
    text = Path(__file__).with_name("undeclared_night.json").read_bytes()
    return TypeAdapter(tuple[Declaration, ...]).validate_json(text)
