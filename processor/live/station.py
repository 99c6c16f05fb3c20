"""What the beds of one processor share."""

from dataclasses import dataclass
from pathlib import Path

from ..setup import Setup
from .archivist import Archivist
from .bus import Bus


@dataclass(frozen=True)
class Station:
    setup: Setup
    out: Path
    bus: Bus
    archivist: Archivist
    lease_s: float = 10.0
    owner_token: str | None = None
