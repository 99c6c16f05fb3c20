"""One stream of a device, across any number of losses."""

from collections.abc import Sequence
from concurrent.futures import Future

import numpy as np

from ...core.chunks import Samples, missing, sample_at
from ...transport.lsl import StreamInfo, lsl
from .background import in_background
from .device_clock import DeviceClock
from .device_descriptions import describe, sender_of
from .inlet import OPEN_TIMEOUT_S, Inlet
from .stamp_repair import StampRepair

_BUFFER_S = 360
_FLUSH_AFTER_S = 2.0
_MAX_WAIT_S = 20.0  # for a stream that is open but late; what it sends later than this is dropped
_MAX_WAIT_WHEN_LOST_S = 7.0  # long enough to open the stream again


class DeviceStream:
    """Opening blocks. With `exact_id`, even a made-up source ID must be the same for a stream to be this one again."""

    def __init__(self, info: StreamInfo, *, exact_id: bool) -> None:
        self._exact_id = exact_id
        self.sender = sender_of(info, exact_id=exact_id)
        self.rate_hz = info.sfreq
        self.inlet = _open(info)
        self._described = describe(self.inlet.info)
        self._scales = np.array([[channel.scale] for channel in self._described], np.float32)
        self._repair = StampRepair(info.sfreq)
        self.clock = DeviceClock(info.sfreq, info.n_channels)
        self.silent_s = 0.0
        self.has_changed = False  # the sender came back with other channels, or at another rate
        self._reached = 0
        self._behind_s = 0.0
        self._offset_s = 0.0
        self._received_at = lsl().local_clock()
        self._reopening: Future[Inlet] | None = None
        self._other_beds_uids: set[str] = set()

    @property
    def is_broken(self) -> bool:
        """A sender that lost its power closes nothing, so silence counts too."""
        return self.inlet.is_lost or self.silent_s > _FLUSH_AFTER_S + 2 / self.rate_hz

    def pull(self, waited_s: float, now: float) -> list[tuple[int, Samples]]:
        """Runs of samples, each with the number of its first."""
        self._adopt_reopened()
        runs = []
        nothing = missing(len(self._scales), 0)
        if pulled := self.inlet.pull():
            self.silent_s = 0.0
            self._received_at = now
            self._offset_s = self.inlet.clock_offset_s() or self._offset_s
            if repaired := self._repair.process(pulled[0] * self._scales, pulled[1] + self._offset_s, now):
                runs = self.clock.process(*repaired)
        else:
            self.silent_s += waited_s
            if self.is_broken:
                runs = self.clock.process(nothing, np.zeros(0), flush=True)
        self._reached = max([self._reached, *(first + samples.shape[1] for first, samples in runs)])
        return runs + [(end, nothing) for end in self._gap_ends(waited_s, now)]

    def reopen_if_lost(self, visible: Sequence[StreamInfo]) -> None:
        if self.is_broken and not self._reopening:
            passed_over = self._other_beds_uids if self.inlet.is_lost else {*self._other_beds_uids, self.inlet.info.uid}
            candidates = (info for info in visible if sender_of(info, exact_id=self._exact_id) == self.sender)
            if found := [info for info in candidates if info.uid not in passed_over and info.sfreq > 0]:
                self._reopening = in_background(lambda: _open(found[-1]))

    def _adopt_reopened(self) -> None:
        if not (self._reopening and self._reopening.done()):
            return
        reopened = self._reopening
        self._reopening = None
        if reopened.exception():
            return
        inlet = reopened.result()
        created_at = inlet.info.created_at + (inlet.clock_offset_s() or 0.0)
        if inlet.info.uid != self.inlet.info.uid and created_at < self._received_at - 1:
            self._other_beds_uids.add(inlet.info.uid)  # it was there while ours was sending, so it is another bed's
        elif (inlet.info.sfreq, describe(inlet.info)) != (self.rate_hz, self._described):
            self.has_changed = True
        else:
            self.inlet = inlet
            self._repair = StampRepair(self.rate_hz)
            self.clock.restart()

    def _gap_ends(self, waited_s: float, now: float) -> list[int]:
        """The sample up to which a silent stream now counts as missing, if any, so that scoring can go on."""
        if self.clock.origin is None:
            return []
        max_wait_s = (_MAX_WAIT_WHEN_LOST_S if self.inlet.is_lost else _MAX_WAIT_S) + 3 / self.rate_hz
        end = sample_at(now - self.clock.origin - max_wait_s, self.rate_hz)
        # After a stall of our own every stream is behind, for the moment that its backlog takes to arrive.
        self._behind_s = self._behind_s + waited_s if end >= self._reached else 0.0
        if self._behind_s < _FLUSH_AFTER_S or end < self._reached + self.rate_hz:
            return []
        self._reached = end
        return [end]


def _open(info: StreamInfo) -> Inlet:
    inlet = Inlet(info, buffer_s=_BUFFER_S)
    inlet.clock_offset_s(OPEN_TIMEOUT_S)
    return inlet
