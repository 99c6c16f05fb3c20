"""For a user's program beside a live bed: what it hears, and how it marks what it did."""

import time
from collections.abc import Iterator
from typing import Any

from ..core.errors import InputError
from ..core.records import Alarm, Cue, Estimate, Event
from .bus.messages import SILENT_AFTER_S
from .event_stream import CLIENT_MARKERS, EVENTS, EVENTS_TYPE, FORMAT_VERSION, MESSAGE, SignalState, text_outlet
from .lsl import lsl

_TOLERANCE_S = 0.02  # about 7 degrees of a slow wave


class LiveCue(Cue):
    """A cue as `listen` yields it. Playback must begin at `play_at` on this machine's LSL clock."""

    play_at: float

    def wait(self) -> bool:
        """Sleeps until playback must begin. False for a cue that must not be played: a sham, simulated or late one."""
        if self.sham or self.outcome != "on_time":
            return False
        time.sleep(max(0.0, self.play_at - lsl().local_clock()))
        return lsl().local_clock() - self.play_at <= _TOLERANCE_S


def listen(
    bed: str = "bed-1", *, timeout_s: float = 60.0
) -> Iterator[Estimate | Event | Alarm | LiveCue | SignalState]:
    """What happens in a live bed, until its processor stops.

    Args:
        bed: The bed's name.
        timeout_s: Seconds to wait for the bed's stream. The wait begins when the first item is asked for.

    Yields:
        Estimates, events, alarms and cues. A `SignalState` comes at the start, and whenever the signal is lost or
        returns. It is also lost when a replay pauses, the night ends, or the processor fails, hangs or stops.

    Raises:
        InputError: No processor, or more than one, publishes this bed.

    Example:
        >>> for item in listen("bed-1"):
        ...     if isinstance(item, LiveCue) and item.wait():
        ...         print("play", item.cue)
    """
    inlet, sound_delay_s = _open_events(bed, timeout_s)
    offset_s = inlet.time_correction(timeout_s)
    signal: SignalState | None = None
    has_stopped = False
    while not has_stopped:
        try:
            message, stamp = _pull(inlet)
            offset_s = inlet.time_correction(timeout_s) if message else offset_s
        except (RuntimeError, TimeoutError):  # mne-lsl's LostError is a RuntimeError
            message = None
            stamp = 0.0
            has_stopped = True
        message = message or SignalState(time_s=signal.time_s if signal else 0.0, lost=True)
        if isinstance(message, Cue):
            yield LiveCue(**dict(message), play_at=stamp + offset_s - sound_delay_s)
        elif isinstance(message, SignalState):
            is_news = signal is None or signal.lost != message.lost
            signal = message
            if is_news:
                yield message
        else:
            yield message


class MarkerSender:
    """Adds markers to a live bed's night. Making one waits some seconds, until the processor has connected to it.

    Example:
        >>> markers = MarkerSender("bed-1")
        >>> markers.send("odour on")
    """

    def __init__(self, bed: str = "bed-1", *, timeout_s: float = 60.0) -> None:
        self._bed = bed
        self._timeout_s = timeout_s
        self._outlet = text_outlet(bed, CLIENT_MARKERS, "Markers")
        self._connect()

    def send(self, text: str) -> None:
        """Marks this moment. After a restart of the processor it waits again, and raises InputError if none comes."""
        if not text.strip():
            raise InputError("a marker needs a text")
        stamp = lsl().local_clock()
        if not self._outlet.has_consumers:
            self._connect()
        self._outlet.push_sample([text], stamp)

    def _connect(self) -> None:
        # A processor looks for markers only while the bed's events have a client.
        inlet, _ = _open_events(self._bed, self._timeout_s)
        is_heard = self._outlet.wait_for_consumers(self._timeout_s)
        inlet.close_stream()
        if not is_heard:
            raise InputError(
                f"the processor of {self._bed!r} does not take markers; wait until its night has begun, "
                "and from another machine give the processor --peer with this machine's name"
            )


def _open_events(bed: str, timeout_s: float) -> tuple[Any, float]:
    """The inlet, and the delay of the sound system."""
    found = [info for info in lsl().resolve_streams(timeout_s, name=f"{bed}/{EVENTS}") if info.stype == EVENTS_TYPE]
    if len(found) != 1:
        raise InputError(f"{len(found)} processors publish the events of {bed!r}; start exactly one for that bed")
    inlet = lsl().StreamInlet(found[0], recover=False)
    inlet.open_stream(timeout_s)
    info = inlet.get_sinfo(timeout_s)
    described = info.desc.child("somnoscope")
    if described.child_value("format_version") != str(FORMAT_VERSION):
        raise InputError(f"the processor of {bed!r} is of another version of Somnoscope; use the same one for both")
    return inlet, float(described.child_value("sound_delay_s"))


def _pull(inlet: Any) -> tuple[Estimate | Event | Alarm | Cue | SignalState | None, float]:
    """None if the processor is silent. The waits are short, because Ctrl-C does not end one."""
    deadline = time.monotonic() + SILENT_AFTER_S
    while time.monotonic() < deadline:
        sample, stamp = inlet.pull_sample(timeout=0.5)
        if stamp is not None:
            return MESSAGE.validate_json(sample[0]), stamp
    return None, 0.0
