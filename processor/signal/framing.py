"""Chunks of any size in, blocks of exactly 10 s out.

Everything downstream sees the same blocks however the samples arrived, so no result can depend on the chunking.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.channels import Channel, by_stream
from ...core.chunks import Chunk, Samples, missing, sample_at
from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S
from ...core.records import WINDOW_S
from ...core.state import Stateful


@dataclass(frozen=True)
class Block:
    onset_s: float
    end_s: float
    chunks: dict[int, Chunk]  # by stream; NaN where samples are missing or not finite


class Framer(Stateful):
    """Only the `wanted` streams are kept, and waited for."""

    state_fields = ("onset_s", "_reached", "_pending")

    def __init__(self, channels: Sequence[Channel], wanted: Collection[int], *, start_s: float = 0.0) -> None:
        streams = by_stream(channels)
        for number, stream in enumerate(streams):
            if len({channel.rate_hz for channel in stream}) != 1:
                raise InputError(f"stream {number} needs channels of one rate; number the streams from 0, one a rate")
        self._rates_hz, self._widths = [stream[0].rate_hz for stream in streams], [len(stream) for stream in streams]
        self._wanted = sorted(wanted)
        self.onset_s = start_s
        self._reached = [sample_at(start_s, rate_hz) for rate_hz in self._rates_hz]
        self._pending: list[list[tuple[int, Samples]]] = [[] for _ in streams]

    def add(self, chunk: Chunk) -> None:
        """Samples that were already given, or skipped, are ignored."""
        stream = chunk.stream
        if not 0 <= stream < len(self._widths) or chunk.samples.shape[:-1] != (self._widths[stream],):
            raise InputError(
                f"a chunk of stream {stream} has the shape {chunk.samples.shape}; "
                f"give (channels, samples), where the streams have {self._widths} channels"
            )
        if chunk.end_sample / self._rates_hz[stream] > MAX_DURATION_S:
            raise InputError(f"the night is longer than the limit of {MAX_DURATION_S // 86400} days; start a new one")
        first = max(chunk.first_sample, self._reached[stream])
        if stream in self._wanted and chunk.end_sample > first:
            self._pending[stream].append((first, chunk.samples[:, first - chunk.first_sample :].astype(np.float32)))
        self._reached[stream] = max(first, chunk.end_sample)

    @property
    def reached_s(self) -> float:
        """Where the signal ends so far."""
        if not self._rates_hz:
            return self.onset_s
        last_s = max((reached - 1) / rate_hz for reached, rate_hz in zip(self._reached, self._rates_hz, strict=True))
        return round(last_s + 1 / max(self._rates_hz), 6)

    @property
    def is_ready(self) -> bool:
        end_s = self.onset_s + WINDOW_S
        streams = self._wanted or range(len(self._rates_hz))
        return bool(streams) and all(self._reached[at] >= sample_at(end_s, self._rates_hz[at]) for at in streams)

    def take(self, *, until_s: float = float("inf")) -> Block:
        """The next block. What has not arrived is missing."""
        onset_s, end_s = self.onset_s, min(self.onset_s + WINDOW_S, until_s)
        self.onset_s = end_s
        return Block(onset_s, end_s, {stream: self._cut(stream, onset_s, end_s) for stream in self._wanted})

    def _cut(self, stream: int, onset_s: float, end_s: float) -> Chunk:
        first, end = sample_at(onset_s, self._rates_hz[stream]), sample_at(end_s, self._rates_hz[stream])
        samples, pending = missing(self._widths[stream], end - first), self._pending[stream]
        while pending and pending[0][0] < end:
            start, piece = pending.pop(0)
            used = min(piece.shape[1], end - start)
            samples[:, start - first : start - first + used] = piece[:, :used]
            if used < piece.shape[1]:
                pending.insert(0, (end, piece[:, used:]))
        samples[~(np.abs(samples) < 1e15)] = np.nan  # larger values would overflow when scaled and squared
        return Chunk(stream, first, samples)
