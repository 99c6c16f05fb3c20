"""Plain HTTP answers, on the port of the websocket."""

import asyncio
import contextlib
import json
import os
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import quote

from websockets.asyncio.server import ServerConnection
from websockets.datastructures import Headers
from websockets.http11 import Response

_BLOCK_BYTES = 2**18
_ALWAYS = {
    "Connection": "close",
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
BINARY = "application/octet-stream"


def respond(body: bytes, content_type: str, status: HTTPStatus = HTTPStatus.OK) -> Response:
    headers = Headers({**_ALWAYS, "Content-Type": content_type, "Content-Length": str(len(body))})
    return Response(status.value, status.phrase, headers, body)


def as_json(value: Any, status: HTTPStatus = HTTPStatus.OK) -> Response:
    return respond(json.dumps(value).encode(), "application/json", status)


def as_text(status: HTTPStatus, text: str) -> Response:
    return respond(f"{text}\n".encode(), "text/plain; charset=utf-8", status)


async def send_file(connection: ServerConnection, path: Path) -> Response:
    """Sends a download block by block and closes the connection, since a recording may not fit in memory.

    websockets can only send a body that it holds whole; it drops the returned response, as the connection has gone.
    """
    response, transport = respond(b"", BINARY), connection.transport
    with path.open("rb") as file, contextlib.suppress(ConnectionError):
        remaining = os.fstat(file.fileno()).st_size  # the file may grow meanwhile
        del response.headers["Content-Length"]
        response.headers["Content-Length"] = str(remaining)
        response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(path.name)}"
        block = response.serialize()
        while block and not transport.is_closing():
            transport.write(block)
            await connection.drain()
            block = await asyncio.to_thread(file.read, min(remaining, _BLOCK_BYTES))
            remaining -= len(block)
    transport.close()
    await connection.wait_closed()
    return response
