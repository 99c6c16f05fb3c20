"""A bed whose streams come from our streamer. Their time stamps give each sample's exact place."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Future
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from ...core.channels import by_stream, check_limits, stream_rates_hz
from ...core.chunks import Chunk, missing, sample_at
from ...core.errors import InputError
from ...core.records import NightStarted, Notice, Record
from ...core.stages import EPOCH_S
from ...transport.bus.messages import ReplayStatus
from ...transport.lsl import StreamInfo
from ...transport.replay_protocol import (
    LONG_STEP_S,
    MARKER_INTERVAL_S,
    MARKERS,
    ReplayDescription,
    ReplayMarker,
    source_id,
)
from .background import in_background
from .inlet import OPEN_TIMEOUT_S, Inlet
from .source import NotReadyError

_MARKER_POLL_S = MARKER_INTERVAL_S / 4
_EARLY_S = 0.1  # a fast replay sends this much wall-clock time in one piece
_STRAGGLER_WAIT_S = 5.0  # after the end marker, for samples that are still on their way


class ReplaySource:
    """Opening blocks."""

    def __init__(self, replay_id: str, visible: Sequence[StreamInfo]) -> None:
        self.identity = replay_id
        self._markers = Inlet(self._find(visible, MARKERS), buffer_s=10)
        try:
            text = self._markers.info.desc.child("somnoscope").child_value("replay")
            self._description = ReplayDescription.model_validate_json(text)
        except ValueError:
            raise InputError("the replay comes from another version of Somnoscope; use the same one for both") from None
        self.channels = self._description.channels
        check_limits(self.channels)
        self._rates_hz = stream_rates_hz(self.channels)
        infos = [self._find(visible, stream) for stream in range(len(self._rates_hz))]
        self._marker = self._first_marker()
        self.start_s = math.ceil(self._marker.position_s / EPOCH_S) * EPOCH_S
        opening = [in_background(lambda info=info: Inlet(info, buffer_s=self._description.buffer_s)) for info in infos]
        self._inlets = [future.result() for future in opening]
        self._reached = [sample_at(self._marker.position_s, rate_hz) for rate_hz in self._rates_hz]
        self._silent_s = 0.0
        self._reopening: Future[ReplaySource] | None = None

    def about(self) -> dict[str, Any]:
        description = self._description
        return {
            "started_at": description.started_at,
            "date_is_known": description.date_is_known,
            "planned_end_s": description.end_s,
            "simulated": description.simulated,
        }

    def first_records(self) -> list[Record]:
        notices = [Notice(time_s=self.start_s, text=text) for text in self._description.notes]
        reference = [self._description.reference] if self._description.reference else []
        return [*notices, *reference, *self._description.lights, *self._description.markers]

    def continue_night(self, header: NightStarted, recorded_to_s: float) -> bool:
        return True

    def pull(self, waited_s: float) -> list[Chunk]:
        if self._reopening and self._reopening.done():
            reopened = self._reopening
            self._reopening = None
            if not reopened.exception():
                self._markers = reopened.result()._markers
                self._inlets = reopened.result()._inlets
        self._marker = self._newest_marker() or self._marker
        chunks = [chunk for stream in range(len(self._inlets)) for chunk in self._pull_stream(stream)]
        self._silent_s = 0.0 if chunks or self._marker.state != "ended" else self._silent_s + waited_s
        return chunks + self._last_gaps() if self.state == "ended" else chunks

    @property
    def may_have_news(self) -> bool:
        if self._reopening or self._marker.state == "ended":
            return True
        return any(inlet.has_samples for inlet in (*self._inlets, self._markers))

    def wait_s(self, time_s: float) -> float:
        """The next piece may come at any moment."""
        reached_s = min(reached / rate_hz for reached, rate_hz in zip(self._reached, self._rates_hz, strict=True))
        return max(0.0, (time_s - reached_s - LONG_STEP_S) / self._marker.speed - _EARLY_S)

    def take_records(self, *, is_last: bool = False) -> list[Record]:
        return []

    def reopen_lost_streams(self, visible: Sequence[StreamInfo]) -> None:
        if self.is_broken and not self._reopening:
            self._reopening = in_background(lambda: ReplaySource(self.identity, visible))

    def close(self) -> None:
        for inlet in (*self._inlets, self._markers):
            inlet.close()

    @property
    def is_broken(self) -> bool:
        return any(inlet.is_lost for inlet in (self._markers, *self._inlets))

    @property
    def state(self) -> Literal["playing", "paused", "ended"]:
        if self._marker.state == "ended" and (self._silent_s >= _STRAGGLER_WAIT_S or self._reached == self._ends):
            return "ended"
        return "paused" if self._marker.state != "playing" and not self.is_broken else "playing"

    @property
    def position_s(self) -> float:
        return self._marker.position_s

    @property
    def replay(self) -> ReplayStatus:
        return ReplayStatus(speed=self._marker.speed, max_speed=self._description.max_speed)

    @property
    def measured_rates_hz(self) -> list[float]:
        return []

    @property
    def _ends(self) -> list[int]:
        return [sample_at(self._marker.position_s, rate_hz) for rate_hz in self._rates_hz]

    def _pull_stream(self, stream: int) -> list[Chunk]:
        pulled = self._inlets[stream].pull()
        if pulled is None:
            return []
        samples, stamps = pulled
        numbers = np.rint((stamps - self._description.origin) * self._rates_hz[stream]).astype(np.int64)
        self._reached[stream] = int(numbers[-1]) + 1
        if numbers[-1] - numbers[0] == len(numbers) - 1:
            return [Chunk(stream, int(numbers[0]), samples)]
        edges = [0, *(np.flatnonzero(np.diff(numbers) != 1) + 1), len(numbers)]
        return [Chunk(stream, int(numbers[first]), samples[:, first:end]) for first, end in pairwise(edges)]

    def _last_gaps(self) -> list[Chunk]:
        """Empty chunks at the recording's end, which mark what never came as missing."""
        widths = [len(channels) for channels in by_stream(self.channels)]
        return [Chunk(stream, end, missing(widths[stream], 0)) for stream, end in enumerate(self._ends)]

    def _find(self, visible: Sequence[StreamInfo], part: int | str) -> StreamInfo:
        wanted = source_id(self.identity, part)
        for info in visible:
            if info.source_id == wanted:
                return info
        raise NotReadyError("not all of the replay's streams are visible yet")

    def _newest_marker(self) -> ReplayMarker | None:
        newest = None
        while texts := self._markers.pull_texts():
            newest = texts[-1]
        return ReplayMarker.model_validate_json(newest) if newest else None

    def _first_marker(self) -> ReplayMarker:
        deadline = time.monotonic() + OPEN_TIMEOUT_S
        while not (marker := self._newest_marker()):
            if time.monotonic() > deadline:
                raise NotReadyError("the replay does not say where it is")
            time.sleep(_MARKER_POLL_S)
        return marker
