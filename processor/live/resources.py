"""What the beds of one processor share."""

from dataclasses import dataclass
from pathlib import Path

from ..setup import Setup
from .bus import Bus
from .folder_worker import FolderWorker


@dataclass(frozen=True)
class Resources:
    setup: Setup
    out: Path
    bus: Bus
    folder_worker: FolderWorker
    lease_s: float = 10.0
    owner_token: str | None = None
