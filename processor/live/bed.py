"""One bed over time: waiting for its streams, running a night, and publishing the finished night."""

import contextlib
import logging
import math
import time
from collections.abc import Sequence
from concurrent.futures import Future
from pathlib import Path

from ...core.errors import InputError
from ...core.records import CueSwitch
from ...core.summary import Summary
from ...formats.night.folder import SUMMARY, NightFolder
from ...formats.night.writer import NightWriter
from ...transport.bus.messages import HEARTBEAT_S, Status
from ...transport.bus.publisher import Post
from ...transport.event_stream import EventOutlets
from ...transport.lsl import StreamInfo
from ...transport.stage_stream import StageOutlet
from ..analyses.signal_health import SignalHealth
from .background import in_background
from .broadcast import Broadcast
from .handover import Handover, has_open_night, take_over
from .night import LiveNight
from .night_runner import NightRunner
from .resources import Resources
from .roster import Roster
from .source import NotReadyError, SideStreamMissingError

log = logging.getLogger(__name__)

_SIDE_STREAM_WAIT_S = 10.0  # the EEG is not kept waiting longer for the bed's other streams
_PULL_INTERVAL_S = 0.2  # at most; what is pulled is recorded at once, so this bounds what a kill can lose
_SYNC_INTERVAL_S = 4.0  # the next heartbeat then starts it
_GRID_S = 0.1  # beds that are in no hurry are served together, at multiples of this


