"""The streamer: replays recordings, and obeys the dashboard's replay controls."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Mapping

from ..formats.recording import Recording
from ..transport.bus.attention import AttentionReader
from ..transport.bus.commands import CommandReader
from ..transport.bus.connection import BUS_ERRORS, Client
from ..transport.bus.messages import ReplayCommand
from ..transport.lsl import lsl
from .replay import Replay, ReplaySettings

log = logging.getLogger(__name__)

_SHORTEST_WAIT_S = 0.01
_COMMAND_POLL_S = 0.1
_MAX_QUICK_BEDS = 8  # of more beds, only those that have attention are pushed in short steps
_DRAIN_S = 2.0  # for consumers that do not read the markers
_BUFFERED_SAMPLES = 2_000_000  # for all beds together; liblsl sets aside 16 bytes for each, at both ends
_MIN_BUFFER_S = 120

_Request = ReplayCommand | frozenset[str]  # or the beds that have attention


def run_streamer(
    recordings: Mapping[str, Recording],
    settings: ReplaySettings,
    *,
    run_id: str,
    bus: Client | None,
    stop: threading.Event,
    stay: bool = False,
) -> list[Replay]:
    """`recordings` are by bed. Runs until all have ended and been received, or with `stay` until `stop` is set.

    Returns the replays, still open: closing them takes a while, and a process that is leaving need not.
    """
    clock = lsl().local_clock
    total_hz = sum(sum({channel.rate_hz for channel in each.channels}) for each in recordings.values())
    buffer_s = max(_MIN_BUFFER_S, _BUFFERED_SAMPLES / total_hz)
    replays: dict[str, Replay] = {}
    for at, (bed, recording) in enumerate(recordings.items()):
        replay_id = f"{run_id}-{at}"
        replays[bed] = Replay(
            recording, bed=bed, replay_id=replay_id, settings=settings, buffer_s=buffer_s, now=clock()
        )
        for replay in replays.values():  # opening a large ward takes many seconds
            replay.announce(clock())
    log.info("streaming %s", ", ".join(replays))
    requests: queue.SimpleQueue[_Request] = queue.SimpleQueue()
    if bus is not None:
        attention = AttentionReader(bus) if len(replays) > _MAX_QUICK_BEDS else None
        # A thread, so that a Redis that hangs cannot hold up the signal.
        arguments = (CommandReader(bus), attention, requests, stop)
        threading.Thread(target=_read_requests, args=arguments, daemon=True).start()
    due_at = dict.fromkeys(replays, 0.0)
    while not stop.wait(min(max(_SHORTEST_WAIT_S, min(due_at.values()) - clock()), _COMMAND_POLL_S)):
        while not requests.empty():
            _obey(requests.get(), replays, clock())
            due_at = dict.fromkeys(replays, 0.0)
        now = clock()
        for bed in [bed for bed, at in due_at.items() if at <= now]:
            now = clock()
            replays[bed].tick(now)
            due_at[bed] = now + replays[bed].idle_s(now)
        if not stay and all(replay.has_ended and not replay.is_followed for replay in replays.values()):
            stop.wait(_DRAIN_S)
            break
    return list(replays.values())


def _obey(request: _Request, replays: Mapping[str, Replay], now: float) -> None:
    if not isinstance(request, ReplayCommand):
        for bed, replay in replays.items():
            replay.set_quick(bed in request)
    elif request.bed in replays:
        replays[request.bed].control(now, paused=request.paused, speed=request.speed)


def _read_requests(
    commands: CommandReader,
    attention: AttentionReader | None,
    requests: queue.SimpleQueue[_Request],
    stop: threading.Event,
) -> None:
    """While Redis does not answer, every bed keeps the pace that it had."""
    attended = None
    while not stop.wait(_COMMAND_POLL_S):
        with contextlib.suppress(*BUS_ERRORS):
            for _, command in commands.read():
                if isinstance(command, ReplayCommand):
                    requests.put(command)
            if attention and (beds := attention.read(time.monotonic())) != attended:
                attended = beds
                requests.put(beds)
