"""One TCP connection, whether it asks for a page, a download or the websocket."""

import asyncio
from typing import ClassVar

from websockets.asyncio.server import ServerConnection

from .limits import MAX_CONNECTIONS, STALLED_AFTER_S


class Connection(ServerConnection):
    """Cut off when there are too many, when it sends no request, and when it stops reading."""

    everyone: ClassVar[set["Connection"]] = set()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.everyone.add(self)
        self._deadline = self.loop.call_later(STALLED_AFTER_S, lambda: self.request or self.transport.abort())
        if len(self.everyone) > MAX_CONNECTIONS:
            self.transport.abort()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._deadline.cancel()
        self._deadline = self.loop.call_later(STALLED_AFTER_S, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._deadline.cancel()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self.everyone.discard(self)
        self._deadline.cancel()
