"""One bed over time: waiting for its streams, watching a night, and keeping the finished night on show."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path

from ...core.beds import bed_slug
from ...core.bus.messages import HEARTBEAT_S, Status
from ...core.errors import InputError
from ...core.lsl import StreamInfo
from ...core.night.folder import SUMMARY, NightFolder
from ...core.stage_stream import StageOutlet
from ...core.summary import Summary
from .background import in_background
from .broadcast import Broadcast
from .night import LiveNight, latest_night
from .source import NotReadyError, Source
from .station import Station
from .watch import Watch

log = logging.getLogger(__name__)

# Given the visible streams and the identities to pass over, returns a blocking call that opens the bed's source.
Finder = Callable[[Sequence[StreamInfo], set[str]], Callable[[], Source]]


class Bed:
    """Exists while this processor owns the bed. Its methods raise NotOwnerError or SupersededError once it does not."""

    def __init__(self, name: str, find: Finder, station: Station, broadcast: Broadcast) -> None:
        self.name, self._find, self._station, self._broadcast = name, find, station, broadcast
        self.watch: Watch | None = None
        self.refusal: InputError | None = None
        self._status = Status(bed=name, state="waiting")
        self._summary: Summary | None = None
        self._outlet: StageOutlet | None = None
        self._opening: Future[Source] | None = None
        self._summary_written_at: int | None = None
        self._had: set[str] = set()
        self._report_at = self._claim_at = 0.0

    @property
    def has_ended(self) -> bool:
        return self._status.state == "ended" and not self.watch

    @property
    def night(self) -> Path | None:
        return self._broadcast.night

    @property
    def seeks_streams(self) -> bool:
        return self.watch.source.is_broken if self.watch else not (self._opening or self.has_ended)

    def see(self, visible: Sequence[StreamInfo]) -> None:
        if self.watch:
            self.watch.source.mend(visible)
        # A lost replay may be followed by a new one, which begins a new night.
        if self._opening or (self.watch and not (self.watch.is_lost and self.watch.source.replay)):
            return
        try:
            self._opening = in_background(self._find(visible, self._had))
        except NotReadyError as reason:
            self._wait(str(reason))

    def pull(self, waited_s: float) -> None:
        if self._opening and self._opening.done():
            opening, self._opening = self._opening, None
            try:
                self._attach(opening.result())
            except NotReadyError as reason:
                self._wait(str(reason))
            except (InputError, OSError) as error:
                self.refusal = (
                    error if isinstance(error, InputError) else InputError(f"cannot write the night: {error}")
                )
                self._wait(str(self.refusal), is_fault=True)
        if self.watch:
            self._broadcast.add_signal(self.watch.pull(waited_s))

    def report(self, now: float) -> None:
        """Saves and publishes: at once when there is news, and otherwise as a heartbeat."""
        if now >= self._claim_at:
            self._claim_at = now + self._station.lease_s / 4
            self._broadcast.claim()  # a refusal shows when publishing
        if self.watch and self.watch.is_over:
            self.end()
        if now < self._report_at and not (self.watch and self.watch.has_news):
            return
        self._report_at = now + HEARTBEAT_S / 2
        if self.watch:
            self.watch.save()
            self._status, self._summary = self.watch.status(), self.watch.night.summary
        elif self.night:
            self._follow_edits(self.night)
        self._broadcast.send(self._status, self._summary)

    def end(self) -> None:
        watch, self.watch = self.watch, None
        if watch is None:
            return
        writer = watch.night.writer
        try:
            watch.end()
            self._status, self._summary = watch.status().model_copy(update={"state": "ended"}), watch.night.summary
            self._broadcast.send(self._status, self._summary)
        finally:
            writer.close()
            watch.source.close()
        log.info("%s: the night has ended, and is in %s", self.name, writer.path)
        self._broadcast.show(writer.path)
        self._station.archivist.complete(writer.path)

    def leave(self) -> None:
        """Lets go of the bed, and leaves its night open for whoever comes next."""
        if self.watch:
            self.watch.night.writer.close()
            self.watch.source.close()
        self._broadcast.release()

    def _attach(self, source: Source) -> None:
        self.end()
        station, night = self._station, None
        if folder := latest_night(station.out / bed_slug(self.name), source.identity):
            if not folder.has_ended():
                night = LiveNight.resume(folder, source, station.setup)
                if night is None:
                    station.archivist.complete(folder.path)
            elif source.position_s == folder.header.planned_end_s:
                self._had.add(source.identity)
                self._status = Status(bed=self.name, state="ended", time_s=source.position_s)
                self._broadcast.show(folder.path)
                station.archivist.complete(folder.path)
                return
        log_line = "%s: resumed the night in %s" if night else "%s: a night has begun in %s"
        night = night or LiveNight.begin(station.out, self.name, source, station.setup)
        log.info(log_line, self.name, night.writer.path)
        if not (self._outlet and self._outlet.stages == night.engine.header.stages):
            self._outlet = StageOutlet(self.name, night.engine.header.stages)
        self.watch = Watch(
            source, night, self._outlet, signal_lost_s=station.setup.settings.config.alarms.signal_lost_s
        )
        self._had.add(source.identity)
        self._broadcast.show(night.writer.path, night.writer)
        self.refusal, self._report_at = None, 0.0

    def _follow_edits(self, night: Path) -> None:
        """Any processor may edit a finished night, and writes its summary after its log."""
        with contextlib.suppress(FileNotFoundError):
            written_at = (night / SUMMARY).stat().st_mtime_ns
            if written_at != self._summary_written_at:
                self._summary_written_at, self._summary = written_at, NightFolder(night).summary()
                self._broadcast.show(night)

    def _wait(self, reason: str, *, is_fault: bool = False) -> None:
        if self.watch or self.has_ended or reason == self._status.detail:
            return
        log.log(logging.ERROR if is_fault else logging.INFO, "%s: %s", self.name, reason)
        self._status = Status(bed=self.name, state="fault" if is_fault else "waiting", detail=reason)
