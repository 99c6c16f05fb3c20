"""Every bed on the bus, followed once for all browsers."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from ..transport.bus.connection import BUS_ERRORS, Client, stop_if_cancelled
from ..transport.bus.keys import BEDS, RETENTION_S, BedKeys
from .archive import Archive
from .bed_reader import BedReader, Heartbeat
from .messages import frame
from .tile import Tile

log = logging.getLogger(__name__)

_PULSE_S = 1.0
_MAX_LINES_PASSED_ON = 2000  # for more, the whole tile is shorter

Listener = Callable[[str], None]


@dataclass
class Bed:
    heartbeat: Heartbeat
    tile: Tile = field(default_factory=Tile)

    def update_frame(self, lines: list[str], **more: object) -> str:
        status = self.heartbeat.status
        age_s = round(self.heartbeat.age_s, 2)
        return frame("tile", lines, bed=status.bed, age_s=age_s, status=status.model_dump(), **more)

    def whole_frame(self) -> str:
        return self.update_frame(self.tile.lines, hypnogram=self.tile.hypnogram, brief=self.tile.brief)


class Ward:
    """A bed stays until its last heartbeat is as old as Redis would keep it: an emptied Redis hides no silent bed.

    It also stays while it has a missed alarm. Without a client, as in `review`, there are no beds.
    """

    def __init__(self, client: Client | None, archive: Archive) -> None:
        self._client = client
        self._archive = archive
        self.beds: dict[str, Bed] = {}
        self.redis_is_up = True
        self._listeners: set[Listener] = set()
        self._followers: dict[str, asyncio.Task[None]] = {}

    @property
    def n_listeners(self) -> int:
        return len(self._listeners)

    def join(self, listener: Listener) -> None:
        self._listeners.add(listener)
        for bed in self.beds.values():
            listener(bed.whole_frame())
        listener(self._pulse())

    def leave(self, listener: Listener) -> None:
        self._listeners.discard(listener)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._beat())
            while client := self._client:
                names = await self._new_beds(client)
                stop_if_cancelled()
                for name in names:
                    self._followers[name] = tasks.create_task(self._follow(client, name))
                await asyncio.sleep(_PULSE_S / 2)

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(_PULSE_S)
            self._tell(self._pulse())

    def _pulse(self) -> str:
        return frame("pulse", redis=self.redis_is_up, beds=list(self.beds), review=self._client is None)

    async def _new_beds(self, client: Client) -> list[str]:
        try:
            names = {name.decode(errors="replace") for name in await client.smembers(BEDS)}
            new = [name for name in names - self._followers.keys() if await client.exists(BedKeys.of(name).status)]
        except BUS_ERRORS as error:
            if self.redis_is_up:
                log.warning("Redis does not answer (%s)", error)
            self.redis_is_up = False
            return []
        if not self.redis_is_up:
            log.info("Redis answers again")
        self.redis_is_up = True
        return new

    async def _follow(self, client: Client, name: str) -> None:
        try:
            await self._relay(name, BedReader(client, self._archive, name, in_full=False))
            self.beds.pop(name, None)
        except Exception:  # one bed's bad data must not stop the others; the bed shows as silent until it mends
            log.exception("%s: cannot be followed; trying again", name)
            await asyncio.sleep(10 * _PULSE_S)
        del self._followers[name]

    async def _relay(self, name: str, reader: BedReader) -> None:
        tile = Tile()
        is_whole = was_silent = False
        told_brief = None
        while reader.heartbeat is None or reader.heartbeat.age_s < RETENTION_S or tile.n_missed:
            update = await reader.read()
            if update.restart:
                tile = Tile(reader.heartbeat.status.night if reader.heartbeat else "", before=tile)
                is_whole = False
            lines = tile.add(update.lines)
            if update.summary:
                tile.summarise(update.summary)
            if reader.heartbeat is None:
                continue
            if update.more or len(lines) > _MAX_LINES_PASSED_ON:
                is_whole = False
            brief = tile.brief
            changes = {} if brief == told_brief else {"brief": brief}
            if not update.more and (lines or changes or update.heartbeat or not is_whole):
                bed = self.beds[name] = Bed(reader.heartbeat, tile)
                if self._listeners:
                    self._tell(bed.update_frame(lines, **changes) if is_whole else bed.whole_frame())
                is_whole = True
                told_brief = brief
            if reader.heartbeat.is_silent != was_silent:
                was_silent = not was_silent
                log.warning("%s: its processor is %s", name, "silent" if was_silent else "heard again")

    def _tell(self, message: str) -> None:
        for listener in self._listeners:
            listener(message)
