"""The streamer: replays recordings, and obeys the dashboard's replay controls."""

import contextlib
import logging
import queue
import threading
from collections.abc import Mapping

from ..formats.recording import Recording
from ..transport.bus.commands import CommandReader
from ..transport.bus.connection import BUS_ERRORS, Client
from ..transport.bus.messages import ReplayCommand
from ..transport.lsl import lsl
from .replay import Replay, ReplaySettings

log = logging.getLogger(__name__)

_SHORTEST_WAIT_S = 0.01
_COMMAND_POLL_S = 0.1
_DRAIN_S = 2.0  # for consumers that do not read the markers
_BUFFERED_SAMPLES = 2_000_000  # for all beds together; liblsl sets aside 16 bytes for each, at both ends
_MIN_BUFFER_S = 120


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
    replays = {
        bed: Replay(recording, bed=bed, replay_id=f"{run_id}-{at}", settings=settings, buffer_s=buffer_s, now=clock())
        for at, (bed, recording) in enumerate(recordings.items())
    }
    log.info("streaming %s", ", ".join(replays))
    commands: queue.SimpleQueue[ReplayCommand] = queue.SimpleQueue()
    if bus is not None:
        # A thread, so that a Redis that hangs cannot hold up the signal.
        threading.Thread(target=_read_commands, args=(CommandReader(bus), commands, stop), daemon=True).start()
    while not stop.wait(max(_SHORTEST_WAIT_S, min(replay.idle_s(clock()) for replay in replays.values()))):
        while not commands.empty():
            if (command := commands.get()).bed in replays:
                replays[command.bed].control(clock(), paused=command.paused, speed=command.speed)
        for replay in replays.values():
            replay.tick(clock())
        if not stay and all(replay.has_ended and not replay.is_followed for replay in replays.values()):
            stop.wait(_DRAIN_S)
            break
    return list(replays.values())


def _read_commands(reader: CommandReader, commands: queue.SimpleQueue[ReplayCommand], stop: threading.Event) -> None:
    while not stop.wait(_COMMAND_POLL_S):
        with contextlib.suppress(*BUS_ERRORS):
            for _, command in reader.read():
                if isinstance(command, ReplayCommand):
                    commands.put(command)
