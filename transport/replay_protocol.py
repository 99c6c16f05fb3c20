"""How a replay presents itself on LSL, so that offsets, pauses and speed are never mistaken for faults.

A bed has one signal stream for each rate, named `<bed>/<rate>Hz`, and one marker stream, `<bed>/markers`. A sample's
time stamp is the replay's `origin` plus its time in the recording, at any speed. Gaps are sent as NaN.
"""

from datetime import datetime
from typing import Literal

from pydantic import Field

from ..core.channels import Channel
from ..core.records import ExternalMarker, Frozen, Marker, NightTime, Reference
from .lsl import StreamInfo

MARKERS = "markers"
MARKER_INTERVAL_S = 0.5
LONG_STEP_S = 1.0  # of the recording: what a bed sends at a time when nobody needs it quickly; it divides a window
_SOURCE_PREFIX = "somnoscope-replay"


class ReplayDescription(Frozen):
    """As JSON in the marker stream's description, under `somnoscope/replay`."""

    format_version: Literal[1] = 1
    origin: float
    end_s: NightTime
    max_speed: float
    buffer_s: int = Field(gt=0)  # how much signal an inlet should be able to hold
    started_at: datetime | None
    date_is_known: bool = True
    simulated: bool
    channels: list[Channel]
    notes: list[str] = []
    reference: Reference | None = None
    lights: list[Marker] = []
    markers: list[ExternalMarker] = []


class ReplayMarker(Frozen):
    """Sent at each change and once or twice a second, so that a consumer who joins late knows the state at once."""

    state: Literal["waiting", "playing", "paused", "ended"]
    position_s: NightTime  # all samples before it have been sent
    speed: float = Field(gt=0)


def source_id(replay_id: str, part: int | str) -> str:
    """`part` is a stream's number, or MARKERS."""
    return f"{_SOURCE_PREFIX}:{replay_id}:{part}"


def replay_of(info: StreamInfo) -> tuple[str, str] | None:
    """The bed and the replay's ID, if this is a replay's marker stream."""
    prefix, _, rest = info.source_id.partition(":")
    replay_id, _, part = rest.rpartition(":")
    return (info.name.rpartition("/")[0], replay_id) if (prefix, part) == (_SOURCE_PREFIX, MARKERS) else None
