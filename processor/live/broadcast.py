"""Publishes one bed's status, records and signal to Redis."""

from collections.abc import Sequence
from pathlib import Path
from uuid import uuid4

from ...core.chunks import Chunk, joined
from ...core.summary import Summary
from ...formats.night.folder import NightFolder
from ...formats.night.writer import NightWriter
from ...transport.bus.attention import ask_attention
from ...transport.bus.messages import Status
from ...transport.bus.publisher import Post, Publisher
from .resources import Resources

_LIVE_SIGNAL_S = 30.0  # at high speeds, the page gets the rest from the folder


class Broadcast:
    def __init__(self, bed: str, resources: Resources) -> None:
        self._bed = bed
        self._bus = resources.bus
        self._resources = resources
        self._publisher = Publisher(resources.bus.client, bed, lease_s=resources.lease_s, token=resources.owner_token)
        self.night: Path | None = None
        self._night_name = ""
        self._feed = ""
        self._writer = None
        self._n_lines: int | None = None  # of a finished night's log
        self._chunks: list[Chunk] = []

    def claim(self) -> bool | None:
        """Takes or keeps the bed. None when Redis does not answer."""
        return self._bus.attempt(self._publisher.claim)

    def release(self) -> None:
        self._bus.attempt(self._publisher.release)

    def show(self, night: Path, writer: NightWriter | None = None) -> None:
        """The night to publish from now on; without a writer, a finished one, whose log may just have grown."""
        if night != self.night or writer:
            self._feed = uuid4().hex
        self.night = night
        self._night_name = night.relative_to(self._resources.out).as_posix()
        self._writer = writer
        self._n_lines = None

    def add_signal(self, chunks: Sequence[Chunk]) -> None:
        self._chunks += chunks

    def ask_attention(self) -> None:
        self._bus.attempt(lambda: ask_attention(self._bus.client, self._bed))

    def post(self, status: Status, summary: Summary | None) -> Post:
        """What is to be sent, with the signal since the last post."""
        chunks = [self._newest(chunk) for chunk in joined(self._chunks)]
        self._chunks = []
        status = status.model_copy(update={"feed": self._feed, "night": self._night_name})
        return Post(self._publisher, status, self._lines_from, summary, [each for each in chunks if each.samples.size])

    def _newest(self, chunk: Chunk) -> Chunk:
        channels = self._writer.header.channels if self._writer else []
        rate_hz = next((channel.rate_hz for channel in channels if channel.stream == chunk.stream), 0)
        first = max(0, chunk.first_sample, chunk.end_sample - round(_LIVE_SIGNAL_S * rate_hz))
        return Chunk(chunk.stream, first, chunk.samples[:, first - chunk.first_sample :])

    def _lines_from(self, first: int) -> list[str]:
        if self._writer:
            return self._writer.lines_from(first)
        if self.night is None or first == self._n_lines:
            return []
        lines = NightFolder(self.night).lines() if self.night.exists() else []
        self._n_lines = len(lines)
        return lines[first:]