class Bed:
    """Exists while this processor owns the bed. Its methods raise NotOwnerError or SupersededError once it does not."""

    def __init__(self, name: str, roster: Roster, resources: Resources, broadcast: Broadcast) -> None:
        self.name = name
        self._roster = roster
        self._resources = resources
        self._broadcast = broadcast
        self.runner: NightRunner | None = None
        self.refusal: InputError | None = None
        self._status = Status(bed=name, state="waiting")
        self._summary: Summary | None = None
        self._outlet: StageOutlet | None = None
        self._events: EventOutlets | None = None
        self._opening: Future[Handover] | None = None
        self._unsaved: NightWriter | None = None  # of a night that ended while the disk was full
        self._urgent_at = time.monotonic() + _SIDE_STREAM_WAIT_S if has_open_night(name, resources) else math.inf
        self._summary_written_at: int | None = None
        self._had: set[str] = set()
        self._pulled_at_s = 0.0
        self._sync_at = 0.0
        self.pull_at = 0.0
        self.report_at = 0.0

    @property
    def has_ended(self) -> bool:
        return self._status.state == "ended" and not self.runner

    @property
    def night(self) -> Path | None:
        return self._broadcast.night

    @property
    def seeks_streams(self) -> bool:
        return self.runner.source.is_broken if self.runner else not (self._opening or self.has_ended)

    @property
    def has_opened(self) -> bool:
        """Whether the next pull may begin a night, which takes as long as several frames."""
        return self._opening is not None and self._opening.done()

    @property
    def is_cueing(self) -> bool:
        """Such a bed must be pulled every few milliseconds."""
        return bool(self.runner and self.runner.night.cueing)

    @property
    def has_clients(self) -> bool:
        """One of them may wish to send markers."""
        return bool(self.runner and self._events and self._events.has_clients)

    def see(self, visible: Sequence[StreamInfo]) -> None:
        if self.runner:
            self.runner.client_markers.see(visible)
            self.runner.source.reopen_lost_streams(visible)
        # A lost replay may be followed by a new one, which begins a new night.
        if self._opening or (self.runner and not (self.runner.is_lost and self.runner.source.replay)):
            return
        try:
            open_source = self._roster.find(self.name, visible, self._had, time.monotonic() > self._urgent_at)
            self._opening = in_background(lambda: take_over(self.name, open_source, self._resources))
        except SideStreamMissingError as reason:
            self._urgent_at = min(self._urgent_at, time.monotonic() + _SIDE_STREAM_WAIT_S)
            self._wait(f"{reason} The night begins without it in {_SIDE_STREAM_WAIT_S:g} s.")
        except NotReadyError as reason:
            self._wait(str(reason))

    def pull(self, now: float, counted_s: float) -> None:
        """Due at `pull_at`. `counted_s` is a clock that leaves out our own stalls."""
        if self._opening and self.has_opened:
            opening = self._opening
            self._opening = None
            try:
                self._attach(opening.result())
                self._pulled_at_s = counted_s
            except NotReadyError as reason:
                self._wait(str(reason))
            except (InputError, OSError) as error:
                self.refusal = (
                    error if isinstance(error, InputError) else InputError(f"cannot write the night: {error}")
                )
                self._wait(str(self.refusal), is_fault=True)
        waited_s = counted_s - self._pulled_at_s
        if self.runner and self.runner.is_worth_pulling(waited_s):
            self._pulled_at_s = counted_s
            self.pull_signal(waited_s)
        wait_s = self.runner.may_wait_s if self.runner else math.inf
        self.pull_at = min(now + wait_s, _on_grid(now + _PULL_INTERVAL_S))

    def pull_signal(self, waited_s: float) -> None:
        if self.runner:
            self._broadcast.add_signal(self.runner.pull(waited_s))

    @property
    def has_unsent_records(self) -> bool:
        return bool(self.runner and (self.runner.has_unsent_records or self.runner.is_over))

    @property
    def has_work(self) -> bool:
        return bool(self.runner and self.runner.night.has_work)

    @property
    def has_frame_to_measure(self) -> bool:
        return bool(self.runner and self.runner.night.has_frame_to_measure)

    @property
    def has_chore(self) -> bool:
        """Whether there is work that no stage waits for."""
        return self.has_frame_to_measure or bool(self.runner and self.runner.night.has_bookkeeping)

    def do_chore(self) -> None:
        if not (runner := self.runner):
            return
        if runner.night.has_frame_to_measure:
            runner.measure()
        else:
            runner.save()
            runner.night.do_bookkeeping()

    def report(self, now: float, *, is_watched: bool) -> Post:
        """Saves, and returns what to publish. Due when there are new records, and at `report_at` as a heartbeat."""
        interval_s = HEARTBEAT_S / 2 if is_watched or self.has_clients else HEARTBEAT_S
        self.report_at = _on_grid(now + min(interval_s, self._resources.lease_s / 4))
        if self.runner and self.runner.is_over:
            self._end_night()
        if self.runner:
            self._save(self.runner, now)
        elif self._unsaved:
            self._archive()
        elif self.night:
            self._follow_edits(self.night)
        return self._broadcast.post(self._status, self._summary)

    def close(self) -> None:
        """For when the processor stops: a night that is just being resumed is ended too."""
        if self._opening and not self._opening.exception() and self._opening.result().resumed:
            self._attach(self._opening.result())
        self._end_night()
        self._archive(last_chance=True)

    def leave(self) -> None:
        """Releases the bed, and leaves its night open for the next processor."""
        if self.runner:
            self.runner.night.writer.close()
            self.runner.source.close()
        self._broadcast.release()

    def _save(self, runner: NightRunner, now: float) -> None:
        runner.save()
        self._status = runner.status()
        self._summary = runner.night.summary
        if now >= self._sync_at:
            self._sync_at = now + _SYNC_INTERVAL_S
            runner.night.sync(self._resources.folder_worker)
        if runner.needs_short_steps:
            self._broadcast.ask_attention()

    def _end_night(self) -> None:
        if runner := self.runner:
            runner.end()
            runner.source.close()
            self._status = runner.status().model_copy(update={"state": "ended", "cueing": None})
            self._summary = runner.night.summary
            self._resources.bus.attempt(self._broadcast.post(self._status, self._summary).send)
            self.runner = None
            self._unsaved = runner.night.writer
            log.info("%s: the night has ended, and is in %s", self.name, self.night)
            self._archive()

    def _archive(self, *, last_chance: bool = False) -> None:
        if not (writer := self._unsaved):
            return
        try:
            writer.append([])
        except OSError:
            if not last_chance:
                return
            log.error("%s: the disk is still full; the night's whole log is in %s", self.name, writer.rescue())
        self._unsaved = None
        writer.close()
        self._broadcast.show(writer.path)
        self._resources.folder_worker.complete(writer.path)

    def _attach(self, handover: Handover) -> None:
        self._end_night()
        self._archive(last_chance=True)
        source = handover.source
        resources = self._resources
        if handover.finished:
            self._status = Status(bed=self.name, state="ended", time_s=source.position_s)
            self._broadcast.show(handover.finished)
            resources.folder_worker.complete(handover.finished)
        else:
            night = handover.resumed or LiveNight.begin(resources.out, self.name, source, resources.setup)
            what = "resumed the night" if handover.resumed else "a night has begun"
            log.info("%s: %s in %s", self.name, what, night.writer.path)
            if not (self._outlet and self._outlet.stages == night.engine.header.stages):
                self._outlet = StageOutlet(self.name, night.engine.header.stages)
            health = resources.setup.settings.config.of(SignalHealth)
            sound_delay_s = night.cueing.protocol.sound_delay_s if night.cueing else None
            self._events = self._events or EventOutlets(self.name, sound_delay_s=sound_delay_s)
            self.runner = NightRunner(source, night, self._outlet, self._events, signal_lost_s=health.signal_lost_s)
            if handover.cues_are_stopped and night.cueing:
                self.runner.edit(CueSwitch(stopped=True))
            self._broadcast.show(night.writer.path, night.writer)
        self._had.add(source.identity)
        self.refusal = None
        self.report_at = 0.0
        self._urgent_at = math.inf

    def _follow_edits(self, night: Path) -> None:
        """Any processor may edit a finished night, and writes its summary after its log."""
        with contextlib.suppress(FileNotFoundError):
            written_at = (night / SUMMARY).stat().st_mtime_ns
            if written_at != self._summary_written_at:
                self._summary_written_at = written_at
                self._summary = NightFolder(night).summary()
                self._broadcast.show(night)

    def _wait(self, reason: str, *, is_fault: bool = False) -> None:
        if self.runner or self.has_ended or reason == self._status.detail:
            return
        log.log(logging.ERROR if is_fault else logging.INFO, "%s: %s", self.name, reason)
        self._status = Status(bed=self.name, state="fault" if is_fault else "waiting", detail=reason)


def _on_grid(time: float) -> float:
    return time // _GRID_S * _GRID_S
