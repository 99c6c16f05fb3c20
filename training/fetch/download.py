"""Downloads that resume, and that get their name only when their checksum is right."""

import hashlib
import time
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar

import requests

from ...core.errors import InputError
from ...core.limits import MAX_TEXT_FILE_BYTES

Report = Callable[[int, int | None], None]  # bytes so far, and of the whole file if that is known
Result = TypeVar("Result")

_BLOCK_BYTES = 2**16
_TIMEOUT_S = 30
_PAUSES_S = (0.5, 2, 5)  # before each further try that follows one without progress


class Downloader:
    def __init__(self, session: requests.Session, *, sleep: Callable[[float], None] = time.sleep) -> None:
        self._session = session
        self._sleep = sleep

    def text(self, url: str) -> str:
        def read() -> bytes:
            content = bytearray()
            with self._get(url, offset=0) as response:
                for block in response.iter_content(_BLOCK_BYTES):
                    content += block
                    if len(content) > MAX_TEXT_FILE_BYTES:
                        raise InputError(f"{url} is too large for a list of files; check --base-url")
            return bytes(content)

        return self._persist(url, read, progress=lambda: 0).decode(errors="replace")

    def file(self, url: str, path: Path, *, sha256: str, report: Report) -> None:
        if path.exists():
            if _sha256(path) != sha256:
                raise InputError(f"{path} exists and differs from the published file; move it away, and fetch again")
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.partial")
        # What an earlier run left may be the damaged part, so that earns one more try from the start.
        for _ in range(2 if partial.exists() else 1):
            partial.touch()
            self._persist(url, lambda: self._append(url, partial, report), progress=lambda: partial.stat().st_size)
            if _sha256(partial) == sha256:
                partial.replace(path)
                return
            partial.unlink()
        raise InputError(
            f"{url} arrived with a wrong checksum and was discarded; fetch again, or try another --base-url"
        )

    def _append(self, url: str, partial: Path, report: Report) -> None:
        with self._get(url, offset=partial.stat().st_size) as response:
            if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return  # it is all there
            with partial.open("ab" if response.status_code == HTTPStatus.PARTIAL_CONTENT else "wb") as file:
                length = response.headers.get("Content-Length", "")
                total = file.tell() + int(length) if length.isdecimal() else None
                for block in response.iter_content(_BLOCK_BYTES):
                    try:
                        file.write(block)
                        file.flush()
                    except OSError as error:
                        raise InputError(
                            f"cannot write {partial}: {error.strerror}; make room, and fetch again"
                        ) from None
                    report(file.tell(), total)

    def _get(self, url: str, *, offset: int) -> requests.Response:
        # A range counts bytes as they are sent, so they must not be compressed.
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={offset}-"} if offset else {})
        response = self._session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S)
        if response.ok or response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return response
        response.close()
        if (
            response.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR
            or response.status_code == HTTPStatus.TOO_MANY_REQUESTS
        ):
            response.raise_for_status()
        raise InputError(f"{url} is not available (HTTP {response.status_code}); check --base-url")

    def _persist(self, url: str, attempt: Callable[[], Result], *, progress: Callable[[], int]) -> Result:
        """Tries again for as long as tries get further than before, and a few times beyond."""
        pauses_s = iter(_PAUSES_S)
        furthest = progress()
        while True:
            try:
                return attempt()
            except requests.RequestException as error:
                if progress() > furthest:
                    pauses_s = iter(_PAUSES_S)
                    furthest = progress()
                elif (pause_s := next(pauses_s, None)) is not None:
                    self._sleep(pause_s)
                else:
                    raise InputError(
                        f"cannot download {url} ({_cause(error)}); check the network, and repeat the command to resume"
                    ) from None


def _cause(error: requests.RequestException) -> str:
    if error.response is not None:
        return f"HTTP {error.response.status_code}"
    if isinstance(error, requests.exceptions.SSLError):
        return "no secure connection"
    return "no answer" if isinstance(error, requests.Timeout) else "the connection failed"


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
