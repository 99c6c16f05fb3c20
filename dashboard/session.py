"""One browser's websocket."""

import asyncio
import contextlib
import logging
import time

from websockets import CloseCode, ConnectionClosed
from websockets.asyncio.server import ServerConnection

from ..transport.bus.attention import ASK_INTERVAL_S, ask_attention
from ..transport.bus.commands import send_command
from ..transport.bus.connection import BUS_ERRORS, Client
from ..transport.bus.messages import Command, EditCommand
from .archive import Archive
from .bed_reader import BedReader
from .editor import Editor
from .limits import MAX_BACKLOG_BYTES, MAX_MESSAGES_PER_S, MESSAGE_BURST
from .messages import WatchRequest, frame, parse_request
from .updates import FolderReader, Update, condensed
from .ward import Ward

log = logging.getLogger(__name__)

_LINES_PER_FRAME = 2000
_POLL_S = 0.25
_EAGER_POLL_S = 0.02  # after an edit, while its record and the new summary are expected
_EAGER_FOR_S = 2.0


class Session:
    """A browser that stops reading is cut off, and gets everything again when it reconnects.

    Only the ward's messages queue up for it. The night that it watches is read no faster than it is sent.
    """

    def __init__(
        self, connection: ServerConnection, client: Client | None, archive: Archive, ward: Ward, editor: Editor | None
    ) -> None:
        self._connection = connection
        self._client = client
        self._archive = archive
        self._ward = ward
        self._editor = editor
        self._edited = asyncio.Event()
        self._backlog: asyncio.Queue[str] = asyncio.Queue()
        self._backlog_bytes = 0

    async def run(self) -> None:
        self._ward.join(self._queue)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._send_backlog())
                await self._receive(tasks)
        except* ConnectionClosed:
            pass
        finally:
            self._ward.leave(self._queue)

    def _queue(self, message: str) -> None:
        self._backlog_bytes += len(message)
        if self._backlog_bytes <= MAX_BACKLOG_BYTES:
            self._backlog.put_nowait(message)
        elif not self._connection.transport.is_closing():
            log.warning("cut off a browser that had stopped reading")
            self._connection.transport.abort()

    async def _send_backlog(self) -> None:
        while True:
            message = await self._backlog.get()
            await self._connection.send(message)
            self._backlog_bytes -= len(message)

    async def _receive(self, tasks: asyncio.TaskGroup) -> None:
        """Ends by raising ConnectionClosed."""
        watching: asyncio.Task[None] | None = None
        busy_until = 0.0
        while True:
            message = await self._connection.recv()
            busy_until = max(busy_until, time.monotonic()) + 1 / MAX_MESSAGES_PER_S
            if busy_until - time.monotonic() > MESSAGE_BURST / MAX_MESSAGES_PER_S:
                tasks.create_task(self._connection.close(CloseCode.POLICY_VIOLATION, "too many messages"))
                while True:  # its goodbye lies behind the rest of the flood
                    await self._connection.recv()
            try:
                request = parse_request(message)
            except ValueError:
                self._queue(frame("refused", text="The dashboard did not understand that request."))
                continue
            if isinstance(request, WatchRequest):
                if watching:
                    watching.cancel()
                watching = tasks.create_task(self._watch(request))
            elif refusal := await self._pass_on(request):
                self._queue(frame("refused", text=refusal))

    async def _pass_on(self, command: Command) -> str | None:
        """Returns the reason when it cannot."""
        if self._client is None:
            return await self._edit(command)
        if isinstance(command, EditCommand):
            self._edited.set()
            if not await self._is_editable(command.night):
                return "This night takes no edits."
        elif command.bed not in self._ward.beds:
            return "There is no such bed."
        try:
            await send_command(self._client, command)
        except BUS_ERRORS:
            return "Redis does not answer, so nothing was changed. Try again when it is back."
        return None

    async def _edit(self, command: Command) -> str | None:
        if not isinstance(command, EditCommand):
            return "There is no such bed."
        folder = await asyncio.to_thread(self._archive.find, command.night)
        if folder is None or self._editor is None:
            return "This night takes no edits."
        refusal = await asyncio.to_thread(self._editor.edit, folder.path, command.edit)
        self._edited.set()
        return refusal

    async def _is_editable(self, night: str) -> bool:
        if night and any(bed.heartbeat.status.night == night for bed in self._ward.beds.values()):
            return True
        folder = await asyncio.to_thread(self._archive.find, night)
        return folder is not None and self._archive.is_monitored(folder)

    async def _watch(self, request: WatchRequest) -> None:
        if request.bed is not None:
            await self._watch_bed(request.bed, request)
        elif request.night is not None:
            await self._watch_night(request.night, request)

    async def _watch_bed(self, name: str, request: WatchRequest) -> None:
        while (bed := self._ward.beds.get(name)) is None or self._client is None:
            await asyncio.sleep(_POLL_S)
        reader = BedReader(self._client, self._archive, name, in_full=True, heartbeat=bed.heartbeat)
        had_more = False
        ask_at = 0.0
        while True:
            if time.monotonic() >= ask_at:
                ask_at = time.monotonic() + ASK_INTERVAL_S
                with contextlib.suppress(*BUS_ERRORS):
                    await ask_attention(self._client, name)
            update = await reader.read()
            if update.lines or update.restart or had_more:
                await self._send_log(
                    update, request, night=(reader.heartbeat or bed.heartbeat).status.night, editable=True
                )
            await self._send_extras(update, request.serial)
            had_more = update.more

    async def _watch_night(self, night: str, request: WatchRequest) -> None:
        folder = await asyncio.to_thread(self._archive.find, night)
        if folder is None:
            await self._connection.send(frame("absent", serial=request.serial))
            return
        reader = FolderReader(folder)
        is_editable = self._editor is not None or self._archive.is_monitored(folder)
        n_lines = 0
        eager_until = 0.0
        while True:
            update = await reader.read(n_lines)
            if update.lines:
                log_update = Update(update.lines, restart=n_lines == 0)
                await self._send_log(log_update, request, night=night, editable=is_editable)
                if self._editor and n_lines == 0:
                    self._editor.prepare(folder.path)
                n_lines += len(update.lines)
            await self._send_extras(update, request.serial)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_EAGER_POLL_S if time.monotonic() < eager_until else _POLL_S):
                    await self._edited.wait()
                self._edited.clear()
                eager_until = time.monotonic() + _EAGER_FOR_S

    async def _send_log(self, update: Update, request: WatchRequest, *, night: str, editable: bool) -> None:
        lines = condensed(update.lines) if request.condensed else update.lines
        for first in range(0, max(1, len(lines)), _LINES_PER_FRAME):
            end = first + _LINES_PER_FRAME
            place = {"restart": update.restart and first == 0, "more": update.more or end < len(lines)}
            await self._connection.send(
                frame("log", lines[first:end], serial=request.serial, **place, night=night, editable=editable)
            )

    async def _send_extras(self, update: Update, serial: int) -> None:
        if update.summary:
            await self._connection.send(frame("summary", [update.summary], serial=serial))
        if update.signal:
            await self._connection.send(update.signal)
