"""Streams with no regular rate: markers, and readings such as an oximeter's. Each sample stands by its own stamp."""

import contextlib
import math
from bisect import bisect
from collections import deque

import numpy as np

from ...core.chunks import Samples, missing
from .device_clock import Stamps
from .device_connection import DeviceConnection
from .device_descriptions import describe, recorded_rate_hz

_HOLD_S = 10.0  # a reading stands this long; after that the value is missing
_LEAST_DELAY_S = 1.0  # the grid stays this far behind the clock, for readings that are on their way
_MARKER_TOLERANCE_S = 60.0
_BACKLOG_S = 2.0  # after a stall of our own, what was sent meanwhile takes up to this long to arrive


class ArrivalClock:
    """Believes stamps that lie within `tolerance_s` of their arrival. Others are of another clock, and are shifted."""

    def __init__(self, connection: DeviceConnection, tolerance_s: float) -> None:
        self._connection = connection
        self._tolerance_s = tolerance_s
        self._shift_s: float | None = None
        self._pulled_at = deque([connection.heard_at])

    def note_pull(self, now: float) -> None:
        self._pulled_at.append(now)
        while self._pulled_at[1] < now - _HOLD_S:
            self._pulled_at.popleft()

    def last_pull_before(self, time: float) -> float:
        """Close to `time`, unless we were stalled then."""
        return self._pulled_at[max(0, bisect(self._pulled_at, time) - 1)]

    def stall_s(self, now: float) -> float:
        """The length of a stall of our own whose backlog may still be arriving."""
        return max(0.0, now - _BACKLOG_S - self.last_pull_before(now - _BACKLOG_S))

    def times_of(self, stamps: Stamps, now: float) -> Stamps:
        times = stamps + self._connection.heard(now)
        for number in reversed(range(len(times))) if self._shift_s is None else range(len(times)):
            times[number] = self._time_of(float(times[number]), now) if math.isfinite(times[number]) else now
        return times

    def _time_of(self, stamp: float, now: float) -> float:
        lateness_s = now - stamp - (self._shift_s or 0.0)
        if not -self._tolerance_s < lateness_s < self._tolerance_s + self.stall_s(now):
            if self._shift_s is not None:
                self._connection.repairs.clock_stepped(-lateness_s, now)
            self._shift_s = 0.0 if abs(now - stamp) < self._tolerance_s else now - stamp
        self._shift_s = self._shift_s or 0.0
        return stamp + self._shift_s


class MarkerStream:
    def __init__(self, connection: DeviceConnection) -> None:
        self.connection = connection
        self.name: str = connection.inlet.info.name
        self._clock = ArrivalClock(connection, _MARKER_TOLERANCE_S)

    @property
    def is_broken(self) -> bool:
        return self.connection.inlet.is_lost

    def pull(self, now: float) -> list[tuple[float, str]]:
        """Times and texts. Channels are joined by commas; a sample that is empty marks nothing."""
        connection = self.connection
        if connection.adopt_reopened():
            connection.repairs.tell("return", "is back.")
        self._clock.note_pull(now)
        if self.is_broken:
            return []
        samples = connection.inlet.pull_stamped_texts()
        if self.is_broken:
            connection.repairs.tell("loss", "has closed. Markers are recorded again when it is back.")
        times = self._clock.times_of(np.array([stamp for _, stamp in samples]), now)
        texts = (", ".join(self._tidy(text) for text in sample if text.strip()) for sample, _ in samples)
        return [(time, text) for time, text in zip(times.tolist(), texts, strict=True) if text]

    def _tidy(self, text: str) -> str:
        """liblsl writes the code 7.0 as 7.0000000."""
        if self.connection.inlet.info.dtype in (np.float32, np.float64):
            with contextlib.suppress(ValueError):
                return f"{float(text):.15g}"
        return text


class ReadingStream:
    """Puts readings on a regular grid, where each point has the latest reading before it."""

    def __init__(self, connection: DeviceConnection) -> None:
        self.connection = connection
        info = connection.inlet.info
        self.rate_hz = self.measured_rate_hz = recorded_rate_hz(info)
        self.origin: float | None = None  # the time of sample 0; unless it is set, that of the first reading
        self._scales = np.array([[channel.scale] for channel in describe(info)], np.float32)
        self._clock = ArrivalClock(connection, _HOLD_S)
        self._times = np.array([-math.inf])
        self._readings = missing(info.n_channels, 1)
        self._delay_s = _LEAST_DELAY_S
        self._reached = 0

    @property
    def is_broken(self) -> bool:
        return self.connection.inlet.is_lost or self.connection.silent_s > _HOLD_S

    def pull(self, waited_s: float, now: float) -> list[tuple[int, Samples]]:
        """Runs of samples, each with the number of its first."""
        self.connection.adopt_reopened()
        self._clock.note_pull(now)
        if pulled := self.connection.inlet.pull():
            times = np.minimum(self._clock.times_of(pulled[1], now), now)
            if self._clock.stall_s(now) < _LEAST_DELAY_S:  # a sender that collects its readings is waited for
                self._delay_s = min(_HOLD_S, max(self._delay_s, now - times[0] + _LEAST_DELAY_S))
            self._add(pulled[0] * self._scales, times)
            self.origin = float(times[0]) if self.origin is None else self.origin
        else:
            self.connection.silent_s += waited_s
        return self._hold_until(self._clock.last_pull_before(now - self._delay_s))

    def _add(self, readings: Samples, times: Stamps) -> None:
        times = np.append(self._times, times)
        order = np.argsort(times, kind="stable")
        self._times = times[order]
        self._readings = np.concatenate([self._readings, readings], axis=1)[:, order]

    def _hold_until(self, time: float) -> list[tuple[int, Samples]]:
        first = self._reached
        if self.origin is None or time < self.origin + first / self.rate_hz:
            return []
        self._reached = max(first + 1, math.floor((time - self.origin) * self.rate_hz) + 1)
        grid = self.origin + np.arange(first, self._reached) / self.rate_hz
        latest = np.searchsorted(self._times, grid, side="right") - 1
        samples = self._readings[:, latest]
        samples[:, grid - self._times[latest] > _HOLD_S] = np.nan
        still_needed = np.r_[0, max(1, latest[-1]) : len(self._times)]
        self._times = self._times[still_needed]
        self._readings = self._readings[:, still_needed]
        return [(first, samples)]
