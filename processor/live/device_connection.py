"""The connection to one stream of a device, across any number of losses."""

from collections.abc import Sequence
from concurrent.futures import Future

from ...core.text_files import printable
from ...transport.lsl import StreamInfo
from .background import in_background
from .device_descriptions import describe, holds_markers, sender_of
from .inlet import OPEN_TIMEOUT_S, Inlet
from .repair_log import RepairLog
from .steady_clock import SteadyClock

_BUFFER_S = 360
_SAME_MACHINE_S = 0.01  # a smaller offset between two clocks means that they are one


class DeviceConnection:
    """Opening blocks. With `exact_id`, even a made-up source ID must be the same for a stream to be this one again."""

    def __init__(self, info: StreamInfo, steady: SteadyClock, *, exact_id: bool) -> None:
        self._exact_id = exact_id
        self._steady = steady
        self.sender = sender_of(info, exact_id=exact_id)
        self.inlet = _open(info)
        self._shape = _shape_of(self.inlet.info)
        # By its type, because the names of devices can be those of people.
        self.repairs = RepairLog(f"The {printable(info.stype[:20]) or 'untyped'} stream")
        self.silent_s = 0.0
        self.has_changed = False  # the sender came back with other channels, or at another rate
        self._offset_s = 0.0
        self.heard_at = steady.now()
        self._suspended_when_heard_s = steady.suspended_s
        self._reopening: Future[Inlet] | None = None
        self._other_beds_uids: set[str] = set()

    def heard(self, now: float) -> float:
        """Notes that the sender is there. Returns what turns its stamps into our time."""
        self.silent_s = 0.0
        self.heard_at = now
        self._suspended_when_heard_s = self._steady.suspended_s
        self._offset_s = self.inlet.clock_offset_s() or self._offset_s
        return self._offset_s + self._steady.suspended_s

    def give_up(self) -> None:
        """Has the stream opened anew. After a suspend, neither its backlog nor its clock's offset can be trusted."""
        self.inlet.is_lost = True
        self._reopening = None

    def reopen(self, visible: Sequence[StreamInfo]) -> None:
        if not self._reopening:
            passed_over = self._other_beds_uids if self.inlet.is_lost else {*self._other_beds_uids, self.inlet.info.uid}
            candidates = (info for info in visible if sender_of(info, exact_id=self._exact_id) == self.sender)
            is_regular = bool(self.inlet.info.sfreq)
            if found := [info for info in candidates if info.uid not in passed_over and bool(info.sfreq) == is_regular]:
                self._reopening = in_background(lambda: _open(found[-1]))

    def adopt_reopened(self) -> bool:
        """True when the stream has just been opened anew."""
        if not (self._reopening and self._reopening.done()):
            return False
        reopened = self._reopening
        self._reopening = None
        if reopened.exception():
            return False
        inlet = reopened.result()
        if inlet.info.uid != self.inlet.info.uid and self._created_at(inlet) < self.heard_at - 1:
            self._other_beds_uids.add(inlet.info.uid)  # it was there while ours was sending, so it is another bed's
            return False
        if _shape_of(inlet.info) != self._shape:
            self.has_changed = True
            return False
        self.inlet = inlet
        return True

    def _created_at(self, inlet: Inlet) -> float:
        offset_s = inlet.clock_offset_s() or 0.0
        was_suspended_with_us = abs(offset_s) < _SAME_MACHINE_S
        suspended_s = self._suspended_when_heard_s if was_suspended_with_us else self._steady.suspended_s
        return inlet.info.created_at + offset_s + suspended_s


def _shape_of(info: StreamInfo) -> object:
    return None if holds_markers(info) else (info.sfreq, describe(info))


def _open(info: StreamInfo) -> Inlet:
    inlet = Inlet(info, buffer_s=_BUFFER_S)
    inlet.clock_offset_s(OPEN_TIMEOUT_S)
    return inlet
