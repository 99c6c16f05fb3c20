"""The messages of the websocket at `/ws`.

A text frame from the server is JSON lines: an envelope, then the records (core/records.py) that it carries.
Every client gets these, without asking:

    {"kind": "pulse", "redis": true, "beds": [...], "review": false}
        Once a second: whether Redis answers, and the beds that exist. The first one follows the first tiles.
        With `review` there is no ward: the server only opens and edits nights.
    {"kind": "tile", "bed": "bed-1", "age_s": 0.0, "status": {...}}
        A bed's Status, the age of that heartbeat, and those of its new records that the ward shows: all but events,
        notices, markers, rejections, the reference and further models' outputs. Each `Estimate` arrives here.
        With `"hypnogram": {"onset_s": 0, "stages": [...]}` it replaces all that the client knew of the bed.
        That frame has a `brief`, and so has any after the brief changed: the raised `cards` (title and level), `ahi`,
        `ahi_recording`, and `missed`, the urgent alarms that ended unacknowledged (tile.Missed).

After `{"kind": "watch", "bed": ...}` or `{"kind": "watch", "night": ...}` a client also gets these, each with the
`serial` of its request, until its next `watch`:

    {"kind": "log", "restart": true, "more": false, "night": "bed-1/...", "editable": true}
        Records. With `restart` the log begins again at its first; with `more` the rest follows at once.
        A request with `"condensed": true` is spared estimates and provisional events that are already outdated.
    {"kind": "summary"}
        One line, the Summary.
    {"kind": "absent"}
        There is no such night.
    a binary frame
        Live signal, in the form of transport.bus.messages.pack_chunks, without a serial.

A client may also send an EditCommand or a ReplayCommand. What cannot be done is answered by
`{"kind": "refused", "text": ...}`.
"""

import contextlib
import json
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from ..core.records import Frozen, NightStarted
from ..transport.bus.messages import EditCommand, ReplayCommand

_HEADER = re.compile(r'\{\s*"kind":\s*"night"')


class WatchRequest(Frozen):
    """With neither a bed nor a night, the client stops watching."""

    kind: Literal["watch"] = "watch"
    serial: int = 0
    bed: str | None = None
    night: str | None = None
    condensed: bool = False


Request = WatchRequest | EditCommand | ReplayCommand
_REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="kind")])


def parse_request(text: str | bytes) -> Request:
    """Raises a ValueError for anything that is no request."""
    return _REQUEST.validate_json(text)


def _with_declarations(line: str) -> str:
    """The page needs them, and the header of an older night has none."""
    if _HEADER.match(line) and '"analyses":' not in line:
        with contextlib.suppress(ValueError):
            return NightStarted.model_validate_json(line).model_dump_json()
    return line


def frame(kind: str, lines: Sequence[str] = (), **envelope: Any) -> str:
    lines = [*map(_with_declarations, lines[:1]), *lines[1:]]
    return "\n".join([json.dumps({"kind": kind, **envelope}, separators=(",", ":")), *lines])
