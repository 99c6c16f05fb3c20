"""A device's stream with a regular rate: its samples, put in order and on the night's grid."""

import numpy as np

from ...core.chunks import Samples, missing, sample_at
from .device_clock import DeviceClock, Stamps
from .device_connection import DeviceConnection
from .device_descriptions import describe
from .packet_order import PacketSorter, RepeatFilter
from .stamp_repair import StampRepair

_FLUSH_AFTER_S = 2.0
_MAX_WAIT_S = 20.0  # for a stream that is open but late; what it sends later than this is dropped
_MAX_WAIT_WHEN_LOST_S = 7.0  # long enough to open the stream again


class DeviceStream:
    def __init__(self, connection: DeviceConnection) -> None:
        self.connection = connection
        info = connection.inlet.info
        self.rate_hz: float = info.sfreq
        self._scales = np.array([[channel.scale] for channel in describe(info)], np.float32)
        self._repeats = RepeatFilter(info.sfreq, info.n_channels)
        self._sorter = PacketSorter(info.sfreq)
        self._repair = StampRepair(info.sfreq)
        self._clock = DeviceClock(info.sfreq, info.n_channels)
        self._offset_s = 0.0
        self._reached = 0
        self._behind_s = 0.0

    @property
    def origin(self) -> float | None:
        """The time of sample 0. Unless it is set, that of the first sample to come."""
        return self._clock.origin

    @origin.setter
    def origin(self, origin: float) -> None:
        self._clock.origin = origin

    @property
    def measured_rate_hz(self) -> float:
        return self._clock.measured_rate_hz

    @property
    def is_broken(self) -> bool:
        """A sender that lost its power closes nothing, so silence counts too."""
        return self.connection.inlet.is_lost or self.connection.silent_s > _FLUSH_AFTER_S + 2 / self.rate_hz

    def pull(self, waited_s: float, now: float) -> list[tuple[int, Samples]]:
        """Runs of samples, each with the number of its first."""
        connection = self.connection
        if connection.adopt_reopened():
            self._sorter = PacketSorter(self.rate_hz)
            self._repair = StampRepair(self.rate_hz)
            self._clock.restart()
        if pulled := connection.inlet.pull():
            self._offset_s = connection.heard(now)
            self._receive(*pulled, now)
        else:
            connection.silent_s += waited_s
        runs = self._place(now)
        nothing = missing(len(self._scales), 0)
        if self.is_broken:
            runs += self._clock.process(nothing, np.zeros(0), flush=True)
        self._reached = max([self._reached, *(first + samples.shape[1] for first, samples in runs)])
        return runs + [(end, nothing) for end in self._gap_ends(waited_s, now)]

    def _receive(self, samples: Samples, stamps: Stamps, now: float) -> None:
        n_came = len(stamps)
        if np.isfinite(stamps).all():
            samples, stamps = self._repeats.process(samples, stamps)
        self.connection.repairs.count("repeated", n_came - len(stamps))
        self._sorter.add(samples, stamps, now)

    def _place(self, now: float) -> list[tuple[int, Samples]]:
        ordered = self._sorter.take(now, flush=self.is_broken)
        repairs = self.connection.repairs
        n_moved, n_too_late = self._sorter.take_counts()
        repairs.count("swapped", n_moved)
        repairs.count("late", n_too_late)
        if not ordered:
            return []
        samples, stamps, came_at = ordered
        repaired = self._repair.process(samples * self._scales, stamps + self._offset_s, came_at)
        for step_s in self._repair.take_steps_s():
            repairs.clock_stepped(step_s, now)
        runs = self._clock.process(*repaired) if repaired else []
        repairs.follow_rate(self._clock, self.rate_hz)
        return runs

    def _gap_ends(self, waited_s: float, now: float) -> list[int]:
        """The sample up to which a silent stream now counts as missing, if any, so that scoring can go on."""
        if self.origin is None:
            return []
        max_wait_s = (_MAX_WAIT_WHEN_LOST_S if self.connection.inlet.is_lost else _MAX_WAIT_S) + 3 / self.rate_hz
        end = sample_at(now - self.origin - max_wait_s, self.rate_hz)
        # After a stall of our own every stream is behind, for the moment that its backlog takes to arrive.
        self._behind_s = self._behind_s + waited_s if end >= self._reached else 0.0
        if self._behind_s < _FLUSH_AFTER_S or end < self._reached + self.rate_hz:
            return []
        self._reached = end
        return [end]
