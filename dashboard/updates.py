"""What is new in a night: its form, reading it from the night's folder, and shortening it for a browser."""

import asyncio
from dataclasses import dataclass, field

from ..formats.night.folder import LOG, SUMMARY, NightFolder

_ESTIMATE = '{"kind":"estimate",'
_EVENT = '{"kind":"event","id":"'
_PROVISIONAL = '"status":"provisional"}'


@dataclass(frozen=True)
class Update:
    """What has happened in a night since the last read, from Redis or from its folder."""

    lines: list[str] = field(default_factory=list)  # of the log, never parsed on their way to a browser
    restart: bool = False  # the log begins again, with these lines
    more: bool = False  # further lines are ready
    heartbeat: bool = False
    summary: str | None = None
    signal: bytes = b""


class FolderReader:
    """Follows a night in its folder."""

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


def condensed(lines: list[str]) -> list[str]:
    """The lines without the estimates before the last, and the provisional events that a later line supersedes.

    Lines are not parsed, since a browser is waiting. One that is spelled in another way than ours is simply kept.
    """
    kept = []
    has_estimate = False
    event_ids = set()
    for line in reversed(lines):
        if line.startswith(_ESTIMATE):
            if has_estimate:
                continue
            has_estimate = True
        elif line.startswith(_EVENT):
            event_id = line[len(_EVENT) : line.find('",', len(_EVENT))]
            if event_id in event_ids and line.endswith(_PROVISIONAL):
                continue
            event_ids.add(event_id)
        kept.append(line)
    return kept[::-1]
