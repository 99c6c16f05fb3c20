"""What has happened in a night since the last look, whether Redis tells it or the night's folder."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Update:
    lines: list[str] = field(default_factory=list)  # of the log, never parsed on their way to a browser
    restart: bool = False  # the log begins again, with these lines
    more: bool = False  # further lines are ready
    heartbeat: bool = False
    summary: str | None = None
    signal: bytes = b""
