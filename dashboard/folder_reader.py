"""Follows a night in its folder."""

import asyncio

from ..formats.night.folder import LOG, SUMMARY, NightFolder
from .update import Update


class FolderReader:
    def __init__(self, folder: NightFolder) -> None:
        self._path = folder.path
        self._n_bytes = self._n_lines = 0
        self._summary_stamp: tuple[int, int] | None = None

    async def read(self, n_known: int) -> Update:
        """The log after its first `n_known` lines, and the summary if it has changed."""
        return await asyncio.to_thread(self._read, n_known)

    def _read(self, n_known: int) -> Update:
        return Update(self._new_lines(n_known), summary=self._new_summary())

    def _new_lines(self, n_known: int) -> list[str]:
        try:
            with (self._path / LOG).open("rb") as log:
                log.seek(self._n_bytes)
                data = log.read()
        except OSError:
            return []
        whole = data[: data.rfind(b"\n") + 1]
        lines = whole.decode(errors="replace").split("\n")[:-1]
        first = self._n_lines
        self._n_bytes += len(whole)
        self._n_lines += len(lines)
        return lines[max(0, n_known - first) :]

    def _new_summary(self) -> str | None:
        try:
            stat = (self._path / SUMMARY).stat()
            if (stat.st_ino, stat.st_mtime_ns) == self._summary_stamp:
                return None
            text = (self._path / SUMMARY).read_text("utf-8", "replace")
        except OSError:
            return None
        self._summary_stamp = (stat.st_ino, stat.st_mtime_ns)
        return text.replace("\n", "")
