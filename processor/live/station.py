"""What the beds of one processor share."""

import logging
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ...core.bus.connection import BUS_ERRORS, Client
from ...core.records import Edit
from ..completion import complete_night
from ..setup import Setup

log = logging.getLogger(__name__)
Value = TypeVar("Value")


class Bus:
    """Redis, which may be down. Scoring and recording never wait for it for long."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.failed_at = -float("inf")
        self._retry_at, self._is_down = 0.0, False

    def attempt(self, call: Callable[[], Value]) -> Value | None:
        """None when Redis does not answer."""
        started = time.monotonic()
        if started < self._retry_at:
            return None
        try:
            value = call()
        except BUS_ERRORS as error:
            if not self._is_down:
                log.warning("Redis is not answering (%s); scoring and recording go on", error)
            self.failed_at, self._is_down = time.monotonic(), True
            self._retry_at = self.failed_at + max(0.5, 4 * (self.failed_at - started))
            return None
        if self._is_down:
            self._is_down = False
            log.info("Redis is back")
        return value


@dataclass
class Station:
    """`export(night, with_signal)` writes a finished night's report, and its EDF file if `with_signal`."""

    setup: Setup
    out: Path
    bus: Bus
    export: Callable[[Path, bool], None]
    lease_s: float = 10.0
    owner_token: str | None = None
    archivist: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "archivist"))
    syncer: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "syncer"))

    def complete(self, night: Path, edits: Sequence[Edit] = ()) -> None:
        """Closes a night or adds edits to a closed one, in the background. The exports follow."""
        self.archivist.submit(self._logging_failure, night, lambda: complete_night(night, edits))
        self.archivist.submit(self._logging_failure, night, lambda: self.export(night, not edits))

    def sync(self, paths: Sequence[Path]) -> Future[None]:
        """Forces files to the disk, against a power cut."""
        return self.syncer.submit(_sync, paths)

    def _logging_failure(self, night: Path, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            log.error(
                "%s could not be completed (%s); run `report` on it",
                night,
                error,
                exc_info=not isinstance(error, OSError),
            )


def _sync(paths: Sequence[Path]) -> None:
    for path in paths:
        with path.open("r+b") as file:
            os.fsync(file.fileno())
