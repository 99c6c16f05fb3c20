"""A bed whose streams come from devices. Time is a steady clock, so a change of the wall clock moves nothing."""

import hashlib
import socket
import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ...core.chunks import Chunk
from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S
from ...core.records import ExternalMarker, NightClock, NightStarted, Notice, Record
from ...transport.lsl import StreamInfo
from ..alarms import Latch
from .absent_streams import AbsentStreams
from .background import in_background
from .device_connection import DeviceConnection
from .device_descriptions import channels_of, holds_markers, is_eeg
from .device_names import names_in, names_of
from .device_stream import DeviceStream
from .inlet import OPEN_TIMEOUT_S
from .irregular_streams import MarkerStream, ReadingStream
from .source import NotReadyError
from .steady_clock import SteadyClock

MAX_GAP_S = 3600.0  # after a longer silence the night is over: the devices may come back on another sleeper
_POLL_S = 0.05
_FAULT_RAISE_S = 5.0  # the first measurements of a rate are rough
_FAULT_CLEAR_S = 5.0

SignalStream = DeviceStream | ReadingStream


def _clock_id() -> str:
    """The same for processes whose steady clocks agree."""
    boot = Path("/proc/sys/kernel/random/boot_id")
    return (boot.read_text().strip() if boot.exists() else socket.gethostname()) + "+suspends"


