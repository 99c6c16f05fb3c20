"""What each address answers."""

import asyncio
import contextlib
from http import HTTPStatus
from urllib.parse import parse_qsl

from prometheus_client import CONTENT_TYPE_LATEST
from websockets.asyncio.server import ServerConnection
from websockets.http11 import Request, Response

from ..core.errors import InputError
from ..core.limits import MAX_DURATION_S
from ..formats.night.folder import RECORDING, NightFolder, signal_path
from ..formats.night.source import NoSignalError, with_signal
from ..formats.night.tables import EDITS
from ..transport.bus.messages import pack_chunks
from .access import Access
from .archive import Archive, downloads
from .editor import Editor
from .health import health, metrics
from .limits import MAX_BROWSERS, MAX_SIGNAL_BYTES, MAX_SIGNAL_S
from .page_files import page_files
from .responses import BINARY, as_json, as_text, page_file, respond, send_file
from .ward import Ward

_NEEDS_TOKEN = "This dashboard needs its token. Open the address that it printed at start, which ends in ?token=..."


class Routes:
    def __init__(self, access: Access, archive: Archive, ward: Ward, editor: Editor | None) -> None:
        self._access = access
        self._archive = archive
        self._ward = ward
        self._editor = editor
        self._page = page_files()

    async def answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """None lets the websocket open."""
        path, _, query_text = request.path.partition("?")
        query = dict(parse_qsl(query_text))
        if reason := self._access.foreign(request.headers, connection.local_address[0]):
            return as_text(HTTPStatus.FORBIDDEN, reason)
        has_token = self._access.is_token(query.get("token", ""))
        is_admitted = has_token or self._access.admits(request.headers)
        if path == "/healthz":
            status = HTTPStatus.OK if self._ward.redis_is_up else HTTPStatus.SERVICE_UNAVAILABLE
            return as_json(health(self._ward, with_beds=is_admitted), status)
        if not is_admitted:
            response = as_text(HTTPStatus.UNAUTHORIZED, _NEEDS_TOKEN)
            response.headers["WWW-Authenticate"] = "Bearer"
            return response
        match path:
            case "/" if has_token:  # moves the token from the address bar to a cookie
                response = as_text(HTTPStatus.SEE_OTHER, "")
                response.headers.update({"Location": "./", "Set-Cookie": self._access.cookie()})
                return response
            case "/ws" if self._ward.n_listeners < MAX_BROWSERS:
                return None
            case "/ws":
                return as_text(
                    HTTPStatus.SERVICE_UNAVAILABLE, f"This dashboard serves {MAX_BROWSERS} browsers at most."
                )
            case "/metrics":
                return respond(metrics(self._ward), CONTENT_TYPE_LATEST)
            case "/nights":
                return as_json(await asyncio.to_thread(self._archive.listing))
            case "/files" | "/signal":
                folder = await asyncio.to_thread(self._archive.find, query.get("night", ""))
                if folder is None:
                    return as_text(HTTPStatus.NOT_FOUND, "That night is not in this dashboard's folder of nights.")
                if path == "/signal":
                    return await asyncio.to_thread(_signal, folder, query)
                return await self._files(connection, folder, query.get("name"))
        if file := self._page.get(path):
            return page_file(file, request)
        return as_text(HTTPStatus.NOT_FOUND, "There is no such page.")

    async def _files(self, connection: ServerConnection, folder: NightFolder, name: str | None) -> Response:
        if name is None:
            return as_json(await asyncio.to_thread(self._listing, folder))
        if self._editor and (reason := await asyncio.to_thread(self._editor.renew, folder.path, name)):
            return as_text(HTTPStatus.CONFLICT, reason)
        files = await asyncio.to_thread(downloads, folder)
        if name not in files:
            return as_text(HTTPStatus.NOT_FOUND, "That night has no such file.")
        return await send_file(connection, files[name])

    def _listing(self, folder: NightFolder) -> list[dict[str, str | int | None]]:
        """In `review`, an EDF file that is written only when it is asked for has no size yet."""
        if self._editor:
            self._editor.renew(folder.path, EDITS)  # a correction adds a table
        sizes: dict[str, int | None] = {name: path.stat().st_size for name, path in downloads(folder).items()}
        if self._editor and RECORDING not in sizes:
            with contextlib.suppress(NoSignalError):
                with_signal(folder)
                sizes[RECORDING] = None
        return [{"name": name, "bytes": size} for name, size in sizes.items()]


def _signal(folder: NightFolder, query: dict[str, str]) -> Response:
    try:
        start_s = float(query["start_s"])
        end_s = float(query["end_s"])
    except (KeyError, ValueError):
        return as_text(HTTPStatus.BAD_REQUEST, "Give start_s and end_s, in seconds.")
    longest_s = min(MAX_SIGNAL_S, MAX_SIGNAL_BYTES / 4 / max(1, sum(each.rate_hz for each in folder.header.channels)))
    if not 0 <= start_s < end_s <= min(start_s + longest_s, MAX_DURATION_S):
        return as_text(HTTPStatus.BAD_REQUEST, f"Ask for at most {longest_s:.0f} s of this night's signal at a time.")
    if signal_path(folder.path, 0).exists():
        return respond(pack_chunks(folder.signal(start_s, end_s)), BINARY)
    try:
        return respond(pack_chunks(with_signal(folder).signal(start_s, end_s)), BINARY)
    except NoSignalError as error:
        reason = str(error)
    except (InputError, OSError):  # their texts name the file
        reason = "This part of the recording cannot be read."
    response = respond(b"", BINARY)
    response.headers["Somnoscope-No-Signal"] = reason
    return response
