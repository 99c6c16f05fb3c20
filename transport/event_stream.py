"""A bed's LSL streams for closed-loop experiments, beside its stage.

`<bed>/events` has a line of JSON for each estimate, event, alarm and cue, and twice a second one on the signal.
`<bed>/cues` has the name of each cue that is to be played, and nothing else. A cue's stamp is the time of its sound.
A client sends markers on a stream of its own, `<bed>/client-markers`.
"""

import logging
from typing import Annotated, Literal
from uuid import uuid4

from pydantic import Field, TypeAdapter

from ..core.records import Alarm, Cue, Estimate, Event, Frozen, Record
from .lsl import Outlet, lsl, why_hidden

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
EVENTS = "events"
CUES = "cues"
CLIENT_MARKERS = "client-markers"
EVENTS_TYPE = "SleepEvents"  # not Markers, which a program might take for things to play


class SignalState(Frozen):
    """Whether the bed is being scored. While the signal is `lost`, the last estimate says nothing about the sleeper."""

    kind: Literal["signal"] = "signal"
    time_s: float
    lost: bool


Message = Estimate | Event | Alarm | Cue | SignalState
MESSAGE: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="kind")])


def text_outlet(bed: str, name: str, kind: str, **values: object) -> Outlet:
    """`values` go into its description, under `somnoscope`."""
    info = lsl().StreamInfo(f"{bed}/{name}", kind, 1, 0.0, "string", uuid4().hex)
    node = info.desc.append_child("somnoscope")
    for key, value in {"format_version": FORMAT_VERSION, **values}.items():
        node.append_child_value(key, str(value))
    outlet = lsl().StreamOutlet(info, max_buffered=10)
    if reason := why_hidden(outlet):
        log.warning("%s: %s", bed, reason)
    return outlet


class EventOutlets:
    """Only a bed that is cued has a `sound_delay_s`, and a stream of cues."""

    def __init__(self, bed: str, *, sound_delay_s: float | None = None) -> None:
        self._events = text_outlet(bed, EVENTS, EVENTS_TYPE, sound_delay_s=sound_delay_s or 0.0)
        self._cues = None if sound_delay_s is None else text_outlet(bed, CUES, "Markers", sound_delay_s=sound_delay_s)

    @property
    def has_clients(self) -> bool:
        return self._events.has_consumers

    def push(self, *records: Record | SignalState) -> None:
        """Leaves out what the stream does not carry."""
        if records and self.has_clients:
            for record in records:
                if isinstance(record, Estimate | Event | Alarm | SignalState):
                    self._events.push_sample([record.model_dump_json()])

    def push_cue(self, cue: Cue, sound_at: float) -> None:
        """`sound_at` is on LSL's clock."""
        if self._cues and cue.outcome == "on_time" and not cue.sham:
            self._cues.push_sample([cue.cue], sound_at)
        self._events.push_sample([cue.model_dump_json()], sound_at)
