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
from websockets.http11 import Request, Response

from .page_files import PageFile

_BLOCK_BYTES = 2**18
SECURITY_HEADERS = {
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
    headers = Headers({"Connection": "close", "Content-Type": content_type, "Content-Length": str(len(body))})
    return Response(status.value, status.phrase, headers, body)


def as_json(value: Any, status: HTTPStatus = HTTPStatus.OK) -> Response:
    return respond(json.dumps(value).encode(), "application/json", status)


def as_text(status: HTTPStatus, text: str) -> Response:
    return respond(f"{text}\n".encode(), "text/plain; charset=utf-8", status)


def page_file(file: PageFile, request: Request) -> Response:
    """A browser may keep the file, but must ask each time whether it has changed."""
    response = respond(file.content, f"{file.media_type}; charset=utf-8")
    if any(file.etag in value for value in request.headers.get_all("If-None-Match")):
        response = Response(HTTPStatus.NOT_MODIFIED.value, HTTPStatus.NOT_MODIFIED.phrase, response.headers)
    response.headers.update({"ETag": file.etag, "Cache-Control": "private, no-cache"})
    return response


def add_security_headers(connection: ServerConnection, request: Request, response: Response) -> None:
    """For every answer, also those that websockets makes: an error, or a handshake and its refusal."""
    for name, value in SECURITY_HEADERS.items():
        response.headers.setdefault(name, value)


async def send_file(connection: ServerConnection, path: Path) -> Response:
    """Sends a download block by block and closes the connection, since a recording may not fit in memory.

    websockets can only send a body that it holds whole; it drops the returned response, as the connection has gone.
    """
    response = respond(b"", BINARY)
    response.headers.update(SECURITY_HEADERS)
    transport = connection.transport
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
