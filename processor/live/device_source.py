"""A bed whose streams come from devices. Time is LSL's steady clock, so a change of the wall clock moves nothing."""

import hashlib
import socket
import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ...core.chunks import Chunk
from ...core.records import NightClock, NightStarted, Record
from ...transport.lsl import StreamInfo, lsl
from .background import in_background
from .device_descriptions import channels_of
from .device_stream import DeviceStream
from .inlet import OPEN_TIMEOUT_S
from .source import NotReadyError

MAX_GAP_S = 3600.0  # after a longer silence the night is over: the devices may come back on another sleeper
_POLL_S = 0.05


def _clock_id() -> str:
    """The same for processes whose steady clocks agree."""
    boot = Path("/proc/sys/kernel/random/boot_id")
    return boot.read_text().strip() if boot.exists() else socket.gethostname()


class DeviceSource:
    """Opening blocks until the first samples have come. Second 0 is the time of the first of them.

    `infos` are fastest first; `wanted` is what the user called them.
    """

    start_s = 0.0
    replay = None

    def __init__(self, infos: Sequence[StreamInfo], wanted: str) -> None:
        opening = [
            in_background(partial(DeviceStream, info, exact_id=info.source_id in wanted.split("+"))) for info in infos
        ]
        self._streams = [future.result() for future in opening]
        self.channels = channels_of([stream.inlet.info for stream in self._streams])
        # A digest, because the names of devices and hosts can be those of people.
        self.identity = hashlib.sha256(repr([stream.sender for stream in self._streams]).encode()).hexdigest()[:16]
        self._shift_s = 0.0
        # The fastest stream sets the origin; the others wait in their inlets.
        fastest = self._streams[0]
        self._early = []
        while (origin := fastest.clock.origin) is None:
            if fastest.inlet.is_lost or fastest.silent_s > OPEN_TIMEOUT_S + 2 / fastest.rate_hz:
                raise NotReadyError(f"the stream {infos[0].name!r} is open but sends nothing")
            time.sleep(_POLL_S)
            self._early = [Chunk(0, *run) for run in fastest.pull(_POLL_S, lsl().local_clock())]
        self._origin = origin
        for stream in self._streams:
            stream.clock.origin = origin

    def about(self) -> dict[str, Any]:
        started_at = datetime.now().astimezone() - timedelta(seconds=lsl().local_clock() - self._origin)
        return {"started_at": started_at, "clock": NightClock(id=_clock_id(), origin=self._origin)}

    def first_records(self) -> list[Record]:
        return []

    def continue_night(self, header: NightStarted, recorded_to_s: float) -> bool:
        assert header.started_at and header.clock
        shift_s = self._origin - header.clock.origin
        if header.clock.id != _clock_id() or shift_s < 0:
            shift_s = max(recorded_to_s, (self.about()["started_at"] - header.started_at).total_seconds())
        if shift_s - recorded_to_s > MAX_GAP_S:
            return False
        self._shift_s = shift_s
        return True

    def pull(self, waited_s: float) -> list[Chunk]:
        now = lsl().local_clock()
        chunks = self._early
        self._early = []
        for number, stream in enumerate(self._streams):
            chunks += [Chunk(number, *run) for run in stream.pull(waited_s, now)]
        shifts = [round(self._shift_s * stream.rate_hz) for stream in self._streams]
        return [Chunk(chunk.stream, chunk.first_sample + shifts[chunk.stream], chunk.samples) for chunk in chunks]

    def reopen_lost_streams(self, visible: Sequence[StreamInfo]) -> None:
        for stream in self._streams:
            stream.reopen_if_lost(visible)

    def close(self) -> None:
        for stream in self._streams:
            stream.inlet.close()

    @property
    def is_broken(self) -> bool:
        return any(stream.is_broken for stream in self._streams)

    @property
    def state(self) -> Literal["playing", "ended"]:
        is_abandoned = all(stream.silent_s > MAX_GAP_S for stream in self._streams)
        return "ended" if is_abandoned or any(stream.has_changed for stream in self._streams) else "playing"

    @property
    def position_s(self) -> float:
        return lsl().local_clock() - self._origin + self._shift_s

    @property
    def measured_rates_hz(self) -> list[float]:
        return [round(stream.clock.measured_rate_hz, 3) for stream in self._streams]
