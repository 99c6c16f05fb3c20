"""A bed whose streams come from devices. Time is LSL's steady clock, so a change of the wall clock moves nothing."""

import hashlib
import socket
import time
from collections.abc import Sequence
from concurrent.futures import Future
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...core.chunks import Chunk, missing, sample_at
from ...core.lsl import StreamInfo, lsl
from ...core.records import NightClock, NightStarted, Record
from .background import in_background
from .device_clock import DeviceClock, Stamps
from .device_streams import channels_of, describe, identity_of
from .source import OPEN_TIMEOUT_S, Inlet, NotReadyError

MAX_RESUMED_GAP_S = 3600.0  # after a longer downtime, the same devices begin a new night
_BUFFER_S = 360
_FLUSH_AFTER_S = 2.0
_PATIENCE_S = 20.0  # an open stream that is silent may only be held up; what it sends later than this is lost
_CLOCK_STEP_S = 2.0


def _clock_id() -> str:
    """The same for processes whose steady clocks agree."""
    boot = Path("/proc/sys/kernel/random/boot_id")
    return boot.read_text().strip() if boot.exists() else socket.gethostname()


class _DeviceStream:
    """One stream, across any number of losses. Opening blocks."""

    def __init__(self, info: StreamInfo) -> None:
        self.identity, self.rate_hz = identity_of(info), info.sfreq
        self.inlet = _open(info)
        self._described = describe(self.inlet.info)
        self._scales = np.array([[channel.scale] for channel in self._described], np.float32)
        self.clock = DeviceClock(info.sfreq, info.n_channels)
        self.reached, self.silent_s = 0, 0.0
        self._reopening: Future[Inlet] | None = None
        self._offset_s, self._shift_s = 0.0, 0.0
        self._newest: tuple[float, float] | None = None  # the newest stamp, and our clock when it came

    def pull(self, stream: int, waited_s: float, now: float) -> list[Chunk]:
        self._adopt_reopened()
        pulled = self.inlet.pull()
        self.silent_s = 0.0 if pulled else self.silent_s + waited_s
        nothing = missing(len(self._scales), 0)
        if pulled:
            runs = self.clock.process(pulled[0] * self._scales, self._on_our_clock(pulled[1], now))
        elif self.is_silent or self.inlet.is_lost:
            runs = self.clock.process(nothing, np.zeros(0), flush=True) + self._given_up(now)
        else:
            return []
        chunks = [Chunk(stream, first, samples) for first, samples in runs]
        self.reached = max([self.reached, *(chunk.end_sample for chunk in chunks)])
        return chunks

    @property
    def is_silent(self) -> bool:
        return self.silent_s > _FLUSH_AFTER_S + 2 / self.rate_hz

    def mend(self, visible: Sequence[StreamInfo]) -> None:
        """A sender that lost its power closes nothing, so silence counts too once its successor is there."""
        if (self.inlet.is_lost or self.is_silent) and not self._reopening:
            found = [info for info in visible if identity_of(info) == self.identity]
            if len(found) == 1 and (self.inlet.is_lost or found[0].uid != self.inlet.info.uid):
                self._reopening = in_background(lambda: _open(found[0]))

    def _adopt_reopened(self) -> None:
        if self._reopening and self._reopening.done():
            reopened, self._reopening = self._reopening, None
            if not reopened.exception() and describe(reopened.result().info) == self._described:
                self.inlet, self._newest = reopened.result(), None
                self.clock.restart()

    def _given_up(self, now: float) -> list[tuple[int, np.ndarray]]:
        """Time goes on without the stream, so that the gap is scored and the bed's other streams are not held up."""
        patience_s = _FLUSH_AFTER_S + OPEN_TIMEOUT_S if self.inlet.is_lost else _PATIENCE_S
        if self.clock.origin is None or self.silent_s < patience_s:
            return []
        end = sample_at((now - self.clock.origin - patience_s) // 1, self.rate_hz)
        return [(end, missing(len(self._scales), 0))] if end > self.reached else []

    def _on_our_clock(self, stamps: Stamps, now: float) -> Stamps:
        """Some senders stamp with the wall clock, which is not LSL's and may be set at any time."""
        self._offset_s = self.inlet.clock_offset_s() or self._offset_s
        stamps = np.where(np.isfinite(stamps), stamps + self._offset_s + self._shift_s, now)
        if self._newest is None:
            shifts_s = np.full(len(stamps), now - stamps[-1] if abs(now - stamps[-1]) > _BUFFER_S / 6 else 0.0)
        else:
            stamp, came_at = self._newest
            jumps_s = np.diff(stamps, prepend=stamp) - 1 / self.rate_hz
            # A real gap takes real time; a jump that does not is the sender's clock being set.
            kept_time = abs(came_at - stamp) < _BUFFER_S / 6
            too_soon = kept_time and stamps[-1] - stamp > now - came_at + _CLOCK_STEP_S and stamps[-1] > now + 1
            is_step = (jumps_s < -_CLOCK_STEP_S) | ((jumps_s > _CLOCK_STEP_S) & too_soon)
            shifts_s = -np.cumsum(np.where(is_step, jumps_s, 0.0))
        stamps, self._shift_s = stamps + shifts_s, self._shift_s + float(shifts_s[-1])
        self._newest = float(stamps[-1]), now
        return stamps


def _open(info: StreamInfo) -> Inlet:
    inlet = Inlet(info, buffer_s=_BUFFER_S)
    inlet.clock_offset_s(OPEN_TIMEOUT_S)
    return inlet


class DeviceSource:
    """Opening blocks until the first samples have come. Second 0 is the time of the first of them."""

    start_s = 0.0
    replay = None
    state: Literal["playing", "paused", "ended"] = "playing"

    def __init__(self, infos: Sequence[StreamInfo]) -> None:
        opening = [in_background(lambda info=info: _DeviceStream(info)) for info in infos]
        self._streams = [future.result() for future in opening]
        self.channels = channels_of([stream.inlet.info for stream in self._streams])
        # A digest, because the names of devices and hosts can be those of people.
        self.identity = hashlib.sha256(repr([stream.identity for stream in self._streams]).encode()).hexdigest()[:16]
        self._shift_s = 0.0
        self._early, self._origin = self._first_chunks()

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
        if shift_s - recorded_to_s > MAX_RESUMED_GAP_S:
            return False
        self._shift_s = shift_s
        return True

    def pull(self, waited_s: float) -> list[Chunk]:
        now, chunks, self._early = lsl().local_clock(), self._early, []
        for number, stream in enumerate(self._streams):
            chunks += stream.pull(number, waited_s, now)
        shifts = [round(self._shift_s * stream.rate_hz) for stream in self._streams]
        return [Chunk(chunk.stream, chunk.first_sample + shifts[chunk.stream], chunk.samples) for chunk in chunks]

    def mend(self, visible: Sequence[StreamInfo]) -> None:
        for stream in self._streams:
            stream.mend(visible)

    def close(self) -> None:
        for stream in self._streams:
            stream.inlet.close()

    @property
    def is_broken(self) -> bool:
        return any(stream.inlet.is_lost or stream.is_silent for stream in self._streams)

    @property
    def position_s(self) -> float:
        return lsl().local_clock() - self._origin + self._shift_s

    @property
    def measured_rates_hz(self) -> list[float]:
        return [round(stream.clock.measured_rate_hz, 3) for stream in self._streams]

    def _first_chunks(self) -> tuple[list[Chunk], float]:
        """The fastest stream sets the origin; the others wait in their inlets."""
        fastest, poll_s = self._streams[0], 0.05
        while fastest.clock.origin is None:
            if fastest.inlet.is_lost or fastest.silent_s > OPEN_TIMEOUT_S + 2 / fastest.rate_hz:
                raise NotReadyError(f"the stream {fastest.identity[0]!r} is open but sends nothing")
            time.sleep(poll_s)
            chunks = fastest.pull(0, poll_s, lsl().local_clock())
            if fastest.clock.origin is not None:
                for stream in self._streams:
                    stream.clock.origin = fastest.clock.origin
                return chunks, fastest.clock.origin
        raise AssertionError("unreachable")
