"""Follows one bed on the bus."""

import asyncio
import dataclasses
import logging
import time
from dataclasses import dataclass

from ..transport.bus.connection import BUS_ERRORS, Client, stop_if_cancelled
from ..transport.bus.keys import RETENTION_S, BedKeys
from ..transport.bus.messages import HEARTBEAT_S, SILENT_AFTER_S, Status
from .archive import Archive
from .updates import FolderReader, Update

log = logging.getLogger(__name__)

_WAIT_S = 0.5
_LIVE_WAIT_S = 1.5 * HEARTBEAT_S  # so that a read ends with the next heartbeat, and not in vain before it
_ENTRIES_PER_READ = 1000
_START = b"0-0"

Entries = list[tuple[bytes, dict[bytes, bytes]]]


@dataclass(frozen=True)
class Heartbeat:
    status: Status
    heard_at: float  # on the monotonic clock

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.heard_at

    @property
    def is_silent(self) -> bool:
        return self.status.state != "ended" and self.age_s > SILENT_AFTER_S

    @property
    def is_live(self) -> bool:
        return self.status.state != "ended" and not self.is_silent


class BedReader:
    """Gives each line of the bed's log once and in order, whatever happens to Redis.

    When the bus has nothing to say, because the night is over or Redis is down, the lines come from the night's
    folder. Both hold the same log, so a count of lines is a place in either.
    """

    def __init__(
        self, client: Client, archive: Archive, bed: str, *, in_full: bool, heartbeat: Heartbeat | None = None
    ) -> None:
        """`in_full` adds the signal. `heartbeat` is what is known already."""
        self._client = client
        self._archive = archive
        self._bed = bed
        self._keys = BedKeys.of(bed)
        self.heartbeat = heartbeat
        self._extras = [self._keys.summary, self._keys.signal] if in_full else [self._keys.summary]
        self._status_cursor = _START
        self._begin_log()

    async def read(self) -> Update:
        """Returns as soon as anything is new, and otherwise within a second and a half."""
        try:
            update = await self._from_bus()
        except BUS_ERRORS:
            # The server that comes back may have another clock, and so lower IDs.
            self._status_cursor = _START
            self._cursors = dict.fromkeys(self._extras, _START)
            await asyncio.sleep(_WAIT_S)
            update = Update()
        stop_if_cancelled()
        if not update.more and self.heartbeat and not self.heartbeat.is_live:
            update = await self._with_folder(update, self.heartbeat.status.night)
        is_first = self._n_lines == len(update.lines)
        return dataclasses.replace(update, restart=is_first and bool(update.lines or update.heartbeat))

    def _begin_log(self) -> None:
        self._n_lines = 0
        self._cursors = dict.fromkeys(self._extras, _START)
        self._folder: FolderReader | None = None

    async def _from_bus(self) -> Update:
        keys = self._keys
        cursors = {keys.status: self._status_cursor, keys.records: f"{self._n_lines}-0", **self._cursors}
        wait_s = _LIVE_WAIT_S if self.heartbeat and self.heartbeat.is_live else _WAIT_S
        reply = await self._client.xread(cursors, count=_ENTRIES_PER_READ, block=int(wait_s * 1000))
        streams: dict[str, Entries] = {key.decode(): entries for key, entries in reply}
        if keys.status in streams and not await self._hear(*streams[keys.status][-1]):
            return Update()
        for key in self._cursors.keys() & streams.keys():
            self._cursors[key] = streams[key][-1][0]
        records = streams.get(keys.records, [])
        summaries = streams.get(keys.summary)
        return Update(
            self._new_lines(records),
            more=len(records) == _ENTRIES_PER_READ,
            heartbeat=keys.status in streams,
            summary=summaries[-1][1][b"json"].decode() if summaries else None,
            signal=b"".join(fields[b"chunks"] for _, fields in streams.get(keys.signal, [])),
        )

    async def _hear(self, entry_id: bytes, fields: dict[bytes, bytes]) -> bool:
        """False when what was read along with this status cannot be used."""
        try:
            status = Status.model_validate_json(fields.get(b"json", b""))
        except ValueError:
            log.warning("%s: ignored a malformed status", self._bed)
            self._status_cursor = entry_id
            return False
        age_s = 0.0
        if self._status_cursor == _START:
            # Each heartbeat renews the key, so its remaining life tells its age without comparing two clocks.
            remaining_ms = await self._client.pttl(self._keys.status)
            age_s = max(0.0, RETENTION_S - remaining_ms / 1000) if remaining_ms > 0 else 0.0
        previous = self.heartbeat
        self.heartbeat = Heartbeat(status, time.monotonic() - age_s)
        if previous and previous.status.feed != status.feed:
            self._begin_log()
            self._status_cursor = _START
            return False
        self._status_cursor = entry_id
        return True

    def _new_lines(self, entries: Entries) -> list[str]:
        lines: list[str] = []
        for _, fields in entries:
            fresh = fields[b"lines"].decode().split("\n")[self._n_lines - int(fields[b"first"]) :]
            self._n_lines += len(fresh)
            lines += fresh
        return lines

    async def _with_folder(self, update: Update, night: str) -> Update:
        if night and (self._folder is None or update.summary):  # the folder's summary is the newer of the two
            folder = await asyncio.to_thread(self._archive.find, night)
            self._folder = folder and FolderReader(folder)
        if self._folder is None:
            return update
        written = await self._folder.read(self._n_lines)
        self._n_lines += len(written.lines)
        return dataclasses.replace(
            update, lines=update.lines + written.lines, summary=written.summary or update.summary
        )
