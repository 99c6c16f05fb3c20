"""The dashboard's process: one port for the page, its websocket and the downloads."""

import asyncio
import contextlib
import logging
import signal
import socket
from collections.abc import Callable
from pathlib import Path

from websockets.asyncio.server import serve

from ..transport.bus.connection import Client, connect_async
from .access import Access
from .archive import Archive
from .connection import Connection
from .editor import Editor
from .limits import MAX_MESSAGE_BYTES
from .responses import add_security_headers
from .routes import Routes
from .session import Session
from .settings import WebSettings
from .ward import Ward

_REDIS_TIMEOUT_S = 4.0
_GOODBYE_S = 1.0


def run(settings: WebSettings, *, redis_url: str, nights: Path, on_listening: Callable[[], None]) -> None:
    """Serves until SIGINT or SIGTERM."""
    with settings.listen() as listener:
        client = connect_async(redis_url, timeout_s=_REDIS_TIMEOUT_S)
        asyncio.run(_serve(settings, listener, Archive(nights), on_listening, client=client))


def run_review(settings: WebSettings, archive: Archive, editor: Editor, *, on_listening: Callable[[], None]) -> None:
    """As `run`, with no beds and no Redis."""
    with settings.listen() as listener:
        asyncio.run(_serve(settings, listener, archive, on_listening, editor=editor))


async def _serve(
    settings: WebSettings,
    listener: socket.socket,
    archive: Archive,
    on_listening: Callable[[], None],
    *,
    client: Client | None = None,
    editor: Editor | None = None,
) -> None:
    # websockets logs every page request, and a traceback for each connection that a browser opens and does not use.
    logging.getLogger("websockets").setLevel(logging.ERROR)
    logging.getLogger("websockets.server").addFilter(lambda record: record.msg != "opening handshake failed")
    ward = Ward(client, archive)
    loop = asyncio.get_running_loop()
    following = asyncio.create_task(ward.run())
    for number in (signal.SIGINT, signal.SIGTERM):
        # A second signal may come while `review` is still writing its files.
        signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(following.cancel))
    server = await serve(
        lambda connection: Session(connection, client, archive, ward, editor).run(),
        sock=listener,
        ssl=settings.tls_context(),
        process_request=Routes(Access(settings), archive, ward, editor).answer,
        process_response=add_security_headers,
        create_connection=Connection,
        open_timeout=None,  # it would also end long downloads; Connection has deadlines of its own
        max_size=MAX_MESSAGE_BYTES,
        compression=None,  # it would cost processor time for each browser, beside the scoring
        server_header=None,
    )
    on_listening()
    with contextlib.suppress(asyncio.CancelledError):
        await following
    server.close()
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(server.wait_closed(), _GOODBYE_S)
    for connection in list(Connection.everyone):
        connection.transport.abort()
    await server.wait_closed()
    if client:
        await client.aclose()
