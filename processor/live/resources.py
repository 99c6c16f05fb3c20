"""What the beds of one processor share, such as their connection to Redis."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ...transport.bus.connection import BUS_ERRORS, Client
from ..setup import Setup
from .folder_worker import FolderWorker

log = logging.getLogger(__name__)
Value = TypeVar("Value")


class Bus:
    """After a call fails, further calls are skipped for a while, so that scoring and recording go on."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.failed_at = -float("inf")
        self._retry_at = 0.0
        self._is_down = False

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
            self.failed_at = time.monotonic()
            self._is_down = True
            self._retry_at = self.failed_at + max(0.5, 4 * (self.failed_at - started))
            return None
        if self._is_down:
            self._is_down = False
            log.info("Redis is back")
        return value


@dataclass(frozen=True)
class Resources:
    setup: Setup
    out: Path
    bus: Bus
    folder_worker: FolderWorker
    lease_s: float = 10.0
    owner_token: str | None = None