class DeviceSource:
    """Opening blocks until the first samples have come. Second 0 is the time of the first of them.

    `infos` are fastest first; `wanted` is what the user called them. Only the main stream must work: the first that
    is EEG, or else the first signal that the user named.
    """

    start_s = 0.0
    replay = None
    may_have_news = True

    def __init__(self, infos: Sequence[StreamInfo], wanted: str) -> None:
        self._steady = SteadyClock()
        self._wanted = wanted
        self._streams: list[SignalStream] = []
        self._markers: list[MarkerStream] = []
        self._main, failures = self._open(infos)
        self._absent = AbsentStreams(wanted, infos, failures, self._connect)
        self.channels = channels_of([stream.connection.inlet.info for stream in self._streams])
        # A digest, because the names of devices and hosts can be those of people.
        senders = [stream.connection.sender for stream in self._streams]
        self.identity = hashlib.sha256(repr(senders).encode()).hexdigest()[:16]
        self._shift_s = 0.0
        self._early: list[Chunk] = []
        self._origin = self._wait_for_origin(self._main)
        for stream in self._streams:
            stream.origin = self._origin
        self._pulled_at = self._steady.now()
        self._was_away_too_long = False
        self._records: list[Record] = []
        self._alarms: dict[str, Latch] = {}

    def about(self) -> dict[str, Any]:
        started_at = datetime.now().astimezone() - timedelta(seconds=self._steady.now() - self._origin)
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
        self._allow_for_suspend()
        if self._was_away_too_long:
            return []
        now = self._pulled_at
        chunks = self._early
        self._early = []
        for number, stream in enumerate(self._streams):
            chunks += [Chunk(number, *run) for run in stream.pull(waited_s, now)]
        self._pull_markers(now)
        self._watch_faults(waited_s, now)
        shifts = [round(self._shift_s * stream.rate_hz) for stream in self._streams]
        return [Chunk(chunk.stream, chunk.first_sample + shifts[chunk.stream], chunk.samples) for chunk in chunks]

    def wait_s(self, time_s: float) -> float:
        return time_s - self.position_s

    def take_records(self, *, is_last: bool = False) -> list[Record]:
        texts = self._absent.take_texts()
        for stream in self._all_streams:
            texts += stream.connection.repairs.take_texts(self._pulled_at, is_last=is_last)
        records = self._records + [Notice(time_s=self._time_s, text=text) for text in texts]
        self._records = []
        if is_last:
            records += [alarm for latch in self._alarms.values() for alarm in latch.clear(self._time_s)]
        return records

    def reopen_lost_streams(self, visible: Sequence[StreamInfo]) -> None:
        for stream in self._all_streams:
            if stream.is_broken:
                stream.connection.reopen(visible)
        self._absent.see(visible, self._time_s)

    def close(self) -> None:
        for stream in self._all_streams:
            stream.connection.inlet.close()

    @property
    def is_broken(self) -> bool:
        return self._absent.is_seeking or any(stream.is_broken for stream in self._all_streams)

    @property
    def state(self) -> Literal["playing", "ended"]:
        connections = [stream.connection for stream in self._streams]
        is_abandoned = self._was_away_too_long or all(each.silent_s > MAX_GAP_S for each in connections)
        has_changed = self._absent.needs_new_night or any(each.has_changed for each in connections)
        return "ended" if is_abandoned or has_changed else "playing"

    @property
    def position_s(self) -> float:
        return self._steady.now() - self._origin + self._shift_s

    @property
    def measured_rates_hz(self) -> list[float]:
        return [round(stream.measured_rate_hz, 3) for stream in self._streams]

    @property
    def _time_s(self) -> float:
        """Of the last pull, in the night."""
        return round(max(0.0, self._pulled_at - self._origin + self._shift_s), 3)

    @property
    def _all_streams(self) -> list[SignalStream | MarkerStream]:
        return [*self._streams, *self._markers]

    def _connect(self, info: StreamInfo) -> DeviceConnection:
        names = names_in(self._wanted, [info])
        is_named_by_id = any(info.source_id in (name, name.rpartition("@")[0]) for name in names if info.source_id)
        return DeviceConnection(info, self._steady, exact_id=is_named_by_id)

    def _open(self, infos: Sequence[StreamInfo]) -> tuple[SignalStream, dict[str, str]]:
        """The main stream, and why others could not be opened, by their uid."""
        first_name = names_in(self._wanted, infos)[0]
        signals = [info for info in infos if not holds_markers(info)]
        main_info = min(signals, key=lambda info: (not is_eeg(info), first_name not in names_of(info)))
        opening = [in_background(partial(self._connect, info)) for info in infos]
        opened: dict[str, SignalStream] = {}
        failures = {}
        for info, future in zip(infos, opening, strict=True):
            try:
                if holds_markers(info):
                    self._markers.append(MarkerStream(future.result()))
                else:
                    opened[info.uid] = (DeviceStream if info.sfreq else ReadingStream)(future.result())
            except (NotReadyError, InputError) as error:
                if info is main_info:
                    raise
                failures[info.uid] = str(error)
        self._streams = list(opened.values())
        return opened[main_info.uid], failures

    def _wait_for_origin(self, main: SignalStream) -> float:
        """The other streams wait in their inlets."""
        connection = main.connection
        while (origin := main.origin) is None:
            if connection.inlet.is_lost or connection.silent_s > OPEN_TIMEOUT_S + 2 / main.rate_hz:
                raise NotReadyError(
                    f"the stream {connection.inlet.info.name!r} is open but sends nothing; check that the device is on "
                    "and connected (in the OpenBCI GUI, also start the data stream)"
                )
            time.sleep(_POLL_S)
            self._early = [Chunk(self._streams.index(main), *run) for run in main.pull(_POLL_S, self._steady.now())]
        return origin

    def _allow_for_suspend(self) -> None:
        if suspended_s := self._steady.count_suspend():
            text = f"This machine was suspended for {timedelta(seconds=round(suspended_s))}, and recorded nothing."
            self._records.append(Notice(time_s=self._time_s, text=text))
            for stream in self._all_streams:
                stream.connection.give_up()
        now = self._steady.now()
        if now - self._pulled_at > MAX_GAP_S:
            self._was_away_too_long = True
        else:
            self._pulled_at = now

    def _pull_markers(self, now: float) -> None:
        self._markers += map(MarkerStream, self._absent.take_joined())
        for stream in self._markers:
            for came_at, text in stream.pull(now):
                time_s = came_at - self._origin + self._shift_s
                if 0 <= time_s <= MAX_DURATION_S:
                    self._records.append(ExternalMarker.of(time_s, text, stream.name))

    def _fault_of(self, stream: SignalStream | MarkerStream, now: float) -> str | None:
        repairs = stream.connection.repairs
        if not stream.is_broken:
            return repairs.fault(now)
        # "Signal lost" tells of the main stream. Markers and readings may pause, and a cue program may finish.
        is_stopped = stream.connection.inlet.is_lost if isinstance(stream, ReadingStream) else stream in self._streams
        if is_stopped and not self._main.is_broken:
            return f"{repairs.subject} has stopped: the night goes on without it"
        return None

    def _watch_faults(self, waited_s: float, now: float) -> None:
        faults = {str(number): self._fault_of(stream, now) for number, stream in enumerate(self._all_streams)}
        faults |= {f"absent {name}": fault for name, fault in self._absent.faults.items()}
        for key in faults.keys() - self._alarms.keys():
            delays = (
                {} if key.startswith("absent") else {"raise_after_s": _FAULT_RAISE_S, "clear_after_s": _FAULT_CLEAR_S}
            )
            self._alarms[key] = Latch("stream_fault", key=str(len(self._alarms)), **delays)
        for key, latch in self._alarms.items():
            fault = faults.get(key)
            if fault and latch.raised_id:
                self._records += latch.fire(fault, self._time_s)  # with its newest text
            else:
                self._records += latch.process(fault, self._time_s, waited_s)
